"""The amounts in a table's columns, each with its currency."""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pandas as pd

from drawsweep.arrays import Floats
from drawsweep.bidfiles.amounts import Amounts, read_amounts
from drawsweep.bidfiles.cells import MISSING, Column, among, stripped
from drawsweep.bidfiles.columns import usual, words
from drawsweep.bidfiles.currencies import codes, contradicts, is_money, unit_of_header
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.table import in_exponent_form

_NO_AMOUNT = [*MISSING, "no bid", "No bid", "No Bid", "NO BID"]


def interleaved(columns: Sequence[pd.Series]) -> pd.Series:
    """Several columns as one, row by row, indexed as `Column` describes."""
    if (count := len(columns)) == 1:
        return columns[0]
    spread = (cells.set_axis(cells.index * count + turn) for turn, cells in enumerate(columns))
    return pd.concat(spread).sort_index()


def filled_cells(rows: Rows, columns: Sequence[int]) -> Column:
    """The cells that are not blank, in the form in which they are read as amounts."""
    table, forms = rows.table, []
    for i in columns:
        cells = stripped(rows.kept(table.amounts[i])) if i in table.amounts else rows.text(i)
        if i in table.numeric and not table.numeric.issuperset(columns):
            is_finite = ~cells.isin(["", "inf", "-inf"])
            exact = cells[is_finite].map(lambda text: in_exponent_form(Decimal(text)))
            cells = cells.mask(is_finite, exact).astype("str")
        forms.append(cells)
    blank = among(cells := interleaved(forms), _NO_AMOUNT)
    return Column(cells[~blank] if blank.any() else cells, tuple(table.header[i] for i in columns))


def amounts_in(rows: Rows, columns: Sequence[int], cells: Column, mark: str | None) -> Amounts:
    """A cell's unit is in its text, or else its format, or else its header."""
    table = rows.table
    amounts = read_amounts(cells, "." if table.numeric.issuperset(columns) else mark)
    units, headers = amounts.units, [unit_of_header(title) for title in cells.titles]
    if table.units:
        units = _first_of(units, interleaved([table.units[i] for i in columns])[cells.cells.index])
    if len(set(headers) - {""}) > 1:
        turns = cells.cells.index % len(columns)
        units = _first_of(units, pd.Series(np.array(headers)[turns], cells.cells.index, "str"))
    return amounts._replace(units=units)


def signed_amounts(rows: Rows, column: int, mark: str | None) -> Amounts:
    """No bid is negative, but a margin or a rating may be."""
    cells, signs = without_minus(filled_cells(rows, [column]))
    if cells.cells.empty:
        return Amounts(cells.cells, signs, None)
    amounts = amounts_in(rows, [column], cells, mark)
    return amounts._replace(values=amounts.values * signs)


def without_minus(column: Column) -> tuple[Column, Floats]:
    """The cells, and the sign of each."""
    is_negative = column.cells.str.match("[-−] *[0-9.,]")
    cells = column.cells.mask(is_negative, column.cells[is_negative].str.lstrip("-− "))
    return Column(cells, column.titles), np.where(is_negative, -1.0, 1.0)


def stated_currencies(rows: Rows) -> pd.Series | None:
    """What the currency column says of each row, if there is one."""
    column = _currency_column(rows)
    return None if column is None else codes(rows.filled(column).cells)


def currencies_of(rows: Rows, bids: Column, units: pd.Series | None) -> pd.Series | None:
    """Each bid's currency, or "". None if the file names none."""
    if (column := _currency_column(rows)) is None:
        return units
    stated = codes(rows.filled(column).cells)
    stated = stated.reindex(bids.row(bids.cells.index), fill_value="").set_axis(bids.cells.index)
    title = rows.table.header[column]
    if len(converted := {unit_of_header(name) for name in bids.titles}) == 1 and all(converted):
        if not stated.isin([*converted, ""]).all():
            rows.warnings.append(
                f"The header says that every bid is in {min(converted)}, so the column {title!r} "
                "is not used. If they were not converted, take the unit out of the header."
            )
        return units
    if units is not None:
        for index, (sign, named) in pd.concat([units, stated], axis=1).drop_duplicates().iterrows():
            if contradicts(sign, named):
                problem = f"the amount is in {sign}, but {title!r} says {named}. Correct one."
                bids.refuse(pd.Series(True, [index]), problem)
    rows.layout["currency"] = [column]
    return _first_of(stated, units)


def _currency_column(rows: Rows) -> int | None:
    """One with a currency's name; or else one that holds currencies, as "unit" may not."""
    header = rows.table.header
    if found := usual(header, "currency"):
        return found[0]
    vague = usual(header, "unit")
    vague += [i for i, name in enumerate(header) if {"currency", "ccy"} & set(words(name))]
    for i in vague:
        if any(map(is_money, rows.text(i).unique()[:100])):
            return i
    for i, name in enumerate(rows.unused()):
        sample = set(rows.table.cells[i].iloc[:1000].str.strip().unique()) - {""} if name else ()
        if sample and all(len(cell) <= 4 and is_money(cell) for cell in sample):
            return i
    return None


def _first_of(units: pd.Series | None, otherwise: pd.Series | None) -> pd.Series | None:
    if units is None or otherwise is None:
        return otherwise if units is None else units
    return units.mask(units == "", otherwise)


def refuse_mixed(bids: Column, units: pd.Series, groups: pd.Series | None, remedy: str) -> None:
    """Within a group, every bid that names a currency must name the same one."""
    named = units[units != ""]
    if named.nunique() < 2:
        return
    keys = np.zeros(len(named)) if groups is None else groups[named.index]
    firsts = named.groupby(keys).transform("first")
    if (differs := named != firsts).any():
        at = differs.idxmax()
        bids.refuse(
            differs, f"this bid is in {named[at]}, another currency than {firsts[at]}, {remedy}"
        )
