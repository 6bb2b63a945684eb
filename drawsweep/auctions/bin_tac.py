"""BIN-TAC, from Celis, Lewis, Mobius and Nazerzadeh, "Buy-It-Now or Take-a-Chance: Price
Discrimination through Randomized Auctions"."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    Auction,
    Axes,
    Cells,
    Effort,
    Lottery,
    Parameter,
    Tally,
    Verdict,
    rows_beside,
)
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.reserve import OPTIONAL_RESERVE
from drawsweep.auctions.rule import Restate, Rule, Side, by_lot, revenue_of
from drawsweep.config.model import Model
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales
from drawsweep.values.describe import ValuesLike, values_of


def _lottery_size(d: int, n: int) -> int:
    return max(min(d, n - 1), 1)


def _taking_a_chance(sales: Sales, d: int, v_star: float) -> tuple[Floats, Floats]:
    """If nobody buys now: the price, NaN if nobody could pay it, and the chance of a sale."""
    places = _lottery_size(d, sales.n)
    sold = (sales.ranked[:, :places] >= v_star).mean(axis=1)
    return np.where(sold > 0, np.maximum(sales.bid(places), v_star), np.nan), sold


class BuyNowOrLottery(Rule):
    """The rule, once it is known who buys now."""

    d: int
    price: Amount
    v_star: Amount

    _unlisted = ("buying",)

    def buying(self, sales: Sales) -> tuple[Any, Any]:
        """Whether the top bidder buys now, and whether the second does."""
        raise NotImplementedError

    def prices_in(self, sales: Sales) -> Floats:
        return self._settle(sales)[0]

    def chances_in(self, sales: Sales) -> Floats:
        drawn = by_lot(sales, _lottery_size(self.d, sales.n)) * (sales.ranked >= float(self.v_star))
        return np.where(self.buying(sales)[0][:, None], by_lot(sales, 1), drawn)

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        return revenue_of(*self._settle(sales), seller_value)

    def highest_price(self, second_bid: float) -> float:
        return max(second_bid, float(self.price), float(self.v_star))

    def _settle(self, sales: Sales) -> tuple[Floats, Floats]:
        one, two = self.buying(sales)
        price, sold = _taking_a_chance(sales, self.d, float(self.v_star))
        price = np.where(two, sales.bid(1), np.where(one, float(self.price), price))
        return price, np.where(one, 1.0, sold)


@dataclass(frozen=True, repr=False)
class BinTac(BuyNowOrLottery):
    """One bidder who buys now pays `price`; of several, the highest pays the second value. If none
    does, one of the top d is drawn by lot. They win if they meet the reserve `v_star`, and pay the
    greater of it and bid d + 1. With d bidders or fewer, d is n − 1.

    This is "buy it now or take a chance". Who buys now depends on what bidders expect of each
    other, so the rule decides a sale only once `among` has solved for that.

    Parameters
    ----------
    d : int
        The size of the lottery.
    price : number
        The price of buying now.
    v_star : number, default 0
        The reserve.
    threshold : number, optional
        The value from which a bidder buys now. `among` sets it.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> rule = ds.BinTac(d=2, price=40).among(stats.uniform(0, 100), 3)
    >>> rule.outcome([30, 20, 10])
    Outcome(chances=(0.5, 0.5, 0.0), price=10.0)
    """

    d: int
    price: Amount
    v_star: Amount = 0
    _: KW_ONLY
    threshold: Amount | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.d, Integral) or self.d < 1:
            raise InputError(f"d must be a whole number of 1 or more, not {self.d!r}.")
        exact(self.price, "The price")
        exact(self.v_star, "v_star")
        if (
            self.threshold not in (None, np.inf)
            and self._threshold() < float(self.price) * 0.999999
        ):
            raise InputError("Nobody would buy now at a loss: give a threshold from the price up.")

    def __repr__(self) -> str:
        threshold = "" if self.threshold is None else f", threshold={self.threshold!r}"
        return f"BinTac(d={self.d!r}, price={self.price!r}, v_star={self.v_star!r}{threshold})"

    def among(self, values: ValuesLike, n: int, risk_aversion: float = 0.0) -> "BinTac":
        """The rule with the threshold at which these bidders buy now, in equilibrium.

        Parameters
        ----------
        values : Values, SciPy distribution or observed values
            The distribution of each bidder's value.
        n : int
            The number of bidders.
        risk_aversion : float, default 0
            ρ, from 0 to under 1. A gain x is worth x^(1 − ρ) to every bidder.

        Returns
        -------
        BinTac
            Its `threshold` is infinite if nobody would buy now.

        Examples
        --------
        >>> from scipy import stats
        >>> import drawsweep as ds
        >>> rule = ds.BinTac(d=2, price=40).among(stats.uniform(0, 100), 3)
        >>> round(rule.threshold, 6)
        60.0
        """
        from drawsweep.auctions.bin_tac_equilibrium import thresholds
        from drawsweep.market.bidders import Alike

        if not isinstance(n, Integral) or n < 1:
            raise InputError(f"n must be a whole number of 1 or more, not {n!r}.")
        aversion = Model.checked({"risk_aversion": risk_aversion}).risk_aversion
        prices, bidders = np.array([float(self.price)]), Alike(values_of(values), int(n), aversion)
        (threshold,) = thresholds(bidders, self.d, prices, float(self.v_star)).tolist()
        return replace(self, threshold=threshold)

    def buying(self, sales: Sales) -> tuple[Any, Any]:
        return sales.bid(0) >= self._threshold(), sales.bid(1) >= self._threshold()

    def decide(self, bids: list[Fraction]) -> Outcome:
        ranked = [*sorted(bids, reverse=True), Fraction(0)]
        if buyers := self._buyers(bids):
            return lottery(bids, 1, ranked[1] if buyers > 1 else exact(self.price))
        d, reserve = _lottery_size(self.d, len(bids)), exact(self.v_star)
        if ranked[0] < reserve:
            return unsold(bids)
        drawn = lottery(bids, d, max(ranked[d], reserve))
        chances = (p * (bid >= reserve) for p, bid in zip(drawn.exact_chances, bids, strict=True))
        return Outcome(tuple(chances), drawn.exact_price, drawn.places)

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        if len(ranked) == 1 and not self.v_star and not self._buyers(ranked):
            return side.alone
        terms = f"nobody takes the price of {side.money(exact(self.price))} at once"
        if self._threshold() < np.inf:
            terms = (
                f"a bid that reaches {side.money(exact(self.threshold or 0))} takes the price of "
                f"{side.money(exact(self.price))} at once"
            )
        if (buyers := self._buyers(ranked)) > 1:
            return (
                f"{terms}; {buyers} do, so the {side.top} bidder {side.pays} the {side.second} bid"
            )
        if buyers:
            return f"{terms}; only the {side.top} bid, {side.money(ranked[0])}, does"
        d = _lottery_size(self.d, len(ranked))
        limit = f"the {side.reserve} of {side.money(exact(self.v_star))}"
        needs = f", and the one drawn must meet {limit}" if self.v_star else ""
        return f"{terms}; none does, so the {side.top} {d} draw lots{needs}"

    def restated(self, change: Restate) -> Rule:
        threshold = np.inf if self._threshold() == np.inf else change(self.threshold or 0)
        v_star = change(self.v_star) if self.v_star else 0
        return BinTac(self.d, change(self.price), v_star, threshold=threshold)

    def _threshold(self) -> float:
        if self.threshold is None:
            raise InputError(
                "Who buys now depends on the bidders' values. Use BinTac(…).among(values, n)."
            )
        return float(self.threshold)

    def _buyers(self, bids: list[Fraction]) -> int:
        if self._threshold() == np.inf:
            return 0
        return sum(bid >= exact(self.threshold or 0) for bid in bids)


class InMarket(BuyNowOrLottery):
    """Where bidders know how many came and the sale's factor, which move their threshold."""

    def __init__(self, market: Market, d: int, price: float, v_star: float = 0.0) -> None:
        from drawsweep.auctions.bin_tac_equilibrium import Buyers  # loads Numba

        self.d, self.price, self.v_star = d, price, v_star
        self._has_factor, self._buyers = market.common is not None, Buyers(market)

    def __repr__(self) -> str:
        return f"BinTac(d={self.d!r}, price={self.price!r}, v_star={self.v_star!r})"

    def buying(self, sales: Sales) -> tuple[Any, Any]:
        if self._has_factor and sales.factor is None:
            raise self._needs_more_than_bids()
        one, two = self._buyers(sales, self.d, np.array([float(self.price)]), float(self.v_star))
        return one > 0, two > 0


