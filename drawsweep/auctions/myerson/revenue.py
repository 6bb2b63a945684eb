"""The revenue of a fixed Myerson rule, exact and simulated, and the most that any auction earns."""

from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.myerson.ironing import chances_beyond, iron, ironed_curve
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.one_pass import add_moments
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.market.average import average
from drawsweep.market.market import Market
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.plain import Alike, Unlike
from drawsweep.market.sales import Sales
from drawsweep.market.second_value import (
    SecondValue,
    Surplus,
    integral_from,
    one_or_more,
    with_reserve,
)
from drawsweep.values.table import chance_at_least, tabulate


def of_rule(market: Market, rule: Myerson, is_surplus: bool) -> Floats:
    """Its revenue, or the bidders' surplus."""
    reserve, lotteries = rule.thresholds()
    unit = lotteries.max(initial=reserve) or 1.0

    def plain(bidders: Alike, seller_value: float, price: Floats) -> Floats:
        surplus = bidders.surplus if is_surplus else None
        return _expected(bidders.second, surplus, reserve, lotteries, seller_value, price / unit)

    return average(
        market.without_seller_value if is_surplus else market, plain, price=np.array([unit])
    )[..., 0]


def of_optimum(market: Market) -> Floats:
    """The seller's value, plus the mean excess of the highest ironed virtual value over it."""

    @lru_cache(maxsize=512)
    def optimal(cost: float) -> tuple[float, Floats]:
        return iron(tabulate(market.values), cost)

    def gain(bidders: Any, _: float, cost: Floats) -> Floats:
        if isinstance(bidders, Unlike):
            return _virtual_excess(bidders)(cost)
        second, unchanged = bidders.second, np.ones(1)
        return np.array([_expected(second, None, *optimal(v), v, unchanged)[0] - v for v in cost])

    v0 = market.seller_value
    return v0 + average(market.without_seller_value, gain, cost=np.array([v0]))[..., 0]


@lru_cache(maxsize=200)
def _virtual_excess(bidders: Unlike) -> Curve:
    def any_beyond(costs: Floats) -> Floats:
        pairs = zip(bidders.tables, bidders.counts, strict=True)
        return 1 - np.prod([(1 - chances_beyond(table, costs)) ** m for table, m in pairs], axis=0)

    cuts = []
    for table in bidders.tables:
        _, virtuals, flats = ironed_curve(table)
        cuts += [virtuals[:: 1 + len(virtuals) // 64], virtuals[-1:], flats]
    scale = max(table.scale for table in bidders.tables)
    return tail_integral(any_beyond, np.concatenate(cuts), scale)


@kernel
def _expected(
    second: SecondValue,
    surplus: Surplus | None,
    reserve: float,
    lotteries: Floats,
    seller_value: float,
    stretches: Floats,
) -> Floats:
    """The revenue of a rule with its thresholds stretched, whatever market it was designed for.

    Revenue is the winner's expected virtual value. Within a lottery every bidder wins equally
    often, and the virtual values there add up to the fall in x·P(value ≥ x). Given its tables, this
    is the surplus instead, with E(x) in that place.
    """
    n, table, found = second.n, second.table, np.empty(len(stretches))
    for i, stretch in enumerate(stretches):
        found[i] = _with_reserve(second, surplus, reserve * stretch, seller_value)
        for row in range(len(lotteries)):
            low, high = lotteries[row, 0] * stretch, lotteries[row, 1] * stretch
            from_low, from_high = chance_at_least(table, low), chance_at_least(table, high)
            if from_high < 1:
                inside = min((from_low - from_high) / (1 - from_high), 1.0)
                wins = (1 - from_high) ** (n - 1) * (
                    one_or_more(n, inside) / inside if inside > 0 else n
                )
                if surplus is None:
                    fall = low * from_low - high * from_high
                else:
                    fall = integral_from(table, surplus.of_one, low)
                    fall -= integral_from(table, surplus.of_one, high)
                found[i] += wins * fall
                found[i] -= _with_reserve(second, surplus, low, 0.0)
                found[i] += _with_reserve(second, surplus, high, 0.0)
    return found


@inlined
def _with_reserve(
    second: SecondValue, surplus: Surplus | None, reserve: float, seller_value: float
) -> float:
    if surplus is None:
        return with_reserve(second, reserve, seller_value)
    return integral_from(second.table, surplus.of_all, reserve)


class RuleTally:
    """Compiled, since the paper's simulation runs two of these beside each row of Draw."""

    def __init__(self, rule: Myerson, seller_value: float) -> None:
        self._rule, self._sums = (*rule.thresholds(), seller_value), np.zeros(2)

    def add(self, sales: Sales) -> None:
        add_moments(self._sums, _simulated_revenues(sales.by_rank, *self._rule))

    def sums(self) -> Floats:
        return self._sums


@kernel
def _simulated_revenues(
    by_rank: Floats, reserve: float, lotteries: Floats, seller_value: float
) -> Floats:
    n, count = by_rank.shape
    x1, x2 = by_rank[0], by_rank[1] if n > 1 else np.full(count, -1.0)
    revenue = np.empty(count)
    for i in range(count):
        revenue[i] = max(x2[i], reserve) if x1[i] >= reserve else seller_value
    for row in range(len(lotteries)):
        low, high = lotteries[row, 0], lotteries[row, 1]
        for i in range(count):
            if low <= x2[i] < high:
                revenue[i] = low
                if x1[i] >= high:
                    entrants, most = 2, n
                    while entrants < most:
                        middle = (entrants + most) // 2
                        is_in = by_rank[middle, i] >= low
                        entrants, most = (middle + 1, most) if is_in else (entrants, middle)
                    revenue[i] = high - (high - low) / entrants
    return revenue
