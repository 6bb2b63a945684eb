"""The revenue of a fixed Myerson rule, exact and simulated, and the most that any auction earns."""

from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.myerson.ironing import chances_beyond, iron, ironed_curve
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.one_pass import add_moments
from drawsweep.compiled.kernel import kernel
from drawsweep.market.average import average
from drawsweep.market.market import Market
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.plain import Alike, Unlike
from drawsweep.market.sales import Sales
from drawsweep.market.second_value import SecondValue, one_or_more, with_reserve
from drawsweep.values.table import chance_at_least, tabulate


def rule_revenue(market: Market, rule: Myerson) -> Floats:
    reserve, lotteries = rule.thresholds()
    unit = lotteries.max(initial=reserve) or 1.0

    def revenue(bidders: Alike, seller_value: float, price: Floats) -> Floats:
        return _revenues(bidders.second, reserve, lotteries, seller_value, price / unit)

    return average(market, revenue, price=np.array([unit]))[..., 0]


def ceiling(market: Market) -> Floats:
    """The seller's value, plus the mean excess of the highest ironed virtual value over it."""

    @lru_cache(maxsize=512)
    def optimal(cost: float) -> tuple[float, Floats]:
        return iron(tabulate(market.values), cost)

    def gain(bidders: Any, _: float, cost: Floats) -> Floats:
        if isinstance(bidders, Unlike):
            return _virtual_excess(bidders)(cost)
        unchanged = np.ones(1)
        return np.array(
            [_revenues(bidders.second, *optimal(v0), v0, unchanged)[0] - v0 for v0 in cost]
        )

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
def _revenues(
    second: SecondValue, reserve: float, lotteries: Floats, seller_value: float, stretches: Floats
) -> Floats:
    """The revenue of a rule with its thresholds stretched, whatever market it was designed for.

    Revenue is the winner's expected virtual value. Within a lottery every bidder wins equally
    often, and the virtual values there add up to the fall in x·P(value ≥ x).
    """
    n, revenue = second.n, np.empty(len(stretches))
    for i, stretch in enumerate(stretches):
        revenue[i] = with_reserve(second, reserve * stretch, seller_value)
        for row in range(len(lotteries)):
            low, high = lotteries[row, 0] * stretch, lotteries[row, 1] * stretch
            from_low = chance_at_least(second.table, low)
            from_high = chance_at_least(second.table, high)
            if from_high < 1:
                inside = min((from_low - from_high) / (1 - from_high), 1.0)
                wins = (1 - from_high) ** (n - 1) * (
                    one_or_more(n, inside) / inside if inside > 0 else n
                )
                revenue[i] += wins * (low * from_low - high * from_high)
                revenue[i] -= with_reserve(second, low, 0.0) - with_reserve(second, high, 0.0)
    return revenue


class RuleTally:
    """Compiled, since the paper's simulation runs two of these beside each row of Draw."""

    def __init__(self, rule: Myerson, seller_value: float) -> None:
        self._rule, self._sums = (*rule.thresholds(), seller_value), np.zeros(2)

    def add(self, sales: Sales) -> None:
        add_moments(self._sums, _simulated_revenues(sales.ranked.T, *self._rule))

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
