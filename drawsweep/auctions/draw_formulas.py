"""Draw's exact measures among alike bidders, as what it changes in those of a reserve v.

Bidders accept above t = (kc + (km − 1)y)/(k − 1), for the multiple m. Revenue is the winner's
expected virtual value, so it departs from the reserve's own only where x₁ ≤ t and lots are drawn.
With ρ = F(y)/F(t), the bump w of `market.ranks`, and D(t) the revenue that a reserve of t forgoes,
that departure is one integral along the edge of the region:

    ∫ w·[F(t)ⁿ⁻²·(y·S(y) − t·S(t)) dF(y) − (k/n)·D(t) dρ].

For the surplus, E stands for x·S(x), and D(t) is the surplus forgone. With risk aversion the odds
K replace k in t, and a premium of (1 − k/K)·S(t)(t − y) passes from the surplus to revenue.

The edge starts with y held at v while t rises from v. Sales in which at most k bids meet the
reserve are added apart. docs/method.md derives both.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Cells
from drawsweep.auctions.draw_acceptance import odds_of, threshold
from drawsweep.auctions.draw_fixed_price import Both, either_unresolved, with_fixed_price
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import total
from drawsweep.compiled.polynomials import (
    NODES,
    WEIGHTS,
    count_below,
    local,
    panel_up_to,
    position,
    power,
)
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.market.bidders import (
    Alike,
    SecondValue,
    Surplus,
    excess,
    excess_on,
    integral_from,
    integral_on,
)
from drawsweep.market.measures import REVENUE, SOLD, SURPLUS, Measures
from drawsweep.market.ranks import Bumps, bumps_of, reaching, weight
from drawsweep.values.table import Table, chance_at_least, survival

_TOLERANCE = 1e-11  # of the scale; the estimate that it bounds is pessimistic
_SHORTEST = 1e-13


def expected(bidders: Alike, cells: Cells, measures: Measures) -> Floats:
    k, c, n = cells.places, cells.prices["c"], bidders.n
    assert k is not None
    reserves, multiples = cells.prices.get("v_star"), cells.numbers.get("c_multiple")
    most = n - (reserves is None)
    sizes = k if k[-1] <= most else np.append(k[k < most], most)
    tables = bidders.table, bidders.second, bidders.surplus_for(measures)
    odds = _odds_up_to(min(int(k[-1]), n), bidders.risk_aversion)

    if n > 1 and reserves is None and (multiples is None or not multiples.any()):
        found = with_fixed_price(*tables, bumps_of(n, sizes), odds, c)
        if SOLD in measures:
            found = np.concatenate([found, np.ones_like(found[:1])])
    else:
        reserves = np.zeros(len(c)) if reserves is None else reserves
        multiples = np.zeros(len(c)) if multiples is None else multiples
        found = bidders.with_reserve(reserves, measures)[:, None].repeat(len(sizes), axis=1)
        if n > 1:
            bumps = bumps_of(n, sizes[sizes < n])
            changes = _changes(*tables, bumps, odds, sizes, multiples, c, reserves)
            found[: len(changes)] += changes
    if len(sizes) < len(k):  # a lottery that is too large shrinks to the largest that fits
        found = found.take(np.arange(len(k)), axis=1, mode="clip")
    return found


@lru_cache(maxsize=256)
def _odds_up_to(k: int, risk_aversion: float) -> Floats:
    return odds_of(np.arange(k + 1), risk_aversion)


_threshold = inlined(threshold)


class _Cell(NamedTuple):
    row: int  # of the bumps
    odds: float
    second_price: Both
    least_cdf: float  # with F(t) below this, lots are drawn too rarely to count


class _Stretch(NamedTuple):
    """Where y or t goes within one panel, in its local coordinate."""

    panel: int
    start: float
    stop: float


@kernel
def _changes(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    odds: Floats,
    sizes: Integers,
    multiples: Floats,
    prices: Floats,
    reserves: Floats,
) -> Floats:
    """From the reserve alone, in revenue and given its tables in the surplus: by k, then by point.

    The bumps are those of the k below n.
    """
    n = second.n
    changes = np.empty((2, len(sizes), len(prices)))
    log_ways = np.zeros(sizes[-1] + 1)
    for j in range(1, len(log_ways)):
        log_ways[j] = log_ways[j - 1] + math.log((n - j + 1) / j)
    plain_surplus = 0.0 if surplus is None else integral_from(second.table, surplus.of_all, 0.0)
    second_price, least_cdf = (excess(second, 0.0), plain_surplus), (1e-16 / n) ** (1 / (n - 1))
    for point in range(len(prices)):
        c, m, v = prices[point], multiples[point], reserves[point]
        meets = chance_at_least(table, v)
        log_meets, log_misses = np.log(meets), np.log1p(-meets)
        among_few, j = (0.0, 0.0), 1
        for row, k in enumerate(sizes):
            while j < k:
                j += 1
                log_chance = log_ways[j] + j * log_meets + ((n - j) * log_misses if j < n else 0)
                if log_chance > -37:
                    t, chance = _threshold(c + m * v, v, odds[j]), math.exp(log_chance)
                    price, value = _when_all_enter(second.table, j, odds[j], v, t, meets)
                    among_few = _sum(among_few, (chance * price, chance * (value - price)))
            change = among_few
            if 1 < k < n:
                cell = _Cell(row, odds[k], second_price, least_cdf)
                change = _sum(change, _along_edge(table, second, surplus, bumps, cell, c, m, v))
            changes[REVENUE, row, point], changes[SURPLUS, row, point] = change
    return changes[: 1 if surplus is None else 2]


@inlined
def _sum(one: Both, other: Both) -> Both:
    return one[0] + other[0], one[1] + other[1]


@inlined
def _when_all_enter(
    table: Table, j: int, odds: float, v: float, t: float, meets: float
) -> tuple[float, float]:
    """The mean changes in the price and the winner's value, given j bids that meet the reserve.

    u is their CDF.
    """
    edges = table.edges
    t = min(t, edges[-2])
    if t <= v:
        return 0.0, 0.0
    u_t = 1 - chance_at_least(table, t * (1 + INDIFFERENCE)) / meets
    others = power(u_t, j - 1)
    price, value = (v - t) * others * (u_t + (1 - u_t) * j / odds), 0.0
    for panel in range(panel_up_to(edges, v), panel_up_to(edges, t) + 1):
        width = min(edges[panel + 1], t) - max(edges[panel], v)
        if width > 0:
            start, stop = local(edges, panel, v), local(edges, panel, t)
            u = 1.0 - survival(table, panel, NODES * (stop - start) + start)[0] * (1 / meets)
            below = power(u, j - 1)
            price += width * total(below * (float(j) - u * (j - 1.0)) * WEIGHTS)
            value += width * total((below - others) * u * WEIGHTS)
    return price, value


@kernel
def _along_edge(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    c: float,
    m: float,
    v: float,
) -> Both:
    """Walk y up through the bump, until t falls to it or the values end."""
    edges, levels, cuts = table.edges, table.levels, bumps.cuts
    intercept, slope = _threshold(c, 0.0, cell.odds), _threshold(m, 1.0, cell.odds)
    y_end = min(c / (1 - m), edges[-2]) if m < 1 else edges[-2]
    if y_end <= v or (c == 0 and m == 1):
        return 0.0, 0.0
    lowest, integral = max(cuts[cell.row, 0], 1e-300), (0.0, 0.0)
    if 1 - chance_at_least(table, v) >= lowest:
        panel, t_panel = panel_up_to(edges, v), panel_up_to(second.table.edges, v)
        at, t_at = local(edges, panel, v), local(second.table.edges, t_panel, v)
        t = intercept + slope * v
        held = _Stretch(panel, at, at)
        integral, t_panel, t_at = _follow(
            table, second, surplus, bumps, cell, held, t_panel, t_at, v, t
        )
    else:
        panel = 0
        while 1 - levels[panel + 1] < lowest:
            panel += 1
        at = reaching(table, panel, lowest)
        t = intercept + slope * position(edges, panel, at)
        if position(edges, panel, at) > y_end * (1 + INDIFFERENCE):
            return 0.0, 0.0
        t_panel = _declining_up_to(second.table, t)
        t_at = local(second.table.edges, t_panel, t)
    while edges[panel] <= y_end * (1 + INDIFFERENCE) and 1 - levels[panel] < cuts[cell.row, 3]:
        end = local(edges, panel, y_end) if edges[panel] < edges[panel + 1] else 1.0
        for band in range(1, 4):
            to = min(reaching(table, panel, cuts[cell.row, band]), end)
            if to > at:
                t_to = intercept + slope * (
                    edges[panel + 1] if to == 1 else position(edges, panel, to)
                )
                y = _Stretch(panel, at, to)
                part, t_panel, t_at = _follow(
                    table, second, surplus, bumps, cell, y, t_panel, t_at, t, t_to
                )
                integral, at, t = _sum(integral, part), to, t_to
        panel, at = panel + 1, -1.0
    return integral


@inlined
def _declining_up_to(table: Table, t: float) -> int:
    """The panel of a threshold: above any point mass there, as an indifferent bidder declines."""
    beyond = count_below(table.edges, max(t, 0.0) * (1 + INDIFFERENCE) + 1e-300)
    return min(beyond - 1, len(table.survival) - 1)


@kernel
def _follow(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    y: _Stretch,
    t_panel: int,
    t_at: float,
    t_from: float,
    t_to: float,
) -> tuple[Both, int, float]:
    """The integral while y makes this move and t crosses its own panels; and where t ends up."""
    edges, last = second.table.edges, _declining_up_to(second.table, t_to)
    integral, y_at = (0.0, 0.0), y.start
    while True:
        step = 1 if last > t_panel else -1
        if t_panel == last:
            y_stop, t_stop = y.stop, local(edges, t_panel, t_to)
        else:
            share = (
                (edges[t_panel + (step > 0)] - t_from) / (t_to - t_from) if t_to != t_from else 0
            )
            y_stop, t_stop = y.start + min(max(share, 0.0), 1.0) * (y.stop - y.start), float(step)
        ys, ts = _Stretch(y.panel, y_at, y_stop), _Stretch(t_panel, t_at, t_stop)
        integral = _sum(integral, _integrate(table, second, surplus, bumps, cell, ys, ts))
        if t_panel == last:
            return integral, t_panel, t_stop
        t_panel, t_at, y_at = t_panel + step, -t_stop, y_stop


@inlined
def _integrate(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    y: _Stretch,
    t: _Stretch,
) -> Both:
    """In steps that halve until they are resolved, and keep clear of ρ's pole at F(t) = 0."""
    integral, done, step = (0.0, 0.0), 0.0, 1.0
    while done < 1:
        step = min(step, 1 - done)
        y_part, t_part = _part(y, done, step), _part(t, done, step)
        first = 1 - survival(second.table, t.panel, t_part.start)[0]
        last = 1 - survival(second.table, t.panel, t_part.stop)[0]
        if max(first, last) > cell.least_cdf:
            if max(first, last) > 2 * min(first, last) and step > _SHORTEST:
                step /= 2
                continue
            terms = _integrand(table, second, surplus, bumps, cell, y_part, t_part)
            if either_unresolved(table, surplus, terms, _TOLERANCE) and step > 1e-6:
                step /= 2
                continue
            integral = _sum(integral, (total(terms[0] * WEIGHTS), total(terms[1] * WEIGHTS)))
        done, step = done + step, 2 * step
    return integral


