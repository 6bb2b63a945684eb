"""The first-price auction with a reserve: the rule on the bids as they were made, and the auction
in which bidders shade as their equilibrium has it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    Auction,
    Axes,
    Cells,
    Effort,
    Lottery,
    Tally,
    Verdict,
)
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.reserve import RESERVE_PRICE, ReserveAuction
from drawsweep.auctions.rule import Restate, Rule, Side, by_lot
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales
from drawsweep.values.describe import ValuesLike

if TYPE_CHECKING:
    from drawsweep.auctions.first_price_bids import BidFunction


@dataclass(frozen=True)
class FirstPrice(Rule):
    """The best bid wins, and is the price.

    Bidders in this auction bid less than their values, so pass it bids and not values.
    `bid_function` says what they would bid.

    Parameters
    ----------
    v_star : number, default 0
        The reserve, or in procurement the ceiling. With 0 there is none.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.FirstPrice(v_star=50).outcome([40, 70, 60]).price
    70.0
    """

    v_star: Amount = 0
    is_false_name_proof = True

    def __post_init__(self) -> None:
        exact(self.v_star, "v_star")

    def bid_function(
        self,
        values: ValuesLike,
        n: int,
        *,
        risk_aversion: float = 0.0,
        others: ValuesLike | None = None,
        n_others: int | None = None,
    ) -> "BidFunction":
        """What a bidder bids in equilibrium, as a function of their value.

        Parameters
        ----------
        values : Values, SciPy distribution or observed values
            The distribution of the bidder's value.
        n : int
            How many such bidders there are, this one included.
        risk_aversion : float, default 0
            ρ, from 0 to under 1. A gain x is worth x^(1 − ρ) to every bidder.
        others : Values, SciPy distribution or observed values, optional
            The distribution in a second group of bidders. Swap the groups to get their bids.
        n_others : int, optional
            How many bidders the second group has.

        Returns
        -------
        BidFunction
            Call it on a value or an array of them, or `plot` it. If two groups' equilibrium
            cannot be certified, a warning says so and the bids are NaN.

        Examples
        --------
        >>> from scipy.stats import uniform
        >>> from drawsweep import FirstPrice
        >>> bid = FirstPrice().bid_function(uniform(0, 100), n=4)
        >>> bid([40, 80]).round(6).tolist()
        [30.0, 60.0]
        >>> weak = FirstPrice().bid_function(uniform(0, 100), 1, others=uniform(0, 200), n_others=1)
        >>> print(weak(100).round(2))
        66.67
        """
        from drawsweep.auctions.first_price_bids import in_equilibrium  # loads Numba

        return in_equilibrium(float(self.v_star), values, n, risk_aversion, others, n_others)

    def decide(self, bids: list[Fraction]) -> Outcome:
        return lottery(bids, 1, max(bids)) if max(bids) >= exact(self.v_star) else unsold(bids)

    def prices_in(self, sales: Sales) -> Floats:
        return np.where(sales.bid(0) >= float(self.v_star), sales.bid(0), np.nan)

    def chances_in(self, sales: Sales) -> Floats:
        return by_lot(sales, 1 * (sales.bid(0) >= float(self.v_star)))

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        reserve, best = exact(self.v_star), f"the {side.top} bid, {side.money(ranked[0])},"
        if ranked[0] < reserve:
            return f"{best} is {side.below} the {side.reserve} of {side.money(reserve)}"
        if (tied := ranked.count(ranked[0])) > 1:
            return f"{tied} bidders tie {side.at_the_top}, so {side.tie} at that bid"
        return f"{best} is the price"

    def restated(self, change: Restate) -> Rule:
        return FirstPrice(change(self.v_star)) if self.v_star else self

    def with_floor(self, floor: Fraction) -> Rule:
        return FirstPrice(max(floor, exact(self.v_star)))


class FirstPriceAuction(Auction):
    key, label, meaning = "first_price", "First price", "the first-price auction"
    rule_class = FirstPrice
    parameters = (replace(RESERVE_PRICE, steps_for_groups=100),)
    needs_one_of = ()  # a real sale needs no reserve
    assumes_sincere_bids = False
    has_one_price = True  # bidders who may stay out are neutral, and pay as under second price
    why_unsolved = (
        "no bids were found from which every bidder gains under 1e-4 of the top value by deviating"
    )

    def rule(self, market: Market, **parameters: Any) -> Rule:
        """The seller's reserve stays, and bidders find their equilibrium in the true market."""
        from drawsweep.auctions.first_price_simulation import InEquilibrium  # loads Numba

        reserve = parameters.get("v_star", 0)
        return InEquilibrium(market, None if math.isnan(reserve) else FirstPrice(reserve))

    def verdict(self, markets: list[Market]) -> Verdict:
        return Verdict(
            False, "Bidders shade their bids, and the revenue is that of their equilibrium."
        )

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        from drawsweep.auctions.first_price_bids import expected  # loads Numba

        return expected(bidders, cells.prices["v_star"], measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes["v_star"])

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        from drawsweep.auctions.first_price_simulation import AsSecondPrice, ByReserve

        if market.is_alike:
            return AsSecondPrice(market, ReserveAuction().tally(market, axes, measure))
        return ByReserve(market, axes["v_star"], measure)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=20, microseconds=1)
