"""What Draw changes in revenue or surplus when the fixed price follows y, or there is a reserve v.

Bidders accept above t = (kc + (km − 1)y)/(k − 1), for the multiple m. Revenue is the winner's
expected virtual value, so it departs from the reserve's own only where x₁ ≤ t and lots are drawn.
With ρ = F(y)/F(t), the bump w of `market.ranks`, and D(t) the revenue that a reserve of t forgoes,
that departure is one integral along the edge of the region:

    ∫ w·[F(t)ⁿ⁻²·(y·S(y) − t·S(t)) dF(y) − (k/n)·D(t) dρ].

For the surplus, E stands for x·S(x), and D(t) is the surplus forgone. With risk aversion the odds
replace k in t, and the premium of `fixed_price` passes from the surplus to revenue.

The edge starts with y held at v while t rises from v. Sales in which at most k bids meet the
reserve are added apart. docs/method.md derives both.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.draw.acceptance import threshold
from drawsweep.auctions.rule import INDIFFERENCE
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
from drawsweep.market.ranks import Bumps, reaching, unresolved, weight
from drawsweep.market.second_value import (
    SecondValue,
    Surplus,
    excess_on,
    integral_from,
    integral_on,
)
from drawsweep.values.table import Table, chance_at_least, survival

_TOLERANCE = 1e-11  # of the scale; the estimate that it bounds is pessimistic
_SHORTEST = 1e-13
_threshold = inlined(threshold)


class _SlopedCell(NamedTuple):
    row: int  # of the bumps
    odds: float
    second_price: float  # its revenue, or its surplus
    least_cdf: float  # with F(t) below this, lots are drawn too rarely to count


class _Stretch(NamedTuple):
    """Where y or t goes within one panel, in its local coordinate."""

    panel: int
    start: float
    stop: float


@kernel
def with_sloped_price(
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
    """The change from the reserve alone: in revenue, or given its tables in the surplus.

    By k, multiple, and pair of c and reserve. The bumps are those of the k below n.
    """
    n = second.n
    change = np.empty((len(sizes), len(multiples), len(prices)))
    log_ways = np.zeros(sizes[-1] + 1)
    for j in range(1, len(log_ways)):
        log_ways[j] = log_ways[j - 1] + math.log((n - j + 1) / j)
    integrals = second.excess if surplus is None else surplus.of_all
    second_price, least_cdf = (
        integral_from(second.table, integrals, 0.0),
        (1e-16 / n) ** (1 / (n - 1)),
    )
    for point in range(len(prices)):
        c, v = prices[point], reserves[point]
        meets = chance_at_least(table, v)
        log_meets, log_misses = np.log(meets), np.log1p(-meets)
        for column, m in enumerate(multiples):
            few, j = 0.0, 1
            for row, k in enumerate(sizes):
                while j < k:
                    j += 1
                    log_chance = (
                        log_ways[j] + j * log_meets + ((n - j) * log_misses if j < n else 0)
                    )
                    if log_chance > -37:
                        t = _threshold(c + m * v, v, odds[j])
                        price, value = _when_all_enter(second.table, j, odds[j], v, t, meets)
                        few += math.exp(log_chance) * (price if surplus is None else value - price)
                change[row, column, point] = few
                if 1 < k < n:
                    cell = _SlopedCell(row, odds[k], second_price, least_cdf)
                    change[row, column, point] += _along_edge(
                        table, second, surplus, bumps, cell, c, m, v
                    )
    return change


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
    cell: _SlopedCell,
    c: float,
    m: float,
    v: float,
) -> float:
    """Walk y up through the bump, until t falls to it or the values end."""
    edges, levels, cuts = table.edges, table.levels, bumps.cuts
    intercept, slope = _threshold(c, 0.0, cell.odds), _threshold(m, 1.0, cell.odds)
    y_end = min(c / (1 - m), edges[-2]) if m < 1 else edges[-2]
    if y_end <= v or (c == 0 and m == 1):
        return 0.0
    lowest, integral = max(cuts[cell.row, 0], 1e-300), 0.0
    if 1 - chance_at_least(table, v) >= lowest:
        panel, t_panel = panel_up_to(edges, v), panel_up_to(second.table.edges, v)
        at, t_at, t = (
            local(edges, panel, v),
            local(second.table.edges, t_panel, v),
            intercept + slope * v,
        )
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
            return 0.0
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
                integral, at, t = integral + part, to, t_to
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
    cell: _SlopedCell,
    y: _Stretch,
    t_panel: int,
    t_at: float,
    t_from: float,
    t_to: float,
) -> tuple[float, int, float]:
    """The integral while y makes this move and t crosses its own panels; and where t ends up."""
    edges, last = second.table.edges, _declining_up_to(second.table, t_to)
    integral, y_at = 0.0, y.start
    while True:
        step = 1 if last > t_panel else -1
        if t_panel == last:
            y_stop, t_stop = y.stop, local(edges, t_panel, t_to)
        else:
            share = (
                (edges[t_panel + (step > 0)] - t_from) / (t_to - t_from) if t_to != t_from else 0
            )
            y_stop, t_stop = y.start + min(max(share, 0.0), 1.0) * (y.stop - y.start), float(step)
        moves = _Stretch(y.panel, y_at, y_stop), _Stretch(t_panel, t_at, t_stop)
        integral += _integrate(table, second, surplus, bumps, cell, moves[0], moves[1])
        if t_panel == last:
            return integral, t_panel, t_stop
        t_panel, t_at, y_at = t_panel + step, -t_stop, y_stop


@inlined
def _integrate(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _SlopedCell,
    y: _Stretch,
    t: _Stretch,
) -> float:
    """In steps that halve until they are resolved, and keep clear of ρ's pole at F(t) = 0."""
    integral, done, step = 0.0, 0.0, 1.0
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
            if unresolved(terms, table.scale, _TOLERANCE) and step > 1e-6:
                step /= 2
                continue
            integral += total(terms * WEIGHTS)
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
    cell: _SlopedCell,
    ys: _Stretch,
    ts: _Stretch,
) -> Any:
    """The formula at the top of the module, at the Gauss nodes."""
    y_at, t_at = NODES * (ys.stop - ys.start) + ys.start, NODES * (ts.stop - ts.start) + ts.start
    y_survival, y_slope = survival(table, ys.panel, y_at)
    t_survival, t_slope = survival(second.table, ts.panel, t_at)
    y, t = position(table.edges, ys.panel, y_at), position(second.table.edges, ts.panel, t_at)
    t_cdf, d_y_cdf = 1.0 - t_survival, y_slope * (ys.start - ys.stop)
    inverse, others = 1.0 / t_cdf, power(t_cdf, second.n - 2)
    rho, rest = (1.0 - y_survival) * inverse, (y_survival - t_survival) * inverse
    d_rho = (d_y_cdf + rho * t_slope * (ts.stop - ts.start)) * inverse
    k = bumps.k[cell.row]
    premium = t_survival * (t - y) * (1 - k / cell.odds)
    if surplus is None:
        kept = t * (1.0 - others * t_cdf * t_cdf) + excess_on(second, ts.panel, t_at)
        by_lot = y * y_survival - t * t_survival + premium
    else:
        kept = integral_on(second.table, surplus.of_all, ts.panel, t_at)
        from_y = integral_on(table, surplus.of_one_coarse, ys.panel, y_at)
        by_lot = from_y - integral_on(second.table, surplus.of_one, ts.panel, t_at) - premium
    forgone = (cell.second_price - kept) * (k / second.n)
    return weight(bumps, cell.row, rho, rest) * (others * by_lot * d_y_cdf - forgone * d_rho)
