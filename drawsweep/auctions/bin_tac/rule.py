"""BIN-TAC's rule: buy it now, or take a chance."""

from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from numbers import Integral
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.rule import Restate, Rule, by_lot, revenue_of
from drawsweep.auctions.side import Side
from drawsweep.config.model import Model
from drawsweep.errors import InputError
from drawsweep.market.sales import Sales
from drawsweep.values.describe import ValuesLike, values_of


def taking_a_chance(sales: Sales, d: int, v_star: float) -> tuple[Floats, Floats]:
    """If nobody buys now: the price, NaN if nobody could pay it, and the chance of a sale."""
    places = max(min(d, sales.n - 1), 1)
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
        drawn = by_lot(sales, max(min(self.d, sales.n - 1), 1)) * (
            sales.ranked >= float(self.v_star)
        )
        return np.where(self.buying(sales)[0][:, None], by_lot(sales, 1), drawn)

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        return revenue_of(*self._settle(sales), seller_value)

    def highest_price(self, second_bid: float) -> float:
        return max(second_bid, float(self.price), float(self.v_star))

    def _settle(self, sales: Sales) -> tuple[Floats, Floats]:
        one, two = self.buying(sales)
        price, sold = taking_a_chance(sales, self.d, float(self.v_star))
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
        from drawsweep.auctions.bin_tac.equilibrium import thresholds
        from drawsweep.market.plain import Alike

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
        d, reserve = max(min(self.d, len(bids) - 1), 1), exact(self.v_star)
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
        d = max(min(self.d, len(ranked) - 1), 1)
        limit = f"the {side.reserve} of {side.money(exact(self.v_star))}"
        needs = f", and the one drawn must meet {limit}" if self.v_star else ""
        return f"{terms}; none does, so the {side.top} {d} draw lots{needs}"

    def restated(self, change: Restate) -> Rule:
        threshold = np.inf if self._threshold() == np.inf else change(self.threshold or 0)
        v_star = change(self.v_star) if self.v_star else 0
        return BinTac(self.d, change(self.price), v_star, threshold=threshold)

    def mirrored(self, reflect: Restate) -> Rule:
        raise InputError(
            "This threshold is a seller's. For procurement, name the rule 'bin_tac' and give a "
            "configfile with the bidders' costs."
        )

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
