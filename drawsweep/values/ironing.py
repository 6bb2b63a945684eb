"""Myerson's ironing for any distribution.

A seller with cost λ who faces one buyer posts the price p(λ) that maximises (p − λ)·P(value ≥ p).
The optimal auction's reserve is p(v₀), and its lottery intervals are the jumps of p(λ) above v₀.
The values are cut into arcs on which the virtual value x − S(x)/f(x) rises. On an arc p(λ) is
continuous, and the best arc only ever moves up with λ, so one pass with a stack finds every jump.
"""

from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import count_below, position
from drawsweep.values.table import Table, is_straight, survival
from drawsweep.values.table import demand as demand_at

_STEPS = 32  # samples on a curved panel
_IMMATERIAL = 1e-11  # a lottery that is reached this rarely, or gains this little, is rounding
_FAR = 1e3  # times the scale: no ironing is looked for at a lower cost than minus this


class _Samples(NamedTuple):
    panel: Integers
    at: Floats
    value: Floats
    demand: Floats  # P(value ≥ this one)
    virtual: Floats
    arcs: Integers  # where each arc starts, and where the last one ends


@kernel
def _envelope(table: Table, seller_value: float) -> tuple[_Samples, Integers, Floats]:
    """The arcs that are best at some cost from the seller's value up, and from which cost."""
    samples = _sample(table)
    arc_count = len(samples.arcs) - 1
    best = np.zeros(arc_count, np.int64)
    best_from = np.full(arc_count, seller_value)
    top = 0
    for arc in range(1, arc_count):
        while top >= 0 and _lead(table, samples, best[top], arc, best_from[top])[0] < 0:
            top -= 1
        top += 1
        best[top] = arc
        if top > 0:
            best_from[top] = _overtaken_at(table, samples, best[top - 1], arc, best_from[top - 1])
    return samples, best[: top + 1], best_from[: top + 1]


@kernel
def iron(table: Table, seller_value: float) -> tuple[float, Floats]:
    """The optimal auction's reserve, and its lottery intervals as rows."""
    samples, best, best_from = _envelope(table, seller_value)
    top = len(best) - 1
    reserve = max(_best_price(table, samples, best[0], seller_value)[0], seller_value)
    lotteries = np.empty((top, 2))
    count, floor = 0, reserve
    for jump in range(top):
        cost = best_from[jump + 1]
        low, demand = _best_price(table, samples, best[jump], cost)
        high = _best_price(table, samples, best[jump + 1], cost)[0]
        # How far the profit dips between the two prices, counting the far side of a point mass.
        dip = 0.0
        for s in range(samples.arcs[best[jump]], samples.arcs[best[jump + 1] + 1]):
            x, panel = samples.value[s], samples.panel[s]
            if low <= x < high:
                is_atom = table.edges[panel] == table.edges[panel + 1]
                beyond = table.levels[panel + 1] if is_atom else samples.demand[s]
                dip = max(dip, (low - cost) * demand - (x - cost) * beyond)
        if demand > _IMMATERIAL and dip > _IMMATERIAL * demand * table.scale and high > floor:
            lotteries[count, 0], lotteries[count, 1] = max(low, floor), high
            count, floor = count + 1, high
    return reserve, lotteries[:count]


@kernel
def ironed_curve(table: Table) -> tuple[Floats, Floats, Floats]:
    """Values and their ironed virtual values from 0 up, to join by straight lines; and the levels
    at which that curve is flat."""
    samples, best, best_from = _envelope(table, 0.0)
    points = []
    for i, arc in enumerate(best):
        start, stop = best_from[i], best_from[i + 1] if i + 1 < len(best) else np.inf
        points.append((_best_price(table, samples, arc, start)[0], start))
        for s in range(samples.arcs[arc], samples.arcs[arc + 1]):
            if start < samples.virtual[s] < stop:
                points.append((samples.value[s], samples.virtual[s]))
        if stop < np.inf:
            points.append((_best_price(table, samples, arc, stop)[0], stop))
    points.append((points[-1][0], max(points[-1][0], points[-1][1])))
    values, virtuals = np.empty(len(points)), np.empty(len(points))
    for i, (value, virtual) in enumerate(points):
        values[i], virtuals[i] = max(value, values[i - 1]) if i else value, virtual
    return values, virtuals, best_from


@kernel
def chances_beyond(table: Table, costs: Floats) -> Floats:
    """The chance of an ironed virtual value above each cost: the demand at its best price."""
    samples, best, best_from = _envelope(table, 0.0)
    chances = np.zeros(len(costs))
    for i, cost in enumerate(costs):
        arc = best[max(count_below(best_from, cost) - 1, 0)]
        price, demand = _best_price(table, samples, arc, cost)
        if price > cost:
            chances[i] = min(demand, 1.0)
    return chances


