"""Dates and times. An order of day and month that the column does not settle is refused."""

import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from itertools import product
from typing import Any

import pandas as pd
import pyarrow
from pandas.tseries.api import guess_datetime_format

from drawsweep.bidfiles.cells import Column, numbers
from drawsweep.errors import InputError

_REMEDY = "Write dates like 2026-01-31."
_EITHER_ORDER = f"{{cell}} could have the day or month first. {_REMEDY}"
_DIGITS_ONLY = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_SECONDS_A_DAY = 86_400
_EXCEL_1970 = 25_569  # Excel's serial number for the day on which Unix time starts
_PLAUSIBLE = (2e8, 4.1e9)  # Unix seconds, from 1976 to 2099
# Hours ahead of UTC. Names with several meanings, such as IST and CST, are left out.
_ZONES = {"UTC": 0, "GMT": 0, "Z": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2}
_ZONES |= {"EET": 2, "EEST": 3, "JST": 9, "AEST": 10, "AEDT": 11}
_ZONES |= {"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7}
_ZONE_NAME = rf" (?:{'|'.join(_ZONES)})$"
_CLOCK = r"[0-9]:[0-9]{2}(?::[0-9]{2})?(?:[.,][0-9]+)?(?: ?[AaPp][Mm])?"
_ZONED = rf"({_CLOCK}|T[0-9]{{4,6}}) ?(Z|[-+][0-9]{{2}}(?::?[0-9]{{2}})?|{'|'.join(_ZONES)})$"
_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    r"(?:[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2}|[0-9]{1,2}[-/.][0-9]{1,2}[-/.][0-9]{2}(?:[0-9]{2})?)"
    rf"(?:$|[ T,])|(?:\w+,? )?(?:[0-9]{{1,2}}[- ]{_MONTH}|{_MONTH}\.? [0-9]{{1,2}}),?[- ][0-9]{{2}}"
    "|[0-9]{8}T[0-9]{4}"
)
_NO_DATE = 1900  # the year that a time of day is given
_WIDEST_OFFSET = pd.Timedelta(hours=14)

Comparison = Callable[[Any, Any], pd.Series]


def read_times(column: Column) -> pd.Series:
    """Dates, in UTC if they have a zone. Years and counters stay numbers. No cell is empty."""
    times, *others = _readings(column).values()
    for other in others:
        column.refuse(other != times, _EITHER_ORDER)
    return times


def looks_like_time(cells: pd.Series) -> pd.Series:
    return cells.str.match(f"{_DATE}|[0-9]?{_CLOCK}")


def are_clocks(cells: pd.Series) -> bool:
    """Whether those that have a digit are times of day, and some do."""
    cells = cells[cells.str.contains("[0-9]")]
    return bool(len(cells) and cells.str.fullmatch(f" *[0-9]?{_CLOCK} *").all())


def are_days(cells: pd.Series) -> bool:
    return bool((cells.str.match(_DATE) & ~cells.str.contains(":")).all())


def is_time_of_day(times: pd.Series) -> pd.Series:
    return times.dt.year == _NO_DATE if times.dtype.kind == "M" else pd.Series(False, times.index)


def compare_times(column: Column, compare: Comparison, bounds: Column) -> pd.Series:
    """For each row that has both. Refused where the result depends on what the cells omit."""
    meets, *others = possible_comparisons(column, compare, bounds)
    for other in others:
        column.refuse(
            other != meets,
            "for {cell} this depends on a time zone, or on whether the day or month is first. "
            "Write both sides like 2026-01-31T12:00:00+01:00, or both with no zone.",
        )
    return meets


