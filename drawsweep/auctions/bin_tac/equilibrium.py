"""Who buys now under BIN-TAC, and what the seller and the bidders then get.

With the rivals' values Y₁ ≥ Y₂ ≥ …, the reserve r and Z = max(Y_d, r), a bidder of value t to whom
a gain x is worth u(x) = x^(1 − ρ) is indifferent at the price p(t) with

    u(t − p(t)) = E[u(t − Z) | Y₁ < t] / d,

which rises with t. The threshold is the least t at which it reaches the price p. Then

    revenue = t·(1 − Fⁿ) + M(t) + v₀·Fⁿ + n·Fⁿ⁻¹·(L/d − S·(t − p)),
    surplus = B(t) + n·Fⁿ⁻¹·(G/d + S·(t − p)),

with F and S at t, L = E[(Z − v₀)·(S(Z) − S) | Y₁ < t] and G = E[E(Z) − E(t) − S·(t − Z) | Y₁ < t].
"""

from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import raised, total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, local, panel_up_to, position
from drawsweep.market.plain import Alike
from drawsweep.market.ranks import Bumps, bumps_of, reaching, unresolved, weight
from drawsweep.market.second_value import SecondValue, integral_from, integral_on, with_reserve
from drawsweep.values.table import Table, chance_at_least, is_straight, survival

_ROUNDING = 1e-13
_PAST_AN_ATOM = 2e-9  # still above it when rounded to ten digits
_LEAST_CDF = 1e-9  # rivals are all below such a value too rarely to matter
_NO_ROWS = np.empty((0, 0))
_ONLY_ROW: Any = np.int64(0)  # Numba would compile its kernels again for a plain 0
_CLOSEST = 1e-7  # of t − Y_d to t, as steps shorten towards the steep end of u


class _Rivals(NamedTuple):
    table: Table
    bumps: Bumps
    risk_aversion: float
    excess: Floats  # the table of E, or no rows if G is not wanted


def expected(
    bidders: Alike,
    seller_value: float | None,
    d: Integers,
    price: Floats,
    v_star: Floats | None = None,
) -> Floats:
    """Revenue, or with no seller's value the bidders' surplus."""
    floors = np.zeros_like(price) if v_star is None else v_star
    if bidders.n == 1:
        paid = np.minimum(price, floors)
        if seller_value is None:
            return np.tile(bidders.surplus_with_reserve(paid), (len(d), 1))
        return np.tile(bidders.with_reserve(paid, seller_value), (len(d), 1))
    sizes, rows = np.unique(np.minimum(d, bidders.n - 1), return_inverse=True)
    excess = bidders.surplus.of_one_coarse if seller_value is None else _NO_ROWS
    rivals = _Rivals(bidders.table, bumps_of(bidders.n, sizes), bidders.risk_aversion, excess)
    integrals = bidders.surplus.of_all if seller_value is None else _NO_ROWS
    return _expected(rivals, bidders.second, integrals, price, floors, seller_value or 0.0)[rows]


def thresholds(bidders: Alike, d: int, prices: Floats, v_star: float) -> Floats:
    """For each price. Infinite if nobody buys now."""
    if bidders.n == 1:
        return np.where(prices <= v_star, prices, np.inf)
    return _thresholds(_rivals(bidders, d), prices, v_star)


def highest_prices(bidders: Alike, d: int, values: Floats, floors: Floats) -> Floats:
    """p(t) for each value and reserve: the most at which that bidder buys now."""
    if bidders.n == 1:
        return np.minimum(values, floors)
    return _highest_prices(_rivals(bidders, d), values, floors)


def _rivals(bidders: Alike, d: int) -> _Rivals:
    bumps = bumps_of(bidders.n, np.array([min(d, bidders.n - 1)]))
    return _Rivals(bidders.table, bumps, bidders.risk_aversion, _NO_ROWS)


@kernel
def _expected(
    rivals: _Rivals,
    second: SecondValue,
    surplus: Floats,
    prices: Floats,
    floors: Floats,
    seller_value: float,
) -> Floats:
    n, found = second.n, np.empty((len(rivals.bumps.k), len(prices)))
    for row, d in enumerate(rivals.bumps.k):
        for i, price in enumerate(prices):
            t, by_lot = _solve(rivals, row, price, floors[i], seller_value)
            t = min(t, rivals.table.edges[-1])
            above = chance_at_least(rivals.table, t)
            others_below, saved = n * (1 - above) ** (n - 1), above * (t - price)
            if len(surplus):
                found[row, i] = integral_from(second.table, surplus, t)
            else:
                found[row, i], saved = with_reserve(second, t, seller_value), -saved
            found[row, i] += others_below * (by_lot / d + saved)
    return found


@kernel
def _thresholds(rivals: _Rivals, prices: Floats, floor: float) -> Floats:
    found = np.empty(len(prices))
    for i, price in enumerate(prices):
        found[i] = max(_solve(rivals, _ONLY_ROW, price, floor, 0.0)[0] * (1 - _ROUNDING), price)
    return found


