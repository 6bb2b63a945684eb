"""Excel workbooks."""

import io
import re
import warnings
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple
from zipfile import ZipFile

from drawsweep.bidfiles.columns import ROWS_TO_SEARCH, find_header, no_bid_column
from drawsweep.bidfiles.currencies import unit_of_format
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.table import RawTable, above_header, in_exponent_form, numbered, padded
from drawsweep.errors import InputError, suggestion


class _ExcelCell(NamedTuple):
    text: str
    amount: str
    unit: str = ""
    uncalculated: str = ""  # the address, if it is a formula with no result


def read_workbook(name: str, data: bytes, reading: Reading) -> RawTable:
    sheets = _worksheets(name, data)
    if (chosen := reading.sheet) is not None:
        if chosen not in sheets:
            raise InputError(
                f"--sheet: {name} has no sheet {chosen!r}. {suggestion(chosen, sheets)}"
            )
        sheets = {chosen: sheets[chosen]}
    heads = {
        title: [[cell.text for cell in row] for row in rows[:ROWS_TO_SEARCH]]
        for title, rows in sheets.items()
    }
    if reading.no_header:
        found = {title: -1 for title, rows in heads.items() if any(map(any, rows))}
    else:
        found = {t: at for t in heads if (at := find_header(heads[t], reading)) is not None}
    if not found:
        raise no_bid_column(name, heads.values(), reading)
    if len(found) > 1:
        raise InputError(f"{name} has bids on the sheets {list(found)}. Choose one with --sheet.")
    ((title, at),) = found.items()
    width = max(map(len, sheets[title]))
    header = numbered(width) if reading.no_header else heads[title][at]
    texts, amounts, units, uncalculated = (
        padded(([cell[part] for cell in row] for row in sheets[title][at + 1 :]), width, at + 2)
        for part in range(len(_ExcelCell._fields))
    )
    return RawTable(
        header + [""] * (width - len(header)),
        texts,
        above_header(at),
        amounts=dict(amounts.items()),
        units=dict(units.items()),
        uncalculated=dict(uncalculated.items()),
    )


def _worksheets(name: str, data: bytes) -> dict[str, list[list[_ExcelCell]]]:
    from openpyxl import load_workbook

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not used
            values, formulas = (
                load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            read, sheets = partial(_cell, calculated=_was_calculated(data)), {}
            for pair in zip(values.worksheets, formulas.worksheets, strict=True):
                for worksheet in pair:
                    worksheet.reset_dimensions()  # some programs record too small a range
                rows = zip(*(worksheet.iter_rows() for worksheet in pair), strict=True)
                sheets[pair[0].title] = [list(map(read, *both)) for both in rows]
            return sheets
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{name} is not a readable .xlsx file ({error}). Save it again.") from None


def _was_calculated(data: bytes) -> bool:
    """Programs that cannot calculate store 0 for a formula, and ask Excel to do it on loading.

    openpyxl reports that request even where the file does not make it, so it is read here.
    """
    with ZipFile(io.BytesIO(data)) as archive:
        book = next(part for part in archive.namelist() if re.match(r"xl/workbook.*xml$", part))
        settings = re.search(rb"<(?:\w+:)?calcPr\b[^>]*", archive.read(book))
    return bool(settings and not re.search(rb"fullCalcOnLoad=.(1|true)", settings[0]))


def _cell(cell: Any, formula: Any, calculated: bool) -> _ExcelCell:
    """A formula that was never calculated stays text."""
    value = cell.value
    has_result = cell.data_type != "n" or value or (value == 0 and calculated)
    if formula.data_type == "f" and not has_result:
        text = str(getattr(formula.value, "text", formula.value))
        return _ExcelCell(text, text, uncalculated=formula.coordinate)
    if type(value) not in (int, float):
        text = "" if value is None else str(value)
        return _ExcelCell(text, text)
    # Excel works to 15 digits; any beyond are binary noise.
    number = Decimal(value) if isinstance(value, int) else Decimal(f"{value:.15g}")
    padding = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
    return _ExcelCell(
        f"{number:f}".zfill(padding), in_exponent_form(number), unit_of_format(cell.number_format)
    )
