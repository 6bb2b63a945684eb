"""Simulating Draw. As c rises a sale pays x₂, then the fixed price, then y."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from drawsweep.auctions.auction import Axes, Tally
from drawsweep.auctions.draw.acceptance import least_declined, odds_of
from drawsweep.auctions.draw.binning import add_sales
from drawsweep.auctions.draw.rule import lottery_terms
from drawsweep.auctions.one_pass import OnePass, Pieces, SurplusPass
from drawsweep.auctions.rule import INDIFFERENCE
from drawsweep.market.sales import Sales


def draw_tally(axes: Axes, seller_value: float | None, risk_aversion: float = 0.0) -> Tally:
    """Of revenue, or with no seller's value of the bidders' surplus."""
    is_the_papers = list(axes) == ["k", "c"] and not risk_aversion
    kind = SurplusPass if seller_value is None else _FixedPrice if is_the_papers else OnePass
    return kind(axes, "c", partial(_pieces, seller_value, risk_aversion))


def _pieces(
    seller_value: float | None,
    risk_aversion: float,
    sales: Sales,
    tally: OnePass,
    rows: list[dict[str, Any]],
) -> Iterator[Pieces]:
    top = sales.bid(0)
    sums = sales.ranked.cumsum(axis=1) if seller_value is None else None
    for row in rows:
        k, y, second = lottery_terms(sales, row["k"], row.get("v_star"))
        extra, places = row.get("c_multiple", 0.0) * y, np.maximum(k, 1)
        odds = odds_of(places, risk_aversion)
        two, one = (
            tally.below(least_declined(x, y, odds) / (1 + INDIFFERENCE) - extra) * (k > 0)
            for x in (second, top)
        )
        pieces = Pieces(second, two, one, np.where(k > 0, y, seller_value or 0.0), extra)
        if sums is not None:
            pieces = pieces.less(top, sums[np.arange(len(sales)), places - 1] / places * (k > 0))
        yield pieces


class _FixedPrice(OnePass):
    """The paper's own Draw, with every k in one compiled loop."""

    def __init__(self, axes: Axes, *others: Any) -> None:
        super().__init__(axes, *others)
        self._sizes = axes["k"]

    def add(self, sales: Sales) -> None:
        if sales.n > 1:  # a lone bidder pays nothing
            add_sales(self.bins, self.firsts, sales.by_rank, self._sizes, *self.index)
