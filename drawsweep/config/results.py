"""The `results:` key: a folder on a file system, written as in a shell."""

import os
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from drawsweep.errors import InputError

_VARIABLE = re.compile(r"\$(\$|[A-Za-z_]\w*|\{[A-Za-z_]\w*\})", re.ASCII)


def _as_written(given: Any) -> str:
    """Variables stay, so that a config saved with its results still reads where they are unset."""
    if not isinstance(given, str | int | float | Path):
        raise ValueError(f"expected a folder's path, not {given!r}.")
    bare = _VARIABLE.sub("_", str(given))
    if "$(" in bare:
        raise ValueError(f"no command is run in {given!r}. Write the path, or a $VARIABLE.")
    _check_path(bare, given)
    return str(given)


def _check_path(path: str, shown: object) -> None:
    if "://" in path:
        raise ValueError(
            f"{shown!r} is a URL, and results need a file system. Give a folder, and copy it later."
        )
    # Snakemake would read {…} as a wildcard and <…> as a variable.
    if not re.fullmatch(r"[^{}<>\x00-\x1f]+", path):
        raise ValueError(
            f"expected a folder's path with no {{ }} < > or line break, not {shown!r}."
        )


ResultsFolder = Annotated[str, BeforeValidator(_as_written)]


def results_path(written: str) -> Path:
    """The folder, with `~`, `$NAME` and `${NAME}` expanded. `$$` is a dollar sign."""
    expanded = _VARIABLE.sub(_value, written)
    try:
        path = Path(expanded).expanduser()
        for form in (expanded, str(path)):  # a Path folds the two slashes of a URL
            _check_path(form, form)
    except RuntimeError:
        raise InputError(
            f"results: there is no home folder for {Path(expanded).parts[0]}. Write the full path."
        ) from None
    except ValueError as error:
        raise InputError(f"results: {error}") from None
    return path


def _value(variable: re.Match[str]) -> str:
    if (name := variable[1].strip("{}")) == "$":
        return "$"
    if not os.environ.get(name):  # an empty one would turn $SCRATCH/out into /out
        raise InputError(
            f"results: the variable ${name} is not set, or is empty. Export it, or write the "
            "path in full. For a dollar sign, write $$."
        )
    return os.environ[name]
