"""A posted price: one of those who would pay it, by lot, does."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    SEVERAL,
    Auction,
    Axes,
    Cells,
    Effort,
    Lottery,
    Parameter,
    Tally,
)
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.rule import Restate, Rule, Side, by_lot
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SOLD, SURPLUS, Measures
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.bidders import Bidders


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
    parameters = (Parameter("price", "posted price", is_limit=True, steps=1000, tries_atoms=True),)
    has_one_price = True

    def expected(self, bidders: "Bidders", cells: Cells, measures: Measures) -> Floats:
        price = cells.prices["price"]
        sold = bidders.sale_chance(price)
        found = {REVENUE: price * sold, SOLD: sold}
        if SURPLUS in measures:
            found[SURPLUS] = bidders.surplus_by_lot(price)
        return np.array([found[measure] for measure in measures])

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes["price"])
        yield Lottery(SEVERAL, axes["price"])

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        from drawsweep.auctions.one_pass import OnePass, Pieces  # loads Numba

        def of_each_sale(sales: Sales, tally: OnePass) -> Pieces:
            zero = np.zeros(len(sales))
            return Pieces(zero, zero.astype(np.uint32), tally.up_to(sales.bid(0)))

        def by_number_willing(sales: Sales, tally: OnePass) -> Pieces:
            """The winner's mean value changes with the price, so a sale has a piece for each."""
            means = (sales.sums_of_top / np.arange(1, sales.n + 1)).T.ravel()
            ends = tally.up_to(sales.ranked.T.ravel())
            starts = np.append(ends[len(sales) :], np.zeros(len(sales), np.uint32))
            return Pieces(means, starts, ends, value=means)

        pieces = of_each_sale if measure == REVENUE else by_number_willing
        return OnePass(market, axes, measure, "price", pieces)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=1)
