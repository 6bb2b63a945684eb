"""The greatest of a function of a few prices, which may have jumps and several peaks.

A local optimiser would stop at the first peak or jump. This evaluates whole grids. In each it
judges how much higher the function may rise beside every cell, from how it rose towards that cell,
and it lays a finer grid around those that may beat the best so far.
"""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Axes, shape_of
from drawsweep.compiled.tolerances import TIE

Merits = Callable[[Axes], Floats]  # with a dimension for each axis. NaN is never the greatest

_MOST_ROUNDS = 24
_STEEPEST = 2.0  # that a merit is taken to rise with a price, short of a jump
_COARSE = 1e-3  # a precision
_MOST_RANKED = 256  # cells


class Peak(NamedTuple):
    cell: dict[str, Any]
    merit: float


class _Budget(NamedTuple):
    """For a finer grid, whose cells are the product of its axes."""

    centres: int  # on the axis of a free price
    steps: int  # on each side of one
    held: int  # points that are kept on any other axis


_BUDGETS = {1: _Budget(4, 4, 6), 2: _Budget(2, 3, 3), 3: _Budget(1, 3, 2)}  # by the free prices


class _Line(NamedTuple):
    """One free price's points, and how far below and above each a finer grid may reach."""

    points: Floats
    below: Floats
    above: Floats


def maximise(
    merits_of: Merits,
    axes: Axes,
    free: Collection[str],
    precision: float,
    to_beat: float = -np.inf,
    rounded: Callable[[str, Floats], Floats] | None = None,
    tie: float = TIE,
) -> Peak:
    """From a first grid of ascending axes, between whose points the `free` prices may move.

    It stops when nothing seems to beat the best, or `to_beat`, by the share `precision`. Of merits
    within the share `tie` it keeps the first. `rounded` turns a price's new points into those that
    may be used.
    """
    budget = _BUDGETS[min(max(len(free), 1), 3)]
    if precision < _COARSE and len(free) == 1:  # more peaks are then worth following
        budget = _Budget(4 * budget.centres, budget.steps, 2 * budget.held)
    ends = {name: (axes[name][0], axes[name][-1]) for name in free}
    lines = {name: _line(axes[name], np.inf, ends[name]) for name in free}
    best, tie = None, min(tie, precision)
    for _ in range(_MOST_ROUNDS):
        merits = np.nan_to_num(merits_of(axes), nan=-np.inf, neginf=-np.inf)
        top = merits.max()
        near = tie * abs(top) if top > -np.inf else 0.0
        first = int(np.argmax(merits >= top - near))
        if best is None or top > best.merit + near:
            best = Peak(_cell_at(axes, first), float(merits.flat[first]))
        hopes = merits + sum(_rise(merits, list(axes).index(name), lines[name]) for name in free)
        bar = max(best.merit, to_beat)
        if top == -np.inf or not len(hopeful := _ranked(hopes, bar + precision * abs(bar))):
            break
        places = np.unravel_index(np.append(first, hopeful), merits.shape)
        finer = {}
        for name, ranked in zip(axes, places, strict=True):
            centres = list(dict.fromkeys(ranked.tolist()))
            if name in free:
                tidy = partial(rounded or _to_twelve_digits, name)
                around = centres[: budget.centres]
                lines[name] = _finer(lines[name], around, budget.steps, ends[name], tidy)
            finer[name] = (
                lines[name].points if name in free else axes[name][sorted(centres[: budget.held])]
            )
        if all(np.array_equal(finer[name], axes[name]) for name in axes):
            break
        axes = finer
    assert best is not None
    return best


def _cell_at(axes: Axes, flat: int) -> dict[str, Any]:
    places = np.unravel_index(flat, shape_of(axes))
    return {name: axes[name][place].item() for name, place in zip(axes, places, strict=True)}


def _line(points: Floats, reach: Any, ends: tuple[float, float]) -> _Line:
    """Each point reaches to its neighbours, or to the ends, but no further than its `reach`."""
    gaps = np.diff(points, prepend=ends[0], append=ends[1])
    return _Line(points, np.minimum(gaps[:-1], reach), np.minimum(gaps[1:], reach))


def _rise(merits: Floats, axis: int, line: _Line) -> Floats:
    """What each cell would gain if its rise from one neighbour went on towards the other."""
    along = np.moveaxis(merits, axis, -1)
    with np.errstate(invalid="ignore"):  # between two unsolved cells
        slopes = np.nan_to_num(np.diff(along) / np.diff(line.points)).clip(-_STEEPEST, _STEEPEST)
    rise = np.zeros(along.shape)
    rise[..., 1:] = slopes * line.above[1:]
    rise[..., :-1] = np.maximum(rise[..., :-1], -slopes * line.below[:-1])
    # At an end of the axis a peak may lie inside, with no cell beyond to show a rise.
    if len(line.points) > 1:
        rise[..., [0, -1]] = np.abs(slopes[..., [0, -1]]) * np.diff(line.points)[[0, -1]]
    return np.moveaxis(np.maximum(rise, 0), -1, axis)


def _ranked(hopes: Floats, bar: float) -> Integers:
    """The flat places of the hopes above the bar, the highest first.

    Equal hopes are taken for one rule, in which some price plays no part, and only the first stays.
    """
    above = np.flatnonzero(hopes > bar)
    _, firsts = np.unique(-hopes.flat[above], return_index=True)
    return above[firsts[:_MOST_RANKED]]


def _finer(
    line: _Line,
    centres: list[int],
    steps: int,
    ends: tuple[float, float],
    tidy: Callable[[Floats], Floats],
) -> _Line:
    middle, below, above = (each[centres, None] for each in line)
    shares = np.arange(1, steps + 1) / steps
    around = tidy(np.hstack([middle - below * shares, middle + above * shares])).clip(*ends)
    every = np.hstack([middle, around])
    points, first = np.unique(every, return_index=True)
    reach = np.broadcast_to(np.maximum(below, above), every.shape).flat[first]
    return _line(points, reach, ends)


def _to_twelve_digits(name: str, points: Floats) -> Floats:
    return np.reshape([float(f"{x:.12g}") for x in points.flat], points.shape)
