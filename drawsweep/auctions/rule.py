"""What every rule provides: an auction with its parameters set, from bids to an outcome, and the
words in which it explains one."""

import html
import inspect
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.outcome import Amount, Bids, Outcome, many_auctions, one_auction
from drawsweep.errors import InputError
from drawsweep.listing import Public
from drawsweep.market.measures import REVENUE
from drawsweep.market.sales import Sales

ALONE = "with one bidder there is no rival bid to set a price"

Restate = Callable[[Amount], Fraction]


def money(amount: Fraction) -> str:
    """Every digit of a decimal amount; twelve digits of one that never ends."""
    ends = 10**200 % amount.denominator == 0
    quotient = Context(prec=400 if ends else 12).divide(
        Decimal(amount.numerator), amount.denominator
    )
    return f"{quotient:f}"


@dataclass(frozen=True)
class Side:
    """How a sale or a procurement speaks of the amounts that the rule sees."""

    real: Callable[[Fraction], Fraction]
    top: str
    second: str
    pays: str
    unsold: str
    reserve: str
    below: str
    alone: str
    surplus: str  # of a bid x at a price
    interval: str
    outbids: str
    shaded: str  # the price of beating a lottery
    at_the_top: str
    tie: str = "they draw lots"

    def money(self, amount: Fraction) -> str:
        return money(self.real(amount))


SELLING = Side(
    real=lambda amount: amount,
    top="top",
    second="second-highest",
    pays="pays",
    unsold="unsold",
    reserve="reserve",
    below="below",
    alone=ALONE,
    surplus="x − {}",
    interval="from {low} to under {high}",
    outbids="outbids",
    shaded="{high} − ({high} − {low})/{shares}",
    at_the_top="at the top",
)


class Rule(Public):
    """An auction with its parameters set. Bids may come in any order, with NaN if absent.

    The engines use the methods that end in `_in`: on many sales, ranked already, with no checks.
    """

    _unlisted: ClassVar[tuple[str, ...]] = (
        *("prices_in", "chances_in", "revenue_in", "is_false_name_proof", "highest_price"),
        *("decide", "reason", "restated", "with_floor", "shown"),
    )

    def _repr_html_(self) -> str:
        summary = (inspect.getdoc(type(self)) or "").split("\n\n")[0].replace("`", "")
        return f"<p><b><code>{html.escape(repr(self))}</code></b><br>{html.escape(summary)}</p>"

    @abstractmethod
    def prices_in(self, sales: Sales) -> Floats:
        """What the winner pays. NaN if unsold."""

    @abstractmethod
    def chances_in(self, sales: Sales) -> Floats:
        """Each ranked bid's chance of winning. Equal bids may be told apart."""

    def revenue_in(self, sales: Sales, seller_value: float) -> Floats:
        """The seller's expected revenue from each sale: all that bidders pay, given the bids."""
        prices = self.prices_in(sales)
        return np.where(np.isnan(prices), seller_value, prices)

    @property
    def shown(self) -> Any:
        """What `compare` returns for it: the rule on bids, if this one is on values."""
        return self

    @property
    def is_false_name_proof(self) -> bool:
        """Whether theory shows that further names gain a bidder nothing. If not, it is searched."""
        return False

    def highest_price(self, second_bid: float) -> float:
        """A bound on the price, given one on the second bid."""
        return np.inf

    def outcome(self, bids: Bids) -> Outcome:
        """Decide one auction. Amounts are compared exactly, as the decimals they are written as.

        Parameters
        ----------
        bids : list, array, Series or mapping
            A bid for each bidder, in any order, with NaN or None for one who is absent.

        Returns
        -------
        Outcome
            The price, and each bidder's chance of winning in the order of the bids.

        Examples
        --------
        >>> import drawsweep as ds
        >>> ds.SecondPrice().outcome([40, 70, 60])
        Outcome(chances=(0.0, 1.0, 0.0), price=60.0)
        """
        amounts = one_auction(bids)
        decided = self.decide([amount for amount in amounts if amount is not None])
        chances = iter(decided.exact_chances)
        return Outcome(
            tuple(Fraction(0) if amount is None else next(chances) for amount in amounts),
            decided.exact_price,
        )

    def prices(self, ranked: Iterable[Bids] | Bids) -> Floats:
        """The price in each of many auctions.

        Parameters
        ----------
        ranked : array, DataFrame or list of lists
            A row of bids for each auction, in any order, with NaN for an absent bidder.

        Returns
        -------
        ndarray
            What each winner pays, or NaN if the object is not sold.

        Examples
        --------
        >>> import drawsweep as ds
        >>> ds.Reserve(50).prices([[40, 70, 60], [40, 70, 10], [40, 20, 10]]).tolist()
        [60.0, 50.0, nan]
        """
        table = many_auctions(ranked)
        prices = np.full(len(table), np.nan)
        for rows, _, sales in _by_size(table):
            prices[rows] = self.prices_in(sales)
        return prices

    def chances(self, ranked: Iterable[Bids] | Bids) -> Floats:
        """Each bid's chance of winning, in many auctions.

        Parameters
        ----------
        ranked : array, DataFrame or list of lists
            A row of bids for each auction, in any order, with NaN for an absent bidder.

        Returns
        -------
        ndarray
            Shaped as the bids.

        Examples
        --------
        >>> import drawsweep as ds
        >>> ds.PostedPrice(50).chances([[40, 70, 60], [40, 70, 10]]).tolist()
        [[0.0, 0.5, 0.5], [0.0, 1.0, 0.0]]
        """
        table = many_auctions(ranked)
        chances = np.zeros_like(table)
        for rows, order, sales in _by_size(table):
            chances[rows[:, None], order] = _shared_in_ties(sales.ranked, self.chances_in(sales))
        return chances

    def decide(self, bids: list[Fraction]) -> Outcome:
        raise self._needs_more_than_bids()

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        """Why the outcome is so, in a sentence that a bidder could check against the bids."""
        raise self._needs_more_than_bids()

    def restated(self, change: Restate) -> "Rule":
        """The same rule with each amount of money changed."""
        raise self._needs_more_than_bids()

    def with_floor(self, floor: Fraction) -> "Rule":
        """The rule with the stricter of this reserve and its own."""
        raise InputError("--floor-column: this auction takes no reserve of a lot's own. Remove it.")

    def _needs_more_than_bids(self) -> InputError:
        return InputError(
            f"{self!r} depends on the bidders' groups or the sale's common factor, which bids do "
            "not show. Use a rule that was designed for a market without them."
        )