@kernel
def _sample(table: Table) -> _Samples:
    size = (_STEPS + 1) * len(table.survival)
    panels, arcs = np.empty(size, np.int64), np.empty(size + 1, np.int64)
    at, value, demand, virtual = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    s = arc = 0
    for panel in range(len(table.survival)):
        if table.levels[panel] == table.levels[panel + 1]:
            continue
        width = table.edges[panel + 1] - table.edges[panel]
        steps = 0 if width == 0 else 1 if is_straight(table, panel) else _STEPS
        for step in range(steps + 1):
            panels[s], at[s] = panel, 2 * step / max(steps, 1) - 1
            chance, slope = survival(table, panel, at[s])
            value[s], demand[s] = position(table.edges, panel, at[s]), max(chance, 0.0)
            if step == steps:
                value[s] = table.edges[panel + 1]
            virtual[s] = value[s] + demand[s] * width / (2 * slope) if slope < 0 else -np.inf
            joined = step > 0 or (s > 0 and panels[s - 1] == panel - 1 and at[s - 1] == 1)
            if not joined or virtual[s] < virtual[s - 1]:
                arcs[arc] = s
                arc += 1
            s += 1
    arcs[arc] = s
    return _Samples(panels, at, value, demand, virtual, arcs[: arc + 1])


@kernel
def _best_price(table: Table, samples: _Samples, arc: int, cost: float) -> tuple[float, float]:
    """The price on an arc whose virtual value is the cost, or the nearer end; and its demand."""
    first, last = samples.arcs[arc], samples.arcs[arc + 1] - 1
    s = first + count_below(samples.virtual[first:last], cost)
    panel = samples.panel[s]
    if s == first or samples.virtual[s] <= cost or samples.panel[s - 1] != panel:
        return samples.value[s], samples.demand[s]
    low, high = samples.at[s - 1], samples.at[s]
    half_width = (table.edges[panel + 1] - table.edges[panel]) / 2
    for _ in range(55):
        middle = (low + high) / 2
        chance, slope = survival(table, panel, middle)
        if chance * half_width + (position(table.edges, panel, middle) - cost) * slope > 0:
            low = middle
        else:
            high = middle
    return position(table.edges, panel, high), max(survival(table, panel, high)[0], 0.0)


@inlined
def _lead(
    table: Table, samples: _Samples, lower: int, upper: int, cost: float
) -> tuple[float, float]:
    """How much more the lower arc earns than the upper, and how fast that falls with the cost."""
    low, low_demand = _best_price(table, samples, lower, cost)
    high, high_demand = _best_price(table, samples, upper, cost)
    return (low - cost) * low_demand - (high - cost) * high_demand, low_demand - high_demand


@kernel
def _overtaken_at(table: Table, samples: _Samples, lower: int, upper: int, least: float) -> float:
    """The cost at which two arcs earn the same: Newton's method, kept within a bracket."""
    most = max(least, samples.value[samples.arcs[upper + 1] - 1])
    cost = least
    for _ in range(200):
        lead, fall = _lead(table, samples, lower, upper, cost)
        if lead > 0:
            least = cost
        else:
            most = cost
        step = lead / fall if fall > 0 else np.inf
        if min(abs(step), most - least) <= 1e-15 * max(cost, table.scale):
            break
        cost = cost + step if least < cost + step < most else (least + most) / 2
    return cost


def virtual_values(table: Table, x: Floats, density: Floats, is_ironed: bool) -> Floats:
    """The slope of x·P(value ≥ x) in that chance. NaN where no value lies, unless ironed over."""
    found = np.where(density > 0, x - demand_at(table, x) / density, np.nan)
    holding = np.flatnonzero(np.diff(table.levels) < 0)  # the panels that are no gaps
    for panel, following in zip(holding, [*holding[1:], holding[-1]], strict=True):
        if (atom := table.edges[panel]) == table.edges[panel + 1]:
            found[x == atom] = _slope(table, atom, table.edges[following], table.levels[panel + 1])
    for low, high in iron(table, -_FAR * table.scale)[1] if is_ironed else ():
        found[(low <= x) & (x < high)] = _slope(table, low, high, float(demand_at(table, high)))
    return found


def _slope(table: Table, low: float, high: float, from_high: float) -> float:
    from_low = float(demand_at(table, low))
    return (low * from_low - high * from_high) / (from_low - from_high)
