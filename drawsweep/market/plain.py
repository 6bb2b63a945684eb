"""Plain markets: a known number of bidders, with independent values. All others mix these."""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy.special import roots_sh_legendre

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.polynomials import DEGREE, local, panel_up_to
from drawsweep.market.market import Market
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.second_value import (
    SecondValue,
    Surplus,
    excess_on,
    integral_from,
    one_or_more,
    second_value,
    surplus_table,
)
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, chance_at_least, demand, tabulate

_MOST_KEPT = 200  # counts whose tables are kept for the next auction
_ERROR_IN_A_MEAN = 1e-9  # of the scale
_NOBODY = 1e-15  # a chance that is the table's rounding


class Bidders(Protocol):
    n: int
    risk_aversion: float

    def sale_chance(self, prices: Floats) -> Floats:
        """P(x₁ ≥ price)."""

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        """E[max(x₂, price)], or the seller's own value if x₁ is below the price."""

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        """E[x₁ − max(x₂, price)], or 0 if x₁ is below the price."""

    def surplus_by_lot(self, prices: Floats) -> Floats:
        """The mean excess over the price of a value picked at random from those that reach it."""


class Alike:
    """n bidders with one distribution."""

    def __init__(self, values: Values, n: int, risk_aversion: float = 0.0) -> None:
        self.values, self.table, self.n = values, tabulate(values), n
        self.risk_aversion = risk_aversion

    @cached_property
    def second(self) -> SecondValue:
        if self.n == 1:
            return SecondValue(1, self.table, np.zeros((len(self.table.survival), DEGREE + 2)))
        return second_value(self.table, self.n)

    @cached_property
    def surplus(self) -> Surplus:
        beyond, coarse = _one_bidder(self.values)
        of_all, of_one = (surplus_table(self.second.table, n, beyond) for n in (self.n, 1))
        return Surplus(of_all, of_one, coarse)

    def sale_chance(self, prices: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.n * np.log1p(-demand(self.table, prices)))

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        return _with_reserves(self.second, prices, seller_value)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        return _integrals_from(self.second.table, self.surplus.of_all, prices)

    def surplus_by_lot(self, prices: Floats) -> Floats:
        return self.sale_chance(prices) * mean_excess(self.values, prices)


class Unlike:
    """Several groups, each with its own distribution."""

    def __init__(
        self, values: list[Values], counts: tuple[int, ...], risk_aversion: float = 0.0
    ) -> None:
        self.values, self.tables = values, list(map(tabulate, values))
        self.counts, self.n, self.risk_aversion = counts, sum(counts), risk_aversion

    def sale_chance(self, prices: Floats) -> Floats:
        return 1 - self._none_and_one(prices)[0]

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        sold = self.sale_chance(prices)
        return prices * sold + self._excess(prices) + seller_value * (1 - sold)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        beyond = np.dot(self.counts, [_one_bidder(values)[0] for values in self.values])
        return self._surplus(prices) + beyond

    def surplus_by_lot(self, prices: Floats) -> Floats:
        """A willing bidder wins with chance E[1/(1 + willing rivals)] = ∫₀¹ Π(1 − S·u) du."""
        nodes, weights = roots_sh_legendre(self.n // 2 + 1)
        willing = np.array([demand(table, prices) for table in self.tables])
        each = 1 - willing[..., None] * nodes
        wins = (np.prod(each ** np.reshape(self.counts, (-1, 1, 1)), axis=0) / each) @ weights
        return np.dot(self.counts, wins * willing * [mean_excess(v, prices) for v in self.values])

    @cached_property
    def _excess(self) -> Curve:
        return self._integral_of(lambda prices: 1 - np.add(*self._none_and_one(prices)))

    @cached_property
    def _surplus(self) -> Curve:
        return self._integral_of(lambda prices: self._none_and_one(prices)[1])

    def _integral_of(self, chance: Curve) -> Curve:
        cuts = np.concatenate([table.edges[:-1] for table in self.tables])
        return tail_integral(chance, cuts, max(table.scale for table in self.tables))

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
    (values, kept), risk_aversion = _kept_for(market), market.risk_aversion
    if len(kept) == _MOST_KEPT and market.counts and market.attendance[0][1] not in kept:
        kept.clear()  # counts that are asked for a few at a time have moved on
    for chance, counts in market.attendance:
        if (bidders := kept.get(counts)) is None:
            bidders = (
                Alike(values[0], counts[0], risk_aversion)
                if market.is_alike
                else Unlike(list(values), counts, risk_aversion)
            )
        if len(kept) < _MOST_KEPT:
            kept[counts] = bidders
        yield chance, bidders


@lru_cache(maxsize=1)
def _kept_for(market: Market) -> tuple[tuple[Values, ...], dict[tuple[int, ...], Bidders]]:
    """Every auction asks in turn, and a market is much quicker to look up than its values."""
    values = tuple(group.values for group in market.groups)
    return values, _kept(values, market.risk_aversion)


@lru_cache(maxsize=1)
def _kept(values: tuple[Values, ...], risk_aversion: float) -> dict[tuple[int, ...], Bidders]:
    return {}


@lru_cache(maxsize=8)
def _one_bidder(values: Values) -> tuple[float, Floats]:
    """What a heavy tail adds to the mean value beyond its table, and the table of E."""
    table = tabulate(values)
    beyond = values.mean - _integrals_from(table, surplus_table(table, 1, 0.0), np.zeros(1))[0]
    beyond *= beyond > _ERROR_IN_A_MEAN * table.scale
    return beyond, surplus_table(table, 1, beyond)


def excess_table(values: Values) -> Floats:
    """E(s) = E[max(value − s, 0)], on the panels of the values' own table."""
    return _one_bidder(values)[1]


def mean_excess(values: Values, prices: Floats) -> Floats:
    """E[value − price | value ≥ price], or 0 where none is."""
    table = tabulate(values)
    willing, excess = demand(table, prices), _integrals_from(table, excess_table(values), prices)
    return np.divide(excess, willing, out=np.zeros_like(excess), where=willing > _NOBODY)


@kernel
def _integrals_from(table: Table, rows: Floats, prices: Floats) -> Floats:
    found = np.empty(len(prices))
    for i, price in enumerate(prices):
        found[i] = integral_from(table, rows, price)
    return found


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
