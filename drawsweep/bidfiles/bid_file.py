"""From a file or a DataFrame to its bids."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from drawsweep.arrays import Floats, Integers
from drawsweep.bidfiles import checks
from drawsweep.bidfiles.cells import Column
from drawsweep.bidfiles.columns import called, listed, named, usual
from drawsweep.bidfiles.conditions import keep_matching, keep_within_bounds
from drawsweep.bidfiles.covariates import Covariate
from drawsweep.bidfiles.details import read_detail
from drawsweep.bidfiles.formats.containers import read_table
from drawsweep.bidfiles.formats.frames import read_frame
from drawsweep.bidfiles.identifiers import auction_names, bidder_names
from drawsweep.bidfiles.layout import find_layout
from drawsweep.bidfiles.money import amounts_in, currencies_of, filled_cells, refuse_mixed
from drawsweep.bidfiles.options import DETAILS, Kind, Reading, flag
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.table import left_out
from drawsweep.errors import InputError

Source: TypeAlias = "str | PathLike[str] | pd.DataFrame"


class BidFileWarning(UserWarning):
    """A bid file may not mean what it was taken to mean."""


@dataclass(frozen=True)
class BidFile:
    """The first six have an entry for each bid."""

    amounts: pd.Series  # exact, as text with a decimal point
    values: Floats  # the same as floats; in a log, divided by the appraisal if there is one
    auctions: pd.Series | None
    bidders: pd.Series  # "" where unnamed: each such bid is a bidder of its own
    rows: Integers
    # Whichever it has of floor (scaled as values), time, count, category, appraisal and currency.
    details: pd.DataFrame
    unbid: pd.DataFrame  # the details of auctions with no bid, by name
    titles: dict[str, str]  # each role's header
    notes: list[str]
    warnings: list[str]
    times_of_bids: list[str]  # the headers of columns that may say when each bid was made
    _source: Rows = field(repr=False)
    _auction_of_row: pd.Series | None = field(repr=False)
    _reading: Reading = field(repr=False)

    @property
    def auctions_without_bids(self) -> list[str]:
        return self.unbid.index.tolist()

    @property
    def other_columns(self) -> list[str]:
        """The headers of the columns that have no role."""
        header = self._source.table.header
        covariates = [header[i] for name in self._reading.covariates for i in called(header, name)]
        taken = ("", *self.titles.values(), *covariates)
        return [title for title in self._source.unused() if title not in taken]

    def covariate(self, title: str, asked_by: str, auctions: Sequence[str]) -> Covariate:
        """A column's one value for each of these auctions. With no auction column, "1" is all."""
        source, names = self._source, self._auction_of_row
        (column,) = named(source.table.header, [title], asked_by)
        names = pd.Series("1", source.index) if names is None else names
        return Covariate.read(source, column, names, auctions, self._reading.decimal)

    def with_rows_as_auctions(self) -> "BidFile":
        """For a log of closing prices that has no auction column."""
        names = self._source.index.to_series().astype("str")
        auctions = names.loc[self.rows].reset_index(drop=True)
        return replace(self, auctions=auctions, _auction_of_row=names)

    def with_detail(self, role: str, title: str, kind: Kind, *, of_auction: bool) -> "BidFile":
        """This file, with the column `title` as `details[role]` and `unbid[role]`.

        A blank cell is NaN, or the label "(blank)". What is `of_auction`, and not of each bid,
        may be written on only one of the auction's rows. A cell of another kind is refused.
        """
        (column,) = named(self._source.table.header, [title], flag(role))
        file = self._with_column(role, column, kind, of_auction)
        return replace(file, notes=[_summary(file), *file.notes[1:]])

    def bidder_codes(self) -> Integers:
        codes, names = pd.factorize(self.bidders)
        return np.where(self.bidders == "", len(names) + np.arange(len(codes)), codes)

    def by_category(self) -> dict[str, "BidFile"]:
        return {
            category: replace(
                self.only(places), unbid=self.unbid[self.unbid["category"] == category]
            )
            for category, places in self.details.groupby("category").indices.items()
        }

    def _with_column(self, role: str, column: int, kind: Kind, of_auction: bool) -> "BidFile":
        source, auctions, unbid = self._source, self._auction_of_row, self.unbid
        currencies = self.details.get("currency")
        if currencies is not None:
            currencies = currencies.groupby(self.rows).first()
        cells = read_detail(source, column, kind, currencies, self._reading.decimal).reindex(
            source.index
        )
        firsts = cells.iloc[:0]
        if auctions is not None and (len(unbid) or cells.hasnans):
            by_auction = cells.groupby(auctions)
            firsts = by_auction.first()
            cells = cells.fillna(by_auction.transform("first")) if of_auction else cells
        if cells.dtype == "str":
            cells, firsts = cells.fillna("(blank)"), firsts.fillna("(blank)")
        return replace(
            self,
            details=self.details.assign(**{role: cells.loc[self.rows].array}),
            unbid=unbid.assign(**{role: firsts.reindex(unbid.index).array}),
            titles=self.titles | {role: source.table.header[column]},
        )

    def only(self, places: Integers) -> "BidFile":
        """These bids, and all the auctions with no bid."""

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
    """Sales to decide. Each may have its own currency, and no detail is used unasked."""
    return _read(source, reading, is_log=False)


