"""Simulating Draw. As c rises a sale pays x₂, then the fixed price, then y."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Axes, Tally
from drawsweep.auctions.draw.rule import lottery_terms
from drawsweep.auctions.one_pass import Counts, OnePass, Pieces, add_moments
from drawsweep.auctions.rule import INDIFFERENCE
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import add_four
from drawsweep.market.sales import Sales
from drawsweep.values.quantiles import Index, all_points_below

_SALES = 520  # at a time, which stay in the processor's nearest cache
_ROWS = 4  # at a time: sales often share a bin, and within one row each would wait on the last


def draw_tally(axes: Axes, seller_value: float) -> Tally:
    kind = _FixedPrice if list(axes) == ["k", "c"] else OnePass
    return kind(axes, "c", partial(_pieces, seller_value=seller_value))


def _pieces(
    sales: Sales, tally: OnePass, rows: list[dict[str, Any]], seller_value: float
) -> Iterator[Pieces]:
    for row in rows:
        k, y, second = lottery_terms(sales, row["k"], row.get("v_star"))
        extra, share = row.get("c_multiple", 0.0) * y, 1 / (np.maximum(k, 1) * (1 + INDIFFERENCE))
        # The least c that each of the top two declines.
        two, one = (((k - 1) * x + y) * share - extra for x in (second, sales.bid(0)))
        last = np.where(k > 0, y, seller_value)
        yield Pieces(second, tally.below(two) * (k > 0), tally.below(one) * (k > 0), last, extra)


class _FixedPrice(OnePass):
    """The paper's own Draw, with every k in one compiled loop."""

    def __init__(self, axes: Axes, *others: Any) -> None:
        super().__init__(axes, *others)
        self._sizes = axes["k"]

    def add(self, sales: Sales) -> None:
        if sales.n > 1:  # a lone bidder pays nothing
            _add(self.bins, self.firsts, sales.ranked.T, self._sizes, *self.index)


@kernel
def _add(
    bins: Floats,
    firsts: Floats,
    by_rank: Floats,
    sizes: Integers,
    points: Floats,
    first: Counts,
    per_unit: float,
    step: float,
) -> None:
    prices, (n, count) = Index(points, first, per_unit, step), by_rank.shape
    moments = np.zeros(2)
    add_moments(moments, by_rank[1])
    for row in range(len(sizes)):
        firsts[row, 0] += moments[0]
        firsts[row, 1] += moments[1]
    if n == 2:  # where every k is 1
        return
    limits, ys = np.empty(_SALES), np.empty(_ROWS * _SALES)
    places = np.empty(2 * _ROWS * _SALES, np.uint32)
    for start in range(0, count, _SALES):
        size = min(_SALES, count - start)
        x1, x2 = by_rank[0, start : start + size], by_rank[1, start : start + size]
        for top in range(int(sizes[0] == 1), len(sizes), _ROWS):
            rows = min(_ROWS, len(sizes) - top)
            for row in range(rows):
                k = min(sizes[top + row], n - 1)
                y, kept = by_rank[k, start : start + size], ys[row * _SALES :]
                _place(prices, k, x2, y, limits[:size], places[2 * row * _SALES :])
                _place(prices, k, x1, y, limits[:size], places[(2 * row + 1) * _SALES :])
                for i in range(size):
                    kept[i] = y[i]
            if rows == _ROWS:  # as a constant, so that the loop is unrolled
                _scatter(bins[top:], _ROWS, places, x2, ys)
            else:
                _scatter(bins[top:], rows, places, x2, ys)


@inlined
def _place(prices: Index, k: int, x: Floats, y: Floats, limits: Floats, places: Counts) -> None:
    """The bin of the least c that each x declines."""
    share, steepness = 1 / (k * (1 + INDIFFERENCE)), k - 1.0
    for i in range(len(y)):
        limits[i] = (steepness * x[i] + y[i]) * share
    all_points_below(prices, limits, places)


@inlined
def _scatter(bins: Floats, rows: int, places: Counts, x2: Floats, ys: Floats) -> None:
    half = 4 * bins.shape[2]
    for i in range(len(x2)):
        second = x2[i]
        for row in range(rows):
            y = ys[np.uint64(row * _SALES + i)]
            ends = 2 * row * half + 4 * np.int64(places[np.uint64(2 * row * _SALES + i)])
            starts = (2 * row + 1) * half + 4 * np.int64(
                places[np.uint64((2 * row + 1) * _SALES + i)]
            )
            add_four(bins, ends, 1.0, second, second * second, 0.0)
            add_four(bins, starts, 1.0, y, y * y, 0.0)
