"""A file's cells as text. Nothing is taken for a number yet."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal

import pandas as pd

from drawsweep.errors import InputError

MOST_BYTES = 500_000_000  # once unpacked


@dataclass
class RawTable:
    header: list[str]
    cells: pd.DataFrame  # by column number; the index is the row as a spreadsheet counts it
    notes: list[str] = field(default_factory=list)
    # What only some formats know, each by column number:
    numeric: set[int] = field(default_factory=set)  # all true numbers, written with a point
    amounts: dict[int, pd.Series] = field(default_factory=dict)  # with true numbers as 1234e-3
    units: dict[int, pd.Series] = field(default_factory=dict)  # from the cells' formats
    uncalculated: dict[int, pd.Series] = field(default_factory=dict)  # such formulas' addresses

    def __post_init__(self) -> None:
        self.header = [name.strip() for name in self.header]


def in_exponent_form(number: Decimal) -> str:
    """A form of a true number that no decimal mark can change, such as 1234e-3."""
    sign, digits, exponent = number.as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"


def check_size(name: object, size: int) -> None:
    if size > MOST_BYTES:
        limit = MOST_BYTES // 10**6
        raise InputError(f"{name} is over the limit of {limit} MB, once unpacked. Split it.")


def numbered(width: int) -> list[str]:
    """The header of a file that has none."""
    return [str(i + 1) for i in range(width)]


def left_out(count: int, why: str, first: int) -> str:
    return f"Left out {count:,} {'rows' if count > 1 else 'row'} {why} (first: row {first})."


def above_header(count: int) -> list[str]:
    return [left_out(count, "above the header", 1)] if count > 0 else []


def padded(rows: Iterable[Sequence[str]], width: int, first_row: int) -> pd.DataFrame:
    cells = []
    for number, row in enumerate(rows, first_row):
        if len(row) > width and any(cell.strip() for cell in row[width:]):
            raise InputError(
                f"Row {number}, column {width + 1}: the row has more cells than the header. "
                "Put amounts that contain a comma in quotation marks, or add the missing header."
            )
        cells.append([*row[:width], *[""] * (width - len(row))])
    return pd.DataFrame(
        cells, pd.RangeIndex(first_row, first_row + len(cells)), range(width), "str"
    )
