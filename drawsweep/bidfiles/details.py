"""Columns besides the bid, the auction and the bidder, each read as one of a few kinds."""

from contextlib import suppress

import pandas as pd

from drawsweep.bidfiles.cells import numbers, one_spelling
from drawsweep.bidfiles.currencies import contradicts
from drawsweep.bidfiles.moments import read_moments
from drawsweep.bidfiles.money import amounts_in, filled_cells, signed_amounts
from drawsweep.bidfiles.options import Kind
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import is_time_of_day, read_times
from drawsweep.errors import InputError


def read_detail(
    rows: Rows, i: int, kind: Kind, currencies: pd.Series | None, mark: str | None
) -> pd.Series:
    """A value for each row whose cell is not blank. `currencies` are those of the rows' bids."""
    if kind == "number or label":
        with suppress(InputError):
            if (amounts := signed_amounts(rows, i, mark)).units is None:
                return pd.Series(amounts.values, amounts.plain.index)
    if kind in ("label", "number or label"):
        return one_spelling(rows.text(i)).replace("", None)
    if kind == "amount":
        return _amounts(rows, i, currencies, mark)
    if kind == "time":
        return read_moments(rows, i)
    column = rows.filled(i)
    if kind == "count":
        counts = numbers(column.cells)
        problem = "{cell} is not a number of bidders. Correct or empty the cell."
        column.refuse(counts % 1 != 0, problem)
        return counts
    times = read_times(column)
    column.refuse(is_time_of_day(times), "{cell} has no date. Write dates like 2026-01-31.")
    return times


def _amounts(rows: Rows, i: int, of_bids: pd.Series | None, mark: str | None) -> pd.Series:
    if (column := filled_cells(rows, [i])).cells.empty:
        return pd.Series(dtype=float)
    amounts = amounts_in(rows, [i], column, mark)
    if amounts.units is not None and of_bids is not None:
        pairs = pd.concat([amounts.units, of_bids], axis=1, join="inner").drop_duplicates()
        differs = [contradicts(a, b) and contradicts(b, a) for a, b in pairs.values]
        problem = "this is in another currency than the bid. Convert it."
        column.refuse(pd.Series(differs, pairs.index), problem)
    return pd.Series(amounts.values, column.cells.index)
