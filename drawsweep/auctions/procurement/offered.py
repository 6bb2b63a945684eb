"""A buyer's rule as users are given it: every amount in and out is a real one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction
from drawsweep.auctions.given_bids import many_auctions, one_auction
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.outcome import Amount, Outcome, exact
from drawsweep.auctions.procurement.rules import OnCosts, WithLoneCeiling
from drawsweep.auctions.rule import Restate, Rule
from drawsweep.errors import InputError
from drawsweep.market.sales import Sales
from drawsweep.market.tender import Tender


def rounded(amount: Amount) -> Fraction:
    """So that a bid of 0.5 meets a reserve that was computed as 0.5000000000000001."""
    return Fraction(f"{amount:.10g}") if isinstance(amount, float) else exact(amount)


def buyers_amounts(tender: Tender, costs_scale: float) -> Restate:
    """From an amount in a rule that was designed for the tender, to the real one."""
    # Rounded against the costs' scale too, since what should be 0 comes out as the pivot's noise.
    return partial(_real, tender.pivot, 10 - int(np.log10(costs_scale or 1)))


def _real(pivot: float, digits: int, amount: Amount) -> Fraction:
    if isinstance(amount, float):
        return rounded(abs(round(pivot - amount, digits)))
    return exact(pivot) - exact(amount)


def offered(
    auction: Auction, rule: Rule, parameters: Mapping[str, Any], tender: Tender, costs_scale: float
) -> Any:
    """From the engines' rule, and the buyer's parameters that it stands for."""
    if isinstance(rule, OnCosts):
        return rule.instance
    name, terms = auction.rule_class.__name__, dict(parameters)
    if not auction.needs_values:
        return LowestWins(name, terms, auction.rule_class(**terms).mirrored)
    designed = rule.usual if isinstance(rule, WithLoneCeiling) else rule
    real = buyers_amounts(tender, costs_scale)
    if isinstance(designed, Myerson):
        lotteries = [(float(real(high)), float(real(low))) for low, high in designed.lotteries]
        terms = {"ceiling": float(real(designed.reserve)), "lotteries": tuple(lotteries[::-1])}

    usable = designed if isinstance(designed, auction.rule_class) else None
    return LowestWins(name, terms, partial(_in_mirror, name, usable, real))


def _in_mirror(name: str, designed: Rule | None, real: Restate, reflect: Restate) -> Rule:
    if designed is None:
        raise InputError(
            f"This {name} depends on the bidders' groups or on how many come. Name the rule "
            "in `clear`, and give a configfile with one mixture of costs."
        )
    return designed.restated(lambda amount: reflect(real(amount)))


@dataclass(frozen=True, repr=False)
class LowestWins(Rule):
    """A buyer's rule, under which the lowest bid wins and a reserve is a ceiling.

    It decides tenders as `clear` does, which takes it with `lowest_wins=True`.
    """

    name: str
    parameters: dict[str, Any]
    in_mirror: Callable[[Restate], Rule] = field(compare=False)

    def __repr__(self) -> str:
        terms = ", ".join(f"{name}={x!r}" for name, x in self.parameters.items())
        return f"{self.name}({terms}), lowest bid wins"

    def __getattr__(self, name: str) -> Any:
        if name not in (parameters := vars(self).get("parameters", {})):
            raise AttributeError(name)
        return parameters[name]

    def mirrored(self, reflect: Restate) -> Rule:
        return self.in_mirror(reflect)

    def outcome(self, bids: Any) -> Outcome:
        amounts = one_auction(bids)
        made = [amount for amount in amounts if amount is not None]
        above = Fraction(10**300)

        def reflect(amount: Amount) -> Fraction:
            return above - exact(amount)

        seen = self.in_mirror(reflect).decide(list(map(reflect, made)))
        chances, price = iter(seen.exact_chances), seen.exact_price
        return Outcome(
            tuple(Fraction(0) if amount is None else next(chances) for amount in amounts),
            None if price is None else reflect(price) if price else min(made),
        )

    def prices(self, ranked: Any) -> Floats:
        return np.array([self.outcome(row).price for row in many_auctions(ranked)], float)

    def chances(self, ranked: Any) -> Floats:
        return np.array([self.outcome(row).chances for row in many_auctions(ranked)])

    def prices_in(self, sales: Sales) -> Floats:
        raise self._needs_more_than_bids()

    def chances_in(self, sales: Sales) -> Floats:
        raise self._needs_more_than_bids()

    def _needs_more_than_bids(self) -> InputError:
        return InputError(f"{self!r} is a buyer's rule. Give lowest_wins=True.")
