"""Simulating Draw. As c rises a sale pays x₂, then the fixed price, then y."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from drawsweep.auctions.auction import Axes, Tally
from drawsweep.auctions.draw.acceptance import least_declined
from drawsweep.auctions.draw.binning import add_sales
from drawsweep.auctions.draw.rule import lottery_terms
from drawsweep.auctions.one_pass import OnePass, Pieces
from drawsweep.auctions.rule import INDIFFERENCE
from drawsweep.market.sales import Sales


def draw_tally(axes: Axes, seller_value: float) -> Tally:
    kind = _FixedPrice if list(axes) == ["k", "c"] else OnePass
    return kind(axes, "c", partial(_pieces, seller_value=seller_value))


def _pieces(
    sales: Sales, tally: OnePass, rows: list[dict[str, Any]], seller_value: float
) -> Iterator[Pieces]:
    for row in rows:
        k, y, second = lottery_terms(sales, row["k"], row.get("v_star"))
        extra, places = row.get("c_multiple", 0.0) * y, np.maximum(k, 1)
        two, one = (
            least_declined(x, y, places) / (1 + INDIFFERENCE) - extra
            for x in (second, sales.bid(0))
        )
        last = np.where(k > 0, y, seller_value)
        yield Pieces(second, tally.below(two) * (k > 0), tally.below(one) * (k > 0), last, extra)


class _FixedPrice(OnePass):
    """The paper's own Draw, with every k in one compiled loop."""

    def __init__(self, axes: Axes, *others: Any) -> None:
        super().__init__(axes, *others)
        self._sizes = axes["k"]

    def add(self, sales: Sales) -> None:
        if sales.n > 1:  # a lone bidder pays nothing
            add_sales(self.bins, self.firsts, sales.ranked.T, self._sizes, *self.index)
