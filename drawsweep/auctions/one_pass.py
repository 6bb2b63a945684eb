"""Simulating every price of an auction at once: the paper's Algorithm 3, in one pass.

For one sale, revenue has three pieces as the price rises: an amount that does not depend on it,
then the price itself, then another amount. So the sale adds to two bins, where the middle piece
starts and ends, and running sums over the bins give each price's mean and variance.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes, cells
from drawsweep.auctions.rule import INDIFFERENCE
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import add_four
from drawsweep.market.sales import Sales
from drawsweep.values.quantiles import Index, all_points_below, index_of

Counts = NDArray[np.uint32]


class Pieces(NamedTuple):
    """For each sale: `first` at the prices before `middle_from`, then the price plus `extra`, then
    `last` from `last_from` on. Those two count prices."""

    first: Floats
    middle_from: Counts
    last_from: Counts
    last: Floats
    extra: Floats

    def less(self, top: Floats, last_value: Floats) -> "Pieces":
        """Less the winner's value, which is the top one until the last piece."""
        return self._replace(
            first=self.first - top, last=self.last - last_value, extra=self.extra - top
        )


class OnePass:
    """A tally over the price `along`. `pieces(sales, tally, others)` gives each row's in turn."""

    def __init__(
        self,
        axes: Axes,
        along: str,
        pieces: Callable[[Sales, "OnePass", list[dict[str, Any]]], Iterable[Pieces]],
    ) -> None:
        others = {name: points for name, points in axes.items() if name != along}
        self._shape = [len(points) for points in others.values()]
        self._place, self._pieces, self._others = list(axes).index(along), pieces, cells(others)
        self.prices = axes[along]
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
        for row, pieces in enumerate(self._pieces(sales, self, self._others)):
            _add(self.bins[row], self.firsts[row], *map(np.ascontiguousarray, pieces))

    def sums(self) -> Floats:
        ended, started = np.moveaxis(self.bins[:, :, :-1].cumsum(axis=2), 1, 0)
        count, amount, square, extra = np.moveaxis(ended - started, -1, 0)
        revenue = self.firsts[:, :1] - amount + count * self.prices
        squares = self.firsts[:, 1:] - square + (count * self.prices + 2 * extra) * self.prices
        sums = np.stack([revenue, squares]).reshape(2, *self._shape, -1)
        return np.moveaxis(sums, -1, self._place + 1)


class SurplusPass(OnePass):
    """A tally of the bidders' surplus, from pieces of the price less the winner's value."""

    def sums(self) -> Floats:
        sums = super().sums()
        sums[0] *= -1
        return sums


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
