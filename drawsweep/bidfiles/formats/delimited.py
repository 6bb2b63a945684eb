"""CSV and TSV files, with any usual delimiter."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import pandas as pd
import pyarrow
import pyarrow.csv

from drawsweep.bidfiles.columns import (
    NUMBER,
    ROWS_TO_SEARCH,
    candidates,
    find_header,
    header_score,
    no_bid_column,
)
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.table import RawTable, above_header, numbered, padded
from drawsweep.errors import InputError

_DELIMITERS = ",;\t|"
_NO_DELIMITER = "\x1f"

_Tries = dict[str, list[list[str]]]  # the first rows, as each delimiter splits them


def read_delimited(name: str, text: str, reading: Reading) -> RawTable:
    try:
        return _split(name, text, reading)
    except csv.Error as error:
        raise InputError(f"{name} is not valid CSV: {error}. Check its quotation marks.") from None


def _reader(text: str, delimiter: str, strict: bool = False) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _split(name: str, text: str, reading: Reading) -> RawTable:
    head = text[:100_000]
    marks = [mark for mark in _DELIMITERS if mark in head or mark in ",;"]
    tries = {mark: list(islice(_reader(head, mark), ROWS_TO_SEARCH)) for mark in marks}
    delimiter, header, at = (_unheaded if reading.no_header else _headed)(name, tries, reading)
    reader = _reader(head, delimiter)
    list(islice(reader, at + 1))
    top = "".join(f"{line}\n" for line in head.split("\n")[: reader.line_num])
    if len(header) == 1:
        delimiter = _NO_DELIMITER  # so a comma can only be part of an amount
    shape = _RowShape(name, delimiter, len(header), candidates(header, "bid", reading) or [0])
    if reader.line_num > at + 1:
        shape.rows(top, 1)
    first_row = at + 2
    cells = _regular_cells(text, top, delimiter, shape.width)
    if cells is None:
        cells = padded(shape.rows(text[len(top) :], first_row), shape.width, first_row)
    cells.index = pd.RangeIndex(first_row, first_row + len(cells))
    return RawTable(header, cells, above_header(at))


def _headed(name: str, tries: _Tries, reading: Reading) -> tuple[str, list[str], int]:
    """The delimiter, the header, and the number of rows above it."""
    found = {
        mark: (header_score(rows[at], reading), len(rows[at]), at)
        for mark, rows in tries.items()
        if (at := find_header(rows, reading)) is not None
    }
    if not found:
        raise no_bid_column(name, tries.values(), reading)
    delimiter = max(found, key=lambda mark: found[mark][:2])
    at = found[delimiter][2]
    return delimiter, tries[delimiter][at], at


def _unheaded(name: str, tries: _Tries, reading: Reading) -> tuple[str, list[str], int]:
    """The first row sets the width. A comma comes last, since it may be part of an amount."""
    firsts = {mark: next(filter(None, rows), []) for mark, rows in tries.items()}
    if not firsts[","]:
        raise InputError(f"{name} is empty. Add some bids.")
    if reading.decimal == "," and re.fullmatch(NUMBER, ",".join(firsts[","])):
        del firsts[","]
    marks = [mark for mark in "\t;|," if len(firsts.get(mark, [])) > 1] or [";"]
    mark = max(marks, key=lambda m: sum(len(row) == len(firsts[m]) for row in tries[m]))
    return mark, numbered(len(firsts[mark])), -1


def _regular_cells(text: str, top: str, delimiter: str, width: int) -> pd.DataFrame | None:
    """The fast way, for a file whose lines below `top` are each a row as wide as its header."""
    has_quotes = '"' in text
    if len(top) >= len(text) or (
        has_quotes and (f'{delimiter} "' in text or text.count('"', len(top)) % 2)
    ):
        return None
    names = [str(i) for i in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.py_buffer(text.encode()).slice(len(top.encode())),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=has_quotes, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string())),
        )
    except pyarrow.ArrowInvalid:
        return None
    if has_quotes and len(table) != text.count("\n", len(top), -1) + 1:
        return None
    return table.to_pandas().set_axis(range(width), axis=1)


@dataclass(frozen=True)
class _RowShape:
    """What a row of this file looks like, which tells a quoted line break from stray quotes."""

    name: str
    delimiter: str
    width: int
    bids: Sequence[int]

    def rows(self, body: str, first_row: int) -> list[list[str]]:
        # Spaces after a closing quotation mark are harmless, but a strict reader refuses them.
        body = re.sub(rf'" +(?={re.escape(self.delimiter)}|\n|$)', '"', body)
        reader, lines = _reader(body, self.delimiter, strict=True), body.split("\n")
        rows: list[list[str]] = []
        start = 0
        try:
            for row in reader:
                if reader.line_num > start + 1 and self._are_rows(lines[start : reader.line_num]):
                    raise InputError(
                        f"{self.name}, row {first_row + len(rows)}: a quotation mark opens a cell "
                        f"of {reader.line_num - start} lines, which look like bids of their own. "
                        "Remove the stray marks or, if it is one cell, its line breaks."
                    )
                rows.append(row)
                start = reader.line_num
        except csv.Error:
            raise InputError(
                f"{self.name}, row {first_row + len(rows)}: a quotation mark is not closed where "
                "its cell ends. Close or remove it."
            ) from None
        return rows

    def _are_rows(self, lines: list[str]) -> bool:
        """Whether, but for the quotes, the lines of one row would be two rows, one with a bid."""
        readings: list[tuple[list[str], list[str]]] = [
            (line.split(self.delimiter), next(_reader(line, self.delimiter), [])) for line in lines
        ]
        bids = [any(map(self._has_bid, ways)) for ways in readings]
        full = [any(len(cells) == self.width for cells in ways) for ways in readings]
        others = sum(bid or whole for bid, whole in zip(bids, full, strict=True)) - 1
        return others > 0 and (any(bids[1:]) or (bids[0] and not self._opens_late(lines[0])))

    def _opens_late(self, line: str) -> bool:
        """Whether the first line's bid stands before the open quote, and so is not swallowed."""
        return len(next(_reader(line, self.delimiter))) - 1 > max(self.bids)

    def _has_bid(self, cells: list[str]) -> bool:
        unit = r"[^\W\d]*" if len(cells) == self.width else ""
        amounts = (cells[i].strip(' "') for i in self.bids if i < len(cells))
        return any(re.fullmatch(NUMBER + unit, cell[:80]) for cell in amounts)
