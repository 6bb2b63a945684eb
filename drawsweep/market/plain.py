"""Plain markets: a known number of bidders, with independent values. All others mix these."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.polynomials import DEGREE, local, panel_up_to
from drawsweep.market.market import Market
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.second_value import SecondValue, excess_on, one_or_more, second_value
from drawsweep.values.table import Table, chance_at_least, demand, tabulate

_MOST_KEPT = 200  # counts whose tables are kept for the next auction


class Bidders(Protocol):
    n: int

    def sale_chance(self, prices: Floats) -> Floats:
        """P(x₁ ≥ price)."""

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        """E[max(x₂, price)], or the seller's own value if x₁ is below the price."""


class Alike:
    """n bidders with one distribution."""

    def __init__(self, table: Table, n: int) -> None:
        self.table, self.n = table, n

    @cached_property
    def second(self) -> SecondValue:
        if self.n == 1:
            return SecondValue(1, self.table, np.zeros((len(self.table.survival), DEGREE + 2)))
        return second_value(self.table, self.n)

    def sale_chance(self, prices: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.n * np.log1p(-demand(self.table, prices)))

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        return _with_reserves(self.second, prices, seller_value)


class Unlike:
    """Several groups, each with its own distribution."""

    def __init__(self, tables: list[Table], counts: tuple[int, ...]) -> None:
        self.tables, self.counts, self.n = tables, counts, sum(counts)

    def sale_chance(self, prices: Floats) -> Floats:
        return 1 - self._none_and_one(prices)[0]

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        sold = self.sale_chance(prices)
        return prices * sold + self._excess(prices) + seller_value * (1 - sold)

    @cached_property
    def _excess(self) -> Curve:
        cuts = np.concatenate([table.edges[:-1] for table in self.tables])
        scale = max(table.scale for table in self.tables)
        return tail_integral(lambda prices: 1 - np.add(*self._none_and_one(prices)), cuts, scale)

    def _none_and_one(self, prices: Floats) -> tuple[Floats, Floats]:
        """The chances that no value reaches each price, and that exactly one does."""
        none, one = np.ones_like(prices), np.zeros_like(prices)
        for table, count in zip(self.tables, self.counts, strict=True):
            if count:
                above = demand(table, prices)
                others = (1 - above) ** (count - 1)
                none, one = (
                    none * others * (1 - above),
                    others * (one * (1 - above) + none * count * above),
                )
        return none, one


def plain_markets(market: Market) -> Iterator[tuple[float, Bidders]]:
    """Each way that the bidders may turn up, with its chance. Values are before the factor."""
    tables, kept = _shared(market)
    for chance, counts in market.attendance:
        if (bidders := kept.get(counts)) is None:
            bidders = Alike(tables[0], *counts) if market.is_alike else Unlike(tables, counts)
        if len(kept) < _MOST_KEPT:
            kept[counts] = bidders
        yield chance, bidders


@lru_cache(maxsize=1)
def _shared(market: Market) -> tuple[list[Table], dict[tuple[int, ...], Bidders]]:
    return [tabulate(group.values) for group in market.groups], {}


@kernel
def _with_reserves(second: SecondValue, reserves: Floats, seller_value: float) -> Floats:
    """`with_reserve` for many. Across a gap the chance of a sale is found once."""
    edges, levels = second.table.edges, second.table.levels
    revenue, gap, sold = np.empty(len(reserves)), -1, 0.0
    for i, reserve in enumerate(reserves):
        panel = panel_up_to(edges, reserve)
        if panel != gap:
            sold = one_or_more(second.n, chance_at_least(second.table, reserve))
            gap = panel if levels[panel] == levels[panel + 1] else -1
        above = excess_on(second, panel, local(edges, panel, reserve))
        revenue[i] = reserve * sold + above + seller_value * (1 - sold)
    return revenue
