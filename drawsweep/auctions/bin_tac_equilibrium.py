"""Who buys now under BIN-TAC, and what the seller and the bidders then get.

With the rivals' values Y₁ ≥ Y₂ ≥ …, the reserve r and Z = max(Y_d, r), a bidder of value t to whom
a gain x is worth u(x) = x^(1 − ρ) is indifferent at the price p(t) with

    u(t − p(t)) = E[u(t − Z) | Y₁ < t] / d,

which rises with t. The threshold is the least t at which it reaches the price p. Then

    revenue = t·(1 − Fⁿ) + M(t) + n·Fⁿ⁻¹·(L/d − S·(t − p)),
    surplus = B(t) + n·Fⁿ⁻¹·(G/d + S·(t − p)),
    sold    = 1 − Fⁿ + n·Fⁿ⁻¹·Q/d,

with F and S at t. Given Y₁ < t, the lottery's terms are L = E[Z·(S(Z) − S)], Q = E[S(Z) − S] and
G = E[E(Z) − E(t) − S·(t − Z)].
"""

from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Cells
from drawsweep.auctions.one_pass import Counts
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import raised, total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, local, panel_up_to, position
from drawsweep.compiled.tolerances import INDIFFERENCE, SOLVED
from drawsweep.market.bidders import Alike, SecondValue, integral_from, integral_on, with_reserve
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SOLD, SURPLUS, Measures
from drawsweep.market.ranks import Bumps, bumps_of, reaching, unresolved, weight
from drawsweep.market.sales import Sales
from drawsweep.values.table import Table, chance_at_least, is_straight, survival

_PAST_AN_ATOM = 2e-9  # still above it when rounded to ten digits
_LEAST_CDF = 1e-9  # rivals are all below such a value too rarely to matter
_NO_ROWS = np.empty((0, 0))
_ONLY_ROW: Any = np.int64(0)  # Numba would compile its kernels again for a plain 0
_CLOSEST = 1e-7  # of t − Y_d to t, as steps shorten towards the steep end of u


_ByLot = tuple[float, float, float]  # L, G and Q


class _Rivals(NamedTuple):
    table: Table
    bumps: Bumps
    risk_aversion: float
    excess: Floats  # the table of E, or no rows if G is not wanted


def expected(bidders: Alike, cells: Cells, measures: Measures) -> Floats:
    d, prices = cells.places, cells.prices["price"]
    assert d is not None
    floors = cells.prices.get("v_star", np.zeros_like(prices))
    if bidders.n == 1:
        alone = bidders.with_reserve(np.minimum(prices, floors), measures)
        return alone[:, None].repeat(len(d), axis=1)
    sizes, rows = np.unique(np.minimum(d, bidders.n - 1), return_inverse=True)
    surplus = bidders.surplus_for(measures)
    excess, of_all = (surplus.of_one_coarse, surplus.of_all) if surplus else (_NO_ROWS, _NO_ROWS)
    rivals = _Rivals(bidders.table, bumps_of(bidders.n, sizes), bidders.risk_aversion, excess)
    return _expected(rivals, bidders.second, of_all, prices, floors).take(measures, axis=0)[:, rows]


def thresholds(bidders: Alike, d: int, prices: Floats, v_star: float) -> Floats:
    """For each price. Infinite if nobody buys now."""
    if bidders.n == 1:
        return np.where(prices <= v_star, prices, np.inf)
    return _thresholds(_rivals(bidders, d), prices, v_star)


class Buyers:
    """At how many of some ascending prices, the same in each call, a sale's top two buy now.

    Groups share the threshold that they would have if each rival were a bidder picked at random.
    """

    def __init__(self, market: Market) -> None:
        self._market = market
        self._thresholds: dict[tuple[int, int, float], Floats] = {}

    def __call__(self, sales: Sales, d: int, prices: Floats, v_star: float) -> list[Counts]:
        market, top_two = self._market, (sales.bid(0), sales.bid(1))
        bidders = Alike(market.values, sales.n, market.risk_aversion)
        if sales.factor is None:
            if (key := (sales.n, d, v_star)) not in self._thresholds:
                self._thresholds[key] = np.maximum.accumulate(
                    thresholds(bidders, d, prices, v_star)
                )
            counts = [np.searchsorted(self._thresholds[key], bid, "right") for bid in top_two]
        else:
            floors, counts = market.without_factor(v_star, sales.factor), []
            for bid in top_two:
                private = _most_paid(bidders, d, market.without_factor(bid, sales.factor), floors)
                most = market.with_factor(private, sales.factor) * (1 + INDIFFERENCE)
                counts.append(np.searchsorted(prices, most, "right") * (bid >= 0))
        return [count.astype(np.uint32) for count in counts]


def _most_paid(bidders: Alike, d: int, values: Floats, floors: Floats) -> Floats:
    """p(t) for each value and reserve: the most at which that bidder buys now."""
    if bidders.n == 1:
        return np.minimum(values, floors)
    return _highest_prices(_rivals(bidders, d), values, floors)


