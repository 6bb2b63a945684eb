"""The fast kernel for the paper's own Draw, with a fixed c and no reserve: integrals along a line.

For y = x₍ₖ₊₁₎ below c, bidders accept above t = c + (c − y)/(K − 1), where the odds K are k if they
are neutral. As y rises to c, t falls to c and ρ = F(y)/F(t) rises to 1. With V(s) = s + M(s),
w = n·C(n−1, k)·ρⁿ⁻¹⁻ᵏ(1 − ρ)ᵏ⁻¹, and the risk premium P = (1 − k/K)·S(t)(t − y),

    revenue = V(c) + ∫ w·[(1 − ρ)(V(t) − V(c)) dρ
                          − F(t)ⁿ⁻²·(ρ(1 − ρ)·S(t)·F(t) |dt| + (S(y)(t − y) − P) dF(y))],
    surplus = B(c) + ∫ w·[(k/n)(B(t) − B(c)) dρ + F(t)ⁿ⁻²·(E(y) − E(t) − P) dF(y)].

docs/method.md derives it. The line is cut wherever y or t enters another panel, and w is a bump in
ρ that depends on n and k alone, so most of the line can be skipped. Where the whole bump falls on
one straight piece, a single Gauss rule with the weight w does.
"""

from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.draw_acceptance import threshold
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import WIDTH, load, total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, count_below, local, position, power
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.market.bidders import (
    SecondValue,
    Surplus,
    excess,
    excess_on,
    integral_from,
    integral_on,
)
from drawsweep.market.measures import REVENUE, SURPLUS
from drawsweep.market.ranks import Bumps, unresolved, weight
from drawsweep.values.table import Table, chance_at_least, is_straight, survival

_CURVED_TOLERANCE = 1e-9  # of the scale; the estimate that it bounds is pessimistic
_DEEPEST = 64
_GENTLE = 4.0
_threshold = inlined(threshold)

Both = tuple[float, float]  # revenue, and the surplus or 0


class _Cell(NamedTuple):
    row: int  # of the bumps
    odds: float
    premium: float  # 1 − k/K
    c: float
    excess: float  # M(c)
    surplus: float  # B(c), if it is asked for
    least_cdf: float  # with F(t) below this, Draw is second price to rounding


class _Segment(NamedTuple):
    """A piece of the line on which y and t each stay in one panel, in local coordinates."""

    y_panel: int
    y_start: float
    y_change: float
    t_panel: int
    t_start: float
    t_change: float


@kernel
def with_fixed_price(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    odds: Floats,
    prices: Floats,
) -> Floats:
    """Revenue, and given its tables the surplus: each by k, and then by c."""
    n, edges, levels = second.n, table.edges, table.levels
    found = np.full((1 if surplus is None else 2, len(bumps.k), len(prices)), excess(second, 0.0))
    if surplus is not None:
        found[SURPLUS] = integral_from(second.table, surplus.of_all, 0.0)
    least_cdf = (1e-16 / n) ** (1 / (n - 1))
    stack = np.empty((_DEEPEST, 3))
    cdf = 1 - levels[1:]
    last_gap, y_panel = np.full(len(bumps.k), -1), 0
    for column in range(len(prices)):
        c = min(prices[column], edges[-2])  # nobody accepts a c above all values
        c_panel = count_below(edges, c * (1 + INDIFFERENCE) + 1e-300) - 1
        in_gap = levels[c_panel] == levels[c_panel + 1]
        t_panel = count_below(second.table.edges, c * (1 + INDIFFERENCE) + 1e-300) - 1
        c_cdf, c_excess = 1 - chance_at_least(table, c), excess(second, c)
        c_surplus = 0.0 if surplus is None else integral_from(second.table, surplus.of_all, c)
        one_accepts = n * levels[c_panel] * (1 - levels[c_panel]) ** (n - 1)
        for row, k in enumerate(bumps.k):
            if k == 1:
                continue
            # The first panel of y that the bump can reach, as F(t) ≥ F(c).
            lowest = max(bumps.cuts[row, 0] * c_cdf, 1e-300)
            if not (cdf[y_panel] >= lowest and (y_panel == 0 or cdf[y_panel - 1] < lowest)):
                y_panel = count_below(cdf, lowest)
            highest_t = _threshold(c, edges[y_panel], odds[k]) * (1 + INDIFFERENCE)
            gap = c_panel if in_gap and highest_t < edges[c_panel + 1] else -1
            if gap >= 0 and gap == last_gap[row]:
                # While t stays in a gap the same bidders accept, so both are linear in c.
                rise = one_accepts * (c - prices[column - 1])
                found[REVENUE, row, column] = found[REVENUE, row, column - 1] + rise
                if surplus is not None:
                    found[SURPLUS, row, column] = found[SURPLUS, row, column - 1] - rise
            elif edges[y_panel] < c and (
                c_cdf > least_cdf or 1 - chance_at_least(table, highest_t) > least_cdf
            ):
                cell = _Cell(row, odds[k], 1 - k / odds[k], c, c_excess, c_surplus, least_cdf)
                along = _on_one_piece(table, second, surplus, bumps, cell, y_panel, c_cdf, t_panel)
                if np.isnan(along[0]):
                    along = _along_line(table, second, surplus, bumps, cell, y_panel, stack)
                found[REVENUE, row, column] = c + c_excess + along[0]
                if surplus is not None:
                    found[SURPLUS, row, column] = c_surplus + along[1]
            last_gap[row] = gap
    return found


