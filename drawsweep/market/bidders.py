"""A known number of bidders with independent values, and what second price with a reserve brings
among them. Every auction's formulas build on that, and every market is a mixture of such bidders.

With x₂ the second-highest of n values, the expected excess M(s) = E[max(x₂ − s, 0)] is tabulated
once for a distribution and an n. M(0) is the revenue of the second-price auction.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import roots_sh_legendre

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import (
    DEGREE,
    FIT_POINTS,
    TO_CHEBYSHEV,
    TO_MONOMIAL,
    local,
    panel_up_to,
    polynomial_at,
    position,
    power,
)
from drawsweep.market.measures import SURPLUS, Measures
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.values.laws import NEGLIGIBLE
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, chance_at_least, demand, survival, tabulate

_LONGEST_DECAY, _MOST_NODES = 36, 32  # so many nodes follow a fall to e⁻³⁶, which is nothing
_ERROR_IN_A_MEAN = 1e-9  # of the scale
_EXCESS_TOLERANCE = 2e-13  # of the scale, on each panel
_DEEPEST = 48


class SecondValue(NamedTuple):
    """n bidders, with their values' table cut finely enough to follow the n-th power of F."""

    n: int
    table: Table
    excess: Floats  # M, a row of coefficients for each panel


class Surplus(NamedTuple):
    """The tables that bidders' surplus builds on, each from `surplus_table`."""

    of_all: Floats  # B for n bidders, on the panels of their `SecondValue`
    of_one: Floats  # E(s) = E[max(value − s, 0)], on the same panels
    of_one_coarse: Floats  # E again, on the panels of the values' own table


class Bidders(ABC):
    """All that an auction with one price needs to know of them. x₁ is the highest value."""

    n: int
    risk_aversion: float

    @abstractmethod
    def sale_chance(self, prices: Floats) -> Floats:
        """P(x₁ ≥ price)."""

    @abstractmethod
    def revenue_with_reserve(self, prices: Floats) -> Floats:
        """E[max(x₂, price)], or 0 if x₁ is below the price."""

    @abstractmethod
    def surplus_with_reserve(self, prices: Floats) -> Floats:
        """E[x₁ − max(x₂, price)], or 0 if x₁ is below the price."""

    @abstractmethod
    def surplus_by_lot(self, prices: Floats) -> Floats:
        """The mean excess over the price of a value picked at random from those that reach it."""

    def with_reserve(self, prices: Floats, measures: Measures) -> Floats:
        """The measures of second price with each of these reserves."""
        formulas = self.revenue_with_reserve, self.surplus_with_reserve, self.sale_chance
        return np.array([formulas[measure](prices) for measure in measures])


