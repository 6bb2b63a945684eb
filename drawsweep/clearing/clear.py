"""Deciding the auctions in a bid file."""

import hashlib
import json
import math
import secrets
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from numbers import Integral

from drawsweep.auctions.outcome import exact
from drawsweep.auctions.side import SELLING, Side, money
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.clearing import mirror
from drawsweep.clearing.terms import RuleFor
from drawsweep.errors import InputError
from drawsweep.text import shown


@dataclass(frozen=True)
class Sale:
    auction: str
    winner: str | None
    price: Fraction | None
    chances: dict[str, Fraction]
    reason: str
    seed: int
    side: Side

    def sentence(self) -> str:
        if self.winner is None or self.price is None:
            return shown(f"Auction {self.auction}: {self.side.unsold}. Why: {self.reason}.")
        odds = [f"{name} {chance}" for name, chance in self.chances.items() if 0 < chance < 1]
        lots = f" (chances: {', '.join(odds)})" if odds else ""
        result = f"{self.winner} wins and {self.side.pays} {money(self.price)}"
        return shown(f"Auction {self.auction}: {result}. Why: {self.reason}{lots}.")

    def json(self) -> str:
        """The price is written digit for digit, which a float could not promise."""
        fields = {
            "auction": json.dumps(self.auction),
            "winner": json.dumps(self.winner),
            "price": "null" if self.price is None else money(self.price),
            "chances": json.dumps({name: float(chance) for name, chance in self.chances.items()}),
            "reason": json.dumps(self.reason),
            "seed": self.seed,
        }
        return "{" + ", ".join(f'"{key}": {text}' for key, text in fields.items()) + "}"


def seed_or_random(seed: object) -> int:
    if seed is None:
        return secrets.randbits(53)  # fits a JSON number
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"The seed must be a whole number of 0 or more, not {seed!r}.")
    return int(seed)


def decide(file: BidFile, rule_for: RuleFor, seed: int, lowest_wins: bool) -> Iterator[Sale]:
    side, floors = mirror.BUYING if lowest_wins else SELLING, _floors(file)
    for auction, bids in _best_bids(file, lowest_wins).items():
        rule, amounts = rule_for(len(bids), floors.get(auction)), list(bids.values())
        seen = list(map(mirror.reflected, amounts)) if lowest_wins else amounts
        outcome = rule.decide(seen)
        if (price := outcome.exact_price) is not None and lowest_wins:
            price = mirror.paid(price, amounts)
        chances = dict(zip(bids, outcome.exact_chances, strict=True))
        winner = _drawn(chances, f"{seed}:{auction}")
        why = rule.reason(sorted(seen, reverse=True), side)
        if winner is None and price is not None:
            price, why = None, f"{why}; the lot fell on one who does not"
        yield Sale(auction, winner, price, chances, why, seed, side)
    for auction in file.auctions_without_bids:
        yield Sale(auction, None, None, {}, "nobody bid", seed, side)


def _ids(file: BidFile) -> list[str]:
    return ["1"] * len(file.values) if file.auctions is None else file.auctions.tolist()


def _floors(file: BidFile) -> dict[str, Fraction]:
    """Each auction's own floor, if it has one."""
    floors: dict[str, float] = {}
    if "floor" in file.details:
        for auction, floor, row in zip(_ids(file), file.details["floor"], file.rows, strict=True):
            if not math.isnan(floor) and floors.setdefault(auction, floor) != floor:
                raise InputError(
                    f"Row {row}, column {file.titles['floor']!r}: this auction has "
                    f"{money(exact(floors[auction]))} on an earlier row. Give each one reserve."
                )
    return {auction: exact(floor) for auction, floor in floors.items()}


def _best_bids(file: BidFile, lowest_wins: bool) -> dict[str, dict[str, Fraction]]:
    """Each auction's bidders with their best bid. An unnamed third bid is bidder "#3"."""
    names, ids, best = file.bidders.tolist(), _ids(file), min if lowest_wins else max
    taken, counts = set(names), dict.fromkeys(ids, 0)
    auctions: dict[str, dict[str, Fraction]] = {auction: {} for auction in counts}
    for auction, name, text in zip(ids, names, file.amounts.tolist(), strict=True):
        counts[auction] += 1
        if not name:
            name = f"#{counts[auction]}"
            while name in taken:
                name = f"#{name}"
        amount = Fraction(text)
        auctions[auction][name] = best(amount, auctions[auction].get(name, amount))
    return auctions


def _drawn(chances: dict[str, Fraction], key: str) -> str | None:
    """The same seed and auction give the same winner, in any order of rows and on any machine."""
    tickets = math.lcm(*(chance.denominator for chance in chances.values()))
    drawn = Fraction(int(hashlib.sha256(key.encode()).hexdigest(), 16) % tickets, tickets)
    for name in sorted(chances):
        if (drawn := drawn - chances[name]) < 0:
            return name
    return None
