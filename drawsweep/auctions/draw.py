"""The Draw auction of Castro, Espínola, Gutiérrez and Gómez: the paper's §4 and Algorithm 2.

Here y is the (k+1)-th highest bid.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from fractions import Fraction
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import (
    Auction,
    Axes,
    Cells,
    Effort,
    Lottery,
    Parameter,
    Tally,
    rows_beside,
)
from drawsweep.auctions.draw_acceptance import least_declined, lottery_terms, odds_of, threshold
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery, unsold
from drawsweep.auctions.reserve import OPTIONAL_RESERVE, Reserve
from drawsweep.auctions.rule import Restate, Rule, Side, by_lot
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales


def share_of_bidders(q: Amount) -> Callable[[int], int]:
    """k = ⌊qn⌋, and at least 1."""
    if (share := exact(q, "The share q")) > 1:
        raise InputError(f"The share q must be from 0 to 1, not {q}.")
    return lambda n: max(int(share * n), 1)


@dataclass(frozen=True, repr=False)
class Draw(Rule):
    """If two accept the fixed price, the top bidder pays the second bid. If one does, that bidder
    pays the fixed price. If none does, one of the top k wins by lot and pays y.

    Here y is the best bid outside the top k. A bid x accepts the fixed price if that gains more
    than the lottery would: x − c > (x − y) / k. Bidding one's value is then a dominant strategy.

    Parameters
    ----------
    k : int, or function of the number of bidders
        The size of the lottery. With k bidders or fewer it is n − 1, and a lone bidder pays 0.
    c : number, or function of the losing bids
        The fixed price. A function is given the bids from y down.
    c_multiple : number, default 0
        This multiple of y is added to the fixed price.
    v_star : number, optional
        A reserve. It sets lower bids aside, and stands as one more bid, which never wins.

    Examples
    --------
    >>> import drawsweep as ds
    >>> rule = ds.Draw(k=2, c=50)
    >>> rule.outcome([95, 20, 10])
    Outcome(chances=(1.0, 0.0, 0.0), price=50.0)
    >>> rule.outcome([30, 20, 10])
    Outcome(chances=(0.5, 0.5, 0.0), price=10.0)
    """

    k: int | Callable[[int], int]
    c: Amount | Callable[[Sequence[Fraction]], Amount]
    c_multiple: Amount = 0
    v_star: Amount | None = None

    _unlisted = ("lottery_size", "fixed_price", "odds")

    def __post_init__(self) -> None:
        if not callable(self.k):
            self.lottery_size(2)
        if not callable(self.c):
            exact(self.c, "c")
        exact(self.c_multiple, "c_multiple")
        exact(self.v_star or 0, "v_star")

    def __repr__(self) -> str:
        multiple = f", c_multiple={self.c_multiple!r}" if self.c_multiple else ""
        reserve = "" if self.v_star is None else f", v_star={self.v_star!r}"
        return f"Draw(k={self.k!r}, c={self.c!r}{multiple}{reserve})"

    def lottery_size(self, n: int) -> int:
        """The k used with n bidders, if all meet the reserve."""
        return min(self._asked(n), n - (self.v_star is None))

    def fixed_price(self, losing: Sequence[Fraction]) -> Fraction:
        """With these losing bids, highest first."""
        c = exact(self.c(losing) if callable(self.c) else self.c, "c")
        return c + exact(self.c_multiple) * losing[0] if self.c_multiple else c

    def decide(self, bids: list[Fraction]) -> Outcome:
        ranked, k = self._standing(bids)
        if not k:
            return lottery(bids, 1, Fraction(0)) if self.v_star is None else unsold(bids)
        y, c, odds = ranked[k], self.fixed_price(ranked[k:]), Fraction(self.odds(k))
        if c < least_declined(ranked[1], y, odds):
            return lottery(bids, 1, ranked[1])
        if c < least_declined(ranked[0], y, odds):
            return lottery(bids, 1, c)
        return lottery(bids, k, y)

    def prices_in(self, sales: Sales) -> Floats:
        return self._settle(sales)[0]

    def chances_in(self, sales: Sales) -> Floats:
        return by_lot(sales, self._settle(sales)[1])

    @property
    def is_false_name_proof(self) -> bool:
        return self.k == 1 and not callable(self.c)

    def highest_price(self, second_bid: float) -> float:
        if callable(self.c):
            return np.inf
        second_bid = max(second_bid, float(self.v_star or 0))
        return max(second_bid, float(self.c) + float(self.c_multiple) * second_bid)

    def reason(self, ranked: list[Fraction], side: Side) -> str:
        standing, k = self._standing(ranked)
        if len(standing) - (self.v_star is not None) < 2:
            return Reserve(self.v_star or 0).reason(ranked, side)
        few = f"{len(ranked)} bidders" if self.v_star is None else f"{k} meeting the {side.reserve}"
        asked = self._asked(len(ranked))
        lowered = f"with only {few} k = {k} is used, not {asked}; " if asked != k else ""
        top, first = side.top, side.money(ranked[0])
        second_price = f"the {top} bidder {side.pays} the {side.second} bid"
        if k == 1:
            return f"{lowered}with k = 1 {second_price}"
        y, c = standing[k], self.fixed_price(standing[k:])
        odds = Fraction(self.odds(k))
        willing = sum(c < least_declined(bid, y, odds) for bid in ranked[:k])
        at_c, at_y = (side.surplus.format(side.money(price)) for price in (c, y))
        is_reserve = self.v_star is not None and k == len(standing) - 1
        what = side.reserve if is_reserve else f"best bid outside the {top} {k}"
        terms = (
            f"a bid x accepts the fixed price if {at_c} > ({at_y})/{self.odds(k):.12g}, where "
            f"{side.money(y)} is the {what}"
        )
        if willing > 1:
            result = f"{willing} of the {top} {k} do, so {second_price}"
        elif willing:
            result = f"only the {top} bid, {first}, does, so it {side.pays} the fixed price"
        else:
            result = f"not even the {top} bid, {first}, does, so the {top} {k} draw lots"
        return f"{lowered}{terms}; {result}"

    def restated(self, change: Restate) -> Rule:
        """For a change that undoes itself, as a reflection does: c may depend on the bids."""
        v_star = None if self.v_star is None else change(self.v_star)
        return replace(self, c=partial(self._restated_price, change), c_multiple=0, v_star=v_star)

    def _restated_price(self, change: Restate, losing: Sequence[Fraction]) -> Fraction:
        return change(self.fixed_price([change(bid) for bid in losing]))

    def with_floor(self, floor: Fraction) -> Rule:
        return replace(self, v_star=max(floor, exact(self.v_star or 0)))

    def odds(self, k: Any) -> Any:
        return k

    def _asked(self, n: int) -> int:
        k = self.k(n) if callable(self.k) else self.k
        if not isinstance(k, Integral) or k < 1:
            raise InputError(f"k must be a whole number of 1 or more, not {k!r}.")
        return int(k)

    def _standing(self, bids: list[Fraction]) -> tuple[list[Fraction], int]:
        """The ranked bids, with the reserve in place of those below it; and the k that is used."""
        ranked = sorted(bids, reverse=True)
        if self.v_star is not None:
            ranked = [bid for bid in ranked if bid >= exact(self.v_star)] + [exact(self.v_star)]
        return ranked, min(self._asked(len(bids)), len(ranked) - 1)

    def _settle(self, sales: Sales) -> tuple[Floats, Integers]:
        """The price, and how many draw lots."""
        v_star = None if self.v_star is None else float(self.v_star)
        k, y, second = lottery_terms(sales, self._asked(sales.n), v_star)
        if callable(self.c):
            standing = (self._standing(list(map(exact, row))) for row in sales.ranked)
            c = np.array([float(self.fixed_price(bids[j:])) if j else 0.0 for bids, j in standing])
        else:
            c = float(self.c) + float(self.c_multiple) * y
        offer, odds = c * (1 + INDIFFERENCE), self.odds(np.maximum(k, 1))
        two, one = (offer < least_declined(x, y, odds) for x in (second, sales.bid(0)))
        price = np.where(two, second, np.where(one, c, y))
        return np.where(k > 0, price, np.nan), np.where(one, np.minimum(k, 1), k)


@dataclass(frozen=True, repr=False)
class ClockDraw(Draw):
    """Draw's clock form, on the values of risk-averse bidders. They accept more readily.

    In the sealed form they would bid above their values to the same end.
    """

    _: KW_ONLY
    risk_aversion: float

    def __repr__(self) -> str:
        return super().__repr__() + self.form

    @property
    def form(self) -> str:
        return f" as a clock, with risk aversion {self.risk_aversion:g}"

    def odds(self, k: Any) -> Any:
        return odds_of(k, self.risk_aversion)


class DrawAuction(Auction):
    key, label, meaning = "draw", "Draw", "the Draw auction"
    rule_class = Draw
    parameters = (
        Parameter("k", "Draw's lottery size k", "places"),
        Parameter("c", "Draw's fixed price c"),
        Parameter(
            "c_multiple",
            "multiple of the best losing bid added to c",
            "number",
            has_default=True,
            adds_to="c",
        ),
        OPTIONAL_RESERVE,
    )
    further_options = (Parameter("k_share", "k = ⌊this × n⌋, and at least 1", "number"),)
    needs_one_of = ("k", "k_share"), ("c", "c_multiple")

    def rule(self, market: Market, **parameters: Any) -> Rule:
        if market.risk_aversion:
            return ClockDraw(**parameters, risk_aversion=market.risk_aversion)
        return Draw(**parameters)

    def from_options(self, **options: Any) -> Rule:
        if "k_share" in options:
            if "k" in options:
                raise InputError("--auction draw needs --k or --k-share. Give it once.")
            options["k"] = share_of_bidders(options.pop("k_share"))
        return Draw(**{"c": 0, **options})

    def expected(self, bidders: Any, cells: Cells, measures: Measures) -> Floats:
        from drawsweep.auctions.draw_formulas import expected  # loads Numba

        return expected(bidders, cells, measures)

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        """Without a reserve the lowest of several is outside the lottery, and sets its price."""
        yield Lottery(1, axes.get("v_star", 0.0))
        if "v_star" in axes:
            k, reserve = axes["k"], axes["v_star"]
            c = axes["c"] + axes.get("c_multiple", 0.0) * reserve
            for size in range(2, k.max() + 1):
                declining = threshold(c, reserve, size) * (1 + INDIFFERENCE)
                yield Lottery(size * (size <= k), reserve, declining)

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        from drawsweep.auctions.draw_simulation import draw_tally  # loads Numba

        return draw_tally(market, axes, measure)

    def effort(self, axes: Axes) -> Effort:
        rows, is_the_papers = rows_beside(axes, "c"), len(axes) == 2
        return (
            Effort(rows, microseconds=0.15) if is_the_papers else Effort(5 * rows, microseconds=1)
        )

    def most_places(self, n: int, axes: Axes) -> int:
        return n - ("v_star" not in axes)
