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
from drawsweep.market.sales import Sales
from drawsweep.values.quantiles import Index, all_points_below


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
    x1, x2, limit, moments = by_rank[0], by_rank[1], np.empty(count), np.zeros(2)
    ends, starts = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    add_moments(moments, x2)
    for row in range(len(sizes)):
        firsts[row, 0] += moments[0]
        firsts[row, 1] += moments[1]
        k = min(sizes[row], n - 1)
        if k == 1:
            continue
        y, share = by_rank[k], 1 / (k * (1 + INDIFFERENCE))
        for x, places in ((x2, ends), (x1, starts)):
            for i in range(count):
                limit[i] = ((k - 1) * x[i] + y[i]) * share  # the least c that x declines
            all_points_below(prices, limit, places)
        # One loop for both: neighbours often share a bin, and each then waits on the one before.
        ended, started = bins[row, 0], bins[row, 1]
        for i in range(count):
            _tally(ended, ends[i], x2[i])
            _tally(started, starts[i], y[i])


@inlined
def _tally(bins: Floats, place: int, amount: float) -> None:
    bins[place, 0] += 1.0
    bins[place, 1] += amount
    bins[place, 2] += amount * amount
