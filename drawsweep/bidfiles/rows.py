"""The rows of a table that are still in play, with a count of every one that is left out."""

from itertools import takewhile

import pandas as pd

from drawsweep.bidfiles.cells import MISSING, Column, among, stripped, uses_only
from drawsweep.bidfiles.layout import Layout
from drawsweep.bidfiles.table import RawTable, left_out
from drawsweep.errors import InputError

_SUMS = ("total", "total:", "totals", "total bids", "subtotal", "grand total", "sum", "average")
TOTALS = [
    case(word) for word in _SUMS for case in (str.lower, str.upper, str.capitalize, str.title)
]


class Rows:
    def __init__(self, table: RawTable, layout: Layout) -> None:
        self.table, self.layout = table, layout
        self.index = table.cells.index
        self.notes, self.warnings = table.notes.copy(), list[str]()
        self._texts: dict[int, pd.Series] = {}
        self._distinct: dict[int, pd.Series] = {}

    def text(self, column: int) -> pd.Series:
        if column not in self._texts:
            self._texts[column] = stripped(self.table.cells[column])
        return self.kept(self._texts[column])

    def distinct(self, column: int) -> pd.Series:
        """Each text once."""
        if column not in self._distinct:
            self._distinct[column] = pd.Series(self.text(column).unique())
        return self._distinct[column]

    def column(self, column: int) -> Column:
        return Column(self.text(column), (self.table.header[column],))

    def filled(self, column: int) -> Column:
        cells = self.text(column)
        return Column(cells[~among(cells, MISSING)], (self.table.header[column],))

    def title(self, role: str) -> str:
        return " + ".join(self.table.header[i] for i in self.layout[role])

    def uncalculated(self, column: int) -> str | None:
        """What to say of a column's first formula that has no result."""
        if (addresses := self.table.uncalculated.get(column)) is None:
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
            for problem in filter(None, map(self.uncalculated, columns)):
                if role != "bidder":
                    raise InputError(problem)
                self.warnings.append(problem)

    def kept(self, cells: pd.Series) -> pd.Series:
        return cells if len(cells) == len(self.index) else cells.loc[self.index]

    def unused(self) -> list[str]:
        """The header, with "" for each column that has a role."""
        used = {column for columns in self.layout.values() for column in columns}
        return ["" if i in used else name for i, name in enumerate(self.table.header)]

    def leave_out(self, which: pd.Series, why: str) -> None:
        if count := int(which.sum()):
            self.notes.append(left_out(count, why, which.idxmax()))
            self.index = self.index[~which.to_numpy()]
            self._distinct.clear()

    def leave_out_empty(self) -> None:
        """Rows with no amount stay for now, since each may be an auction that nobody bid in."""
        if (blank := self.text(self.layout["bid"][0]) == "").any():
            is_empty = self.table.cells[blank].apply(lambda column: column.str.strip() == "")
            blank[blank] = is_empty.all(axis=1)
            self.leave_out(blank, "with nothing in any cell")

    def leave_out_totals_and_headers(self) -> None:
        first = self.layout["bid"][0]
        if closing := list(takewhile(self._is_total, reversed(self.index))):
            self.leave_out(self.index.to_series().isin(closing), "with a total")
        title, amounts = self.table.header[first], self.text(first)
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

    def _is_total(self, row: int) -> bool:
        """A word such as "average" in a remark does not make a named bidder's row a total."""
        cells = [cell.strip() for cell in self.table.cells.loc[row]]
        if any(cells[i] for i in self.layout.get("bidder", [])):
            labels = self.layout["bidder"] + self.layout.get("auction", [])
            cells = [next(filter(None, cells)), *(cells[i] for i in labels)]
        return any(cell in TOTALS for cell in cells)