def measured(rule: Rule, sales: Sales, measure: int, seller_value: float = 0.0) -> Floats:
    """The revenue or the bidders' surplus in each sale, if the bids are values."""
    if measure == REVENUE:
        return rule.revenue_in(sales, seller_value)
    value = np.einsum("ij,ij->i", rule.chances_in(sales), sales.ranked)
    return value - rule.revenue_in(sales, 0.0)


def lowest_payoff(rule: Rule, sales: Sales) -> Floats:
    """What the bidder with the lowest value expects in each sale, sharing in any tie."""
    chances, is_tied = rule.chances_in(sales), sales.ranked == sales.ranked[:, -1:]
    gain = sales.ranked[:, -1] - np.nan_to_num(rule.prices_in(sales))
    return gain * np.einsum("ij,ij->i", chances, is_tied) / is_tied.sum(axis=1)


def by_lot(sales: Sales, entrants: Any) -> Floats:
    """Equal chances for each sale's top bids: as many as `entrants`, which may be none."""
    places = np.broadcast_to(entrants, len(sales))[:, None]
    return (np.arange(sales.n) < places) / np.maximum(places, 1)


def revenue_of(prices: Floats, sold: Floats, seller_value: float) -> Floats:
    """For a rule that may leave the object unsold by lot."""
    return np.where(np.isnan(prices), seller_value, sold * prices + (1 - sold) * seller_value)


def _shared_in_ties(ranked: Floats, chances: Floats) -> Floats:
    """Equal bids are ranked at random, so each gets their mean chance."""
    is_new = np.ones(ranked.shape, bool)
    is_new[:, 1:] = ranked[:, 1:] != ranked[:, :-1]
    tie = is_new.cumsum() - 1
    return (np.bincount(tie, chances.ravel()) / np.bincount(tie))[tie].reshape(ranked.shape)


def _by_size(table: Floats) -> Iterator[tuple[Integers, Integers, Sales]]:
    """The rows with each number of bids, the order that ranks them, and the sales."""
    order = np.argsort(-table, axis=1, kind="stable")
    ranked, sizes = np.take_along_axis(table, order, axis=1), (~np.isnan(table)).sum(axis=1)
    for n in np.unique(sizes[sizes > 0]):
        rows = np.flatnonzero(sizes == n)
        yield rows, order[rows, :n], Sales(ranked[rows, :n])