class BinTacAuction(Auction):
    key, label, meaning = "bin_tac", "BIN-TAC", "buy-it-now or take-a-chance"
    rule_class = BinTac
    parameters = (
        Parameter("d", "BIN-TAC's lottery size d", "places"),
        Parameter("price", "buy-it-now price"),
        OPTIONAL_RESERVE,
    )
    needs_values = True
    assumes_sincere_bids = False

    def rule(self, market: Market, **parameters: Any) -> Rule:
        """The seller's price stays, and bidders find their threshold in the true market."""
        if market.has_fixed_turnout and market.common is None:
            return BinTac(**parameters).among(market.values, market.n, market.risk_aversion)
        return InMarket(market, **parameters)

    def verdict(self, markets: list[Market]) -> Verdict:
        if all(market.is_alike for market in markets):
            return Verdict(
                False,
                "Whether to buy now depends on the rivals, and the revenue is that of the "
                "bidders' equilibrium.",
            )
        return Verdict(
            None, "Groups are assumed to share one threshold, which is no exact equilibrium."
        )

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        from drawsweep.auctions.bin_tac_equilibrium import expected  # loads Numba

        return expected(bidders, cells, measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        yield Lottery(1, np.minimum(axes["price"], axes.get("v_star", 0.0)))

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        """As the price rises a sale pays x₂, then the price, then what the lottery brings."""
        from drawsweep.auctions.bin_tac_equilibrium import Buyers  # loads Numba
        from drawsweep.auctions.one_pass import OnePass, Pieces

        buyers = Buyers(market)

        def pieces(sales: Sales, tally: OnePass, d: int, v_star: float = 0.0) -> Pieces:
            def value_drawn() -> Floats:
                drawn = sales.ranked[:, : _lottery_size(d, sales.n)]
                return (drawn * (drawn >= v_star)).mean(axis=1)

            one, two = buyers(sales, d, tally.prices, v_star)
            price, sold = _taking_a_chance(sales, d, v_star)
            by_lot = revenue_of(price, sold, 0.0)
            return Pieces(sales.bid(1), np.minimum(two, one), one, by_lot, sold, value_drawn)

        return OnePass(market, axes, measure, "price", pieces)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=10 * rows_beside(axes, "price"), microseconds=1)
