"""Myerson's auction among unlike bidders: the highest ironed virtual value wins.

Each group's values are ironed apart. The winner pays the least bid that would still have won, or,
where that would have meant a lottery, what makes them indifferent to entering it.
"""

from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.myerson.ironing import ironed_curve
from drawsweep.auctions.rule import Rule
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import count_below
from drawsweep.market.sales import Sales
from drawsweep.values.mixture import Values
from drawsweep.values.table import tabulate


class _Curves(NamedTuple):
    values: Floats
    virtuals: Floats
    starts: Integers  # of each group's points, and the end of the last


class ByGroup(Rule):
    """`assumed` holds the values that the seller expects of each of the market's groups."""

    def __init__(
        self, assumed: list[Values], seller_value: float, is_told_the_factor: bool
    ) -> None:
        values, virtuals, _ = zip(*(ironed_curve(tabulate(v)) for v in assumed), strict=True)
        starts = np.cumsum([0, *map(len, values)])
        self._curves = _Curves(np.concatenate(values), np.concatenate(virtuals), starts)
        self._seller_value, self._is_told_the_factor = seller_value, is_told_the_factor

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
        told = sales.factor if self._is_told_the_factor else None
        factor = np.ones(len(sales)) if told is None else np.maximum(told, 1e-150)
        # In one layout, so that there is one kernel to compile.
        by_rank, groups = np.ascontiguousarray(sales.ranked.T), np.ascontiguousarray(group.T)
        return _decide(self._curves, by_rank, groups, factor, self._seller_value, chances)


@kernel
def _decide(
    curves: _Curves,
    by_rank: Floats,
    groups: Integers,
    factor: Floats,
    seller_value: float,
    chances: Floats,
) -> Floats:
    n, count = by_rank.shape
    prices, winners = np.full(count, np.nan), np.empty(n, np.int64)
    beaten_in = np.full(len(curves.starts), -1)  # the sale in which a group has no more say
    for i in range(count):
        floor = seller_value / factor[i]
        top = rival = -1.0
        at_top = at_rival = 0
        for rank in range(n):
            group = groups[rank, i]
            if beaten_in[group] == i:
                continue
            virtual = _virtual(curves, group, by_rank[rank, i] / factor[i])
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
            prices[i] = factor[i] * paid / at_top
    return prices


@inlined
def _virtual(curves: _Curves, group: int, value: float) -> float:
    """The greatest at this value, which may be a point mass blurred by the factor's rounding."""
    start, stop = curves.starts[group], curves.starts[group + 1]
    after = start + count_below(curves.values[start:stop], value * (1 + 1e-13) + 1e-300)
    if after == start:
        return -1.0
    if after == stop:
        last = curves.virtuals[stop - 1]
        return value if value > last * (1 + 1e-13) else last
    return _between(curves.values, curves.virtuals, after, value)


@inlined
def _least_value(curves: _Curves, group: int, virtual: float) -> float:
    start, stop = curves.starts[group], curves.starts[group + 1]
    after = start + count_below(curves.virtuals[start:stop], virtual)
    if after == stop:
        return virtual
    if after == start:
        return curves.values[start]
    return _between(curves.virtuals, curves.values, after, virtual)


@inlined
def _between(xs: Floats, ys: Floats, after: int, x: float) -> float:
    share = max(x - xs[after - 1], 0.0) / (xs[after] - xs[after - 1])
    return ys[after - 1] + share * (ys[after] - ys[after - 1])
