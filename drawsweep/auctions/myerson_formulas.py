"""Myerson's auction for the engines: the measures of a given rule, the most that any auction earns,
and the rule among unlike bidders."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.one_pass import add_moments
from drawsweep.auctions.rule import Rule
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import count_below
from drawsweep.compiled.tolerances import SOLVED
from drawsweep.market.bidders import (
    Alike,
    SecondValue,
    Surplus,
    Unlike,
    integral_from,
    one_or_more,
    with_reserve,
)
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SOLD, SURPLUS, Measures
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.sales import Sales
from drawsweep.values.ironing import chances_beyond, iron, ironed_curve
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, chance_at_least, tabulate


def with_lotteries(bidders: Alike | Unlike, thresholds: Floats, measures: Measures) -> Floats:
    """The measures of each column's rule, which need not have been designed for these bidders."""
    if isinstance(bidders, Alike):
        found = _expected(bidders.second, bidders.surplus_for(measures), thresholds)
        return found.take(measures, axis=0)
    found = bidders.with_reserve(thresholds[0], measures)
    for low, high in zip(thresholds[1::2], thresholds[2::2], strict=True):
        found -= bidders.with_reserve(low, measures) - bidders.with_reserve(high, measures)
        for values, wins in zip(bidders.values, bidders.wins_by_lot(low, high), strict=True):
            one = Alike(values, 1)
            found += wins * (one.with_reserve(low, measures) - one.with_reserve(high, measures))
    return found


def greatest_gain(bidders: Alike | Unlike, seller_values: Floats) -> Floats:
    """The mean excess of the highest ironed virtual value over each of the seller's."""
    if isinstance(bidders, Unlike):
        return _virtual_excess(bidders)(seller_values)
    gains = np.empty(len(seller_values))
    for i, worth in enumerate(seller_values.tolist()):
        revenue, _, sold = _expected(bidders.second, None, _optimal(bidders.values, worth))[:, 0]
        gains[i] = revenue - worth * sold
    return gains


@lru_cache(maxsize=512)  # each count of bidders asks for the same ones
def _optimal(values: Values, seller_value: float) -> Floats:
    reserve, lotteries = iron(tabulate(values), seller_value)
    return np.concatenate(([reserve], lotteries.ravel()))[:, None]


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
def _expected(second: SecondValue, surplus: Surplus | None, thresholds: Floats) -> Floats:
    """Every measure, for each column of a reserve and the ends of the lotteries.

    Revenue is the winner's expected virtual value. Within a lottery every bidder wins equally
    often, and the virtual values there add up to the fall in x·P(value ≥ x). For the surplus, E(x)
    stands in that place.
    """
    n, table, found = second.n, second.table, np.zeros((3, thresholds.shape[1]))
    for i in range(thresholds.shape[1]):
        found[REVENUE, i], found[SOLD, i] = with_reserve(second, thresholds[0, i])
        if surplus is not None:
            found[SURPLUS, i] = integral_from(table, surplus.of_all, thresholds[0, i])
        for row in range(1, len(thresholds), 2):
            low, high = thresholds[row, i], thresholds[row + 1, i]
            if low == high:
                continue
            from_low, from_high = chance_at_least(table, low), chance_at_least(table, high)
            if from_high == 1:
                continue
            inside = min((from_low - from_high) / (1 - from_high), 1.0)
            by_lot = one_or_more(n, inside) / inside if inside > 0 else n
            wins = (1 - from_high) ** (n - 1) * by_lot
            found[REVENUE, i] += wins * (low * from_low - high * from_high)
            found[REVENUE, i] -= with_reserve(second, low)[0] - with_reserve(second, high)[0]
            if surplus is not None:
                found[SURPLUS, i] += wins * _between(table, surplus.of_one, low, high)
                found[SURPLUS, i] -= _between(table, surplus.of_all, low, high)
    return found


@inlined
def _between(table: Table, rows: Floats, low: float, high: float) -> float:
    return integral_from(table, rows, low) - integral_from(table, rows, high)


class RevenueTally:
    """Compiled, since the paper's simulation runs two of these beside each row of Draw."""

    def __init__(self, thresholds: Floats, seller_value: float) -> None:
        self._rule = thresholds[0], thresholds[1:].reshape(-1, 2), float(seller_value)
        self._sums = np.zeros(2)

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


class _Curves(NamedTuple):
    values: Floats
    virtuals: Floats
    starts: Integers  # of each group's points, and the end of the last