@inlined
def _on_one_piece(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    y_panel: int,
    c_cdf: float,
    t_panel: int,
) -> Both:
    """The integrals, if y and t each keep to one straight panel throughout the bump; or else NaN.

    `t_panel` is the first that t may be in.
    """
    c, row, steepness = cell.c, cell.row, cell.odds - 1
    t_edges, t_levels = second.table.edges, second.table.levels
    y_0, y_end = table.edges[y_panel], table.edges[y_panel + 1]
    y_cdf, y_end_cdf = 1 - table.levels[y_panel], 1 - table.levels[y_panel + 1]
    if y_end == y_0 or not is_straight(table, y_panel):
        return np.nan, np.nan
    # ρ rises to 1 within this panel only if y meets t there, which a point mass at c prevents.
    stops_short = y_end <= c * (1 + INDIFFERENCE) and y_end_cdf < 1 - t_levels[t_panel]
    stops_short = stops_short or y_end < c
    if stops_short and y_end_cdf < bumps.cuts[row, 3] * c_cdf:
        return np.nan, np.nan
    y_density, per_y = (y_end_cdf - y_cdf) / (y_end - y_0), 1 / steepness
    lowest_t = c + max(c - y_end, 0.0) * per_y
    while t_panel < len(t_edges) - 2 and t_edges[t_panel + 1] <= lowest_t:
        t_panel += 1
    t_0, t_start, t_end = c + (c - y_0) * per_y, t_edges[t_panel], t_edges[t_panel + 1]
    highest_t = t_0 - max(bumps.cuts[row, 0] * c_cdf - y_cdf, 0.0) / y_density * per_y
    if highest_t >= t_end or not is_straight(second.table, t_panel):
        return np.nan, np.nan
    per_t = 1 / (t_end - t_start)
    t_density = (t_levels[t_panel] - t_levels[t_panel + 1]) * per_t
    t_cdf = 1 - t_levels[t_panel] + t_density * (t_0 - t_start)
    lowest_t_cdf = t_cdf - t_density * (t_0 - lowest_t)
    leaves = stops_short and y_end_cdf < bumps.cuts[row, 3] * lowest_t_cdf
    # The rule needs F(t)ⁿ to change gently across the bump.
    if leaves or t_density * (highest_t - lowest_t) * second.n > _GENTLE * c_cdf:
        return np.nan, np.nan

    rest = load(bumps.rests, row * WIDTH)
    rho = 1.0 - rest
    per_rho = 1.0 / (rho * (t_density * per_y) + y_density)
    past = (rho * t_cdf - y_cdf) * per_rho  # y − y₀, from F(y) = ρ·F(t)
    t, at_t = t_0 - past * per_y, t_cdf - past * (t_density * per_y)
    t_at, gap = (t - t_start) * (2 * per_t) - 1.0, t - past - y_0
    premium = (1.0 - at_t) * cell.premium
    others, weights = power(at_t, second.n - 1), load(bumps.weights, row * WIDTH)
    rise = rest * (t - c + (excess_on(second, t_panel, t_at) - cell.excess))
    fall = rho * rest * (1.0 - at_t) * at_t * per_y
    fall = fall + (1.0 - rho * at_t - premium) * gap * y_density
    revenue = total((rise - others * fall * per_rho) * weights)
    if surplus is None:
        return revenue, 0.0
    y_at = past * (2 / (y_end - y_0)) - 1.0
    rise, between = _surplus(table, second, surplus, bumps, cell, y_panel, y_at, t_panel, t_at)
    fall = (premium * gap - between) * y_density
    return revenue, total((rise - others * fall * per_rho) * weights)