def possible_comparisons(column: Column, compare: Comparison, bounds: Column) -> list[pd.Series]:
    """The result under each order of day and month, and each extreme of an unknown zone.

    `bounds` is another column, or one value with no title. A bound with no time of day is the whole
    day, and a bound with no zone is on the column's own clock, if it has just one.
    """
    first = bounds.cells.iloc[:100]
    is_day = not first.str.contains(":|T[0-9]|^[0-9]{9}|^[0-9]{5}[.,]").any()
    is_zoned = _has_zone(first).any()
    if not is_zoned:
        zones = column.cells.iloc[:: len(column.cells) // 1000 + 1].str.extract(_ZONED)[1]
        if is_day or (zones.nunique() == 1 and not bounds.titles):
            column = Column(column.cells.str.replace(_ZONED, r"\1", regex=True), column.titles)
    is_unsure = _has_zone(column.cells) != is_zoned
    shifts = [-1, 1] if is_unsure.any() and not is_day else [0]
    left, right = _readings(column), _readings(bounds)
    # Both sides have one order of day and month, unless they plainly differ.
    orders = [(order, order) for order in left if order in right] or product(left, right)
    results = []
    for times, limits in ((left[a], right[b]) for a, b in orders):
        for side, read in ((column, times), (bounds, limits)):
            if read.dtype.kind != "M":
                side.refuse(read.notna(), f"{{cell}} is not a date. {_REMEDY}")
        if is_time_of_day(times).any() != is_time_of_day(limits).any():
            raise InputError(f"a time of day cannot be compared with a date. {_REMEDY}")
        for shift in shifts:
            moved = (
                times.dt.floor("D")
                if is_day
                else times.mask(is_unsure, times + shift * _WIDEST_OFFSET)
            )
            sides = moved.align(limits, join="inner") if bounds.titles else (moved, limits.iloc[0])
            results.append(compare(*sides))
    return results


def _has_zone(cells: pd.Series) -> pd.Series:
    """Unix time is in UTC."""
    if cells.iloc[:1].str.fullmatch("(?:[0-9]{3}){3,6}[0-9](?:[.,][0-9]+)?").any():
        return pd.Series(True, cells.index)
    with suppress(pyarrow.ArrowInvalid):  # the quick way, for ISO 8601 with no zones
        pyarrow.array(cells).cast(pyarrow.timestamp("us"))
        return pd.Series(False, cells.index)
    return cells.str.contains(re.sub(r"\((?!\?)", "(?:", _ZONED))


def _readings(column: Column) -> dict[str, pd.Series]:
    """The times under each order of day and month that fits every cell."""
    if (counted := numbers(column.cells.iloc[:100])).notna().all():
        counted = numbers(column.cells)
    if counted.notna().all():
        return {"number": _from_numbers(column.cells, counted)}
    with suppress(pyarrow.ArrowInvalid):  # the quick way, for ISO 8601 with or without zones
        zone = "UTC" if _has_zone(column.cells.iloc[:1]).all() else None
        times = pyarrow.array(column.cells).cast(pyarrow.timestamp("us", zone))
        return {"ISO": pd.Series(times.to_numpy(zero_copy_only=False), column.cells.index)}
    codes, distinct = pd.factorize(column.cells)
    cells = _with_offsets(pd.Series(distinct))
    readings = {"ISO": _parsed(cells, "ISO8601")}
    if readings["ISO"].hasnans:
        readings |= {order: _in_order(cells, order == "day") for order in ("day", "month")}
    readings = {
        key: times.iloc[codes].set_axis(column.cells.index) for key, times in readings.items()
    }
    best = min(readings.values(), key=lambda times: times.isna().sum())
    column.refuse(best.isna(), f"{{cell}} is not a date like the others. {_REMEDY}")
    return {order: times for order, times in readings.items() if not times.hasnans}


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
    if re.match(f"[0-9]?{_CLOCK}", cell):
        return _clock_form(cell)
    if parts := re.fullmatch(r"(.*?)(,? [0-9]{1,2}:[0-9:]+ ?[AaPp][Mm].*)", cell):
        # pandas cannot guess a format from an hour after noon.
        return (day := _form(parts[1], day_first)) and day + _clock_form(parts[2])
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
