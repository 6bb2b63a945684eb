"""Myerson's kind of rule with one lottery interval, as a family that can be tuned."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    SEVERAL,
    Auction,
    Axes,
    Cells,
    Effort,
    Lottery,
    Parameter,
    Tally,
    each_cell,
    shape_of,
)
from drawsweep.auctions.myerson import Myerson, tally_of
from drawsweep.auctions.outcome import Amount, exact
from drawsweep.auctions.reserve import RESERVE_PRICE
from drawsweep.auctions.rule import Restate, Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales

_STEPS = 10  # of each price in the cube, which has their product. The search goes on from there


@dataclass(frozen=True)
class Ironed(Myerson):
    """Second price with a reserve, in which all bids from `low` to under `high` count as equal.

    If the top bids lie there, they draw lots and the winner pays `low`. A winner from `high` up,
    with j rivals there, pays high − (high − low) / (j + 1). Bidding one's value is then a dominant
    strategy. In procurement the bids that count as equal run from over `low` to `high`.

    Parameters
    ----------
    low, high : number
        The ends of the interval. Any part of it that does not meet the reserve plays no part.
    v_star : number, default 0
        The reserve, or in procurement the ceiling. With 0 there is none.

    Examples
    --------
    >>> import drawsweep as ds
    >>> rule = ds.Ironed(20, 80, v_star=10)
    >>> rule.outcome([70, 30, 5])
    Outcome(chances=(0.5, 0.5, 0.0), price=20.0)
    >>> rule.outcome([90, 30, 5]).price
    50.0
    """

    reserve: Amount = field(init=False, repr=False)
    lotteries: tuple[tuple[Amount, Amount], ...] = field(init=False, repr=False)
    low: Amount
    high: Amount
    v_star: Amount = 0

    _unlisted = ("optimal",)

    def __post_init__(self) -> None:
        low, high, v_star = (exact(getattr(self, key), key) for key in ("low", "high", "v_star"))
        if high < low:
            raise InputError(f"high, {self.high}, is below low, {self.low}. Swap them.")
        start = self.low if low > v_star else self.v_star
        object.__setattr__(self, "reserve", self.v_star)
        object.__setattr__(self, "lotteries", ((start, self.high),) if high > exact(start) else ())

    def restated(self, change: Restate) -> Rule:
        low, high = sorted([change(self.low), change(self.high)])
        return Ironed(low, high, change(self.v_star) if self.v_star else 0)

    def with_floor(self, floor: Fraction) -> Rule:
        return replace(self, v_star=max(floor, exact(self.v_star)))


class IronedAuction(Auction):
    """A cell whose `high` is not above its `low` has no lottery."""

    key, label, meaning = "ironed", "Ironed", "second price with a reserve and one lottery interval"
    rule_class = Ironed
    parameters = (
        Parameter("low", "low end of the bids that count as equal", mirrors="high", steps=_STEPS),
        Parameter("high", "high end of the bids that count as equal", mirrors="low", steps=_STEPS),
        replace(RESERVE_PRICE, steps=_STEPS, tries_atoms=False),
    )
    needs_one_of = ("low",), ("high",)

    def rule(self, market: Market, **parameters: Any) -> Rule:
        return Ironed(**parameters | {"high": max(parameters["high"], parameters["low"])})

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        from drawsweep.auctions.myerson_formulas import with_lotteries  # loads Numba

        return with_lotteries(bidders, np.array(_thresholds(**cells.prices)), measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        reserve, low, high = _thresholds(**axes)
        yield Lottery(1, reserve)
        yield Lottery(SEVERAL, low, high)

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        rules = [self.rule(market, **cell) for cell in each_cell(axes)]
        return _ByThresholds(rules, shape_of(axes), market, measure)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=math.prod(shape_of(axes)) / 2, microseconds=0.2)


def _thresholds(low: Floats, high: Floats, v_star: Any = 0.0) -> tuple[Floats, Floats, Floats]:
    """In ascending order."""
    low = np.maximum(low, v_star)
    return np.minimum(v_star, low), low, np.maximum(high, low)


class _ByThresholds:
    """Most cells decide every sale as some other does, and those share a tally."""

    def __init__(
        self, rules: list[Any], shape: tuple[int, ...], market: Market, measure: int
    ) -> None:
        self._rules, self._shape = [Myerson(rule.reserve, rule.lotteries) for rule in rules], shape
        self._tallies = {rule: tally_of(rule, market, measure) for rule in set(self._rules)}

    def add(self, sales: Sales) -> None:
        for tally in self._tallies.values():
            tally.add(sales)

    def sums(self) -> Floats:
        each = [self._tallies[rule].sums() for rule in self._rules]
        return np.transpose(each).reshape(2, *self._shape)