@inlined
def _along_line(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    y_panel: int,
    stack: Floats,
) -> Both:
    """Walk y up and t down, panel by panel, until they meet at c or the bump is passed."""
    y_edges, t_edges = table.edges, second.table.edges
    c, steepness = cell.c, cell.odds - 1
    # Where y and t reach point masses together y goes first, as an indifferent bidder declines.
    tie = INDIFFERENCE * c
    t = _threshold(c, y_edges[y_panel], cell.odds)
    t_panel = count_below(t_edges, t + tie) - 1
    y_at, t_at = -1.0, local(t_edges, t_panel, t)
    integrals = 0.0, 0.0
    while True:
        y = min(y_edges[y_panel + 1], c)
        t = _threshold(c, y, cell.odds)
        y_leaves = t + tie > t_edges[t_panel]
        if y_leaves:
            y_to = local(y_edges, y_panel, c)
            t_to = min(local(t_edges, t_panel, t), t_at)
        else:
            y_to = max(local(y_edges, y_panel, c - steepness * (t_edges[t_panel] - c)), y_at)
            t_to = -1.0
        segment = _Segment(y_panel, y_at, y_to - y_at, t_panel, t_at, t_to - t_at)
        parts, passed = _along_segment(table, second, surplus, bumps, cell, segment, stack)
        integrals = integrals[0] + parts[0], integrals[1] + parts[1]
        if passed or (y_leaves and y == c):
            return integrals
        if y_leaves:
            y_panel, y_at, t_at = y_panel + 1, -1.0, t_to
        else:
            t_panel, y_at, t_at = t_panel - 1, y_to, 1.0


@inlined
def _along_segment(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    segment: _Segment,
    stack: Floats,
) -> tuple[Both, bool]:
    """The integrals over a segment, and whether the rest of the line adds nothing.

    The stack holds the far ends of the stretches still to do: each a share of the segment, with
    F(y) and F(t) there.
    """
    cuts, slack, row = bumps.cuts, bumps.slack, cell.row
    curved = not (
        is_straight(table, segment.y_panel) and is_straight(second.table, segment.t_panel)
    )
    start = paid = left = 0.0
    y_cdf, t_cdf = _cdfs(table, second, segment, start)
    stack[0, 0] = 1.0
    stack[0, 1], stack[0, 2] = _cdfs(table, second, segment, 1.0)
    top = 0
    while top >= 0:
        if t_cdf <= cell.least_cdf or y_cdf >= (cuts[row, 3] - slack[row, 3]) * t_cdf:
            return (paid, left), True
        stop, y_end, t_end = stack[top, 0], stack[top, 1], stack[top, 2]
        split = 0.0
        if y_end >= (cuts[row, 0] + slack[row, 0]) * t_end:
            for j in range(4):
                cut, miss = cuts[row, j], slack[row, j]
                if y_cdf < (cut - miss) * t_cdf and y_end > (cut + miss) * t_end:
                    before, after = cut * t_cdf - y_cdf, y_end - cut * t_end
                    split = min(max(before / (before + after), 1 / 32), 31 / 32)
                    break
            if split == 0 and t_cdf > 2 * t_end:  # ρ has a pole where F(t) = 0
                split = 0.5
            can_split = top < _DEEPEST - 1 and stop - start > 1e-14
            if split == 0 or not can_split:
                terms = _integrands(table, second, surplus, bumps, cell, segment, start, stop)
                is_rough = curved and either_unresolved(table, surplus, terms, _CURVED_TOLERANCE)
                if is_rough and can_split:
                    split = 0.5
                else:
                    paid, split = paid + total(terms[0] * WEIGHTS), 0.0
                    if surplus is not None:
                        left += total(terms[1] * WEIGHTS)
        if split:
            top += 1
            stack[top, 0] = start + split * (stop - start)
            stack[top, 1], stack[top, 2] = _cdfs(table, second, segment, stack[top, 0])
        else:
            start, y_cdf, t_cdf = stop, y_end, t_end
            top -= 1
    return (paid, left), False


