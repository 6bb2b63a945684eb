"""A table's inverse, fast enough to draw billions of values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined
from drawsweep.values.table import Table, survival_at

_BUCKETS = 4096
_STEPS = 2048  # on a curved panel; the bias is about 1e-7 of the panel's width


class Index(NamedTuple):
    """Finds a number's place among ascending points with one look-up and a short scan."""

    points: Floats  # ends with infinity
    first: NDArray[np.uint32]  # how many points lie below each bucket
    per_unit: float
    step: float  # between the points if they are evenly spaced, or else 0


class Quantiles(NamedTuple):
    ends: Index  # the chance of a higher value at the far end of each straight piece
    pieces: Floats  # rows of: that chance, the value there, the value's slope in the chance


def index_of(points: Floats) -> Index:
    per_unit = _BUCKETS / (points[-1] or 1.0)
    first = np.searchsorted(points, np.arange(_BUCKETS + 1) / per_unit * (1 - 1e-15))
    even, step = np.linspace(points[0], points[-1], len(points), retstep=True)
    is_even = len(points) > 1 and np.allclose(points, even, rtol=1e-15, atol=0)
    return Index(
        np.append(points, np.inf),
        first.astype(np.uint32),
        per_unit,
        float(step) if is_even else 0.0,
    )


@inlined
def points_below(index: Index, x: float) -> np.uint64:
    # Unsigned, so that Numba leaves out its checks for negative indices.
    count = np.uint64(index.first[np.uint32(min(max(x, 0.0) * index.per_unit, _BUCKETS))])
    while index.points[count] < x:
        count += np.uint64(1)
    return count


@inlined
def all_points_below(index: Index, xs: Floats, out: NDArray[np.uint32]) -> None:
    """`points_below` for many numbers, which must not be within rounding of a point."""
    if index.step:
        start, per_step, most = index.points[0], 1 / index.step, len(index.points) - 1.0
        for i in range(len(xs)):
            out[i] = np.int32(min(max(np.ceil((xs[i] - start) * per_step), 0.0), most))
    else:
        for i in range(len(xs)):
            out[i] = points_below(index, xs[i])


def quantiles_of(table: Table) -> Quantiles:
    chances, values = [np.ones(1)], [np.zeros(1)]
    for panel in range(len(table.survival) - 1):
        steps = _STEPS if table.survival[panel, 2:].any() else 1
        inner = survival_at(table, panel, np.linspace(-1, 1, steps + 1)[1:-1])[0]
        chances.append(np.append(inner, table.levels[panel + 1]))
        values.append(np.linspace(table.edges[panel], table.edges[panel + 1], steps + 1)[1:])
    chance = np.minimum.accumulate(np.concatenate(chances))[::-1]
    value = np.concatenate(values)[::-1]
    kept = np.diff(chance) > 0
    slope = np.diff(value)[kept] / np.diff(chance)[kept]
    pieces = np.column_stack([chance[1:][kept], value[1:][kept], slope])
    return Quantiles(index_of(chance[1:][kept]), pieces)


@inlined
def value_at(quantiles: Quantiles, chance: float) -> float:
    """The value that is exceeded with this chance."""
    piece, pieces = points_below(quantiles.ends, chance), quantiles.pieces
    return pieces[piece, 1] + (chance - pieces[piece, 0]) * pieces[piece, 2]


@inlined
def values_at(quantiles: Quantiles, chances: Floats, out: Floats) -> None:
    """`value_at` for many chances. One rank's often share a piece, and then the loop vectorises."""
    piece, pieces = np.int64(points_below(quantiles.ends, chances[0])), quantiles.pieces
    start = pieces[piece - 1, 0] if piece else -1.0
    end, value, slope = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2]
    outside = 0
    for i in range(len(chances)):
        out[i] = value + (chances[i] - end) * slope
        outside += (chances[i] <= start) | (chances[i] > end)
    if outside:
        for i in range(len(chances)):
            out[i] = value_at(quantiles, chances[i])