def read_log(source: Source, reading: Reading) -> BidFile:
    """Past sales to pool. Floors, times and counts are found by their usual names."""
    file = _read(source, reading, is_log=True)
    if "appraisal" not in file.details:
        return file
    for table in (file.details, file.unbid):
        if "floor" in table:
            table["floor"] /= table["appraisal"].where(table["appraisal"] > 0)
    return replace(file, values=file.values / file.details["appraisal"].to_numpy())


def _read(source: Source, reading: Reading, *, is_log: bool) -> BidFile:
    rows, column = _rows(source, reading)
    has_bid = rows.with_bids(column)
    amounts = amounts_in(rows, rows.layout["bid"], column, reading.decimal)
    bids = pd.DataFrame(
        {
            "row": column.cells.index // len(column.titles),
            "amount": amounts.plain,
            "value": amounts.values,
            "auction": 0,
            "bidder": bidder_names(rows, column, is_log=is_log),
        },
        copy=False,
    )
    if (units := currencies_of(rows, column, amounts.units)) is not None:
        bids["currency"] = units
    if not is_log:
        rows.layout |= checks.auction_by_contents(checks.FileEvidence(rows, bids, reading))
    if (auctions := auction_names(rows, has_bid, reading)) is not None:
        is_aligned = len(column.titles) == 1 and len(bids) == len(auctions)
        bids["auction"] = auctions if is_aligned else auctions.loc[bids["row"]].array
    evidence = checks.FileEvidence(rows, bids, reading)
    rows.warnings += checks.of_guesses(evidence, is_log=is_log)
    if reading.latest:
        bids = _latest(evidence)
        evidence = checks.FileEvidence(rows, bids, reading)
    elif reading.lowest_wins and not is_log:
        rows.warnings += checks.raised_tenders(evidence)

    file = _with_details(_assembled(rows, bids, auctions, has_bid, reading), rows, reading, is_log)
    if units is not None:
        _check_currencies(file, column, bids, is_log=is_log)
    rows.warnings += checks.of_bids(evidence)
    if not is_log and "floor" not in file.details:
        rows.notes += checks.unused_floors(rows, reading)
    times = checks.times_of_bids(evidence)
    return replace(file, notes=[_summary(file), *rows.notes], times_of_bids=times)


def _rows(source: Source, reading: Reading) -> tuple[Rows, Column]:
    """The rows that count, and their bids."""
    if isinstance(source, pd.DataFrame):
        name, table = "The DataFrame", read_frame(source, reading)
    elif isinstance(source, str | PathLike):
        name, table = str(source), read_table(Path(source).expanduser(), reading)
    else:
        raise InputError(f"Give the bids as a path or a DataFrame, not {type(source).__name__}.")
    rows = Rows(table, find_layout(name, table.header, reading))
    rows.leave_out_empty()
    if rows.index.empty:
        raise _no_bids(name, rows)
    keep_matching(rows, reading.where)
    rows.leave_out_totals_and_headers()
    keep_within_bounds(rows, reading.where, reading.decimal)
    rows.check_formulas()
    if (column := filled_cells(rows, rows.layout["bid"])).cells.empty:
        raise _no_bids(name, rows)
    return rows, column


def _no_bids(name: str, rows: Rows) -> InputError:
    return InputError(f"{name} has no bids in its column {rows.title('bid')!r}. Add some.")


