"""Myerson's auction as a seller would run it, and refitted to the truth as the ceiling."""

from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import SEVERAL, Auction, Axes, Lottery, Tally, Verdict
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.tender import reflected
from drawsweep.values.mixture import Values


class MyersonAuction(Auction):
    """Designed for the base: for each of its groups, and for a value times the unseen factor."""

    key, label, meaning = "myerson", "Myerson", "Myerson's auction designed for the base"
    rule_class = Myerson
    needs_values = True

    def is_for_all(self, base: Market) -> bool:
        """Whether every bidder gets the same terms, which are then `for_all`."""
        return base.is_alike

    def for_all(self, base: Market) -> Myerson:
        return _designed(base)

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        if self.is_for_all(base):
            return self.for_all(base)
        from drawsweep.auctions.myerson.by_group import ByGroup

        known = {group.name: group.values for group in base.groups}
        assumed = [
            _seen(known.get(group.name, base.values), base.common) for group in market.groups
        ]
        return ByGroup(assumed, base.seller_value, is_told_the_factor=False)

    def verdict(self, markets: list[Market]) -> Verdict | None:
        """Risk-averse bidders may bid their way out of a lottery."""
        return None if any(market.risk_aversion for market in markets) else super().verdict(markets)

    def is_exact(self, market: Market, base: Market) -> bool:
        return market.is_alike if self.is_for_all(base) else market is base and base.common is None

    def exact_revenue(self, market: Market, base: Market, axes: Axes) -> Floats:
        from drawsweep.auctions.myerson.revenue import of_optimum, of_rule

        if self.is_for_all(base):
            return of_rule(market, self.for_all(base), is_surplus=False)
        return of_optimum(market)

    def has_exact_surplus(self, market: Market, base: Market) -> bool:
        return market.is_alike and self.is_for_all(base)

    def exact_surplus(self, market: Market, base: Market, axes: Axes) -> Floats:
        from drawsweep.auctions.myerson.revenue import of_rule

        return of_rule(market, self.for_all(base), is_surplus=True)

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        reserve, lotteries = self.for_all(base).thresholds()
        yield Lottery(1, reserve)
        for low, high in lotteries:
            yield Lottery(SEVERAL, low, high)

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        if isinstance(rule := self.rule(market, base), Myerson):
            from drawsweep.auctions.myerson.revenue import RuleTally

            return RuleTally(rule, market.seller_value)
        return super().tally(market, base, axes)

    def for_sale(self, market: Market | None, **options: Any) -> Rule:
        assert market is not None
        return _designed(market)


class GivenMyerson(MyersonAuction):
    """With a reserve and lotteries that the user set. In procurement they are the buyer's."""

    meaning = "Myerson's auction as it was given"

    def __init__(self, reserve: float, lotteries: Floats) -> None:
        self._reserve, self._lotteries = reserve, lotteries

    def is_for_all(self, base: Market) -> bool:
        return True

    def for_all(self, base: Market) -> Myerson:
        ends = np.sort(reflected(base, self._lotteries), axis=None).reshape(-1, 2)
        if (reserve := reflected(base, self._reserve)) < 0:
            raise InputError(
                f"auctions: Myerson's ceiling of {self._reserve:g} is above every cost and "
                "seller_value. Design it for these costs."
            )
        return Myerson(reserve, tuple((low, high) for low, high in ends.tolist()))


class MyersonRefit(MyersonAuction):
    """Designed for the true market, by a seller who is told each sale's factor."""

    key, label = "myerson_refit", "Myerson refit"
    meaning = "Myerson's auction designed for the variant itself"

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        if market.is_alike and market.common is None:
            return _designed(market)
        from drawsweep.auctions.myerson.by_group import ByGroup

        values = [group.values for group in market.groups]
        return ByGroup(values, market.seller_value, is_told_the_factor=market.common is not None)

    def is_exact(self, market: Market, base: Market) -> bool:
        return True

    def exact_revenue(self, market: Market, base: Market, axes: Axes) -> Floats:
        from drawsweep.auctions.myerson.revenue import of_optimum

        return of_optimum(market)


@lru_cache(maxsize=4)
def _designed(market: Market) -> Myerson:
    return Myerson.optimal(_seen(market.values, market.common), market.seller_value)


@lru_cache(maxsize=16)
def _seen(values: Values, factor: Values | None) -> Values:
    """A value's distribution to a seller who does not see the factor."""
    if factor is None:
        return values
    from drawsweep.market.factor import overall

    return overall(values, factor)
