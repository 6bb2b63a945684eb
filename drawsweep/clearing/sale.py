"""Deciding one auction: the rule, then ties, the tick and the lottery."""

import hashlib
import json
import math
from dataclasses import dataclass, replace
from fractions import Fraction

from drawsweep.auctions.outcome import Outcome, exact
from drawsweep.auctions.procurement import BUYING
from drawsweep.auctions.rule import SELLING, Rule, Side, money
from drawsweep.clearing.lots import Lot
from drawsweep.clearing.terms import Terms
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


def without_bids(auction: str, lowest_wins: bool, seed: int) -> Sale:
    return Sale(auction, None, None, {}, "nobody bid", seed, _side(lowest_wins))


def decide(lot: Lot, terms: Terms, seed: int) -> Sale:
    """The rule sees multiples of the appraisal, mirrored if the lowest wins. People see money."""
    usual = _side(terms.lowest_wins)
    side = replace(usual, real=lambda amount: usual.real(amount) * lot.appraisal)
    if terms.earliest_wins:
        side = replace(side, tie="the earliest wins")

    def seen(amount: Fraction) -> Fraction:
        return usual.real(amount / lot.appraisal)  # a mirror undoes itself

    rule, bids = terms.rule_among(len(lot.bids)), list(map(seen, lot.bids.values()))
    floor = seen(lot.floor) if lot.floor and terms.keeps_floors else None
    if floor is not None:
        rule = rule.with_floor(floor)
    outcome, why = rule.decide(bids), rule.reason(sorted(bids, reverse=True), side)
    chances = dict(zip(lot.bids, outcome.exact_chances, strict=True))
    if outcome.exact_price is None:
        return Sale(lot.name, None, None, chances, why, seed, side)

    # With no rival and no ceiling to set the price, a supplier is paid their own bid.
    is_own_bid = terms.lowest_wins and not outcome.exact_price
    price = min(lot.bids.values()) if is_own_bid else side.real(outcome.exact_price)
    if terms.earliest_wins and (ranked := _earliest_first(bids, outcome)) != [*chances.values()]:
        chances = dict(zip(lot.bids, ranked, strict=True))
        why += "" if side.tie in why else "; of equal bids, the earlier ranks first"
    if terms.tick and price % terms.tick:
        reserve = min(max(_reserve(rule), floor or Fraction(0)), outcome.exact_price)
        rounded = _rounded(price, side.real(reserve), terms.tick, terms.lowest_wins)
        why += f"; {money(price)} is rounded to {money(rounded)}"
        price, sign = rounded, -1 if terms.lowest_wins else 1
        if short := [
            name for name in chances if chances[name] and sign * (lot.bids[name] - price) < 0
        ]:
            chances |= dict.fromkeys(short, Fraction(0))
            why += f" to stay within the {side.reserve}, and the winner must meet that"
    if (winner := _drawn(chances, f"{seed}:{lot.name}")) is None:
        why += "; the lot fell on one who does not" * any(chances.values())
    return Sale(lot.name, winner, None if winner is None else price, chances, why, seed, side)


def _side(lowest_wins: bool) -> Side:
    return BUYING if lowest_wins else SELLING


def _earliest_first(bids: list[Fraction], outcome: Outcome) -> list[Fraction]:
    """The chances if equal bids keep their order, and do not share the last winning places."""
    winning = set(sorted(range(len(bids)), key=lambda i: -bids[i])[: outcome.places])
    chances = enumerate(outcome.exact_chances)
    return [Fraction(i in winning and chance > 0, outcome.places) for i, chance in chances]


def _reserve(rule: Rule) -> Fraction:
    return exact(getattr(rule, "v_star", None) or getattr(rule, "reserve", 0))


def _rounded(price: Fraction, reserve: Fraction, tick: Fraction, lowest_wins: bool) -> Fraction:
    """To a multiple of the tick in the winner's favour, unless that would pass the reserve."""
    if lowest_wins:
        return tick * min(math.ceil(price / tick), math.floor(reserve / tick))
    return tick * max(math.floor(price / tick), math.ceil(reserve / tick))


def _drawn(chances: dict[str, Fraction], key: str) -> str | None:
    """The same seed and auction give the same winner, in any order of rows and on any machine."""
    tickets = math.lcm(*(chance.denominator for chance in chances.values()))
    drawn = Fraction(int(hashlib.sha256(key.encode()).hexdigest(), 16) % tickets, tickets)
    for name in sorted(chances):
        if (drawn := drawn - chances[name]) < 0:
            return name
    return None