def _latest(evidence: checks.FileEvidence) -> pd.DataFrame:
    rows, bids = evidence.rows, evidence.bids
    if "bidder" not in rows.layout:
        raise InputError("--latest needs to know who made each bid. Give --bidder-column.")
    rows.warnings += checks.out_of_order(evidence)
    replaced = (bids["bidder"] != "") & bids.duplicated(["auction", "bidder"], keep="last")
    if count := replaced.sum():
        first = bids["row"][replaced.idxmax()]
        rows.notes.append(left_out(count, "replaced by the same bidder's later one", first))
    first_seen = pd.factorize(bids["auction"])[0][~replaced]  # so the auctions keep their order
    return bids[~replaced].iloc[np.argsort(first_seen, kind="stable")]


def _assembled(
    rows: Rows, bids: pd.DataFrame, auctions: pd.Series | None, has_bid: pd.Series, reading: Reading
) -> BidFile:
    bids, unbid = bids.reset_index(drop=True), []
    if auctions is not None and not has_bid.all():
        unbid = auctions[(auctions != "") & ~auctions.isin(bids["auction"])].unique()
    return BidFile(
        amounts=bids["amount"],
        values=bids["value"].to_numpy(),
        auctions=None if auctions is None else bids["auction"],
        bidders=bids["bidder"],
        rows=bids["row"].to_numpy(),
        details=bids.filter(["currency"]),
        unbid=pd.DataFrame(index=pd.Index(unbid, "str")),
        titles={role: rows.title(role) for role in rows.layout},
        notes=rows.notes,
        warnings=rows.warnings,
        times_of_bids=[],
        _source=rows,
        _auction_of_row=auctions,
        _reading=reading,
    )


def _with_details(file: BidFile, rows: Rows, reading: Reading, is_log: bool) -> BidFile:
    """Those that the options name and, in a log, those that have a usual name."""
    for role, (_, kind) in DETAILS.items():
        of_auction = is_log or role != "time"  # in a sale it tells when each bid was made
        kind = kind if of_auction else "time"
        if role in rows.layout:
            file = file._with_column(role, rows.layout[role][0], kind, of_auction)
        elif is_log and (found := usual(rows.unused(), role, reading.lowest_wins)):
            try:
                if len(found) > 1:
                    both = listed(rows.table.header, found)
                    raise InputError(f"{both} could each be it. Choose with {flag(role)}.")
                fuller = file._with_column(role, found[0], kind, of_auction)
                if fuller.details[role].notna().any() or fuller.unbid[role].notna().any():
                    file, rows.layout[role] = fuller, found
            except InputError as error:
                rows.warnings.append(f"The {role} of each auction is not used. {error}")
    if "appraisal" in file.details:
        rows.column(rows.layout["appraisal"][0]).refuse(
            ~(file.details["appraisal"] > 0).groupby(file.rows).all(),
            "this bid has no appraisal above 0. Fill it in, or remove the row.",
        )
    return file


def _check_currencies(file: BidFile, column: Column, bids: pd.DataFrame, *, is_log: bool) -> None:
    units = bids["currency"]
    if is_log and "appraisal" not in file.details:
        remedy = "and advice would pool them. Convert them, or part them with --where or --by."
        refuse_mixed(column, units, file.details.set_axis(bids.index).get("category"), remedy)
        return
    refuse_mixed(column, units, bids["auction"], "in the same auction. Convert them to one.")
    if len(used := sorted(set(units.unique()) - {""})) > 1:
        caveat = (
            "Each is taken to be in its appraisal's currency."
            if is_log
            else "Each price is in its own auction's, and so is any amount in the options."
        )
        message = f"The bids are in {len(used)} currencies ({', '.join(used[:12])}). {caveat}"
        (file.warnings if is_log else file.notes).append(message)


def _summary(file: BidFile) -> str:
    titles, others = file.titles, file.other_columns
    roles = dict.fromkeys(["bid", "auction", "bidder", *titles])
    used = [f"{role} = {titles[role]!r}" if role in titles else f"no {role}" for role in roles]
    unused = f" Not used: {others[:12]}." if others and len(roles) > len(titles) else ""
    return f"Read {len(file.values):,} bids. Columns: {', '.join(used)}.{unused}"
