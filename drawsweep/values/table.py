"""Any distribution as a piecewise polynomial, the one form that the kernels work on.

The polynomial is the survival function S(x) = P(value > x). A point mass is a panel of no width
across which S falls, and a gap is a panel where S is flat, so neither needs code of its own.
Uniform pieces are exact; others are bisected until they are right to about eleven digits.

The table's inverse is made of straight pieces, and is fast enough to draw billions of values.
"""

from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined
from drawsweep.compiled.polynomials import (
    DEGREE,
    FIT_POINTS,
    TO_CHEBYSHEV,
    TO_MONOMIAL,
    local,
    panel_up_to,
    polynomial_at,
)
from drawsweep.compiled.tolerances import LAST_DIGIT, SAME_CHANCE
from drawsweep.errors import InputError
from drawsweep.values.laws import UNIFORM

_TOLERANCES = (2e-11, 1e-9, 1e-8)  # the later ones serve distributions with a noisy CDF
_NARROWEST = 1e-12  # of the scale: where bisection stops at an infinite density
_MOST_OPEN_PANELS = 4096
_BUCKETS = 4096
_INVERSE_STEPS = 2048  # on a curved panel; the bias is about 1e-7 of the panel's width


class Mixture(Protocol):
    """What a table needs of `Values`, whose own methods use its table."""

    @property
    def present(self) -> list[Any]: ...

    @property
    def span(self) -> tuple[float, float]: ...

    @property
    def is_piecewise_uniform(self) -> bool: ...

    def atoms(self) -> dict[float, float]: ...

    def smooth_survival(self, x: Floats) -> Floats: ...

    def __hash__(self) -> int: ...


class Table(NamedTuple):
    edges: Floats  # from 0; the last panel lies above all values, and is at least as wide again
    levels: Floats  # S at each edge
    survival: Floats  # a row of coefficients for each panel
    scale: float  # a typical top value, which tolerances are relative to


@lru_cache(maxsize=32)
def tabulate(values: Mixture) -> Table:
    scale = values.span[1] or 1.0
    if all(part.law is UNIFORM and part.shift >= 0 for part in values.present):
        return _of_boxes(values, scale)
    atoms = values.atoms()
    ends = {end for part in values.present for end in part.support}
    knots = np.array(sorted({0.0, *ends, *atoms}))
    if values.is_piecewise_uniform:
        edges, bends = knots, np.zeros((len(knots) - 1, DEGREE + 1))
    else:
        edges, bends = _bisect(values, knots, scale)
    levels = values.smooth_survival(edges)
    levels[-1] = 0.0
    # A shift can push values below 0, and they count as 0.
    if (clipped := 1 - levels[0] - sum(atoms.values())) > SAME_CHANCE:
        atoms[0.0] = atoms.get(0.0, 0.0) + clipped
    if atoms:
        edges, levels, bends = _with_atoms(edges, levels, bends, atoms)
    levels[0] = 1.0
    edges = np.append(edges, 2 * edges[-1] + scale)
    levels = np.minimum.accumulate(np.append(levels, 0.0))
    rows = np.vstack([bends, np.zeros(DEGREE + 1)])
    rows[:, 0] += (levels[:-1] + levels[1:]) / 2
    rows[:, 1] += (levels[1:] - levels[:-1]) / 2
    return Table(edges, levels, rows, scale)


def _of_boxes(values: Mixture, scale: float) -> Table:
    """The paper's case, in plain floats: NumPy's overhead would be a tenth of the engine's time."""
    boxes = [(part.weight, part.shift, part.stretch) for part in values.present]
    edges = sorted({0.0, *(start + share * width for _, start, width in boxes for share in (0, 1))})
    levels = [1.0]
    for x in edges[1:-1]:
        above = sum(p * min(max(1 - (x - start) / width, 0), 1) for p, start, width in boxes)
        levels.append(min(above, levels[-1]))
    levels += [0.0, 0.0]
    rows = np.zeros((len(edges), DEGREE + 1))
    rows[:, :2] = [((left + right) / 2, (right - left) / 2) for left, right in pairwise(levels)]
    return Table(np.array([*edges, 2 * edges[-1] + scale]), np.array(levels), rows, scale)