@inlined
def _part(stretch: _Stretch, done: float, step: float) -> _Stretch:
    change = stretch.stop - stretch.start
    return _Stretch(
        stretch.panel, stretch.start + done * change, stretch.start + (done + step) * change
    )


@inlined
def _integrand(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    ys: _Stretch,
    ts: _Stretch,
) -> tuple[Any, Any]:
    """The formula at the top of the module, for revenue and the surplus, at the Gauss nodes."""
    y_at, t_at = NODES * (ys.stop - ys.start) + ys.start, NODES * (ts.stop - ts.start) + ts.start
    y_survival, y_slope = survival(table, ys.panel, y_at)
    t_survival, t_slope = survival(second.table, ts.panel, t_at)
    y, t = position(table.edges, ys.panel, y_at), position(second.table.edges, ts.panel, t_at)
    t_cdf, d_y_cdf = 1.0 - t_survival, y_slope * (ys.start - ys.stop)
    inverse, others = 1.0 / t_cdf, power(t_cdf, second.n - 2)
    rho, rest = (1.0 - y_survival) * inverse, (y_survival - t_survival) * inverse
    d_rho = (d_y_cdf + rho * t_slope * (ts.stop - ts.start)) * inverse
    k, w = bumps.k[cell.row], weight(bumps, cell.row, rho, rest)
    premium = t_survival * (t - y) * (1 - k / cell.odds)

    kept = t * (1.0 - others * t_cdf * t_cdf) + excess_on(second, ts.panel, t_at)
    by_lot = y * y_survival - t * t_survival + premium
    forgone = (cell.second_price[REVENUE] - kept) * (k / second.n)
    revenue = w * (others * by_lot * d_y_cdf - forgone * d_rho)
    if surplus is None:
        return revenue, revenue * 0.0

    kept = integral_on(second.table, surplus.of_all, ts.panel, t_at)
    from_y = integral_on(table, surplus.of_one_coarse, ys.panel, y_at)
    by_lot = from_y - integral_on(second.table, surplus.of_one, ts.panel, t_at) - premium
    forgone = (cell.second_price[SURPLUS] - kept) * (k / second.n)
    return revenue, w * (others * by_lot * d_y_cdf - forgone * d_rho)
