"""Dates and times. An order of day and month that the column does not settle is refused."""

import re
import warnings

import pandas as pd
from pandas.tseries.api import guess_datetime_format

from drawsweep.bidfiles.cells import Column, numbers

_REMEDY = "Write dates like 2026-01-31."
_DIGITS_ONLY = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SECONDS_A_DAY = 86_400
_EXCEL_1970 = 25_569  # Excel's serial number for the day on which Unix time starts
_PLAUSIBLE = (2e8, 4.1e9)  # Unix seconds, from 1976 to 2099
# Hours ahead of UTC. Names with several meanings, such as IST and CST, are left out.
_ZONES = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONES |= {"EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE_NAME = rf" (?:{'|'.join(_ZONES)})$"
_OFFSET = r"[0-9]:?[0-9]{2}(?:[.,][0-9]+)? ?(?:[AaPp][Mm] ?)?(?:Z|[-+][0-9]{2}(?::?[0-9]{2})?)$"


def read_times(column: Column) -> pd.Series:
    """Dates, in UTC if they have a zone. Years and counters stay numbers. No cell is empty."""
    codes, distinct = pd.factorize(column.cells)
    firsts = column.cells.index[~pd.Index(codes).duplicated()]
    times = _distinct_times(Column(pd.Series(distinct, firsts), column.titles))
    return times.iloc[codes].set_axis(column.cells.index)


def names_zone(cells: pd.Series) -> pd.Series:
    """Which times say where on earth they are."""
    return cells.str.contains(f"{_ZONE_NAME}|[T ][0-9:]*{_OFFSET}")


def _distinct_times(column: Column) -> pd.Series:
    if (counted := numbers(column.cells)).notna().all():
        return _from_numbers(column.cells, counted)
    cells = _with_offsets(column.cells)
    if (iso := _parsed(cells, "ISO8601")).notna().all():
        return iso
    readings = [iso, *(_in_order(cells, day_first) for day_first in (True, False))]
    best, *others = sorted(readings, key=lambda times: times.isna().sum())
    column.refuse(best.isna(), f"{{cell}} is not a date like the others. {_REMEDY}")
    for other in others:
        if other.notna().all():
            column.refuse(other != best, f"{{cell}} could have the day or month first. {_REMEDY}")
    return best


def _from_numbers(cells: pd.Series, counted: pd.Series) -> pd.Series:
    """20260131, Excel's serial days, and Unix seconds or their thousandths are told by size."""
    if cells.empty:
        return counted
    form = _DIGITS_ONLY.get(len(cells.iloc[0]))
    if form and (dates := _parsed(cells, form)).dt.year.between(1900, 2099).all():
        return dates
    in_excel = ((counted - _EXCEL_1970) * _SECONDS_A_DAY).round(3)
    for seconds in (in_excel, *(counted / 1000**power for power in range(4))):
        if seconds.between(*_PLAUSIBLE).all():
            return (seconds * 1e6).round().astype("int64").astype("datetime64[us]")
    return counted


def _with_offsets(cells: pd.Series) -> pd.Series:
    if not cells.str.contains(_ZONE_NAME).any():
        return cells
    return cells.str.replace(
        _ZONE_NAME, lambda name: f" {_ZONES[name[0].strip()]:+03}:00", regex=True
    )


def _in_order(cells: pd.Series, day_first: bool) -> pd.Series:
    """Cells may differ in form, as when midnight has no time of day, but not in this order."""
    times = pd.Series(pd.NaT, cells.index, "datetime64[us]")
    shapes = cells.str.replace("[0-9]+", "0", regex=True).str.replace("[A-Za-z]+", "a", regex=True)
    for shape in shapes.unique()[:20]:
        alike = cells[shapes == shape]
        for cell in (alike.iloc[0], alike.iloc[-1], alike.iloc[len(alike) // 2]):
            if times[alike.index].isna().any() and (form := _form(cell, day_first)):
                times = times.fillna(_parsed(alike, form))
    return times


def _form(cell: str, day_first: bool) -> str | None:
    if numeric := re.fullmatch(r"[0-9]{1,2}([-/.])[0-9]{1,2}\1([0-9]{4}|[0-9]{2})(,? .*)?", cell):
        mark, year, clock = numeric.groups("")
        order = ["%d", "%m"] if day_first else ["%m", "%d"]
        return mark.join([*order, "%Y" if len(year) == 4 else "%y"]) + _clock_form(clock)
    if re.fullmatch(r"[0-9]{1,2}-[A-Za-z]{3}-[0-9]{2}", cell):
        return "%d-%b-%y"
    with warnings.catch_warnings(action="ignore"):  # that a date allows only the other order
        return guess_datetime_format(cell)


def _clock_form(clock: str) -> str:
    """The format of what follows a date, such as " 1:05 PM"."""
    parts = [
        (r"[-+][0-9]{2}:?[0-9]{2}$|Z$", "%z"),
        ("(?i)[ap]m", "%p"),
        (r"\.[0-9]+", ".%f"),
        ("[0-9]+(?=:)", "%I" if re.search("(?i)[ap]m", clock) else "%H"),
        ("[0-9]+", "%M"),
        ("[0-9]+", "%S"),
    ]
    clock = clock.replace("%", "%%")
    for pattern, code in parts:
        clock = re.sub(pattern, code, clock, count=1)
    return clock


def _parsed(cells: pd.Series, form: str) -> pd.Series:
    times = pd.to_datetime(cells, format=form, errors="coerce", utc=True)
    return times.dt.tz_localize(None).dt.as_unit("us")