@inlined
def either_unresolved(
    table: Table, surplus: Surplus | None, terms: tuple[Any, Any], tolerance: float
) -> bool:
    """Whether a quadrature rule fails to follow the revenue's terms, or the surplus's."""
    if unresolved(terms[0], table.scale, tolerance):
        return True
    return surplus is not None and unresolved(terms[1], table.scale, tolerance)


@inlined
def _cdfs(
    table: Table, second: SecondValue, segment: _Segment, share: float
) -> tuple[float, float]:
    y_at = segment.y_start + share * segment.y_change
    t_at = segment.t_start + share * segment.t_change
    return (
        1 - survival(table, segment.y_panel, y_at)[0],
        1 - survival(second.table, segment.t_panel, t_at)[0],
    )


@inlined
def _integrands(
    table: Table,
    second: SecondValue,
    surplus: Surplus | None,
    bumps: Bumps,
    cell: _Cell,
    segment: _Segment,
    start: float,
    stop: float,
) -> tuple[Any, Any]:
    """The formulas at the top of the module, at the Gauss nodes of a stretch of a segment."""
    n, t_edges = second.n, second.table.edges
    y_change, t_change = segment.y_change * (stop - start), segment.t_change * (stop - start)
    y_at = NODES * y_change + (segment.y_start + start * segment.y_change)
    t_at = NODES * t_change + (segment.t_start + start * segment.t_change)
    y_survival, y_slope = survival(table, segment.y_panel, y_at)
    t_survival, t_slope = survival(second.table, segment.t_panel, t_at)
    y = position(table.edges, segment.y_panel, y_at)
    t = position(t_edges, segment.t_panel, t_at)
    dt = -t_change * (t_edges[segment.t_panel + 1] - t_edges[segment.t_panel]) / 2
    d_y_cdf = y_slope * -y_change

    t_cdf = 1.0 - t_survival
    inverse = 1.0 / t_cdf
    rho, rest = (1.0 - y_survival) * inverse, (y_survival - t_survival) * inverse
    d_rho = (d_y_cdf + rho * t_slope * t_change) * inverse

    premium = t_survival * cell.premium
    w, others = weight(bumps, cell.row, rho, rest), power(t_cdf, n - 2)
    rise = rest * (t - cell.c + (excess_on(second, segment.t_panel, t_at) - cell.excess))
    fall = rho * rest * t_survival * t_cdf * dt + (y_survival - premium) * (t - y) * d_y_cdf
    revenue = w * (rise * d_rho - others * fall)
    if surplus is None:
        return revenue, revenue * 0.0
    y_panel, t_panel = segment.y_panel, segment.t_panel
    rise, between = _surplus(table, second, surplus, bumps, cell, y_panel, y_at, t_panel, t_at)
    return revenue, w * (rise * d_rho - others * (premium * (t - y) - between) * d_y_cdf)


@inlined
def _surplus(
    table: Table,
    second: SecondValue,
    surplus: Surplus,
    bumps: Bumps,
    cell: _Cell,
    y_panel: int,
    y_at: Any,
    t_panel: int,
    t_at: Any,
) -> tuple[Any, Any]:
    """(k/n)(B(t) − B(c)), and E(y) − E(t)."""
    rise = integral_on(second.table, surplus.of_all, t_panel, t_at) - cell.surplus
    from_y = integral_on(table, surplus.of_one_coarse, y_panel, y_at)
    from_t = integral_on(second.table, surplus.of_one, t_panel, t_at)
    return rise * (bumps.k[cell.row] / second.n), from_y - from_t
