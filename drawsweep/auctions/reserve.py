"""Second price, with and without a reserve: Myerson's auction with no lottery."""

from collections.abc import Iterator
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Cells, Effort, Lottery, Parameter, Tally
from drawsweep.auctions.myerson import Myerson, tally_of
from drawsweep.auctions.outcome import Amount, exact
from drawsweep.auctions.rule import Restate, Rule
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.bidders import Bidders


class Reserve(Myerson):
    """Sold if the top bid is at least `v_star`, for the greater of it and the second bid.

    Parameters
    ----------
    v_star : number
        The reserve.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.Reserve(50).outcome([70, 40]).price
    50.0
    """

    _unlisted = ("optimal",)

    def __init__(self, v_star: Amount) -> None:
        super().__init__(v_star)

    @property
    def v_star(self) -> Amount:
        return self.reserve

    def __repr__(self) -> str:
        return f"Reserve({self.reserve!r})"

    def restated(self, change: Restate) -> Rule:
        return Reserve(change(self.reserve))

    def with_floor(self, floor: Fraction) -> Rule:
        return Reserve(max(floor, exact(self.reserve)))


class SecondPrice(Myerson):
    """The top bidder pays the second bid, or 0 if alone.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.SecondPrice().outcome([70, 40]).price
    40.0
    """

    _unlisted = ("optimal",)

    def __init__(self) -> None:
        super().__init__(0)

    def __repr__(self) -> str:
        return "SecondPrice()"

    def restated(self, change: Restate) -> Rule:
        return self

    def with_floor(self, floor: Fraction) -> Rule:
        return Reserve(floor)


RESERVE_PRICE = Parameter("v_star", "reserve price v*", is_limit=True, steps=1000, tries_atoms=True)
OPTIONAL_RESERVE = Parameter("v_star", "reserve price v*", has_default=True, is_limit=True)


class ReserveAuction(Auction):
    key, label, meaning = "reserve", "Reserve", "second price with a reserve"
    rule_class = Reserve
    parameters = (RESERVE_PRICE,)
    needs_one_of = (("v_star", "floor_column"),)
    has_one_price = True

    def from_options(self, **options: Any) -> Rule:
        return Reserve(**options) if options else SecondPrice()

    def expected(self, bidders: "Bidders", cells: Cells, measures: Measures) -> Floats:
        return bidders.with_reserve(cells.prices["v_star"], measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes["v_star"])

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        from drawsweep.auctions.one_pass import OnePass, Pieces  # loads Numba

        def pieces(sales: Sales, tally: OnePass) -> Pieces:
            return Pieces(sales.bid(1), tally.up_to(sales.bid(1)), tally.up_to(sales.bid(0)))

        return OnePass(market, axes, measure, "v_star", pieces)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=1)


class SecondPriceAuction(Auction):
    key, label, meaning = "second_price", "Second price", "the second-price auction"
    rule_class = SecondPrice

    def expected(self, bidders: "Bidders", cells: Cells, measures: Measures) -> Floats:
        return bidders.with_reserve(np.zeros(cells.shape), measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, 0.0)

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        return tally_of(SecondPrice(), market, measure)
