"""Times that a file splits into a column of days and, next to it, a column of times of day."""

import pandas as pd

from drawsweep.bidfiles.cells import Column
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import are_clocks, are_days, read_times


def has_day(rows: Rows, i: int) -> bool:
    """Whether a column has times of day, and the column before it has their dates."""
    if not 0 < i < len(rows.table.header) or not are_clocks(rows.table.cells[i].iloc[:1000]):
        return False
    days = rows.filled(i - 1).cells
    return are_days(days.iloc[:1000]) and days.index.equals(rows.filled(i).cells.index)


def read_moments(rows: Rows, i: int) -> pd.Series:
    """Either half stands for both. One day for all adds nothing, and may not be readable."""
    i += has_day(rows, i + 1)
    needs_day = has_day(rows, i) and rows.filled(i - 1).cells.nunique() > 1
    return read_times(_with_day(rows, i) if needs_day else rows.filled(i))


def to_compare(rows: Rows, i: int, j: int) -> tuple[Column, Column]:
    """Two columns, with the days of their times of day unless one has none."""
    left, right = _with_day(rows, i), _with_day(rows, j)
    if any(are_clocks(side.cells.iloc[:1000]) for side in (left, right)):
        return rows.filled(i), rows.filled(j)
    return left, right


def _with_day(rows: Rows, i: int) -> Column:
    column = rows.filled(i)
    if has_day(rows, i):
        return Column(rows.filled(i - 1).cells + " " + column.cells, column.titles)
    return column
