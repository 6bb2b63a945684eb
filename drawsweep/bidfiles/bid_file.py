"""From a file or a DataFrame to its bids."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from drawsweep.arrays import Floats, Integers
from drawsweep.bidfiles.cells import Column
from drawsweep.bidfiles.containers import read_sheet
from drawsweep.bidfiles.details import read_details, shared_in_auctions
from drawsweep.bidfiles.doubts import doubts, out_of_order, unused_floors
from drawsweep.bidfiles.frames import read_frame
from drawsweep.bidfiles.layout import find_layout
from drawsweep.bidfiles.money import (
    amounts_in,
    currencies_of,
    filled_cells,
    interleaved,
    refuse_mixed,
)
from drawsweep.bidfiles.names import auction_names, bidder_names
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.sheet import left_out
from drawsweep.errors import InputError

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"


class BidFileWarning(UserWarning):
    """A bid file may not mean what it was taken to mean."""


@dataclass(frozen=True)
class BidFile:
    """The first six have an entry for each bid."""

    amounts: pd.Series  # exact, as text with a decimal point
    values: Floats  # the same as floats, divided by the appraisal if there is one
    auctions: pd.Series | None
    bidders: pd.Series  # "" where unnamed: each such bid is a bidder of its own
    rows: Integers
    # Whichever it has of floor (scaled as values), time, count, category, appraisal and currency.
    details: pd.DataFrame
    unbid: pd.DataFrame  # the details of auctions with no bid, by name
    titles: dict[str, str]  # each role's header
    other_columns: list[str]
    notes: list[str]
    warnings: list[str]

    @property
    def auctions_without_bids(self) -> list[str]:
        return self.unbid.index.tolist()

    def bidder_codes(self) -> Integers:
        codes, names = pd.factorize(self.bidders)
        return np.where(self.bidders == "", len(names) + np.arange(len(codes)), codes)

    def by_category(self) -> dict[str, "BidFile"]:
        return {
            category: replace(
                self._only(places), unbid=self.unbid[self.unbid["category"] == category]
            )
            for category, places in self.details.groupby("category").indices.items()
        }

    def _only(self, places: Integers) -> "BidFile":
        def taken(table: pd.Series) -> pd.Series:
            return table.iloc[places].reset_index(drop=True)

        return replace(
            self,
            amounts=taken(self.amounts),
            values=self.values[places],
            auctions=None if self.auctions is None else taken(self.auctions),
            bidders=taken(self.bidders),
            rows=self.rows[places],
            details=taken(self.details),
        )


def read_bids(source: Source, reading: Reading) -> BidFile:
    """Sales to decide. Each may have its own currency, and no column is used unasked."""
    return _read(source, reading, is_log=False)


def read_log(source: Source, reading: Reading) -> BidFile:
    """Past sales to pool. Floors, times and counts are found by their usual names."""
    return _read(source, reading, is_log=True)


def _read(source: Source, reading: Reading, *, is_log: bool) -> BidFile:
    name, rows = _rows(source, reading)
    rows.leave_out_non_bids(reading.where)
    rows.check_formulas()
    column = filled_cells(rows, rows.layout["bid"])
    if column.cells.empty:
        raise InputError(f"{name} has no bids in its column {column.titles[0]!r}. Add some.")
    has_bid = rows.with_bids(column)

    amounts = amounts_in(rows, rows.layout["bid"], column, reading.decimal)
    units = currencies_of(rows, column, amounts.units)
    auctions = auction_names(rows, has_bid, reading)
    row_units = None if units is None else units.groupby(units.index // len(column.titles)).first()
    details = read_details(rows, has_bid, row_units, reading, guess=is_log)
    if auctions is not None:
        details = shared_in_auctions(details, auctions, is_log)

    bids = _for_each_bid(details, column).assign(
        row=column.cells.index // len(column.titles),
        amount=amounts.plain,
        value=amounts.values,
        auction=0 if auctions is None else _for_each_bid(auctions, column),
        bidder=_bidders(rows, column, is_log=is_log),
    )
    if units is not None:
        bids["currency"] = units
    if reading.latest:
        bids = _latest(rows, bids)
    if units is not None:
        _check_currencies(rows, column, bids, is_log=is_log)
    rows.warnings += doubts(rows, bids, reading)
    if not is_log and "floor" not in details:
        rows.notes += unused_floors(rows, reading)

    unbid = details.iloc[:0].set_axis(pd.Index([], "str"))
    if auctions is not None and not has_bid.all():
        names = auctions[(auctions != "") & ~auctions.isin(bids["auction"])]
        unbid = details.loc[names.index].groupby(names, sort=False).first().rename_axis(None)
    return _assembled(rows, bids.reset_index(drop=True), unbid, has_auctions=auctions is not None)


def _rows(source: Source, reading: Reading) -> tuple[str, Rows]:
    if isinstance(source, pd.DataFrame):
        name, sheet = "The DataFrame", read_frame(source, reading)
    elif isinstance(source, str | PathLike):
        name, sheet = str(source), read_sheet(Path(source).expanduser(), reading)
    else:
        raise InputError(f"Give the bids as a path or a DataFrame, not {type(source).__name__}.")
    return name, Rows(sheet, find_layout(name, sheet.header, reading))


def _for_each_bid(by_row: pd.DataFrame, bids: Column) -> pd.DataFrame:
    index = bids.cells.index
    if len(bids.titles) == 1 and len(index) == len(by_row):
        return by_row
    return by_row.loc[index // len(bids.titles)].set_axis(index)


def _bidders(rows: Rows, bids: Column, *, is_log: bool) -> pd.Series:
    index, width = bids.cells.index, len(bids.titles)
    if columns := rows.layout.get("bidder"):
        columns = columns * (width // len(columns))
        cells = interleaved([rows.text(i) for i in columns])
        titles = tuple(rows.sheet.header[i] for i in columns)
        return bidder_names(
            rows, Column(cells if len(cells) == len(index) else cells[index], titles)
        )
    # A wide file's header says who won. It may be only a rank, so advice must not see a regular.
    if width == len(set(bids.titles)) > 1 and not is_log:
        return pd.Series(np.array(bids.titles)[index % width], index, "str")
    return pd.Series("", index, "str")


def _latest(rows: Rows, bids: pd.DataFrame) -> pd.DataFrame:
    if "bidder" not in rows.layout:
        raise InputError("--latest needs to know who made each bid. Give --bidder-column.")
    named = bids["bidder"] != ""
    rows.warnings += out_of_order(rows, bids[named])
    replaced = named & bids.duplicated(["auction", "bidder"], keep="last")
    if count := replaced.sum():
        first = bids["row"][replaced.idxmax()]
        rows.notes.append(left_out(count, "replaced by the same bidder's later one", first))
    first_seen = pd.factorize(bids["auction"])[0][~replaced]  # so the auctions keep their order
    return bids[~replaced].iloc[np.argsort(first_seen, kind="stable")]


def _check_currencies(rows: Rows, column: Column, bids: pd.DataFrame, *, is_log: bool) -> None:
    units = bids["currency"]
    if is_log and "appraisal" not in bids:
        remedy = "and advice would pool them. Convert them, or part them with --where or --by."
        refuse_mixed(column, units, bids.get("category"), remedy)
        return
    refuse_mixed(column, units, bids["auction"], "in the same auction. Convert them to one.")
    if len(used := sorted(set(units.unique()) - {""})) > 1:
        caveat = (
            "Each is taken to be in its appraisal's currency."
            if is_log
            else "Each price is in its own auction's, and so is any amount in the options."
        )
        message = f"The bids are in {len(used)} currencies ({', '.join(used[:12])}). {caveat}"
        (rows.warnings if is_log else rows.notes).append(message)


def _assembled(
    rows: Rows, bids: pd.DataFrame, unbid: pd.DataFrame, *, has_auctions: bool
) -> BidFile:
    header = rows.sheet.header
    titles = {role: " + ".join(header[i] for i in found) for role, found in rows.layout.items()}
    others = list(filter(None, rows.unused()))
    roles = dict.fromkeys(["bid", "auction", "bidder", *titles])
    used = [f"{role} = {titles[role]!r}" if role in titles else f"no {role}" for role in roles]
    unused = f" Not used: {others[:12]}." if others and len(roles) > len(titles) else ""
    return BidFile(
        amounts=bids["amount"],
        values=(bids["value"] / bids.get("appraisal", 1)).to_numpy(),
        auctions=bids["auction"] if has_auctions else None,
        bidders=bids["bidder"],
        rows=bids["row"].to_numpy(),
        details=bids.drop(columns=["amount", "value", "auction", "bidder", "row"]),
        unbid=unbid,
        titles=titles,
        other_columns=others,
        notes=[f"Read {len(bids):,} bids. Columns: {', '.join(used)}.{unused}", *rows.notes],
        warnings=rows.warnings,
    )
