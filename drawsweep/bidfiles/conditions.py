"""Which rows meet the conditions of --where."""

import operator
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

import pandas as pd

from drawsweep.bidfiles.amounts import Amounts, read_amounts
from drawsweep.bidfiles.cells import Column, spelling_keys, without_zero_decimals
from drawsweep.bidfiles.columns import called, named
from drawsweep.bidfiles.currencies import contradicts
from drawsweep.bidfiles.moments import to_compare
from drawsweep.bidfiles.money import signed_amounts, stated_currencies, without_minus
from drawsweep.bidfiles.options import Condition, unknown_operator
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import compare_times, looks_like_time
from drawsweep.errors import InputError, suggestion

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_IN_OPERATORS = tuple("=<>!~^*$%|&+-/:?≥≤≠")


def keep_matching(rows: Rows, conditions: Sequence[Condition]) -> None:
    """A row must match one of the values to keep in each column, and none to leave out."""
    values = defaultdict(list)
    for column, condition in _resolved(rows, conditions):
        if condition.operator not in _COMPARISONS:
            values[column, condition.operator == "="].append(condition)
    for (column, keeps), wanted in values.items():
        name, cells = rows.table.header[column], rows.table.cells[column]
        texts = [condition.value for condition in wanted]
        spelled, sought = _comparable(cells), _comparable(pd.Series(texts, dtype="str"))
        for condition, is_there in zip(wanted, sought.isin(spelled.unique()), strict=True):
            if is_there:
                continue
            # A sign here is a mistyped operator, unless the cells are such as "<5" and ">5".
            signs = tuple("=<>~!")
            if condition.value.startswith(signs) and not spelled.str.startswith(signs).any():
                raise unknown_operator(condition)
            known = suggestion(condition.value, cells.str.strip().unique()[:20])
            problem = f"--where: no row has {condition.value!r} in the column {name!r}. {known}"
            if keeps:
                raise InputError(problem)
            rows.warnings.append(problem)
        others = spelled[~spelled.isin(sought)].drop_duplicates()
        if (is_near := spelling_keys(others).isin(spelling_keys(sought))).any():
            row = is_near.idxmax()
            rows.warnings.append(
                f"--where: {cells[row]!r} in row {row} is spelled a little differently, so it is "
                f"{'left out' if keeps else 'kept'}. If it means the same, name it too."
            )
        why = f"where {name} is {'not ' * keeps}{' or '.join(map(repr, texts))}"
        rows.leave_out(rows.kept(spelled.isin(sought) != keeps), why)


def keep_within_bounds(rows: Rows, conditions: Sequence[Condition], mark: str | None) -> None:
    """A row must meet every comparison. One with an empty cell meets none."""
    for column, condition in _resolved(rows, conditions):
        if condition.operator not in _COMPARISONS:
            continue
        if condition.value.lstrip().startswith(tuple("=<>~!")):
            raise unknown_operator(condition)
        try:
            meets = _compared(rows, column, condition, mark)
        except InputError as error:
            raise InputError(f"--where {str(condition)!r}: {error}") from None
        if not meets.any():
            raise InputError(f"--where: no row has {condition}. Change or remove the condition.")
        is_blank = ~rows.index.to_series().isin(meets.index)
        if (lost := is_blank & (rows.text(rows.layout["bid"][0]) != "")).any():
            rows.warnings.append(
                f"--where {str(condition)!r} leaves out rows with nothing to compare: "
                f"{lost.sum():,} (first: row {lost.idxmax()}). If they should count, fill them in."
            )
        rows.leave_out(~meets.reindex(rows.index, fill_value=False), f"without {condition}")


def _resolved(rows: Rows, conditions: Sequence[Condition]) -> list[tuple[int, Condition]]:
    """Each condition with its column. A header may itself hold a sign such as > or $."""
    header, resolved = rows.table.header, []
    titles = {title.casefold() for title in header}
    for given in conditions:
        ways = [given, *Condition.splits(str(given))]
        exact = [way for way in ways if way.column.strip().casefold() in titles]
        if not exact and given.column.rstrip().endswith(_IN_OPERATORS):
            raise unknown_operator(given)
        condition = max(exact, key=lambda way: len(way.column), default=given)
        (column,) = named(header, [condition.column], "--where")
        if problem := rows.uncalculated(column):
            raise InputError(problem)
        resolved.append((column, condition))
    return resolved


def _comparable(cells: pd.Series) -> pd.Series:
    return without_zero_decimals(cells.str.strip().str.lower())


def _compared(rows: Rows, column: int, condition: Condition, mark: str | None) -> pd.Series:
    """For each row that has both sides. The bound is a value, or the name of another column."""
    compare, value = _COMPARISONS[condition.operator], condition.value.strip()
    others = called(rows.table.header, value) if any(map(str.isalpha, value)) else []
    if others:
        cells, bounds = to_compare(rows, column, others[0])
    else:
        cells, bounds = rows.filled(column), Column(pd.Series([value], [0], "str"), ())
    if cells.cells.empty or bounds.cells.empty:
        return pd.Series(dtype=bool)
    if any(looks_like_time(side.cells.iloc[:100]).mean() > 0.5 for side in (cells, bounds)):
        return compare_times(cells, compare, bounds)
    left = signed_amounts(rows, column, mark)
    right = signed_amounts(rows, others[0], mark) if others else _bound(bounds, cells, mark)
    units = stated_currencies(rows) if left.units is None else left.units
    if not others and units is not None and right.units is not None:
        unit = right.units.iloc[-1]
        if wrong := [u for u in units.unique() if contradicts(u, unit) and contradicts(unit, u)]:
            raise InputError(f"some amounts are in {wrong[0]}, not {unit}. Use one currency.")
    amounts = pd.Series(left.values, left.plain.index)
    if not others:
        return compare(amounts, right.values[-1])
    return compare(*amounts.align(pd.Series(right.values, right.plain.index), join="inner"))


def _bound(bound: Column, beside: Column, mark: str | None) -> Amounts:
    """The last amount is the bound. Only one such as 1.200 needs the file's decimal mark."""
    bound, signs = without_minus(bound)
    with_file = Column(pd.concat([without_minus(beside)[0].cells, bound.cells]), ())
    for cells, its_mark in ((bound, None), (bound, mark), (with_file, mark)):
        with suppress(InputError):
            amounts = read_amounts(cells, its_mark)
            return amounts._replace(values=amounts.values * signs[0])
    raise InputError(
        f"{bound.cells.iloc[0]!r} is not plainly an amount, a time or a column. "
        "Write it like 1234.50 or 2026-01-31T12:00:00Z."
    )
