"""Myerson's auction as a rule: a reserve, and intervals within which bids tie."""

from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.rule import Restate, Rule, by_lot
from drawsweep.auctions.side import Side
from drawsweep.errors import InputError
from drawsweep.market.sales import Sales
from drawsweep.values.describe import ValuesLike, values_of

if TYPE_CHECKING:
    from drawsweep.auctions.welfare import Welfare, WelfareIntegrals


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
        from drawsweep.auctions.myerson.ironing import iron
        from drawsweep.values.table import tabulate

        cost = float(exact(seller_value, "seller_value"))
        reserve, lotteries = iron(tabulate(values_of(values)), cost)
        return Myerson(reserve, tuple((low, high) for low, high in lotteries.tolist()))

    def thresholds(self) -> tuple[float, Floats]:
        """The reserve, and the lottery intervals as rows, in floats."""
        return float(self.reserve), np.array(self.lotteries, dtype=float).reshape(-1, 2)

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
        reserve, lotteries = self.thresholds()
        first, second = sales.bid(0), sales.bid(1)
        price = np.where(first < reserve, np.nan, np.maximum(second, reserve))
        for low, high in lotteries:
            rows = (low <= second) & (second < high)
            price[rows] = low
            rows &= first >= high
            inside = (sales.ranked[rows, 1:] >= low).sum(axis=1)
            price[rows] = high - (high - low) / (inside + 1)
        return price

    def chances_in(self, sales: Sales) -> Floats:
        reserve, lotteries = self.thresholds()
        first = sales.bid(0)
        entrants = 1 * (first >= reserve)
        for low, high in lotteries:
            rows = (low <= first) & (first < high)
            entrants[rows] = (sales.ranked[rows] >= low).sum(axis=1)
        return by_lot(sales, entrants)

    @property
    def is_false_name_proof(self) -> bool:
        return not self.lotteries

    def highest_price(self, second_bid: float) -> float:
        reserve, lotteries = self.thresholds()
        return max(lotteries.max(initial=reserve), second_bid)

    def welfare(self, integrals: "WelfareIntegrals") -> "Welfare":
        from drawsweep.auctions.myerson.welfare import lottery_changes

        reserve, lotteries = self.thresholds()
        return integrals.welfare(reserve, (lottery_changes(integrals, *ends) for ends in lotteries))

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

    def mirrored(self, reflect: Restate) -> Rule:
        if self.lotteries:
            raise InputError(
                "These lottery intervals are a seller's. For procurement, name the rule 'myerson' "
                "and give a configfile with the bidders' costs."
            )
        return self.restated(reflect)
