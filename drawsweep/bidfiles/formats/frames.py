"""Tables whose cells have types: a DataFrame, Parquet, Stata and JSON Lines."""

import io
import json
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import pyarrow

from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.table import RawTable, check_size, in_exponent_form, numbered
from drawsweep.errors import InputError


def read_frame(frame: pd.DataFrame, reading: Reading) -> RawTable:
    """Rows count from 1. A named index is a column too."""
    if levels := [name for name in frame.index.names if name is not None and name not in frame]:
        frame = frame.reset_index(levels)
    frame = frame.set_axis(pd.RangeIndex(1, len(frame) + 1))
    header = numbered(frame.shape[1]) if reading.no_header else list(map(str, frame.columns))
    result = RawTable(header, pd.DataFrame(index=frame.index))
    for i, (_, column) in enumerate(frame.items()):
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(object)
        if column.dtype.kind in "iuf":
            result.cells[i] = _written(column)
            result.numeric.add(i)
        elif column.dtype.kind in "bMU" or isinstance(column.dtype, pd.StringDtype):
            result.cells[i] = column.astype("str").fillna("")
        else:
            pairs = [_cell(value) for value in column.tolist()]
            both = pd.DataFrame(pairs, frame.index, range(2), "str")
            result.cells[i], result.amounts[i] = both[0], both[1]
    return result


def _written(column: pd.Series) -> pd.Series:
    """The shortest text of each number. Ids become floats when one is missing, so 7.0 is 7."""
    try:
        array = pyarrow.array(column, from_pandas=True)
    except (pyarrow.ArrowException, TypeError):  # sparse, byte-swapped or extended
        array = pyarrow.array(column.to_numpy(float), from_pandas=True)
    texts = pd.Series(array.cast(pyarrow.large_string()), dtype="str").set_axis(column.index)
    if (long := texts.str.contains("e+", regex=False, na=False)).any():
        texts[long] = [f"{Decimal(text):f}" for text in texts[long]]
    return texts.fillna("").replace("-0", "0")


def _cell(value: Any) -> tuple[str, str]:
    """A cell as it reads, and as an amount."""
    if isinstance(value, str):
        value = value.encode(errors="backslashreplace")  # half an emoji, which JSON allows
    if isinstance(value, bytes):
        return (text := value.decode(errors="backslashreplace")), text
    if pd.isna(value) is True:
        return "", ""
    if isinstance(value, Real | Decimal) and not isinstance(value, bool | np.bool_):
        number = Decimal(str(float(value) if "/" in str(value) else value))
        if number.is_finite() and abs(number.adjusted()) < 100:
            whole = number.to_integral_value()
            return f"{whole if whole == number else number:f}", in_exponent_form(number)
    return str(value), str(value)


def read_parquet(name: str, data: bytes, reading: Reading) -> RawTable:
    from pyarrow.parquet import ParquetFile

    with _as_format(name, "Parquet"):
        file = ParquetFile(pyarrow.BufferReader(data))
        about = file.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        check_size(name, sum(group.total_byte_size for group in groups))
        check_size(name, about.num_rows * about.num_columns)
        batches, size = [], 0
        for batch in file.iter_batches(1024):  # repeated values are far larger than they claim
            check_size(name, size := size + batch.nbytes)
            batches.append(batch)
        table = pyarrow.Table.from_batches(batches, file.schema_arrow)
        return read_frame(table.to_pandas(integer_object_nulls=True), reading)


def read_stata(name: str, data: bytes, reading: Reading) -> RawTable:
    with _as_format(name, "Stata"), warnings.catch_warnings(action="ignore"):
        try:
            frame = pd.read_stata(io.BytesIO(data))
        except ValueError:  # two codes share a label, so only the codes tell them apart
            frame = pd.read_stata(io.BytesIO(data), convert_categoricals=False)
    return read_frame(frame, reading)


def read_json(name: str, text: str, reading: Reading) -> RawTable:
    """An object a line, or one array of them. Unlike pandas' reader, this keeps "007" and 0.10."""
    decoder = json.JSONDecoder(parse_float=Decimal)
    if text.lstrip().startswith("["):
        with _as_format(name, "JSON"):
            records = decoder.decode(text)
    else:
        records = []
        for line in text.removesuffix("\n").split("\n"):
            try:
                records.append(decoder.decode(line.strip() or "{}"))
            except (ValueError, ArithmeticError, RecursionError):
                records.append(None)
                break
    for row, record in enumerate(records, 1):
        if not isinstance(record, dict):
            raise InputError(f"{name}, row {row}: not one whole JSON object. Write one a line.")
    check_size(name, 8 * len(records) * len(set().union(*records)))
    return read_frame(pd.DataFrame(records, dtype=object), reading)


@contextmanager
def _as_format(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # these readers pass on whatever damaged bytes cause
        raise InputError(
            f"{name} is not a readable {kind} file ({error}). Save it again."
        ) from None
