"""The optional columns: each row's floor, time, count of bidders, category and appraisal."""

import pandas as pd

from drawsweep.bidfiles.cells import MISSING, Column, among, numbers, one_spelling
from drawsweep.bidfiles.columns import listed, usual
from drawsweep.bidfiles.currencies import contradicts
from drawsweep.bidfiles.layout import DETAILS
from drawsweep.bidfiles.money import amounts_in, filled_cells
from drawsweep.bidfiles.options import Reading, flag
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import read_times
from drawsweep.errors import InputError


def read_details(
    rows: Rows, has_bid: pd.Series, units: pd.Series | None, reading: Reading, *, guess: bool
) -> pd.DataFrame:
    """`units` are the rows' currencies. With `guess`, a usual name is enough to use a column."""
    details = pd.DataFrame(index=rows.index)
    for role in DETAILS:
        if role in rows.layout:
            details[role] = _read(rows, role, rows.layout[role][0], units, reading)
        elif guess and (found := usual(rows.unused(), role, reading.lowest_wins)):
            try:
                if len(found) > 1:
                    both = listed(rows.sheet.header, found)
                    raise InputError(f"{both} could each be it. Choose with {flag(role)}.")
                if (column := _read(rows, role, found[0], units, reading)).notna().any():
                    details[role], rows.layout[role] = column, found
            except InputError as error:
                rows.warnings.append(f"The {role} of each auction is not used. {error}")
    if "appraisal" in details:
        rows.column(rows.layout["appraisal"][0]).refuse(
            has_bid & ~(details["appraisal"] > 0),
            "this bid has no appraisal above 0. Fill it in, or remove the row.",
        )
        if guess and "floor" in details:
            details["floor"] /= details["appraisal"].where(details["appraisal"] > 0)
    return details


def shared_in_auctions(details: pd.DataFrame, auctions: pd.Series, is_log: bool) -> pd.DataFrame:
    """What belongs to the auction may be written on only one of its rows."""
    roles = [role for role in ("floor", "count", *["time"] * is_log) if role in details]
    if not details[roles].isna().any(axis=None):
        return details
    return details.fillna(details[roles].groupby(auctions).transform("first"))


def _read(rows: Rows, role: str, i: int, units: pd.Series | None, reading: Reading) -> pd.Series:
    """Blank cells are absent from the result."""
    if role == "category":
        return one_spelling(rows.text(i)).replace("", "(blank)")
    if role in ("floor", "appraisal"):
        return _money(rows, i, units, reading.decimal)
    column = rows.column(i)
    column = Column(column.cells[~among(column.cells, MISSING)], column.titles)
    if role == "time":
        return read_times(column)
    counts = numbers(column.cells)
    column.refuse(counts % 1 != 0, "{cell} is not a number of bidders. Correct or empty the cell.")
    return counts


def _money(rows: Rows, i: int, of_bids: pd.Series | None, mark: str | None) -> pd.Series:
    if (column := filled_cells(rows, [i])).cells.empty:
        return pd.Series(dtype=float)
    amounts = amounts_in(rows, [i], column, mark)
    if amounts.units is not None and of_bids is not None:
        pairs = pd.concat([amounts.units, of_bids], axis=1, join="inner").drop_duplicates()
        column.refuse(
            pd.Series(
                [contradicts(a, b) and contradicts(b, a) for a, b in pairs.values], pairs.index
            ),
            "this is in another currency than the bid. Convert it.",
        )
    return pd.Series(amounts.values, column.cells.index)
