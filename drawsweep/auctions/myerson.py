"""Myerson's auction: a reserve, and intervals within which bids tie.

Here are the rule, the auction as a seller would design it, the same refitted to the truth as the
ceiling, and the paper's Algorithm 1, which gives it in closed form for two uniform modes (§3).
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from itertools import chain
from typing import Any, ClassVar

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import (
    SEVERAL,
    Auction,
    Axes,
    CellByCell,
    Cells,
    Lottery,
    Tally,
    Term,
    Verdict,
)
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.rule import Restate, Rule, Side, by_lot
from drawsweep.config.support import Engines
from drawsweep.errors import InputError, NotOptimalWarning
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, Measures
from drawsweep.market.sales import Sales
from drawsweep.values.describe import ValuesLike, bimodal, values_of


@dataclass(frozen=True)
class Myerson(Rule):
    """Second price with a reserve, in which bids within one lottery interval [low, high) tie.

    Bidders who tie at the top draw lots and pay `low`. A winner above an interval that holds the
    second bid, and m bids in all, pays high − (high − low) / (m + 1). `Myerson.optimal` finds the
    reserve and the intervals that earn most.

    Parameters
    ----------
    reserve : number
        The least bid that can win.
    lotteries : tuple of pairs, optional
        The intervals, as (low, high), in ascending order from the reserve up.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.Myerson(10, ((20, 80),)).outcome([90, 30, 5]).price
    50.0
    """

    reserve: Amount
    lotteries: tuple[tuple[Amount, Amount], ...] = ()

    _unlisted: ClassVar[tuple[str, ...]] = ("thresholds",)

    def __post_init__(self) -> None:
        ends = [exact(end, "A lottery's end") for pair in self.lotteries for end in pair]
        ends.insert(0, exact(self.reserve, "The reserve"))
        if ends != sorted(ends):
            raise InputError("Give lottery intervals in ascending order, from the reserve up.")

    @staticmethod
    def optimal(values: ValuesLike, seller_value: float = 0.0) -> "Myerson":
        """The auction that earns most from bidders with these values, however many they are.

        Parameters
        ----------
        values : Values, SciPy distribution or observed values
            The distribution of each bidder's value.
        seller_value : float, default 0
            What the object is worth to the seller if it is not sold.

        Returns
        -------
        Myerson

        Examples
        --------
        >>> from scipy import stats
        >>> import drawsweep as ds
        >>> round(ds.Myerson.optimal(stats.uniform(0, 100), seller_value=20).reserve, 6)
        60.0
        """
        # Imported here so that deciding a sale does not wait for Numba.
        from drawsweep.values.ironing import iron
        from drawsweep.values.table import tabulate

        cost = float(exact(seller_value, "seller_value"))
        reserve, lotteries = iron(tabulate(values_of(values)), cost)
        return Myerson(reserve, tuple((low, high) for low, high in lotteries.tolist()))

    def thresholds(self) -> Floats:
        """The reserve, and then the ends of each lottery interval."""
        return np.array([self.reserve, *chain(*self.lotteries)], float)

    def decide(self, bids: list[Fraction]) -> Outcome:
        reserve = exact(self.reserve)
        first, second, *_ = [*sorted(bids, reverse=True), Fraction(-1)]
        if first < reserve:
            return unsold(bids)
        for low, high in (map(exact, pair) for pair in self.lotteries):
            if low <= second < high:
                inside = sum(low <= bid < high for bid in bids)
                if first < high:
                    return lottery(bids, inside, low)
                return lottery(bids, 1, high - (high - low) / (inside + 1))
        return lottery(bids, 1, max(second, reserve))

    def prices_in(self, sales: Sales) -> Floats:
        reserve, first, second = float(self.reserve), sales.bid(0), sales.bid(1)
        price = np.where(first < reserve, np.nan, np.maximum(second, reserve))
        for low, high in np.array(self.lotteries, float):
            rows = (low <= second) & (second < high)
            price[rows] = low
            rows &= first >= high
            inside = (sales.ranked[rows, 1:] >= low).sum(axis=1)
            price[rows] = high - (high - low) / (inside + 1)
        return price

    def chances_in(self, sales: Sales) -> Floats:
        first = sales.bid(0)
        entrants = 1 * (first >= float(self.reserve))
        for low, high in np.array(self.lotteries, float):
            rows = (low <= first) & (first < high)
            entrants[rows] = (sales.ranked[rows] >= low).sum(axis=1)
        return by_lot(sales, entrants)

    @property
    def is_false_name_proof(self) -> bool:
        return not self.lotteries

    def highest_price(self, second_bid: float) -> float:
        return max(self.thresholds()[-1], second_bid)

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        reserve, first = exact(self.reserve), ranked[0]
        top_bid = f"the {side.top} bid, {side.money(first)},"
        if first < reserve:
            return f"{top_bid} is {side.below} the {side.reserve} of {side.money(reserve)}"
        if len(ranked) == 1 and not reserve:
            return side.alone
        if len(ranked) == 1 or ranked[1] < reserve:
            return f"only {top_bid} meets the {side.reserve} of {side.money(reserve)}"
        for low, high in (map(exact, pair) for pair in self.lotteries):
            if low <= ranked[1] < high:
                inside = sum(low <= bid < high for bid in ranked)
                ends = {"low": side.money(low), "high": side.money(high)}
                equal = f"bids {side.interval.format(**ends)} count as equal"
                if first < high:
                    return f"{equal}, so the {side.top} {inside}, which are all there, draw lots"
                price = side.shaded.format(**ends, shares=inside + 1)
                return (
                    f"{equal}, and it {side.outbids} the {inside} there, so it {side.pays} {price}"
                )
        if first == ranked[1]:
            tied = ranked.count(first)
            return f"{tied} bidders tie {side.at_the_top}, so {side.tie} at that bid"
        return f"the {side.top} bid is {side.money(first)}, and the price is the {side.second} bid"

    def restated(self, change: Restate) -> Rule:
        lotteries = tuple((change(low), change(high)) for low, high in self.lotteries)
        return Myerson(change(self.reserve), lotteries)


class MyersonAuction(Auction):
    """Designed for the base: for each of its groups, and for a value times the unseen factor."""

    key, label, meaning = "myerson", "Myerson", "Myerson's auction designed for the base"
    rule_class = Myerson
    needs_values = True

    def rule(self, market: Market, **parameters: Any) -> Rule:
        from drawsweep.auctions.myerson_formulas import ByGroup  # loads Numba
        from drawsweep.market.factor import overall

        base = market.base
        if base.is_alike:
            return _designed(base)
        known = {group.name: group.values for group in base.groups}
        assumed = [known.get(group.name, base.values) for group in market.groups]
        seen = [overall(values, base.common, base.origin) for values in assumed]
        return ByGroup(seen, base, is_told_the_factor=False)

    def verdict(self, markets: list[Market]) -> Verdict | None:
        """Risk-averse bidders may bid their way out of a lottery."""
        return None if any(market.risk_aversion for market in markets) else super().verdict(markets)

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        from drawsweep.auctions.myerson_formulas import with_lotteries  # loads Numba

        return with_lotteries(bidders, cells.prices["thresholds"], measures)

    def terms(self, market: Market, axes: Axes) -> list[Term]:
        if not market.is_alike:  # so this is the base, in which it is the optimum
            return MyersonRefit().terms(market, axes)
        thresholds = self._for_all(market).thresholds()
        return [Term(self.expected, Cells({"thresholds": thresholds[:, None]}))]

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        rule = self._for_all(market)
        yield Lottery(1, rule.reserve)
        for low, high in rule.lotteries:
            yield Lottery(SEVERAL, low, high)

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        return tally_of(self.rule(market), market, measure)

    def _for_all(self, market: Market) -> Myerson:
        """The rule, if every bidder gets the same terms."""
        return _designed(market.base)


class GivenMyerson(MyersonAuction):
    """With a reserve and lotteries that the user set, in their own amounts."""

    meaning = "Myerson's auction as it was given"
    engines = Engines(alike="exact", informed_entry="exact")
    needs_values = False

    def __init__(self, reserve: Amount, lotteries: Sequence[tuple[Amount, Amount]]) -> None:
        self._reserve, self._ends = float(reserve), np.array(lotteries, float)

    def rule(self, market: Market, **parameters: Any) -> Rule:
        return self._for_all(market)

    def _for_all(self, market: Market) -> Myerson:
        ends = np.sort(market.real(self._ends), axis=None).reshape(-1, 2)
        if (reserve := market.real(self._reserve)) < 0:
            raise InputError(
                f"auctions: Myerson's ceiling of {self._reserve:g} is above every cost and "
                "seller_value. Design it for these costs."
            )
        return Myerson(reserve, tuple((low, high) for low, high in ends.tolist()))


class MyersonRefit(MyersonAuction):
    """Designed for the true market, by a seller who is told each sale's factor."""

    key, label = "myerson_refit", "Myerson refit"
    meaning = "Myerson's auction designed for the variant itself"

    def rule(self, market: Market, **parameters: Any) -> Rule:
        from drawsweep.auctions.myerson_formulas import ByGroup  # loads Numba

        if market.is_alike and market.common is None:
            return _designed(market)
        values = [group.values for group in market.groups]
        return ByGroup(values, market, is_told_the_factor=market.common is not None)

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        """The gain over keeping the object. It counts as unsold, so its worth is added in full."""
        from drawsweep.auctions.myerson_formulas import greatest_gain  # loads Numba

        found = np.zeros((len(measures), *cells.shape))
        found[REVENUE] = greatest_gain(bidders, cells.prices["seller_value"])
        return found

    def terms(self, market: Market, axes: Axes) -> list[Term]:
        return [
            Term(self.expected, Cells({"seller_value": np.array([market.seller_value], float)}))
        ]