class ByGroup(Rule):
    """Among unlike bidders the highest ironed virtual value wins, with each group ironed apart.

    The winner pays the least bid that would still have won, or, where that would have meant a
    lottery, what makes them indifferent to entering it. `assumed` holds the values that the seller
    expects of each group.
    """

    def __init__(self, assumed: list[Values], market: Market, is_told_the_factor: bool) -> None:
        values, virtuals, _ = zip(*(ironed_curve(tabulate(v)) for v in assumed), strict=True)
        starts = np.cumsum([0, *map(len, values)])
        self._curves = _Curves(np.concatenate(values), np.concatenate(virtuals), starts)
        self._market, self._is_told_the_factor = market, is_told_the_factor

    def __repr__(self) -> str:
        return "Myerson's auction, for each group its own"

    def prices_in(self, sales: Sales) -> Floats:
        return self._decide(sales, np.empty((0, 0)))

    def chances_in(self, sales: Sales) -> Floats:
        self._decide(sales, chances := np.zeros(sales.ranked.shape))
        return chances

    def _decide(self, sales: Sales, chances: Floats) -> Floats:
        lacks_groups = sales.group is None and len(self._curves.starts) > 2
        if lacks_groups or (self._is_told_the_factor and sales.factor is None):
            raise self._needs_more_than_bids()
        group = np.zeros(sales.ranked.shape, np.int64) if sales.group is None else sales.group
        market, factor = self._market, sales.factor if self._is_told_the_factor else None
        values = market.without_factor(sales.by_rank, factor)
        floors = market.without_factor(np.full(len(sales), market.seller_value, float), factor)
        prices = _decide(self._curves, values, np.ascontiguousarray(group.T), floors, chances)
        return market.with_factor(prices, factor)


@kernel
def _decide(
    curves: _Curves, by_rank: Floats, groups: Integers, floors: Floats, chances: Floats
) -> Floats:
    n, count = by_rank.shape
    prices, winners = np.full(count, np.nan), np.empty(n, np.int64)
    beaten_in = np.full(len(curves.starts), -1)  # the sale in which a group has no more say
    for i in range(count):
        floor = floors[i]
        top = rival = -1.0
        at_top = at_rival = 0
        for rank in range(n):
            group = groups[rank, i]
            if beaten_in[group] == i:
                continue
            virtual = _virtual(curves, group, by_rank[rank, i])
            if virtual < max(floor, rival):
                beaten_in[group] = i
                continue
            if virtual > top:
                top, rival, at_top, at_rival = virtual, top, 0, at_top
            if virtual == top:
                winners[at_top] = rank
                at_top += 1
            else:
                rival, at_rival = virtual, at_rival + 1 if virtual == rival else 1
        if at_top:
            paid = 0.0
            for rank in winners[:at_top]:
                group = groups[rank, i]
                if at_top > 1 or not at_rival:
                    paid += _least_value(curves, group, top if at_top > 1 else floor)
                else:
                    low = _least_value(curves, group, rival)
                    high = _least_value(curves, group, np.nextafter(rival, np.inf))
                    paid += high - (high - low) / (at_rival + 1)
                if chances.size:
                    chances[i, rank] = 1 / at_top
            prices[i] = paid / at_top
    return prices


@inlined
def _virtual(curves: _Curves, group: int, value: float) -> float:
    """The greatest at this value, which may be a point mass blurred by the factor's rounding."""
    start, stop = curves.starts[group], curves.starts[group + 1]
    after = start + count_below(curves.values[start:stop], value * (1 + SOLVED) + 1e-300)
    if after == start:
        return -1.0
    if after == stop:
        last = curves.virtuals[stop - 1]
        return value if value > last * (1 + SOLVED) else last
    return _interpolated(curves.values, curves.virtuals, after, value)


@inlined
def _least_value(curves: _Curves, group: int, virtual: float) -> float:
    start, stop = curves.starts[group], curves.starts[group + 1]
    after = start + count_below(curves.virtuals[start:stop], virtual)
    if after == stop:
        return virtual
    if after == start:
        return curves.values[start]
    return _interpolated(curves.virtuals, curves.values, after, virtual)


@inlined
def _interpolated(xs: Floats, ys: Floats, after: int, x: float) -> float:
    share = max(x - xs[after - 1], 0.0) / (xs[after] - xs[after - 1])
    return ys[after - 1] + share * (ys[after] - ys[after - 1])
