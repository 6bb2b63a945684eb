"""The equilibrium among n bidders who are alike (Maskin and Riley, "Optimal Auctions with Risk
Averse Buyers", 1984).

With A = (n − 1)/(1 − ρ) and the reserve r, the bidder at quantile q, whose value is v ≥ r, bids

    v − ∫ᵣᵛ (F(s)/q)^A ds.

Where values are continuous q is F(v). At a point mass q runs over the jump in F, and so those
bidders mix. The winner's mean shading is ∫ᵣ n·(F^A − Fⁿ)/(n − A) ds, which with ρ = 0 is the
winner's surplus under second price. The `premium` is what risk aversion takes off it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    count_below,
    local,
    panel_up_to,
)
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.market.plain import Alike, Bidders
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, demand, survival, tabulate

_HALVINGS = 40  # of a panel towards its start, where F^A may be singular
_STEEPEST = 8.0  # the most that log F^A may change across one Gauss rule
_NEGLIGIBLE = 1e-16


def premium(bidders: Bidders, reserves: Floats) -> Floats:
    """How much more the winner pays than under second price with the same reserve."""
    if not bidders.risk_aversion or bidders.n == 1:
        return np.zeros_like(reserves)
    assert isinstance(bidders, Alike)  # no other kind of alike bidders is averse to risk
    return _premium(bidders)(reserves)


def bids(
    values: Values, n: int, risk_aversion: float, value: Floats, quantile: Floats, reserve: Floats
) -> Floats:
    """Of bidders who meet the reserve. The three arrays run side by side."""
    if n == 1:
        return reserve
    shading = _shading(values, (n - 1) / (1 - risk_aversion))
    value, floor = (np.minimum(x, shading.knots[-1]) for x in (value, reserve))
    below_value, below_floor = (_integrals(shading, x, quantile) for x in (value, floor))
    return np.maximum(value - np.maximum(below_value - below_floor, 0), reserve)


@lru_cache(maxsize=64)
def _premium(bidders: Alike) -> Curve:
    n, table = bidders.n, bidders.table
    exponent = (n - 1) / (1 - bidders.risk_aversion)

    def integrand(s: Floats) -> Floats:
        log_cdf = np.log1p(-np.minimum(demand(table, s), 1 - _NEGLIGIBLE))

        def shading(a: float) -> Floats:
            return -n * log_cdf * np.exp(min(a, n) * log_cdf) * exprel(abs(a - n) * log_cdf)

        return shading(n - 1) - shading(exponent)

    return tail_integral(integrand, bidders.second.table.edges[:-1], table.scale)


class _Shading(NamedTuple):
    table: Table
    exponent: float  # A
    knots: Floats  # F at most doubles from one to the next, where it counts
    up_to_knot: Floats  # ∫₀ᵛ (F(s)/q)^A ds at each, with q the chance of a value below it


@lru_cache(maxsize=64)
def _shading(values: Values, exponent: float) -> _Shading:
    table = tabulate(values)
    cdf = 1 - table.levels
    steep = np.flatnonzero(cdf[1:] > 2 * cdf[:-1])
    halves = np.outer(np.diff(table.edges)[steep], 0.5 ** np.arange(1, _HALVINGS))
    knots = np.union1d(table.edges, table.edges[steep, None] + halves)
    shading = _Shading(table, exponent, knots, np.zeros_like(knots))
    _fill(shading)
    return shading


@kernel
def _fill(shading: _Shading) -> None:
    for i, knot in enumerate(shading.knots):
        below = _cdf(shading.table, panel_up_to(shading.table.edges, knot), knot)
        shading.up_to_knot[i] = _integral(shading, knot, below)


@kernel
def _integrals(shading: _Shading, values: Floats, quantiles: Floats) -> Floats:
    found = np.empty(len(values))
    for i, value in enumerate(values):
        found[i] = _integral(shading, value, quantiles[i])
    return found


@inlined
def _integral(shading: _Shading, value: float, quantile: float) -> float:
    """∫₀ᵛ (F(s)/q)^A ds, from v down to a knot. F^A alone would underflow, so ratios are raised."""
    if value <= 0 or quantile <= 0:
        return 0.0
    table, exponent, knot = shading.table, shading.exponent, count_below(shading.knots, value) - 1
    panel, start = panel_up_to(table.edges, value), shading.knots[knot]
    found, high, step = 0.0, value, value - start
    at_high = min(_cdf(table, panel, high) / quantile, 1.0) ** exponent
    while high > start and at_high > _NEGLIGIBLE:
        low = max(high - step, start)
        at_low = min(_cdf(table, panel, low) / quantile, 1.0) ** exponent
        if at_low < at_high * np.exp(-_STEEPEST) and step > 1e-12 * table.scale + 1e-14 * value:
            step /= 2
            continue
        for node in range(len(GAUSS_NODES)):
            cdf = _cdf(table, panel, low + (high - low) * GAUSS_NODES[node])
            found += (high - low) * GAUSS_WEIGHTS[node] * min(cdf / quantile, 1.0) ** exponent
        high, at_high, step = low, at_low, 2 * step
    below = _cdf(table, panel_up_to(table.edges, start), start)
    return found + shading.up_to_knot[knot] * min(below / quantile, 1.0) ** exponent


@inlined
def _cdf(table: Table, panel: int, x: float) -> float:
    return max(1 - survival(table, panel, local(table.edges, panel, x))[0], 0.0)