def tally_of(rule: Rule, market: Market, measure: int) -> Tally:
    from drawsweep.auctions.myerson_formulas import RevenueTally  # loads Numba

    if isinstance(rule, Myerson) and measure == REVENUE:
        return RevenueTally(rule.thresholds(), market.seller_value)
    return CellByCell([rule], (), measure, market.seller_value)


@lru_cache(maxsize=4)
def _designed(market: Market) -> Myerson:
    from drawsweep.market.factor import overall  # loads Numba

    return Myerson.optimal(
        overall(market.values, market.common, market.origin), market.seller_value
    )


@dataclass(frozen=True)
class BUMyerson(Myerson):
    """Myerson's auction as the paper's Algorithm 1 gives it. `bu_myerson` returns it.

    Attributes
    ----------
    x_min : float
        The reserve that would be best for the low mode alone.
    x_ll, x_cut : float
        The ends of the interval within which bids tie.
    beta_0 : float
        The ironed virtual value in that interval. If it is negative, the reserve is `x_cut`.

    Examples
    --------
    >>> import drawsweep as ds
    >>> round(ds.bu_myerson(p=0.03, a=0.2, b=0.8).x_min, 4)
    0.1031
    """

    x_min: float = 0.0
    x_ll: float = 0.0
    x_cut: float = 0.0
    beta_0: float = 0.0


