"""Writing and reading the chunks of a revenue store, with Zarr."""

import math
from collections.abc import Iterable
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import zarr

from drawsweep.arrays import Floats
from drawsweep.config.grid import Index
from drawsweep.revenue.scenario import Cube, Piece, rows_of
from drawsweep.store import receipts
from drawsweep.store.checked import CheckedStore
from drawsweep.study.plan import Plan
from drawsweep.study.tasks import Chunking, Region, Task, chunk_shapes, scenarios_in, task_name


def empty_chunks(plan: Plan, task: Task) -> Cube:
    """NaN, in the shape of what the task writes to each array."""
    return {
        name: np.full([len(side) for side in sides], np.nan)
        for name, sides in _selections(plan, task).items()
    }


def insert(cube: Cube, chunks: Cube, region: Region, index: Index) -> None:
    """Put one scenario's arrays into those of its region."""
    at = tuple(i - side.start for i, side in zip(index, region, strict=True))
    for name, array in cube.items():
        chunks[name][at][tuple(map(slice, array.shape))] = array


def write_chunks(path: Path, plan: Plan, task: Task, chunks: Cube) -> None:
    """And then the task's receipt, which tells later runs what they can reuse."""
    files, shapes = [], chunk_shapes(plan)
    for name, sides in _selections(plan, task).items():
        array = zarr.open_array(path, path=name, mode="r+", zarr_format=3)
        array.with_config({"write_empty_chunks": True})[_slices(sides)] = chunks[name]
        places = (
            range(side.start // size, math.ceil(side.stop / size))
            for side, size in zip(sides, shapes[name], strict=True)
        )
        files += [f"{name}/c.{'.'.join(map(str, place))}" for place in product(*places)]
    n = plan.axes["n"][task.place[0]]
    receipts.issue(
        path,
        task.name,
        plan.config.fingerprint,
        files,
        scenarios={plan.scenario_key(index): index for index in scenarios_in(plan, task.region)},
        auctions=[plan.auction_key(alternative, n) for alternative in plan.alternatives],
    )


class Cubes:
    """Reads scenarios from a revenue store, which may be another grid's, checked to the byte."""

    def __init__(self, path: Path, fingerprint: str) -> None:
        layout = receipts.sealed(path, receipts.LAYOUT, fingerprint)
        self._sizes = sizes = Chunking(**layout["chunking"])
        receipt = cache(lambda name: receipts.sealed(path, name, fingerprint))

        def receipt_of(key: str) -> receipts.Receipt:
            if key in layout["files"]:
                return layout
            place = [*map(int, key.split(".")[1:]), 0]
            *before, block = place[: len(sizes.scenarios) + 2]
            return receipt(task_name([*before, block // sizes.blocks]))

        store = CheckedStore(path, receipt_of)
        self._array = cache(lambda name: zarr.open_array(store, path=name, mode="r", zarr_format=3))
        self._latest: Index = ()
        self._kept: dict[tuple[str, Piece], Floats] = {}  # of the latest region

    def chunk_of(self, index: Index) -> Index:
        """Scenarios are read fastest in this order."""
        return tuple(i // size for i, size in zip(index, self._sizes.scenarios, strict=True))

    def read(self, plan: Plan, index: Index, n: int, piece: Piece, names: Iterable[str]) -> Cube:
        """The arrays that have rows in this piece of the scenario at the store's `index`."""
        if (chunk := self.chunk_of(index)) != self._latest:
            self._latest, self._kept = chunk, {}
        shape, cube = self._sizes.scenarios, {}
        region = [range(i * size, (i + 1) * size) for i, size in zip(chunk, shape, strict=True)]
        for name in names:
            alternative = plan.alternative(name)
            if rows := rows_of(
                piece.blocks, plan.block_rows[alternative], plan.rows(alternative, n)
            ):
                if (array := self._kept.get((name, piece))) is None:
                    sides = [*region, piece.variants, *[rows] * bool(alternative.axes)]
                    array = np.asarray(self._array(name)[_slices(sides)])
                if math.prod(shape) > 1:  # the region's other scenarios will want it
                    self._kept[name, piece] = array
                cube[name] = array[*np.mod(index, shape)]
        return cube


def _selections(plan: Plan, task: Task) -> dict[str, list[range]]:
    """Whole chunks of each array. Those with no lottery size that fits n are never written."""
    n, selections = plan.axes["n"][task.place[0]], {}
    for name, alternative in plan.arrays.items():
        size, (first, *others) = (
            plan.block_rows[alternative],
            [*map(len, alternative.axes.values())] or [1],
        )
        padded = min(math.ceil(plan.rows(alternative, n) / size) * size, first)
        if rows := rows_of(task.piece.blocks, size, padded):
            parameters = [rows, *map(range, others)] if alternative.axes else []
            selections[name] = [*task.region, task.piece.variants, *parameters]
    return selections


def _slices(sides: Iterable[range]) -> tuple[slice, ...]:
    return tuple(slice(side.start, side.stop) for side in sides)