class Alike(Bidders):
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

    def surplus_for(self, measures: Measures) -> Surplus | None:
        """For a kernel, which is compiled apart for None and then does less."""
        return self.surplus if SURPLUS in measures else None

    def sale_chance(self, prices: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.expm1(self.n * np.log1p(-demand(self.table, prices)))

    def revenue_with_reserve(self, prices: Floats) -> Floats:
        return _with_reserves(self.second, prices)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        return _integrals_from(self.second.table, self.surplus.of_all, prices)

    def surplus_by_lot(self, prices: Floats) -> Floats:
        return self.sale_chance(prices) * mean_excess(self.values, prices)


class Unlike(Bidders):
    """Several groups, each with its own distribution."""

    def __init__(
        self, values: list[Values], counts: tuple[int, ...], risk_aversion: float = 0.0
    ) -> None:
        self.values, self.tables = values, list(map(tabulate, values))
        self.counts, self.n, self.risk_aversion = counts, sum(counts), risk_aversion

    def sale_chance(self, prices: Floats) -> Floats:
        return 1 - self._none_and_one(prices)[0]

    def revenue_with_reserve(self, prices: Floats) -> Floats:
        return prices * self.sale_chance(prices) + self._excess(prices)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        beyond = np.dot(self.counts, [_one_bidder(values)[0] for values in self.values])
        return self._surplus(prices) + beyond

    def surplus_by_lot(self, prices: Floats) -> Floats:
        excess = [Alike(values, 1).surplus_with_reserve(prices) for values in self.values]
        return np.sum(self.wins_by_lot(prices, np.inf) * excess, axis=0)

    def wins_by_lot(self, low: Floats, high: Any) -> Floats:
        """If values from `low` to under `high` draw lots, and lose to any higher: a bidder's chance
        of winning from there, times the number in their group.

        With j rivals there it is 1/(1 + j) = ∫₀¹ (1 − u)ʲ du, and the mean of that is a product.
        """
        counts = np.reshape(self.counts, (-1, 1))
        highs = np.broadcast_to(high, np.shape(low))
        from_low, from_high = ([demand(table, x) for table in self.tables] for x in (low, highs))
        below, inside = 1 - np.array(from_high), np.subtract(from_low, from_high)
        # The product falls at least this fast with u, so the integral can stop early.
        rate = np.sum(np.maximum(counts - 1, 0) * inside / np.maximum(below, 1e-300), axis=0)
        reach = _LONGEST_DECAY / np.maximum(rate, _LONGEST_DECAY)
        nodes, weights = roots_sh_legendre(min(self.n // 2 + 1, _MOST_NODES))
        each = np.maximum(below[..., None] - (inside * reach)[..., None] * nodes, 1e-300)
        logs = np.log(each)
        of_rivals = np.exp(np.minimum(np.sum(counts[..., None] * logs, axis=0) - logs, 0))
        return counts * reach * (of_rivals @ weights)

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
    return np.divide(excess, willing, out=np.zeros_like(excess), where=willing > NEGLIGIBLE)


@kernel
def _integrals_from(table: Table, rows: Floats, prices: Floats) -> Floats:
    found = np.empty(len(prices))
    for i, price in enumerate(prices):
        found[i] = integral_from(table, rows, price)
    return found


@kernel
def _with_reserves(second: SecondValue, reserves: Floats) -> Floats:
    """`with_reserve` for many. Across a gap the chance of a sale is found once."""
    edges, levels = second.table.edges, second.table.levels
    revenue, gap, sold = np.empty(len(reserves)), -1, 0.0
    for i, reserve in enumerate(reserves):
        panel = panel_up_to(edges, reserve)
        if panel != gap:
            sold = one_or_more(second.n, chance_at_least(second.table, reserve))
            gap = panel if levels[panel] == levels[panel + 1] else -1
        above = excess_on(second, panel, local(edges, panel, reserve))
        revenue[i] = reserve * sold + above
    return revenue


@inlined
def integral_on(table: Table, rows: Floats, panel: int, at: Any) -> Any:
    """M, B or E, given its rows, at a local coordinate."""
    if table.levels[panel] == table.levels[panel + 1]:  # each is straight in a gap
        return polynomial_at(rows, panel, 1, at)[0]
    return polynomial_at(rows, panel, DEGREE + 1, at)[0]


@inlined
def integral_from(table: Table, rows: Floats, s: float) -> float:
    panel = panel_up_to(table.edges, s)
    return integral_on(table, rows, panel, local(table.edges, panel, s))


@inlined
def excess_on(second: SecondValue, panel: int, at: Any) -> Any:
    return integral_on(second.table, second.excess, panel, at)


@inlined
def excess(second: SecondValue, s: float) -> float:
    return integral_from(second.table, second.excess, s)


@inlined
def two_or_more(n: int, chance: float) -> float:
    """P(Binomial(n, chance) ≥ 2), keeping its digits in a far tail."""
    chance = min(max(chance, 0.0), 1.0)
    return -math.expm1((n - 1) * math.log1p(-chance) + math.log1p((n - 1) * chance))


@kernel
def second_value(table: Table, n: int) -> SecondValue:
    pieces = _resolve(table, n)
    count = len(pieces)
    edges, levels = np.full(count + 1, table.edges[-1]), np.zeros(count + 1)
    rows, excesses = np.zeros((count, DEGREE + 1)), np.zeros((count, DEGREE + 2))
    series, above = np.empty(DEGREE + 1), 0.0
    for piece in range(count - 1, -1, -1):
        panel, start, stop = pieces[piece]
        edges[piece] = position(table.edges, panel, start)
        levels[piece] = table.levels[panel] if start == -1 else survival(table, panel, start)[0]
        _restrict(table.survival[panel], start, stop, rows[piece])

        _fit(table, n, panel, start, stop, series)
        above = _integrate(series, edges[piece + 1] - edges[piece], above, excesses[piece])
    return SecondValue(n, Table(edges, levels, rows, table.scale), excesses)


@kernel
def surplus_table(table: Table, n: int, beyond: float) -> Floats:
    """B(s) = E[x₁ − max(x₂, s); x₁ ≥ s], the winner's surplus under a reserve s, on these panels.

    It is the integral of the chance that exactly one value is higher. `beyond` is what a heavy tail
    adds to one bidder's mean value past the table's end.
    """
    rows, above = np.zeros((len(table.survival), DEGREE + 2)), n * beyond
    chances, series = np.empty(DEGREE + 1), np.empty(DEGREE + 1)
    for panel in range(len(rows) - 1, -1, -1):
        for j in range(DEGREE + 1):
            higher = survival(table, panel, FIT_POINTS[j])[0]
            chances[j] = n * higher * power(1 - higher, n - 1)
        for d in range(DEGREE + 1):
            series[d] = _row_times(TO_CHEBYSHEV, d, chances)
        above = _integrate(series, table.edges[panel + 1] - table.edges[panel], above, rows[panel])
    return rows


@inlined
def _integrate(series: Floats, width: float, above: float, row: Floats) -> float:
    """Fill a panel's row with a Chebyshev series' integral from s up. Returns it at the start."""
    row[0] = above
    for d in range(DEGREE + 1):
        term = _row_times(TO_MONOMIAL, d, series) * (width / 2) / (d + 1)
        row[d + 1] = -term
        row[0] += term
        if d % 2 == 0:
            above += 2 * term
    return above


@kernel
def _resolve(table: Table, n: int) -> list[tuple[int, float, float]]:
    """Stretches of the table's panels on which P(x₂ > s) is a polynomial, in ascending order."""
    pieces = []
    series = np.empty(DEGREE + 1)
    for panel in range(len(table.survival)):
        half_width = (table.edges[panel + 1] - table.edges[panel]) / 2
        start, stops = -1.0, [1.0]
        while stops:
            _fit(table, n, panel, start, stops[-1], series)
            error = abs(series[-1]) + abs(series[-2])
            too_rough = error * (stops[-1] - start) * half_width > _EXCESS_TOLERANCE * table.scale
            if too_rough and error > 1e-14 and len(stops) < _DEEPEST:
                stops.append((start + stops[-1]) / 2)
            else:
                pieces.append((panel, start, stops[-1]))
                start = stops.pop()
    return pieces


@kernel
def _fit(table: Table, n: int, panel: int, start: float, stop: float, series: Floats) -> None:
    """Fill `series` with the Chebyshev coefficients of P(x₂ > s) on a stretch of a panel."""
    chances = np.empty(DEGREE + 1)
    for j in range(DEGREE + 1):
        at = start + (stop - start) * (FIT_POINTS[j] + 1) / 2
        chances[j] = two_or_more(n, survival(table, panel, at)[0])
    for d in range(DEGREE + 1):
        series[d] = _row_times(TO_CHEBYSHEV, d, chances)


@inlined
def _row_times(matrix: Floats, row: int, vector: Floats) -> float:
    product = 0.0
    for j in range(DEGREE + 1):
        product += matrix[row, j] * vector[j]
    return product


@inlined
def _restrict(row: Floats, start: float, stop: float, out: Floats) -> None:
    """Rewrite a polynomial in the local coordinate of [start, stop], into a row of zeros."""
    middle, half = (start + stop) / 2, (stop - start) / 2
    for d in range(DEGREE, -1, -1):
        for j in range(DEGREE, 0, -1):
            out[j] = out[j] * middle + out[j - 1] * half
        out[0] = out[0] * middle + row[d]


@inlined
def one_or_more(n: int, chance: float) -> float:
    return -math.expm1(n * math.log1p(-chance))


@inlined
def with_reserve(second: SecondValue, reserve: float) -> tuple[float, float]:
    """E[max(x₂, reserve)], or 0 if x₁ is below the reserve; and the chance that it is not."""
    sold = one_or_more(second.n, chance_at_least(second.table, reserve))
    return reserve * sold + excess(second, reserve), sold
