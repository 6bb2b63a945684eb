"""A posted price: one of those who would pay it, by lot, does."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import SEVERAL, Auction, Axes, Lottery, Parameter, Tally
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.rule import Restate, Rule, by_lot
from drawsweep.auctions.side import Side
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.plain import Bidders


@dataclass(frozen=True)
class PostedPrice(Rule):
    """One of those who bid `price` or more wins by lot, and pays it.

    Parameters
    ----------
    price : number
        What the seller asks.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.PostedPrice(50).outcome([70, 60, 40])
    Outcome(chances=(0.5, 0.5, 0.0), price=50.0)
    """

    price: Amount

    def __post_init__(self) -> None:
        exact(self.price, "The price")

    def decide(self, bids: list[Fraction]) -> Outcome:
        willing = sum(bid >= exact(self.price) for bid in bids)
        return lottery(bids, willing, exact(self.price)) if willing else unsold(bids)

    def prices_in(self, sales: Sales) -> Floats:
        return np.where(sales.bid(0) >= float(self.price), float(self.price), np.nan)

    def chances_in(self, sales: Sales) -> Floats:
        return by_lot(sales, (sales.ranked >= float(self.price)).sum(axis=1))

    def highest_price(self, second_bid: float) -> float:
        return float(self.price)

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        price = f"the posted price of {side.money(exact(self.price))}"
        if (willing := sum(bid >= exact(self.price) for bid in ranked)) > 1:
            return f"{willing} bids meet {price}, so they draw lots"
        return f"{'only one' if willing else 'no'} bid meets {price}"

    def restated(self, change: Restate) -> Rule:
        return PostedPrice(change(self.price))

    def with_floor(self, floor: Fraction) -> Rule:
        return PostedPrice(max(floor, exact(self.price)))


class PostedPriceAuction(Auction):
    key, label, meaning = "posted_price", "Posted price", "a posted price"
    rule_class = PostedPrice
    parameters = (Parameter("price", "posted price", steps=1000, tries_atoms=True),)
    is_exact_for_groups = has_one_price = True

    def plain_revenue(self, bidders: "Bidders", seller_value: float, **axes: Any) -> Floats:
        return seller_value + (axes["price"] - seller_value) * bidders.sale_chance(axes["price"])

    def plain_surplus(self, bidders: "Bidders", **axes: Any) -> Floats:
        return bidders.surplus_by_lot(axes["price"])

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes["price"])
        yield Lottery(SEVERAL, axes["price"])

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.one_pass import OnePass, Pieces

        def pieces(sales: Sales, tally: OnePass, rows: object) -> Iterator[Pieces]:
            zero, kept = np.zeros(len(sales)), np.full(len(sales), market.seller_value)
            yield Pieces(zero, zero.astype(np.uint32), tally.up_to(sales.bid(0)), kept, zero)

        return OnePass(axes, "price", pieces)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.one_pass import OnePass, Pieces, SurplusPass

        def pieces(sales: Sales, tally: OnePass, rows: object) -> Iterator[Pieces]:
            """One for each number of willing bidders, at the prices that leave so many."""
            means = (sales.ranked.cumsum(axis=1) / np.arange(1, sales.n + 1)).T.ravel()
            ends, zero = tally.up_to(sales.ranked.T.ravel()), np.zeros(len(means))
            starts = np.append(ends[len(sales) :], np.zeros(len(sales), np.uint32))
            yield Pieces(zero, starts, ends, zero, -means)

        return SurplusPass(axes, "price", pieces)

    def simulated_rows(self, axes: Axes) -> float:
        return 1
