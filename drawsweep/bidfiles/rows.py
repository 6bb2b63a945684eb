"""The rows of a sheet that are still in play, with a count of every one that is left out."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile

import pandas as pd

from drawsweep.bidfiles.cells import (
    Column,
    stripped,
    uses_only,
    without_zero_decimals,
)
from drawsweep.bidfiles.columns import named
from drawsweep.bidfiles.layout import Layout
from drawsweep.bidfiles.options import Filter
from drawsweep.bidfiles.sheet import Sheet, left_out
from drawsweep.errors import InputError, suggestion

_SUMS = ("total", "total:", "totals", "total bids", "subtotal", "grand total", "sum", "average")
TOTALS = [
    case(word) for word in _SUMS for case in (str.lower, str.upper, str.capitalize, str.title)
]


class Rows:
    def __init__(self, sheet: Sheet, layout: Layout) -> None:
        self.sheet, self.layout = sheet, layout
        self.index = sheet.cells.index
        self.notes, self.warnings = sheet.notes.copy(), list[str]()
        self._texts: dict[int, pd.Series] = {}

    def text(self, column: int) -> pd.Series:
        if column not in self._texts:
            self._texts[column] = stripped(self.sheet.cells[column])
        return self.kept(self._texts[column])

    def column(self, column: int) -> Column:
        return Column(self.text(column), (self.sheet.header[column],))

    def _uncalculated(self, column: int) -> str | None:
        """What to say of a column's first formula that has no result."""
        if (addresses := self.sheet.uncalculated.get(column)) is None:
            return None
        if not (found := self.kept(addresses) != "").any():
            return None
        return (
            f"{self.column(column).place(found.idxmax())}: the formula in cell "
            f"{addresses[found.idxmax()]} was never calculated. Open the file in a spreadsheet, "
            "recalculate, and save it."
        )

    def check_formulas(self) -> None:
        """A bidder's name may only look like a formula, so that is just a warning."""
        for role, columns in self.layout.items():
            for problem in filter(None, map(self._uncalculated, columns)):
                if role != "bidder":
                    raise InputError(problem)
                self.warnings.append(problem)

    def kept(self, cells: pd.Series) -> pd.Series:
        return cells if len(cells) == len(self.index) else cells.loc[self.index]

    def unused(self) -> list[str]:
        """The header, with "" for each column that has a role."""
        used = {column for columns in self.layout.values() for column in columns}
        return ["" if i in used else name for i, name in enumerate(self.sheet.header)]

    def leave_out(self, which: pd.Series, why: str) -> None:
        if count := int(which.sum()):
            self.notes.append(left_out(count, why, which.idxmax()))
            self.index = self.index[~which.to_numpy()]

    def leave_out_non_bids(self, filters: Sequence[Filter]) -> None:
        """Rows with no amount stay for now, since each may be an auction that nobody bid in."""
        first = self.layout["bid"][0]
        if (blank := self.text(first) == "").any():
            is_empty = self.sheet.cells[blank].apply(lambda column: column.str.strip() == "")
            blank[blank] = is_empty.all(axis=1)
            self.leave_out(blank, "with nothing in any cell")
        self._filter(filters)
        if closing := list(takewhile(self._is_total, reversed(self.index))):
            self.leave_out(self.index.to_series().isin(closing), "with a total")
        title, amounts = self.sheet.header[first], self.text(first)
        if title and not title.isdecimal() and not uses_only(amounts, ".", "9"):
            self.leave_out(amounts == title, "repeating the header")

    def with_bids(self, bids: Column) -> pd.Series:
        """Which rows have an amount. Those that have none are counted."""
        if len(bids.cells) == len(self.index) * len(bids.titles):
            return pd.Series(True, self.index)
        has_bid = pd.Series(self.index.isin(bids.cells.index // len(bids.titles)), self.index)
        if count := int((~has_bid).sum()):
            self.notes.append(left_out(count, "with no amount", has_bid.idxmin()))
        return has_bid

    def _filter(self, filters: Sequence[Filter]) -> None:
        """A row must match one of the values to keep in each column, and none to leave out."""
        values = defaultdict(list)
        for name, value, keeps in filters:
            values[named(self.sheet.header, [name], "--where")[0], keeps].append(value)
        for (column, keeps), wanted in values.items():
            if problem := self._uncalculated(column):
                raise InputError(problem)
            name, cells = self.sheet.header[column], self.sheet.cells[column]
            spelled, sought = _comparable(cells), _comparable(pd.Series(wanted, dtype="str"))
            for value, is_there in zip(wanted, sought.isin(spelled.unique()), strict=True):
                if not is_there:
                    known = suggestion(value, cells.str.strip().unique()[:20])
                    problem = f"--where: no row has {value!r} in the column {name!r}. {known}"
                    if keeps:
                        raise InputError(problem)
                    self.warnings.append(problem)
            why = f"where {name} is {'not ' * keeps}{' or '.join(map(repr, wanted))}"
            self.leave_out(self.kept(spelled.isin(sought) != keeps), why)

    def _is_total(self, row: int) -> bool:
        """A word such as "average" in a remark does not make a named bidder's row a total."""
        cells = [cell.strip() for cell in self.sheet.cells.loc[row]]
        if any(cells[i] for i in self.layout.get("bidder", [])):
            labels = self.layout["bidder"] + self.layout.get("auction", [])
            cells = [next(filter(None, cells)), *(cells[i] for i in labels)]
        return any(cell in TOTALS for cell in cells)


def _comparable(cells: pd.Series) -> pd.Series:
    return without_zero_decimals(cells.str.strip().str.lower())
