"""Make calls under whichever drawsweep is on the path, and write down all that each one gives.

`against_commit` runs this file as a script, with another commit on the path. So it may use only
drawsweep's public names, and nothing else from `benchmarks`.
"""

import dataclasses
import json
import shutil
import sys
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

PREAMBLE = (
    "import drawsweep as ds; from scipy import stats; from examples.soft_floor import SoftFloor"
)
# These name the code that ran, so they differ between any two commits.
_VERSION_ATTRIBUTES = {"drawsweep_version", "engine_version", "fingerprint"}

Record = dict[str, Any]
Fields = Iterator[tuple[str, Any]]


def record(call: str) -> Record:
    """How the call ended, what it warned of, and each field of its result."""
    import drawsweep as ds

    names: dict[str, Any] = {}
    exec(PREAMBLE, names)
    ending, message, found = "taken", "", {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        # When this comes depends on the garbage collector, and not on the call.
        warnings.simplefilter("ignore", ResourceWarning)
        try:
            found = dict(fields("", eval(call, names)))
        except ds.DrawsweepError as refusal:
            ending, message = "refused", str(refusal)
        except Exception as fault:
            ending, message = "crashed", repr(fault)
    said = {f"{each.category.__name__}: {each.message}" for each in caught}
    return {
        "ending": ending,
        "message": _without_folder(message),
        "warnings": sorted(_without_folder(text) for text in said),
        "fields": {name.lstrip("."): value for name, value in found.items()},
    }


def fields(name: str, result: Any) -> Fields:
    """Any result, as named numbers and texts, or flat lists of them."""
    if isinstance(result, Path):
        yield from _study_fields(result)
    elif isinstance(result, xr.Dataset):
        yield from _dataset_fields(name, result)
    elif isinstance(result, pd.DataFrame):
        yield from _frame_fields(name, result)
    elif isinstance(result, Mapping):
        for key, value in result.items():
            yield from fields(f"{name}.{key}", value)
    elif isinstance(result, list | tuple):
        for place, value in enumerate(result):
            yield from fields(f"{name}[{place}]", value)
    elif dataclasses.is_dataclass(result):
        for field in dataclasses.fields(result):
            if not field.name.startswith("_"):
                yield from fields(f"{name}.{field.name}", getattr(result, field.name))
    else:
        yield name, _plain(result)


def _study_fields(folder: Path) -> Fields:
    import drawsweep as ds

    for store in ("revenue", "optima"):
        yield from _dataset_fields(f"{store}.zarr", ds.open_results(folder, store))
    for table in sorted(folder.glob("tables/*.csv")):
        yield from _frame_fields(table.name, pd.read_csv(table))
    yield "figures", " ".join(sorted(path.name for path in folder.glob("figures/*")))


def _dataset_fields(name: str, dataset: xr.Dataset) -> Fields:
    for key, value in dataset.attrs.items():
        if key not in _VERSION_ATTRIBUTES:
            yield f"{name}.attrs.{key}", _plain(value)
    for key, variable in dataset.variables.items():
        yield f"{name}.{key}", [_plain(value) for value in variable.values.ravel().tolist()]
        yield f"{name}.{key}.dims", f"{dict(variable.sizes)} of {variable.dtype.kind}"
        yield from fields(f"{name}.{key}.attrs", variable.attrs)


def _frame_fields(name: str, frame: pd.DataFrame) -> Fields:
    yield f"{name}.columns", ", ".join(f"{title}: {kind}" for title, kind in frame.dtypes.items())
    yield f"{name}.index", f"{list(frame.index.names)}: {frame.index.tolist()}"
    yield from fields(f"{name}.attrs", frame.attrs)
    for title, column in frame.items():
        if isinstance(frame.index, pd.RangeIndex):
            yield f"{name}.{title}", [_plain(value) for value in column]
        else:
            # Cell by cell, so that a difference names its auction.
            for row, value in column.items():
                yield f"{name}.{title}[{row}]", _plain(value)


def _plain(value: Any) -> float | str:
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if type(value).__repr__ is object.__repr__:  # which would show an address in memory
        return f"{type(value).__name__}({vars(value)})"
    return _without_folder(value if isinstance(value, str) else repr(value))


def _without_folder(text: str) -> str:
    return text.replace(str(Path.cwd()), ".")


def main(tree: Path, calls: Path, records: Path) -> None:
    """Add a line to `records` as each call ends, so that an interrupted run loses nothing."""
    sys.path.append(str(Path.cwd()))  # for the examples
    import drawsweep as ds

    # An editable install would answer for a tree that has no drawsweep, and hide every difference.
    if not Path(ds.__file__).resolve().is_relative_to(tree.resolve()):
        sys.exit(f"drawsweep came from {ds.__file__}, and not from {tree}.")
    for call in json.loads(calls.read_text()):
        line = json.dumps([call, record(call)])
        with records.open("a") as file:
            file.write(f"{line}\n")
        shutil.rmtree("study", ignore_errors=True)  # or the next study would resume from it


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
