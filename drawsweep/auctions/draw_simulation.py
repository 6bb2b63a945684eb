"""Simulating Draw. As c rises a sale pays x₂, then the fixed price, then y.

The paper's own Draw has a compiled loop over every k. There a sale adds x₂ to the bin of the least
c that x₂ declines, and y to that of x₁. Sales come with like ones side by side, so a whole batch
often falls into one bin, and is then added as one.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Axes, Tally
from drawsweep.auctions.draw_acceptance import least_declined, lottery_terms, odds_of
from drawsweep.auctions.one_pass import Counts, OnePass, Pieces, add_moments
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import WIDTH, add_four, greater, least, lesser, load, most, total
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE
from drawsweep.market.sales import Sales
from drawsweep.values.table import Index, all_points_below, points_below

_BATCH = 96  # sales
_ROWS = 8  # at a time: sales often share a bin, and within one row each would wait on the last
_LEAST, _MOST, _SUM, _SQUARES = range(4)


def draw_tally(market: Market, axes: Axes, measure: int) -> Tally:
    pieces = partial(_pieces, market.risk_aversion)
    if list(axes) == ["k", "c"] and measure == REVENUE and not market.risk_aversion:
        return _FixedPrice(market, axes, measure, "c", pieces)
    return OnePass(market, axes, measure, "c", pieces)


def _pieces(
    risk_aversion: float,
    sales: Sales,
    tally: OnePass,
    k: int,
    c_multiple: float = 0.0,
    v_star: float | None = None,
) -> Pieces:
    sizes, y, second = lottery_terms(sales, k, v_star)
    is_sold, places, extra = sizes > 0, np.maximum(sizes, 1), c_multiple * y
    odds = odds_of(places, risk_aversion)

    def accepted(bid: Floats) -> Counts:
        """How many of the prices."""
        return tally.below(least_declined(bid, y, odds) / (1 + INDIFFERENCE) - extra) * is_sold

    def mean_in_the_lottery() -> Floats:
        return sales.sums_of_top[np.arange(len(sales)), places - 1] / places * is_sold

    two, one = accepted(second), accepted(sales.bid(0))
    return Pieces(second, two, one, y * is_sold, is_sold, mean_in_the_lottery, extra)


class _FixedPrice(OnePass):
    """The paper's own Draw, with every k in one compiled loop."""

    def __init__(self, market: Market, axes: Axes, *others: Any) -> None:
        super().__init__(market, axes, *others)
        self._sizes = axes["k"]

    def add(self, sales: Sales) -> None:
        if sales.n > 1:  # a lone bidder pays nothing
            _add_sales(self.bins, self.firsts, sales.by_rank, self._sizes, *self.index)


_least_declined = inlined(least_declined)


class _Scratch(NamedTuple):
    limits: Floats
    places: Counts
    amounts: Floats


@kernel
def _add_sales(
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
    tops = np.empty((count // _BATCH, 2, 4))  # of x₂ and of x₁
    for batch in range(len(tops)):
        for side in range(2):
            at, top = (1 - side) * count + batch * _BATCH, tops[batch, side]
            top[_LEAST], top[_MOST] = _extremes(by_rank, at)
            top[_SUM], top[_SQUARES] = _moments(by_rank, at)
    cells = _ROWS * _BATCH
    scratch = _Scratch(np.empty(cells), np.empty(cells, np.uint32), np.empty(cells))
    ks = np.minimum(sizes, n - 1)
    row = int(sizes[0] == 1)
    while row < len(ks):
        rows = np.sum(ks[row : row + _ROWS] <= _band(ks[row], n)[1])
        _add_rows(bins[row:], by_rank, ks[row : row + rows], tops, prices, scratch)
        row += rows


@inlined
def _band(k: int, n: int) -> tuple[int, int]:
    """The sizes that are handled with k, asked for or not, so its bits never depend on that."""
    first = k - (k - 2) % _ROWS
    return first, min(first + _ROWS, n) - 1


@inlined
def _add_rows(
    bins: Floats, by_rank: Floats, ks: Integers, tops: Floats, prices: Index, scratch: _Scratch
) -> None:
    n, count = by_rank.shape
    first, last = _band(ks[0], n)
    for batch in range(len(tops)):
        start = batch * _BATCH
        low, _ = _extremes(by_rank, last * count + start)
        _, high = _extremes(by_rank, first * count + start)
        for side in range(2):
            x = tops[batch, side]
            # A limit rises with x, y and k, so these two bound all of the batch's.
            place = np.int64(points_below(prices, _limit(first, x[_LEAST], low)))
            if _limit(last, x[_MOST], high) > prices.points[place]:
                _add_singly(bins, by_rank, ks, side, start, _BATCH, prices, scratch)
                continue
            amount, square = x[_SUM], x[_SQUARES]
            for row in range(len(ks)):
                if side:
                    amount, square = _moments(by_rank, ks[row] * count + start)
                add_four(bins, _offset(bins, row, side, place), float(_BATCH), amount, square, 0.0)
    for side in range(2):
        _add_singly(bins, by_rank, ks, side, len(tops) * _BATCH, count % _BATCH, prices, scratch)


@inlined
def _add_singly(
    bins: Floats,
    by_rank: Floats,
    ks: Integers,
    side: int,
    start: int,
    size: int,
    prices: Index,
    scratch: _Scratch,
) -> None:
    x = by_rank[1 - side, start:]
    for row in range(len(ks)):
        k, y = ks[row], by_rank[ks[row], start:]
        limits, amounts = scratch.limits[row * size :], scratch.amounts[row * size :]
        for i in range(size):
            limits[i], amounts[i] = _limit(k, x[i], y[i]), y[i] if side else x[i]
    all_points_below(prices, scratch.limits[: len(ks) * size], scratch.places)
    if len(ks) == _ROWS:  # as a constant, so that the loop is unrolled
        _scatter(bins, side, _ROWS, size, scratch)
    else:
        _scatter(bins, side, len(ks), size, scratch)


@inlined
def _scatter(bins: Floats, side: int, rows: int, size: int, scratch: _Scratch) -> None:
    for i in range(size):
        for row in range(rows):
            at = np.uint64(row * size + i)
            amount, place = scratch.amounts[at], np.int64(scratch.places[at])
            add_four(bins, _offset(bins, row, side, place), 1.0, amount, amount * amount, 0.0)


@inlined
def _offset(bins: Floats, row: int, side: int, place: Any) -> int:
    return 4 * ((2 * row + side) * bins.shape[2] + place)


@inlined
def _limit(k: int, x: float, y: float) -> float:
    return _least_declined(x, y, k) * (1 / (1 + INDIFFERENCE))


@inlined
def _extremes(amounts: Floats, at: int) -> tuple[float, float]:
    """A batch's least and most. Once inlined, one that goes unused costs nothing."""
    low = high = load(amounts, at)
    for i in range(WIDTH, _BATCH, WIDTH):
        more = load(amounts, at + i)
        low, high = lesser(low, more), greater(high, more)
    return least(low), most(high)


@inlined
def _moments(amounts: Floats, at: int) -> tuple[float, float]:
    amount = load(amounts, at)
    square = amount * amount
    for i in range(WIDTH, _BATCH, WIDTH):
        more = load(amounts, at + i)
        amount, square = amount + more, square + more * more
    return total(amount), total(square)
