"""Simulating BIN-TAC where bidders know how many came, and the sale's factor.

Groups share the threshold that they would have if each rival were a bidder picked at random.
"""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes, Tally
from drawsweep.auctions.bin_tac.equilibrium import highest_prices, thresholds
from drawsweep.auctions.bin_tac.rule import BuyNowOrLottery, taking_a_chance
from drawsweep.auctions.one_pass import Counts, OnePass, Pieces, SurplusPass
from drawsweep.auctions.rule import revenue_of
from drawsweep.market.market import Market
from drawsweep.market.plain import Alike
from drawsweep.market.sales import Sales


class _Buyers:
    """At how many of these ascending prices each of a sale's top two bidders buys now."""

    def __init__(self, market: Market, prices: Floats) -> None:
        self._market, self._prices = market, prices
        self._thresholds = lru_cache(maxsize=4096)(self._solve)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Buyers, (self._market, self._prices)  # the cache cannot be pickled

    def __call__(self, sales: Sales, d: int, v_star: float) -> list[Counts]:
        top_two = sales.bid(0), sales.bid(1)
        if sales.factor is None:
            limits = self._thresholds(sales.n, d, v_star)
            return [np.searchsorted(limits, x, "right").astype(np.uint32) for x in top_two]
        bidders, z = self._bidders(sales.n), np.maximum(sales.factor, 1e-150)
        highest = (z * highest_prices(bidders, d, x / z, v_star / z) for x in top_two)
        return [
            np.searchsorted(self._prices, p * (1 + 1e-14), "right").astype(np.uint32)
            for p in highest
        ]

    def _solve(self, n: int, d: int, v_star: float) -> Floats:
        return np.maximum.accumulate(thresholds(self._bidders(n), d, self._prices, v_star))

    def _bidders(self, n: int) -> Alike:
        return Alike(self._market.values, n, self._market.risk_aversion)


class InMarket(BuyNowOrLottery):
    def __init__(self, market: Market, d: int, price: float, v_star: float = 0.0) -> None:
        self.d, self.price, self.v_star = d, price, v_star
        self._has_factor = market.common is not None
        self._buyers = _Buyers(market, np.array([float(price)]))

    def __repr__(self) -> str:
        return f"BinTac(d={self.d!r}, price={self.price!r}, v_star={self.v_star!r})"

    def buying(self, sales: Sales) -> tuple[Any, Any]:
        if self._has_factor and sales.factor is None:
            raise self._needs_more_than_bids()
        one, two = self._buyers(sales, self.d, float(self.v_star))
        return one > 0, two > 0


def bin_tac_tally(market: Market, axes: Axes, is_surplus: bool) -> Tally:
    """As the price rises a sale pays x₂, then the price, then what the lottery brings."""
    buyers = _Buyers(market, axes["price"])

    def pieces(sales: Sales, tally: OnePass, rows: list[dict[str, Any]]) -> Iterator[Pieces]:
        for row in rows:
            d, v_star = row["d"], row.get("v_star", 0.0)
            one, two = buyers(sales, d, v_star)
            by_lot = revenue_of(
                *taking_a_chance(sales, d, v_star), 0.0 if is_surplus else market.seller_value
            )
            paid = Pieces(sales.bid(1), np.minimum(two, one), one, by_lot, np.zeros(len(sales)))
            if is_surplus:
                drawn = sales.ranked[:, : max(min(d, sales.n - 1), 1)]
                paid = paid.less(sales.bid(0), (drawn * (drawn >= v_star)).mean(axis=1))
            yield paid

    return (SurplusPass if is_surplus else OnePass)(axes, "price", pieces)
