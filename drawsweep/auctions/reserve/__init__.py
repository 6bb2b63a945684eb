"""Second price, with and without a reserve: Myerson's auction with no lottery."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Lottery, Parameter, Tally
from drawsweep.auctions.choice import Contender, Tuning
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.outcome import Amount, exact
from drawsweep.auctions.reserve.choice import best_reserve
from drawsweep.auctions.rule import Restate, Rule
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.plain import Bidders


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


class ReserveAuction(Auction):
    key, label, meaning = "reserve", "Reserve", "second price with a reserve"
    rule_class = Reserve
    parameters = (Parameter("v_star", "reserve price v*", steps=1000, tries_atoms=True),)
    evidence = {  # noqa: RUF012
        "gain_sign": "sign of the reserve's exact gain over no reserve",
        "gain_log": "natural logarithm of the size of that gain",
    }
    is_exact_for_groups = has_one_price = True

    def plain_revenue(self, bidders: "Bidders", seller_value: float, **axes: Any) -> Floats:
        return bidders.with_reserve(axes["v_star"], seller_value)

    def plain_surplus(self, bidders: "Bidders", **axes: Any) -> Floats:
        return bidders.surplus_with_reserve(axes["v_star"])

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, axes["v_star"])

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        return _tally(axes, market.seller_value)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        return _tally(axes, None)

    def simulated_rows(self, axes: Axes) -> float:
        return 1

    def gather_evidence(
        self, market: Market, axes: Axes, exact_revenue: Callable[[Auction, Axes], Floats]
    ) -> dict[str, Floats]:
        """Under either engine, since revenue can be too flat in v* to choose from."""
        from drawsweep.auctions.reserve.gain import gains_in

        def difference() -> Floats:
            return exact_revenue(self, axes) - exact_revenue(SecondPriceAuction(), {})

        gains = gains_in(market, axes["v_star"], difference)
        return dict(zip(self.evidence, gains, strict=True))

    def contenders(
        self, name: str, arrays: Mapping[str, Floats], scale: float, tuning: Tuning
    ) -> list[Contender]:
        sign, log_gain = (arrays[f"{name}_{kind}"] for kind in self.evidence)
        if np.isnan(sign).all():
            return []
        best = best_reserve(arrays[SecondPriceAuction.key], sign, log_gain, scale, tuning)
        return [Contender((best,), 0.0)]

    def check_options(self, given: set[str]) -> None:
        self._needs(given, "v_star", "floor_column")

    def for_sale(self, market: Market | None, **options: Any) -> Rule:
        return Reserve(**options) if options else SecondPrice()


class SecondPriceAuction(Auction):
    key, label, meaning = "second_price", "Second price", "the second-price auction"
    rule_class = SecondPrice

    def is_exact(self, market: Market, base: Market) -> bool:
        return True

    def exact_revenue(self, market: Market, base: Market, axes: Axes) -> Floats:
        return ReserveAuction().exact_revenue(market, base, {"v_star": np.zeros(1)})[..., 0]

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, 0.0)

    def has_exact_surplus(self, market: Market, base: Market) -> bool:
        return True

    def exact_surplus(self, market: Market, base: Market, axes: Axes) -> Floats:
        return ReserveAuction().exact_surplus(market, base, {"v_star": np.zeros(1)})[..., 0]

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        from drawsweep.auctions.myerson.revenue import RuleTally

        return RuleTally(SecondPrice(), market.seller_value)


def _tally(axes: Axes, seller_value: float | None) -> Tally:
    """Of revenue, or with no seller's value of the bidders' surplus."""
    from drawsweep.auctions.one_pass import OnePass, Pieces, SurplusPass

    def pieces(sales: Sales, tally: OnePass, rows: object) -> Iterator[Pieces]:
        x1, x2, zero = sales.bid(0), sales.bid(1), np.zeros(len(sales))
        paid = Pieces(x2, tally.up_to(x2), tally.up_to(x1), zero + (seller_value or 0.0), zero)
        yield paid.less(x1, zero) if seller_value is None else paid

    return (SurplusPass if seller_value is None else OnePass)(axes, "v_star", pieces)
