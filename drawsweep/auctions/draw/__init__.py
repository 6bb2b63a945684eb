"""The Draw auction of Castro, Espínola, Gutiérrez and Gómez."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Lottery, Parameter, Tally
from drawsweep.auctions.draw.acceptance import threshold
from drawsweep.auctions.draw.rule import ClockDraw, Draw, share_of_bidders
from drawsweep.auctions.rule import INDIFFERENCE, Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market


class DrawAuction(Auction):
    key, label, meaning = "draw", "Draw", "the Draw auction"
    rule_class = Draw
    parameters = (
        Parameter("k", "Draw's lottery size k", "places"),
        Parameter("c", "Draw's fixed price c"),
        Parameter("c_multiple", "multiple of the best losing bid added to c", "number", True),
        Parameter("v_star", "reserve price v*", has_default=True),
    )

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        if market.risk_aversion:
            return ClockDraw(**parameters, risk_aversion=market.risk_aversion)
        return Draw(**parameters)

    def most_places(self, n: int, axes: Axes) -> int:
        return n - ("v_star" not in axes)

    def plain_revenue(self, bidders: Any, seller_value: float, **axes: Any) -> Floats:
        return _expected()(bidders, seller_value, **axes)[0]

    def plain_surplus(self, bidders: Any, **axes: Any) -> Floats:
        return _expected()(bidders, None, with_surplus=True, **axes)[1]

    def exact_by_count(self, market: Market, base: Market, axes: Axes) -> tuple[Floats, Floats]:
        both = self._averaged(partial(_expected(), with_surplus=True), market, axes)
        return both[:, 0], both[:, 1]

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        """Without a reserve the lowest of several is outside the lottery, and sets its price."""
        yield Lottery(1, axes.get("v_star", 0.0))
        if "v_star" in axes:
            k, reserve = axes["k"], axes["v_star"]
            c = axes["c"] + axes.get("c_multiple", 0.0) * reserve
            for size in range(2, k.max() + 1):
                declining = threshold(c, reserve, size) * (1 + INDIFFERENCE)
                yield Lottery(size * (size <= k), reserve, declining)

    def microseconds(self, axes: Axes) -> float:
        return 0.15 if len(axes) == 2 else 1.0

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.draw.tally import draw_tally

        return draw_tally(axes, market.seller_value, market.risk_aversion)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.draw.tally import draw_tally

        return draw_tally(axes, None, market.risk_aversion)

    def simulated_rows(self, axes: Axes) -> float:
        rows = float(np.prod([len(points) for name, points in axes.items() if name != "c"]))
        return rows if len(axes) == 2 else 5 * rows

    def best_off_the_grid(self, market: Market, axes: Axes) -> tuple[dict[str, Any], float]:
        from drawsweep.auctions.draw.continuum import best_over_continuum

        return best_over_continuum(self, market, axes["k"])

    @property
    def options(self) -> tuple[Parameter, ...]:
        return *self.parameters, Parameter("k_share", "k = ⌊this × n⌋, and at least 1", "number")

    def check_options(self, given: set[str]) -> None:
        if {"k", "k_share"} <= given:
            raise InputError("--auction draw needs --k or --k-share. Give it once.")
        self._needs(given, "k", "k_share")
        self._needs(given, "c", "c_multiple")

    def for_sale(self, market: Market | None, **options: Any) -> Rule:
        if "k_share" in options:
            options["k"] = share_of_bidders(options.pop("k_share"))
        return Draw(**{"c": 0, **options})


@cache
def _expected() -> Callable[..., Floats]:
    from drawsweep.auctions.draw.revenue import expected  # loads Numba

    return expected
