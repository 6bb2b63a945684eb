"""Dates and times. An order of day and month that the column does not settle is refused."""

import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from drawsweep.bidfiles.cells import Column, numbers

_REMEDY = "Write dates like 2026-01-31."


def read_times(column: Column) -> pd.Series:
    """Numbers stay numbers, and dates are in UTC. No cell is empty."""
    cells = column.cells
    if (counted := numbers(cells)).notna().all():
        return counted
    if (iso := _parsed(cells, "ISO8601")).notna().all():
        return iso
    with warnings.catch_warnings(action="ignore"):  # that a date allows only the other order
        guesses = {guess_datetime_format(cells.iloc[0], dayfirst=first) for first in (True, False)}
    guesses |= {f"%{a}{mark}%{b}{mark}%y" for a, b in ("dm", "md") for mark in "/."}
    forms = sorted(form for form in guesses if form and not form.startswith(("%Y-%d", "%Y/%d")))
    readings = [iso, *(_parsed(cells, form) for form in forms)]
    best, *others = sorted(readings, key=lambda times: times.isna().sum())
    column.refuse(best.isna(), f"{{cell}} is not a date like the others. {_REMEDY}")
    for other in others:
        if other.notna().all():
            column.refuse(other != best, f"{{cell}} could have the day or month first. {_REMEDY}")
    return best


def _parsed(cells: pd.Series, form: str) -> pd.Series:
    return pd.to_datetime(cells, format=form, errors="coerce", utc=True).dt.tz_localize(None)