def _bisect(values: Mixture, knots: Floats, scale: float) -> tuple[Floats, Floats]:
    """Edges, and for each panel the polynomial by which S departs from its chord."""
    for tolerance in _TOLERANCES:
        left, right = knots[:-1], knots[1:]
        starts, bends = [], []
        while 0 < len(left) <= _MOST_OPEN_PANELS:
            x = left[:, None] + np.outer(right - left, (FIT_POINTS + 1) / 2)
            x[:, -1] = right
            chance = values.smooth_survival(x)
            drop = chance[:, 0] - chance[:, -1]
            chord = chance[:, :1] - np.outer(drop, (FIT_POINTS + 1) / 2)
            series = (chance - chord) @ TO_CHEBYSHEV.T
            # Errors matter in proportion to S, down to the 1 / n of the largest auctions.
            allowed = tolerance * np.maximum(chance[:, -1], 1e-4 * np.minimum(1, scale / right))
            noise = LAST_DIGIT * (1 + right * drop / (right - left))
            narrow = right - left <= _NARROWEST * np.maximum(right, scale)
            straight = narrow | (np.abs(series).max(axis=1) <= noise)
            series[straight] = 0.0
            done = np.abs(series[:, -2:]).sum(axis=1) <= allowed + noise
            starts.append(left[done])
            bends.append(series[done] @ TO_MONOMIAL.T)
            middle = (left + right)[~done] / 2
            left, right = np.append(left[~done], middle), np.append(middle, right[~done])
        if not len(left):
            order = np.argsort(edges := np.concatenate(starts))
            return np.append(edges[order], knots[-1]), np.concatenate(bends)[order]
    raise InputError(
        "The distribution's CDF is too rough, or too inaccurate, to integrate to 1e-7. "
        "Use a smoother distribution, or point masses."
    )


def _with_atoms(
    edges: Floats, levels: Floats, bends: Floats, atoms: dict[float, float]
) -> tuple[Floats, Floats, Floats]:
    mass = np.array([atoms.get(edge, 0.0) for edge in edges])
    from_here_up = levels + np.cumsum(mass[::-1])[::-1]
    above = levels + np.append(np.cumsum(mass[:0:-1])[::-1], 0.0)
    at = np.flatnonzero(mass)
    return (
        np.insert(edges, at, edges[at]),
        np.insert(above, at, from_here_up[at]),
        np.insert(bends, at, 0.0, axis=0),
    )


@inlined
def is_straight(table: Table, panel: int) -> bool:
    rows = table.survival
    return rows[panel, 2] == 0 and rows[panel, 3] == 0 and rows[panel, DEGREE] == 0


@inlined
def survival(table: Table, panel: int, at: Any) -> tuple[Any, Any]:
    """S and its derivative at a local coordinate."""
    if is_straight(table, panel):
        return polynomial_at(table.survival, panel, 1, at)
    return polynomial_at(table.survival, panel, DEGREE, at)


@inlined
def chance_at_least(table: Table, x: float) -> float:
    """P(value ≥ x)."""
    panel = panel_up_to(table.edges, x)
    return min(max(survival(table, panel, local(table.edges, panel, x))[0], 0.0), 1.0)


def survival_at(table: Table, panel: Any, at: Floats) -> tuple[Floats, Floats]:
    """`survival` outside kernels, for arrays of panels and coordinates."""
    rows = table.survival[panel]
    degree = DEGREE if rows[..., 2:].any() else 1
    chance, slope = rows[..., degree], np.zeros_like(at)
    for d in range(degree - 1, -1, -1):
        slope = slope * at + chance
        chance = chance * at + rows[..., d]
    return np.minimum(np.maximum(chance, 0), 1), slope


def locate(table: Table, x: Floats) -> tuple[Integers, Floats]:
    """The first panel that reaches each x, and the local coordinate there."""
    panel = np.clip(np.searchsorted(table.edges, x) - 1, 0, len(table.survival) - 1)
    width = np.maximum(np.diff(table.edges)[panel], 1e-300)
    return panel, 2 * np.clip(x - table.edges[panel], 0, width) / width - 1


def demand(table: Table, x: Any) -> Floats:
    """`chance_at_least` outside kernels, for an array of prices."""
    return survival_at(table, *locate(table, np.asarray(x)))[0]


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


@lru_cache(maxsize=4)
def inverse_of(values: Mixture) -> Quantiles:
    table = tabulate(values)
    chances, amounts = [np.ones(1)], [np.zeros(1)]
    for panel in range(len(table.survival) - 1):
        steps = _INVERSE_STEPS if table.survival[panel, 2:].any() else 1
        inner = survival_at(table, panel, np.linspace(-1, 1, steps + 1)[1:-1])[0]
        chances.append(np.append(inner, table.levels[panel + 1]))
        amounts.append(np.linspace(table.edges[panel], table.edges[panel + 1], steps + 1)[1:])
    chance = np.minimum.accumulate(np.concatenate(chances))[::-1]
    value = np.concatenate(amounts)[::-1]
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


def value_exceeded(values: Mixture, chances: Floats) -> Floats:
    """The value that is exceeded with each of these chances."""
    ends, pieces = inverse_of(values)
    piece = np.minimum(np.searchsorted(ends.points, chances), len(pieces) - 1)
    return pieces[piece, 1] + (chances - pieces[piece, 0]) * pieces[piece, 2]
