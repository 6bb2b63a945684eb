"""Simulating every price of an auction at once: the paper's Algorithm 3, in one pass.

For one sale, revenue has three pieces as the price rises: an amount that does not depend on it,
then the price itself, then another amount. So the sale adds to two bins, where the middle piece
starts and ends, and running sums over the bins give each price's mean and variance.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes, each_cell, shape_of
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import add_four
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE
from drawsweep.market.sales import Sales
from drawsweep.values.table import Index, all_points_below, index_of

Counts = NDArray[np.uint32]


class Pieces(NamedTuple):
    """What each sale brings as one of the auction's prices rises.

    The top bidder pays `first` at the prices before `middle_from`, and then the price itself plus
    `extra`. From `last_from` on the sale brings `last`. Those two count prices.
    """

    first: Floats
    middle_from: Counts
    last_from: Counts
    last: Floats | float = 0.0
    last_sold: Any = 0.0  # the chance of a sale in the last piece
    last_value: Callable[[], Floats | float] = lambda: 0.0  # the winner's there, and 0 if unsold
    extra: Floats | float = 0.0
    value: Floats | None = None  # the winner's until the last piece, if it is not the top bid


class OnePass:
    """A tally over the price `along`. `pieces(sales, tally, **others)` gives one row's pieces."""

    def __init__(
        self, market: Market, axes: Axes, measure: int, along: str, pieces: Callable[..., Pieces]
    ) -> None:
        others = {name: points for name, points in axes.items() if name != along}
        self.measure, self._seller_value, self._pieces = measure, market.seller_value, pieces
        self._shape, self._others = shape_of(others), each_cell(others)
        self._place = list(axes).index(along)
        self.prices, self._order = np.unique(axes[along], return_inverse=True)
        self.index = index_of(self.prices)
        # The innermost row holds a count and the sums of an amount, its square, and `extra`.
        self.bins = np.zeros((len(self._others), 2, len(self.prices) + 1, 4))
        self.firsts = np.zeros((len(self._others), 2))

    def below(self, limits: Floats) -> Counts:
        """How many prices lie below each limit."""
        counts = np.empty(len(limits), np.uint32)
        _count(*self.index, limits, counts)
        return counts

    def up_to(self, bids: Floats) -> Counts:
        """How many prices each bid meets."""
        return self.below(bids * (1 + INDIFFERENCE) + 1e-300)

    def add(self, sales: Sales) -> None:
        for row, others in enumerate(self._others):
            pieces = self._pieces(sales, self, **others)
            first, last, extra = self._amounts(sales, pieces)
            last, extra = (x if np.ndim(x) else np.full(len(first), x) for x in (last, extra))
            arrays: Any = first, pieces.middle_from, pieces.last_from, last, extra
            _add(self.bins[row], self.firsts[row], *map(np.ascontiguousarray, arrays))

    def sums(self) -> Floats:
        ended, started = np.moveaxis(self.bins[:, :, :-1].cumsum(axis=2), 1, 0)
        count, amount, square, extra = np.moveaxis(ended - started, -1, 0)
        amounts = self.firsts[:, :1] - amount + count * self.prices
        squares = self.firsts[:, 1:] - square + (count * self.prices + 2 * extra) * self.prices
        sign = 1 if self.measure == REVENUE else -1
        sums = np.stack([sign * amounts, squares]).reshape(2, *self._shape, -1)
        return np.moveaxis(sums[..., self._order], -1, self._place + 1)

    def _amounts(self, sales: Sales, pieces: Pieces) -> tuple[Floats, Any, Any]:
        """`first`, `last` and `extra`. A surplus is summed as its negative, to rise with price."""
        if self.measure == REVENUE:
            kept = self._seller_value * (1 - pieces.last_sold) if self._seller_value else 0.0
            return pieces.first, pieces.last + kept, pieces.extra
        value = sales.bid(0) if pieces.value is None else pieces.value
        return pieces.first - value, pieces.last - pieces.last_value(), pieces.extra - value


@kernel
def add_moments(moments: Floats, amounts: Floats) -> None:
    """Every one-pass tally sums this way, so equal auctions come out equal to the bit."""
    amount = square = 0.0
    for x in amounts:
        amount, square = amount + x, square + x * x
    moments[0] += amount
    moments[1] += square


@kernel
def _count(
    points: Floats, first: Counts, per_unit: float, step: float, limits: Floats, counts: Counts
) -> None:
    all_points_below(Index(points, first, per_unit, step), limits, counts)


@kernel
def _add(
    bins: Floats,
    firsts: Floats,
    first: Floats,
    middle_from: Counts,
    last_from: Counts,
    last: Floats,
    extra: Floats,
) -> None:
    add_moments(firsts, first)
    for i in range(len(first)):
        _add_one(bins[0], middle_from[i], first[i], extra[i])
        _add_one(bins[1], last_from[i], last[i], extra[i])


@inlined
def _add_one(bins: Floats, place: int, amount: float, extra: float) -> None:
    add_four(bins, 4 * np.int64(place), 1.0, amount - extra, amount**2 - extra**2, extra)
