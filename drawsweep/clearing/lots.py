"""A bid file's rows, gathered into the auctions to decide."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pandas as pd

from drawsweep.auctions.outcome import exact
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.clearing.terms import Terms
from drawsweep.errors import InputError

_ONE_OF_EACH = {"floor": "reserve", "appraisal": "appraisal", "category": "category"}


@dataclass
class Lot:
    """What one auction sells or buys, with its bids."""

    name: str
    row: int
    bids: dict[str, Fraction] = field(default_factory=dict)  # each bidder's best, earliest first
    floor: Fraction | None = None
    appraisal: Fraction = Fraction(1)
    category: str | None = None


def lots_in(file: BidFile, lowest_wins: bool) -> list[Lot]:
    ids = ["1"] * len(file.values) if file.auctions is None else file.auctions.tolist()
    lots: dict[str, Lot] = {}
    for name, row in zip(ids, file.rows.tolist(), strict=True):
        if name not in lots:
            lots[name] = Lot(name, row)
    for name, floor in _one_for_each(file, ids, "floor").items():
        lots[name].floor = exact(floor) or None
    for name, appraisal in _one_for_each(file, ids, "appraisal").items():
        lots[name].appraisal = exact(appraisal)
    for name, category in _one_for_each(file, ids, "category").items():
        lots[name].category = category

    bidders, amounts = _bidders(file, ids), file.amounts.tolist()
    order: Any = range(len(ids))
    if "time" in file.details:  # a bid with no time counts as the latest
        order = file.details["time"].reset_index(drop=True).sort_values(kind="stable").index
    for i in order:
        bids, amount = lots[ids[i]].bids, Fraction(amounts[i])
        best = bids.get(bidders[i])
        if best is None or (amount < best if lowest_wins else amount > best):
            bids.pop(bidders[i], None)  # a better bid takes its own place in the order
            bids[bidders[i]] = amount
    return list(lots.values())


def appraise(lots: list[Lot], file: BidFile, terms: Terms) -> list[str]:
    """Scale these lots by the terms' formula, and return its warnings."""
    if terms.appraisal is None or not lots:
        return []
    worths, warnings = terms.appraisal.of_lots(file, [lot.name for lot in lots])
    for lot, worth in zip(lots, worths.tolist(), strict=True):
        if terms.floor:
            lot.floor = terms.floor * lot.appraisal
        lot.appraisal *= exact(worth)
    return warnings


def _one_for_each(file: BidFile, ids: list[str], role: str) -> dict[str, Any]:
    found: dict[str, Any] = {}
    if role in file.details:
        for name, cell, row in zip(ids, file.details[role], file.rows, strict=True):
            if not pd.isna(cell) and (first := found.setdefault(name, cell)) != cell:
                earlier = repr(first) if role == "category" else f"{first:.15g}"
                raise InputError(
                    f"Row {row}, column {file.titles[role]!r}: this auction has {earlier} on an "
                    f"earlier row. Give each one {_ONE_OF_EACH[role]}."
                )
    return found


def _bidders(file: BidFile, ids: list[str]) -> list[str]:
    """An auction's unnamed third bid is bidder "#3"."""
    names = file.bidders.tolist()
    taken, counts = set(names), dict.fromkeys(ids, 0)
    for i, auction in enumerate(ids):
        counts[auction] += 1
        if not names[i]:
            names[i] = f"#{counts[auction]}"
            while names[i] in taken:
                names[i] = f"#{names[i]}"
    return names