def _rivals(bidders: Alike, d: int) -> _Rivals:
    bumps = bumps_of(bidders.n, np.array([min(d, bidders.n - 1)]))
    return _Rivals(bidders.table, bumps, bidders.risk_aversion, _NO_ROWS)


@kernel
def _expected(
    rivals: _Rivals, second: SecondValue, surplus: Floats, prices: Floats, floors: Floats
) -> Floats:
    n, found = second.n, np.zeros((3, len(rivals.bumps.k), len(prices)))
    for row, d in enumerate(rivals.bumps.k):
        for i, price in enumerate(prices):
            t, by_lot = _solve(rivals, row, price, floors[i])
            t = min(t, rivals.table.edges[-1])
            above = chance_at_least(rivals.table, t)
            others_below, saved = n * (1 - above) ** (n - 1), above * (t - price)
            revenue, sold = with_reserve(second, t)
            found[REVENUE, row, i] = revenue + others_below * (by_lot[REVENUE] / d - saved)
            found[SOLD, row, i] = sold + others_below * by_lot[SOLD] / d
            if len(surplus):
                left = integral_from(second.table, surplus, t)
                found[SURPLUS, row, i] = left + others_below * (by_lot[SURPLUS] / d + saved)
    return found


@kernel
def _thresholds(rivals: _Rivals, prices: Floats, floor: float) -> Floats:
    found = np.empty(len(prices))
    for i, price in enumerate(prices):
        found[i] = max(_solve(rivals, _ONLY_ROW, price, floor)[0] * (1 - SOLVED), price)
    return found


@kernel
def _highest_prices(rivals: _Rivals, values: Floats, floors: Floats) -> Floats:
    found = np.empty(len(values))
    for i, value in enumerate(values):
        price = _indifference(rivals, _ONLY_ROW, value * (1 - SOLVED), floors[i])[0]
        found[i] = price + 2 * SOLVED * value
    return found


@kernel
def _solve(rivals: _Rivals, row: int, price: float, floor: float) -> tuple[float, _ByLot]:
    """The threshold and the lottery's terms, by the Illinois method within a bracket.

    At a point mass p(t) jumps. If it jumps past the price, those with that value take a chance.
    """
    table, d, close = rivals.table, rivals.bumps.k[row], SOLVED * price
    found, by_lot = _indifference(rivals, row, price, floor)
    low, short = price, price - found
    if short <= close:
        return low, by_lot
    # The rivals' part of p(t) only rises with t, so holding it still overshoots. With risk aversion
    # the lottery is worth at most t/d.
    if d == 1:
        high = table.edges[-1]
    else:
        high = price * d / (d - 1) if rivals.risk_aversion else price + short * d / (d - 1)
    found, by_lot = _indifference(rivals, row, high, floor)
    over = found - price
    if over <= close:
        return high if d > 1 else np.inf, by_lot
    side = 0
    for turn in range(400):
        t = low + (high - low) * (short / (short + over) if turn % 8 < 7 else 0.5)
        if not low < t < high or high - low <= SOLVED * low:
            break
        found, at_t = _indifference(rivals, row, t, floor)
        if abs(found - price) <= close:
            return t, at_t
        if found < price:
            low, short, over, side = t, price - found, over / (2 if side < 0 else 1), -1
        else:
            high, over, short, side = t, found - price, short / (2 if side > 0 else 1), 1
    if chance_at_least(table, low) - chance_at_least(table, high) > 1e-10:
        high *= 1 + _PAST_AN_ATOM
    return high, _indifference(rivals, row, high, floor)[1]


@kernel
def _indifference(rivals: _Rivals, row: int, t: float, floor: float) -> tuple[float, _ByLot]:
    """p(t), and the lottery's terms. Given Y₁ < t, F(Y_d)/F(t) has the density of the bump."""
    table, bumps, risk_aversion, excess = rivals
    above, edges, cuts = chance_at_least(table, t), table.edges, bumps.cuts
    cdf, curvature = 1 - above, 1 - risk_aversion
    if t <= floor or cdf < _LEAST_CDF:
        return t, (0.0, 0.0, 0.0)
    # Each sum starts from its value at Z = r, and the rivals above r add the difference.
    best, meets_floor = (t - floor) ** curvature, chance_at_least(table, floor) - above
    at_floor = integral_from(table, excess, floor) + above * floor if len(excess) else 0.0
    at_t = integral_from(table, excess, t) + above * t if len(excess) else 0.0
    utility, paid, left, sold = best, floor * meets_floor, at_floor - at_t, meets_floor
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
                paid += total(chance * (y * (from_y - above) - floor * meets_floor) * WEIGHTS)
                sold += total(chance * (from_y - above - meets_floor) * WEIGHTS)
                if len(excess):
                    at_y = integral_on(table, excess, panel, NODES * step + start) + y * above
                    left += total(chance * (at_y - at_floor) * WEIGHTS)
                start, step = stop if step == stop - start else start + step, 2 * step
    return t - (max(utility, 0.0) / bumps.k[row]) ** (1 / curvature), (paid, left, sold)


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
