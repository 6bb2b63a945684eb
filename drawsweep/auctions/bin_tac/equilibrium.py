"""Who buys now under BIN-TAC, and what the seller then earns.

With the rivals' values Y₁ ≥ Y₂ ≥ … and the reserve r, a bidder of value t is indifferent at

    p(t) = t − E[t − max(Y_d, r) | Y₁ < t] / d,

which rises with t. The threshold is the least t at which it reaches the price p. Then

    revenue = t·(1 − Fⁿ) + M(t) + v₀·Fⁿ + n·Fⁿ⁻¹·(L/d − S·(t − p)),

with F and S at t, and L = E[(Z − v₀)·(S(Z) − S) | Y₁ < t] for Z = max(Y_d, r).
"""

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, local, panel_up_to, position
from drawsweep.market.plain import Alike
from drawsweep.market.ranks import Bumps, bumps_of, reaching, unresolved, weight
from drawsweep.market.second_value import SecondValue, with_reserve
from drawsweep.values.table import Table, chance_at_least, is_straight, survival

_ROUNDING = 1e-13
_PAST_AN_ATOM = 2e-9  # still above it when rounded to ten digits
_LEAST_CDF = 1e-9  # rivals are all below such a value too rarely to matter


def plain_revenue(
    bidders: Alike, seller_value: float, d: Integers, price: Floats, v_star: Floats | None = None
) -> Floats:
    floors = np.zeros_like(price) if v_star is None else v_star
    if bidders.n == 1:
        return np.tile(bidders.with_reserve(np.minimum(price, floors), seller_value), (len(d), 1))
    sizes, rows = np.unique(np.minimum(d, bidders.n - 1), return_inverse=True)
    bumps = bumps_of(bidders.n, sizes)
    return _revenue(bidders.table, bidders.second, bumps, price, floors, seller_value)[rows]


def thresholds(table: Table, n: int, d: int, prices: Floats, v_star: float) -> Floats:
    """For each price. Infinite if nobody buys now."""
    if n == 1:
        return np.where(prices <= v_star, prices, np.inf)
    return _thresholds(table, bumps_of(n, np.array([min(d, n - 1)])), prices, v_star)


def highest_prices(table: Table, n: int, d: int, values: Floats, floors: Floats) -> Floats:
    """p(t) for each value and reserve: the most at which that bidder buys now."""
    if n == 1:
        return np.minimum(values, floors)
    return _highest_prices(table, bumps_of(n, np.array([min(d, n - 1)])), values, floors)


@kernel
def _revenue(
    table: Table,
    second: SecondValue,
    bumps: Bumps,
    prices: Floats,
    floors: Floats,
    seller_value: float,
) -> Floats:
    n, revenue = bumps.n, np.empty((len(bumps.k), len(prices)))
    for row, d in enumerate(bumps.k):
        for i, price in enumerate(prices):
            t, by_lot = _solve(table, bumps, row, price, floors[i], seller_value)
            t = min(t, table.edges[-1])
            above = chance_at_least(table, t)
            change = n * (1 - above) ** (n - 1) * (by_lot / d - above * (t - price))
            revenue[row, i] = with_reserve(second, t, seller_value) + change
    return revenue


@kernel
def _thresholds(table: Table, bumps: Bumps, prices: Floats, floor: float) -> Floats:
    found = np.empty(len(prices))
    for i, price in enumerate(prices):
        found[i] = max(_solve(table, bumps, 0, price, floor, 0.0)[0] * (1 - _ROUNDING), price)
    return found


@kernel
def _highest_prices(table: Table, bumps: Bumps, values: Floats, floors: Floats) -> Floats:
    found = np.empty(len(values))
    for i, value in enumerate(values):
        price = _indifference(table, bumps, 0, value * (1 - _ROUNDING), floors[i], 0.0)[0]
        found[i] = price + 2 * _ROUNDING * value
    return found


@kernel
def _solve(
    table: Table, bumps: Bumps, row: int, price: float, floor: float, seller_value: float
) -> tuple[float, float]:
    """The threshold and L, by the Illinois method within a bracket.

    At a point mass p(t) jumps. If it jumps past the price, those with that value take a chance.
    """
    d, close = bumps.k[row], _ROUNDING * price
    found, by_lot = _indifference(table, bumps, row, price, floor, seller_value)
    low, short = price, price - found
    if short <= close:
        return low, by_lot
    # The rivals' part of p(t) only rises with t, so holding it still overshoots.
    high = price + short * d / (d - 1) if d > 1 else table.edges[-1]
    found, by_lot = _indifference(table, bumps, row, high, floor, seller_value)
    over = found - price
    if over <= close:
        return high if d > 1 else np.inf, by_lot
    side = 0
    for turn in range(400):
        t = low + (high - low) * (short / (short + over) if turn % 8 < 7 else 0.5)
        if not low < t < high or high - low <= _ROUNDING * low:
            break
        found, at_t = _indifference(table, bumps, row, t, floor, seller_value)
        if abs(found - price) <= close:
            return t, at_t
        if found < price:
            low, short, over, side = t, price - found, over / (2 if side < 0 else 1), -1
        else:
            high, over, short, side = t, found - price, short / (2 if side > 0 else 1), 1
    if chance_at_least(table, low) - chance_at_least(table, high) > 1e-10:
        high *= 1 + _PAST_AN_ATOM
    return high, _indifference(table, bumps, row, high, floor, seller_value)[1]


@kernel
def _indifference(
    table: Table, bumps: Bumps, row: int, t: float, floor: float, seller_value: float
) -> tuple[float, float]:
    """p(t) and L. Given Y₁ < t, F(Y_d)/F(t) has the density of the bump."""
    above, edges, cuts = chance_at_least(table, t), table.edges, bumps.cuts
    cdf = 1 - above
    if t <= floor or cdf < _LEAST_CDF:
        return t, 0.0
    at_floor = (floor - seller_value) * (chance_at_least(table, floor) - above)
    mean, by_lot = floor, at_floor
    for panel in range(panel_up_to(edges, floor), panel_up_to(edges, t) + 1):
        if table.levels[panel] == table.levels[panel + 1]:
            continue
        start = max(reaching(table, panel, cuts[row, 0] * cdf), local(edges, panel, floor))
        for band in range(1, 4):
            stop = min(reaching(table, panel, cuts[row, band] * cdf), local(edges, panel, t))
            step = stop - start
            while start < stop:
                step = min(step, stop - start)
                y, from_y, chance = _rival(table, bumps, row, panel, start, step, above)
                rough = not is_straight(table, panel) and unresolved(chance, 1.0, 1e-11)
                if rough and step > 1e-3:
                    step /= 2
                    continue
                mean += total(chance * (y - floor) * WEIGHTS)
                by_lot += total(
                    chance * ((y - seller_value) * (from_y - above) - at_floor) * WEIGHTS
                )
                start, step = stop if step == stop - start else start + step, 2 * step
    return t - (t - mean) / bumps.k[row], by_lot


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
