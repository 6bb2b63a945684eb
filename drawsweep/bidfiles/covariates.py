"""Columns that describe the lot, and so have one value for each auction."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import MISSING, among, without_zero_decimals
from drawsweep.bidfiles.money import signed_amounts
from drawsweep.bidfiles.rows import Rows
from drawsweep.errors import InputError

_BLANK = [word for word in MISSING if word != "None"]  # which may be a category, as of damage


def comparable(labels: pd.Series) -> pd.Series:
    """Categories that differ only in case or spacing, or as 7 and 7.0, are one."""
    codes, distinct = pd.factorize(labels.astype("str"), use_na_sentinel=False)
    plain = pd.Series(distinct).str.normalize("NFKC").str.casefold()
    plain = plain.str.replace(r"\s+", " ", regex=True).str.strip()
    return without_zero_decimals(plain).iloc[codes].set_axis(labels.index)


@dataclass(frozen=True)
class Covariate:
    """The series are indexed by auction."""

    title: str
    labels: pd.Series  # as written; NaN where missing
    rows: pd.Series  # where each is written, or else the auction's first
    _source: Rows
    _column: int
    _decimal: str | None

    @staticmethod
    def read(
        source: Rows, column: int, auctions: pd.Series, wanted: Sequence[str], decimal: str | None
    ) -> "Covariate":
        """`auctions` names each row's auction. One filled cell in an auction is enough."""
        if problem := source.uncalculated(column):
            raise InputError(problem)
        auctions = auctions[auctions.astype(object).isin(wanted)]  # far quicker than Arrow's
        cells = source.text(column).loc[auctions.index]
        filled = cells[~among(cells, _BLANK)]
        spelled, theirs = comparable(filled), auctions.loc[filled.index]
        source.column(column).refuse(
            spelled != spelled.groupby(theirs).transform("first"),
            "{cell} differs from an earlier row of this auction. A covariate describes the lot, "
            "so give each auction one value, or leave this column out.",
        )
        firsts = pd.concat([theirs, auctions]).drop_duplicates()
        rows = pd.Series(firsts.index, firsts.array).loc[wanted]
        labels = filled.reindex(rows.array).set_axis(rows.index)
        return Covariate(source.table.header[column], labels, rows, source, column, decimal)

    @cached_property
    def numbers(self) -> pd.Series:
        """NaN where missing. A cell that is no number is refused."""
        if self.labels.isna().all():
            return pd.Series(np.nan, self.labels.index)
        amounts = signed_amounts(self._source, self._column, self._decimal)
        by_row = pd.Series(amounts.values, amounts.plain.index)
        return by_row.reindex(self.rows.array).set_axis(self.rows.index)

    def place(self, which: Any) -> str:
        """Of the first auction for which this is true."""
        return f"Row {self.rows[which].iloc[0]}, column {self.title!r}"

    def cell(self, which: Any) -> str:
        return f"{self.place(which)}: {self.labels[which].iloc[0][:40]!r}"
