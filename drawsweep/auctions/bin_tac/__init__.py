"""BIN-TAC, from Celis, Lewis, Mobius and Nazerzadeh, "Buy-It-Now or Take-a-Chance: Price
Discrimination through Randomized Auctions"."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Lottery, Parameter, Tally, Verdict
from drawsweep.auctions.bin_tac.rule import BinTac
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market


class BinTacAuction(Auction):
    key, label, meaning = "bin_tac", "BIN-TAC", "buy-it-now or take-a-chance"
    rule_class = BinTac
    parameters = (
        Parameter("d", "BIN-TAC's lottery size d", "places"),
        Parameter("price", "buy-it-now price"),
        Parameter("v_star", "reserve price v*", has_default=True),
    )
    needs_values = True

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        """The seller's price stays, and bidders find their threshold in the true market."""
        if market.has_fixed_turnout and market.common is None:
            return BinTac(**parameters).among(market.values, market.n, market.risk_aversion)
        from drawsweep.auctions.bin_tac.simulation import InMarket

        return InMarket(market, **parameters)

    def verdict(self, markets: list[Market]) -> Verdict:
        if all(market.is_alike for market in markets):
            return Verdict(True, "Bids are sincere, and buying now is in equilibrium.")
        return Verdict(
            None, "Groups are assumed to share one threshold, which is no exact equilibrium."
        )

    def plain_revenue(self, bidders: Any, seller_value: float, **axes: Any) -> Floats:
        from drawsweep.auctions.bin_tac.equilibrium import expected

        return expected(bidders, seller_value, **axes)

    def plain_surplus(self, bidders: Any, **axes: Any) -> Floats:
        from drawsweep.auctions.bin_tac.equilibrium import expected

        return expected(bidders, None, **axes)

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, np.minimum(axes["price"], axes.get("v_star", 0.0)))

    def microseconds(self, axes: Axes) -> float:
        return 1.0

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.bin_tac.simulation import bin_tac_tally

        return bin_tac_tally(market, axes, is_surplus=False)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.bin_tac.simulation import bin_tac_tally

        return bin_tac_tally(market, axes, is_surplus=True)

    def simulated_rows(self, axes: Axes) -> float:
        return 10 * float(
            np.prod([len(points) for name, points in axes.items() if name != "price"])
        )

    def for_sale(self, market: Market | None, **options: Any) -> Rule:
        if market is None or market.common is not None:
            raise InputError(
                "--configfile: who buys now depends on the sale's common factor, which a bid file "
                "does not hold. Describe this sale's values without one."
            )
        return BinTac(**options).among(market.values, market.n, market.risk_aversion)