def bu_myerson(*, p: float, a: float, b: float, epsilon: float = 0.0) -> BUMyerson:
    """Myerson's auction for two uniform modes, by the paper's Algorithm 1.

    Parameters
    ----------
    p, a, b, epsilon : float
        The values, as in `bimodal`.

    Returns
    -------
    BUMyerson
        A `Myerson` rule that also has the thresholds `x_min`, `x_ll`, `x_cut` and `beta_0`.

    Warns
    -----
    NotOptimalWarning
        Where the algorithm is not the optimum. On the paper's grid it always is.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.bu_myerson(p=0.03, a=0.2, b=0.8).x_cut
    0.8
    """
    values = bimodal(p=p, a=a, b=b, epsilon=epsilon)
    if p == 0:
        raise InputError("Algorithm 1 needs a high mode: give p above 0.")
    x_min, x_ll, x_cut, beta_0 = _thresholds(a, b, epsilon, 1 - p - epsilon, p)
    if beta_0 < 0:
        rule = BUMyerson(x_cut, (), x_min, x_ll, x_cut, beta_0)
    else:
        lottery = (max(x_ll, x_min), max(x_cut, x_min))
        rule = BUMyerson(x_min, (lottery,), x_min, x_ll, x_cut, beta_0)

    optimal = Myerson.optimal(values)
    ours, best = rule.thresholds(), optimal.thresholds()
    if len(ours) != len(best) or math.dist(ours, best) > 1e-6:
        warnings.warn(
            f"Algorithm 1 is not optimal for p = {p:g}, a = {a:g}, b = {b:g}, ε = {epsilon:g}. "
            f"Myerson.optimal gives {optimal}.",
            NotOptimalWarning,
            stacklevel=2,
        )
    return rule


def _thresholds(
    a: float, b: float, epsilon: float, p1: float, p2: float
) -> tuple[float, float, float, float]:
    """x_min, x_ll, x_cut and β₀; z and y are the quantiles where the hull leaves and rejoins H."""
    below_high = p1 + epsilon
    low_run, high_run = a / p1, (1 - b) / p2
    tangents = []
    # The paper's quadratic in y factors, and only this root can be in range. Solving for the
    # slope keeps the seven digits that its discriminant loses, and needs no division by C.
    if low_run != high_run:
        low_root, high_root = math.sqrt(low_run), math.sqrt(high_run)
        slope = (low_run * high_root - low_root) / (high_root - low_root)
        if below_high <= (y := 1 - (1 - slope) / (2 * high_run)) <= 1:
            tangents.append(((1 + slope / low_run) / 2, y))
    # Failing that, a tangent through the high mode's corner; failing that, a chord from 0.
    if (square := p2 * (b / low_run - below_high)) >= 0:
        tangents.append((below_high - math.sqrt(square), below_high))
    z0, y0 = next(((z, y) for z, y in tangents if 0 <= z <= p1), (0.0, below_high))

    x_cut = b + high_run * (y0 - below_high)
    beta_0 = (x_cut * (y0 - 1) - low_run * (z0**2 - z0)) / (y0 - z0)
    return low_run / 2, low_run * z0, x_cut, beta_0
