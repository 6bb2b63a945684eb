"""An auction's revenue on the base, thinned out to be drawn, with one block in memory at a time."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.config.grid import Index
from drawsweep.revenue.choice import contenders, winner
from drawsweep.revenue.scenario import Piece
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes


class Surface(NamedTuple):
    axes: list[Any]
    revenue: Floats
    best: Index  # the best of all the cells, which is always among these


def base_surface(plan: Plan, cubes: Cubes, index: Index, name: str, most: Sequence[int]) -> Surface:
    """With about `most` points on each axis, or just the best one on any further axes."""
    alternative, n = plan.alternative(name), plan.axes["n"][index[0]]
    rows, size = plan.rows(alternative, n), plan.block_rows[alternative]

    @lru_cache(maxsize=1)
    def block(start: int) -> Floats:
        piece = Piece(range(1), range(start // size, start // size + 1))
        return cubes.read(plan, index, n, piece, [name])[name]

    if not alternative.axes:
        return Surface([], block(0)[0], ())
    starts = range(0, rows, size)
    found = [
        (start, each)
        for start in starts
        for each in contenders(alternative.sign * block(start), plan.scale)
    ]
    start, ((row, *others), _) = found[winner([each.merit for _, each in found], plan.scale)]
    axes, best = list(alternative.with_rows(slice(rows)).values()), (start + row, *others)
    kept = [
        np.union1d(np.linspace(0, len(axis) - 1, min(len(axis), count)).round().astype(int), [at])
        for axis, count, at in zip(axes, [*most, *[0] * len(axes)], best, strict=False)
    ]
    stretches = [
        block(start)[0][np.ix_(inside - start, *kept[1:])]
        for start in starts
        if len(inside := kept[0][kept[0] // size == start // size])
    ]
    return Surface(
        [axis[places] for axis, places in zip(axes, kept, strict=True)],
        np.concatenate(stretches),
        tuple(int(np.searchsorted(places, at)) for places, at in zip(kept, best, strict=True)),
    )
