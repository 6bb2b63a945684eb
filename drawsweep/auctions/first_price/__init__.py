"""The first-price auction with a reserve, in which bidders shade as their equilibrium has it."""

import math
from collections.abc import Iterator
from typing import Any

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Lottery, Parameter, Tally, Verdict
from drawsweep.auctions.first_price.rule import FirstPrice
from drawsweep.auctions.reserve import ReserveAuction
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market


class FirstPriceAuction(Auction):
    key, label, meaning = "first_price", "First price", "the first-price auction"
    rule_class = FirstPrice
    parameters = (
        Parameter("v_star", "reserve price v*", steps=1000, tries_atoms=True, steps_for_groups=100),
    )
    assumes_sincere_bids = False
    has_one_price = True  # bidders who may stay out are neutral, and pay as under second price
    why_unsolved = (
        "no bids were found from which every bidder gains under 1e-4 of the top value by deviating"
    )

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        """The seller's reserve stays, and bidders find their equilibrium in the true market."""
        from drawsweep.auctions.first_price.simulation import InEquilibrium, Unsolved

        if math.isnan(parameters.get("v_star", 0)):
            return Unsolved()
        return InEquilibrium(market, FirstPrice(**parameters))

    def verdict(self, markets: list[Market]) -> Verdict:
        return Verdict(
            False, "Bidders shade their bids, and the revenue is that of their equilibrium."
        )

    def is_exact(self, market: Market, base: Market) -> bool:
        """Or else refused, since with no equilibrium there is nothing to simulate either."""
        if len(names := [group.name or "the rest" for group in market.groups]) > 2:
            raise InputError(
                "auctions: first_price is solved for one or two groups of bidders, and there "
                f"are {len(names)}: {', '.join(names)}. Merge groups, or remove first_price."
            )
        return True

    def plain_revenue(self, bidders: Any, seller_value: float, **axes: Any) -> Floats:
        from drawsweep.auctions.first_price.revenue import revenue

        return revenue(bidders, axes["v_star"], seller_value)

    def plain_surplus(self, bidders: Any, **axes: Any) -> Floats:
        from drawsweep.auctions.first_price.revenue import surplus

        return surplus(bidders, axes["v_star"])

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes.get("v_star", 0.0))

    def microseconds(self, axes: Axes) -> float:
        return 1.0

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.first_price.simulation import AsSecondPrice, ByReserve

        if market.is_alike:
            return AsSecondPrice(market, ReserveAuction().tally(market, base, axes))
        return ByReserve(market, axes["v_star"], of_surplus=False)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.first_price.simulation import AsSecondPrice, ByReserve

        if market.is_alike:
            return AsSecondPrice(market, ReserveAuction().surplus_tally(market, base, axes))
        return ByReserve(market, axes["v_star"], of_surplus=True)

    def simulated_rows(self, axes: Axes) -> float:
        return 20

    def check_options(self, given: set[str]) -> None:
        """A sale needs no reserve."""
