"""The second-highest of n values, x₂, on which every auction's revenue builds.

The expected excess M(s) = E[max(x₂ − s, 0)] is tabulated once for a distribution and an n.
M(0) is the revenue of the second-price auction.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import (
    DEGREE,
    FIT_POINTS,
    TO_CHEBYSHEV,
    TO_MONOMIAL,
    evaluate,
    local,
    panel_up_to,
    position,
    power,
)
from drawsweep.values.table import Table, chance_at_least, survival

_TOLERANCE = 2e-13  # of the scale, on each panel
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


@inlined
def integral_on(table: Table, rows: Floats, panel: int, at: Any) -> Any:
    """M, B or E, given its rows, at a local coordinate."""
    if table.levels[panel] == table.levels[panel + 1]:  # each is straight in a gap
        return evaluate(rows, panel, 1, at)[0]
    return evaluate(rows, panel, DEGREE + 1, at)[0]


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
            too_rough = error * (stops[-1] - start) * half_width > _TOLERANCE * table.scale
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
def with_reserve(second: SecondValue, reserve: float, seller_value: float) -> float:
    """E[max(x₂, reserve)], or the seller's own value if x₁ is below the reserve."""
    sold = one_or_more(second.n, chance_at_least(second.table, reserve))
    return reserve * sold + excess(second, reserve) + seller_value * (1 - sold)
