"""Deciding the auctions in a bid file, for the command and for Python."""

import secrets
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from drawsweep.auctions.auction import flag
from drawsweep.bidfiles.bid_file import BidFile, Source, read_bids
from drawsweep.bidfiles.options import Reading
from drawsweep.clearing.designed import Design
from drawsweep.clearing.lots import Lot, appraise, lots_in
from drawsweep.clearing.rule_data import Options, options_by_category
from drawsweep.clearing.sale import Sale, decide, without_bids
from drawsweep.clearing.terms import Terms
from drawsweep.errors import InputError, suggestion

TermsByCategory = dict[str | None, Terms]

_FAR = 20  # times the highest bid: a price for keen bidders may be ten times the others'


class Cleared(NamedTuple):
    sales: list[Sale]
    seed: int
    notes: list[str]
    warnings: list[str]


def clear_file(source: Source, rule: Any, options: Options) -> Cleared:
    """`options` are the keywords of `clear`, with None for those that were not given."""
    stated = options_by_category(rule, options)
    shared = _shared(list(stated.values()))
    reading, seed = Reading.split(shared)[0], _seed_or_random(shared["seed"])
    if None in stated and reading.by:
        raise InputError("--by is for advice that has a rule for each category. Remove it.")
    terms = {category: Terms.of(each) for category, each in stated.items()}
    formulas = [each.appraisal for each in terms.values() if each.appraisal]
    reading = replace(reading, covariates=tuple(t for each in formulas for t in each.factors))
    file = read_bids(source, reading)
    pairs, of_appraisals = _lots(file, terms)
    lots, warnings = [lot for lot, _ in pairs], file.warnings + of_appraisals
    warnings += _if_direction_is_replaced(rule, options["lowest_wins"])
    if None in terms and isinstance(design := terms[None].rule_among, Design):
        bids = np.array([float(bid / lot.appraisal) for lot in lots for bid in lot.bids.values()])
        warnings += design.warnings(bids, len(lots[0].bids))
    if None in stated and reading.scale_by:
        warnings += _if_in_money(stated[None], lots)
    sales = [decide(lot, chosen, seed) for lot, chosen in pairs]
    if shared["ties"] == "earliest" and not reading.time_column:
        warnings += islice(_if_times_disagree(file, pairs, sales), 1)
    sales += [without_bids(name, reading.lowest_wins, seed) for name in file.auctions_without_bids]
    return Cleared(sales, seed, file.notes + _notes(file, lots, shared), warnings)


def _shared(stated: list[Options]) -> Options:
    """The options of all categories together, since the file is read once."""
    for key in ("lowest_wins", "scale_by", "floor_column"):
        values = {str(each[key]) for each in stated if each[key] or key != "floor_column"}
        if len(values) > 1:
            raise InputError(f"The categories' rules differ in {key!r}. Give them all the same.")
    floor_columns = [each["floor_column"] for each in stated if each["floor_column"] is not None]
    shared = stated[0] | {"floor_column": next(iter(floor_columns), None)}
    return shared | {"k": None} if len(stated) > 1 else shared


def _seed_or_random(seed: object) -> int:
    if seed is None:
        return secrets.randbits(53)  # fits a JSON number
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def _lots(file: BidFile, terms: TermsByCategory) -> tuple[list[tuple[Lot, Terms]], list[str]]:
    """Each lot, appraised, with the terms of its category; and warnings."""

    def plain(category: str | None) -> str | None:
        return category and " ".join(category.casefold().split())

    known = {plain(category): each for category, each in terms.items()} | terms
    pairs, warnings = [], []
    for lot in lots_in(file, next(iter(terms.values())).lowest_wins):
        if (chosen := known.get(lot.category) or known.get(plain(lot.category))) is None:
            hint = suggestion(str(lot.category), map(str, terms))
            raise InputError(
                f"Row {lot.row}: the advice has no rule for the category {lot.category!r}. {hint} "
                "Correct it, or leave it out with --where and decide it by a rule of its own."
            )
        pairs.append((lot, chosen))
    for each in terms.values():
        warnings += appraise([lot for lot, chosen in pairs if chosen is each], file, each)
    return pairs, warnings


def _if_direction_is_replaced(rule: Any, lowest_wins: bool | None) -> list[str]:
    """A rule's amounts seldom suit both a sale and a purchase."""
    stated = rule.get("lowest_wins") if isinstance(rule, Mapping) else None
    if stated is None or lowest_wins is None or stated == lowest_wins:
        return []
    return [
        f"The keyword lowest_wins contradicts the rule, which has lowest_wins = {stated}. The "
        f"{'lowest' if lowest_wins else 'highest'} bid wins here. If it should not, remove it."
    ]


def _if_in_money(options: Options, lots: list[Lot]) -> list[str]:
    """An amount that was meant as money would be multiplied by the appraisal."""
    most = float(max(max(lot.bids.values()) / lot.appraisal for lot in lots))
    return [
        f"--{flag(key)} is a multiple of {options['scale_by']!r}, and at {options[key]} it is far "
        f"above the highest bid's {most:.4g}. If you meant money, give a multiple instead."
        for key in ("c", "v_star", "price")
        if float(options[key] or 0) > _FAR * most
    ]


def _if_times_disagree(
    file: BidFile, pairs: list[tuple[Lot, Terms]], by_row: list[Sale]
) -> Iterator[str]:
    def first_changed(ordered: list[Lot]) -> str | None:
        for sale, (lot, chosen), other in zip(by_row, pairs, ordered, strict=True):
            if sale.chances != decide(replace(lot, bids=other.bids), chosen, sale.seed).chances:
                return sale.auction
        return None

    for title in file.times_of_bids:
        try:
            timed = file.with_detail("time", title, "time", of_auction=False)
        except InputError as error:
            backwards = [replace(lot, bids=dict(reversed(lot.bids.items()))) for lot, _ in pairs]
            if auction := first_changed(backwards):
                yield f"Equal bids in auction {auction} were ranked by row, not by time. {error}"
            continue
        if auction := first_changed(lots_in(timed, pairs[0][1].lowest_wins)):
            yield (
                f"Equal bids were ranked by row, but in auction {auction} the column "
                f"{title!r} ranks them otherwise. To use it, give --time-column."
            )


def _notes(file: BidFile, lots: list[Lot], options: Options) -> list[str]:
    notes = []
    if repeats := len(file.amounts) - sum(len(lot.bids) for lot in lots):
        best = "lowest" if options["lowest_wins"] else "highest"
        notes.append(
            f"Bids outdone or repeated by the same bidder: {repeats:,}. Only the {best} counts; "
            "with --latest, the last."
        )
    has_reserve = any(options.get(key) is not None for key in ("v_star", "floor", "floor_column"))
    k = 0 if has_reserve else options["k"] or 0  # with a reserve, each sale's reason says it
    if lowered := sum(len(lot.bids) <= k for lot in lots):
        notes.append(f"Auctions with fewer than k + 1 bidders: {lowered:,}. They use k = n − 1.")
    return notes