@kernel
def _highest_prices(rivals: _Rivals, values: Floats, floors: Floats) -> Floats:
    found = np.empty(len(values))
    for i, value in enumerate(values):
        price = _indifference(rivals, _ONLY_ROW, value * (1 - _ROUNDING), floors[i], 0.0)[0]
        found[i] = price + 2 * _ROUNDING * value
    return found


@kernel
def _solve(
    rivals: _Rivals, row: int, price: float, floor: float, seller_value: float
) -> tuple[float, float]:
    """The threshold and L or G, by the Illinois method within a bracket.

    At a point mass p(t) jumps. If it jumps past the price, those with that value take a chance.
    """
    table, d, close = rivals.table, rivals.bumps.k[row], _ROUNDING * price
    found, by_lot = _indifference(rivals, row, price, floor, seller_value)
    low, short = price, price - found
    if short <= close:
        return low, by_lot
    # The rivals' part of p(t) only rises with t, so holding it still overshoots. With risk aversion
    # the lottery is worth at most t/d.
    if d == 1:
        high = table.edges[-1]
    else:
        high = price * d / (d - 1) if rivals.risk_aversion else price + short * d / (d - 1)
    found, by_lot = _indifference(rivals, row, high, floor, seller_value)
    over = found - price
    if over <= close:
        return high if d > 1 else np.inf, by_lot
    side = 0
    for turn in range(400):
        t = low + (high - low) * (short / (short + over) if turn % 8 < 7 else 0.5)
        if not low < t < high or high - low <= _ROUNDING * low:
            break
        found, at_t = _indifference(rivals, row, t, floor, seller_value)
        if abs(found - price) <= close:
            return t, at_t
        if found < price:
            low, short, over, side = t, price - found, over / (2 if side < 0 else 1), -1
        else:
            high, over, short, side = t, found - price, short / (2 if side > 0 else 1), 1
    if chance_at_least(table, low) - chance_at_least(table, high) > 1e-10:
        high *= 1 + _PAST_AN_ATOM
    return high, _indifference(rivals, row, high, floor, seller_value)[1]


@kernel
def _indifference(
    rivals: _Rivals, row: int, t: float, floor: float, seller_value: float
) -> tuple[float, float]:
    """p(t), and L or G. Given Y₁ < t, F(Y_d)/F(t) has the density of the bump."""
    table, bumps, risk_aversion, excess = rivals
    above, edges, cuts = chance_at_least(table, t), table.edges, bumps.cuts
    cdf, curvature = 1 - above, 1 - risk_aversion
    if t <= floor or cdf < _LEAST_CDF:
        return t, 0.0
    if len(excess):
        at_t = integral_from(table, excess, t) + above * t
        at_floor = integral_from(table, excess, floor) + above * floor - at_t
    else:
        at_t, at_floor = 0.0, (floor - seller_value) * (chance_at_least(table, floor) - above)
    best = (t - floor) ** curvature
    utility, by_lot = best, at_floor
    for panel in range(panel_up_to(edges, floor), panel_up_to(edges, t) + 1):
        if table.levels[panel] == table.levels[panel + 1]:
            continue
        start = max(reaching(table, panel, cuts[row, 0] * cdf), local(edges, panel, floor))
        half_width = (edges[panel + 1] - edges[panel]) / 2
        for band in range(1, 4):
            stop = min(reaching(table, panel, cuts[row, band] * cdf), local(edges, panel, t))
            step = stop - start
            while start < stop:
                step = min(step, stop - start)
                distance = t - position(edges, panel, start)
                if risk_aversion and half_width and distance > _CLOSEST * t:
                    step = min(step, 0.75 * distance / half_width)
                y, from_y, chance = _rival(table, bumps, row, panel, start, step, above)
                rough = not is_straight(table, panel) and unresolved(chance, 1.0, 1e-11)
                if rough and step > 1e-3:
                    step /= 2
                    continue
                gain = raised(t - y, curvature) if risk_aversion else t - y
                utility += total(chance * (gain - best) * WEIGHTS)
                if len(excess):
                    at_y = (
                        integral_on(table, excess, panel, NODES * step + start) + y * above - at_t
                    )
                else:
                    at_y = (y - seller_value) * (from_y - above)
                by_lot += total(chance * (at_y - at_floor) * WEIGHTS)
                start, step = stop if step == stop - start else start + step, 2 * step
    return t - (max(utility, 0.0) / bumps.k[row]) ** (1 / curvature), by_lot


@inlined
def _rival(
    table: Table, bumps: Bumps, row: int, panel: int, start: float, step: float, above: float
) -> tuple[Floats, Floats, Floats]:
    """At the Gauss nodes of a stretch: Y_d, the chance of a value above it, and its density."""
    at, inverse = NODES * step + start, 1 / (1 - above)
    from_y, slope = survival(table, panel, at)
    bump = weight(bumps, row, (1.0 - from_y) * inverse, (from_y - above) * inverse)
    density = bump * slope * (-step * inverse * bumps.k[row] / bumps.n)
    return position(table.edges, panel, at), from_y, density
