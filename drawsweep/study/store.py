"""Writing and reading Zarr stores that xarray opens with no option."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.config.grid import Index
from drawsweep.files import write_whole
from drawsweep.release import __version__, engine_version
from drawsweep.revenue.scenario import Cube, Piece, rows_of
from drawsweep.store import encoding, receipts
from drawsweep.study.labels import (
    Labelled,
    axis_coordinates,
    parameter_coordinates,
    variant_coordinates,
)
from drawsweep.study.parts import Part, cuts_of, part_name, parts
from drawsweep.study.plan import Plan


def grid_coordinates(plan: Plan) -> Labelled:
    """The coordinates of the scenarios and their variants."""
    coordinates = variant_coordinates(plan.variants, plan.market(plan.possible[0]))
    if moving := plan.config.scenarios.axes_of_the_low_mode:
        places = [list(plan.axes).index(name) for name in moving]
        ends = np.full([*(plan.shape[i] for i in places), len(plan.variants), 2], np.nan)
        for at, index in {
            tuple(index[i] for i in places): index for index in plan.possible
        }.items():
            base = plan.market(index)
            ends[at] = np.round([variant.low_interval(base) for variant in plan.variants], 14)
        for end, name in enumerate(("low_start", "low_stop")):
            coordinates[name] = (*moving, "variant"), ends[..., end]
    return axis_coordinates(plan.axes) | coordinates


def write_store(path: Path, plan: Plan, coordinates: Labelled, data: Labelled) -> None:
    """A whole store at once."""
    _write_layout(path, plan, coordinates, data, {}, parts=[])


def read_store(path: Path, fingerprint: str) -> Labelled:
    """The whole of a store that `write_store` wrote, after checking every byte."""
    layout = receipts.verified(path, receipts.LAYOUT, fingerprint)
    root = json.loads(receipts.content(path, layout, "zarr.json"))
    arrays: Labelled = {}
    for name, member in root["consolidated_metadata"]["metadata"].items():
        if shape := member.get("shape"):
            content = receipts.content(path, layout, encoding.chunk_file(name, (0,) * len(shape)))
            array = encoding.decode(content, shape, member["data_type"])
            arrays[name] = tuple(member["dimension_names"]), array
    return arrays


def create_revenue_store(path: Path, plan: Plan) -> None:
    """Coordinates and empty cubes. Chunks already in the folder stay."""
    coordinates = grid_coordinates(plan) | parameter_coordinates(plan.entries)
    chunks, cubes = _chunk_shapes(plan), {}
    for name, entry in plan.arrays.items():
        dimensions = (*plan.axes, "variant", *entry.dimensions.values())
        shape = tuple(len(coordinates[dimension][1]) for dimension in dimensions)
        cubes[name] = encoding.array_metadata(
            dimensions, shape, chunks[name], float, plan.attributes[name]
        )
    names, cuts = [part.name for part in parts(plan)], cuts_of(plan)._asdict()
    _write_layout(path, plan, coordinates, {}, cubes, parts=names, cuts=cuts, chunks=chunks)


def empty_part(plan: Plan, part: Part) -> Cube:
    """Whole chunks of NaN, with as many lottery sizes as the part's largest n needs."""
    cubes, first = {}, len(plan.shape) + 1
    for name, shape in _chunk_shapes(plan).items():
        entry = plan.entry(name)
        size = plan.block_rows[entry]
        if rows := rows_of(
            part.piece.blocks, size, plan.rows(entry, part.batch.most_bidders(plan))
        ):
            padded = [math.ceil(len(rows) / size) * size] if entry.axes else []
            cubes[name] = np.full((*shape[:first], *padded, *shape[first + 1 :]), np.nan)
    return cubes


def write_part(path: Path, plan: Plan, part: Part, cubes: Cube) -> None:
    files, first = [], len(plan.shape) + 1
    for name, array in cubes.items():
        size = plan.block_rows[plan.entry(name)]
        chunks = (
            np.split(array, array.shape[first] // size, first) if array.ndim > first else [array]
        )
        for block, chunk in enumerate(chunks, part.piece.blocks.start):
            place = (*part.batch.chunk, part.place[0], block, *[0] * array.ndim)[: array.ndim]
            files.append(encoding.chunk_file(name, place))
            write_whole(path / files[-1], encoding.encode(chunk))
    scenarios = {plan.key(index): index for _, index in part.batch.scenarios(plan.impossible)}
    receipts.issue(path, part.name, plan.config.fingerprint, files, scenarios=scenarios)


class Cubes:
    """Reads a revenue store a chunk at a time, checking each to the byte.

    It can be sent to workers. It follows the store's own cuts, which may be those of another grid.
    """

    def __init__(self, path: Path, fingerprint: str) -> None:
        layout = receipts.verified(path, receipts.LAYOUT, fingerprint)
        self.path, self._fingerprint, self._chunks = path.resolve(), fingerprint, layout["chunks"]
        self.batch_shape: Index = tuple(layout["cuts"]["scenarios"])
        self._blocks = layout["cuts"]["blocks"]
        self._batch: Index = ()
        self._receipts: dict[str, receipts.Receipt] = {}
        self._decoded: dict[str, Floats] = {}

    def batch_of(self, index: Index) -> Index:
        """Scenarios are read fastest in this order."""
        return tuple(i // step for i, step in zip(index, self.batch_shape, strict=True))

    def read(self, plan: Plan, index: Index, n: int, piece: Piece, names: Iterable[str]) -> Cube:
        """The arrays that have rows in this piece of the scenario at the store's `index`."""
        if (batch := self.batch_of(index)) != self._batch:
            self.forget()
            self._batch = batch
        at = tuple(i % step for i, step in zip(index, self.batch_shape, strict=True))
        cube = {}
        for name in names:
            entry = plan.entry(name)
            if rows := rows_of(piece.blocks, plan.block_rows[entry], plan.rows(entry, n)):
                cube[name] = self._array(name, at, [piece.variants, rows][: 1 + bool(entry.axes)])
        return cube

    def forget(self) -> None:
        self._receipts, self._decoded = {}, {}

    def _array(self, name: str, at: Index, wanted: list[range]) -> Floats:
        shape = self._chunks[name][len(at) :]
        overlaps = list(product(*map(_overlaps, wanted, shape)))
        array = np.empty((*map(len, wanted), *shape[len(wanted) :]))
        for overlap in overlaps:
            place, there, here = zip(*overlap, strict=True)
            found = self._chunk(name, place)[at][there]
            if len(overlaps) == 1:
                return found
            array[here] = found
        return array

    def _chunk(self, name: str, place: Index) -> Floats:
        shape, (variants, block) = self._chunks[name], (*place, 0)[:2]
        file = encoding.chunk_file(name, (*self._batch, *place, *[0] * len(shape))[: len(shape)])
        if file in self._decoded:
            return self._decoded[file]
        if (part := part_name(*self._batch, variants, block // self._blocks)) not in self._receipts:
            self._receipts[part] = receipts.sealed(self.path, part, self._fingerprint)
        chunk = encoding.decode(receipts.content(self.path, self._receipts[part], file), shape)
        if math.prod(self.batch_shape) > 1:  # the batch's other scenarios will want it
            self._decoded[file] = chunk
        return chunk


def _overlaps(wanted: range, size: int) -> Iterator[tuple[int, slice, slice]]:
    """Along one axis: each chunk, the stretch of it that is wanted, and where that belongs."""
    for chunk in range(wanted.start // size, math.ceil(wanted.stop / size)):
        start, stop = max(wanted.start, chunk * size), min(wanted.stop, (chunk + 1) * size)
        there, here = (slice(start - zero, stop - zero) for zero in (chunk * size, wanted.start))
        yield chunk, there, here


def _chunk_shapes(plan: Plan) -> dict[str, Index]:
    cuts = cuts_of(plan)
    return {
        name: (*cuts.scenarios, cuts.variants, *shape[1:])
        for name, shape in plan.block_shapes.items()
    }


def _write_layout(
    path: Path,
    plan: Plan,
    coordinates: Labelled,
    data: Labelled,
    cubes: dict[str, encoding.Metadata],
    **facts: Any,
) -> None:
    """The coordinates and the data have one chunk each. The cubes' chunks come later."""
    whole = coordinates | data
    arrays = {
        name: encoding.array_metadata(dims, a.shape, a.shape, a.dtype, plan.attributes[name])
        for name, (dims, a) in whole.items()
    } | cubes
    attributes = {
        "drawsweep_version": __version__,
        "engine_version": engine_version(),
        "format_version": receipts.FORMAT_VERSION,
        "fingerprint": plan.config.fingerprint,
        "config": json.dumps(plan.config.plain()),
        "arrays": " ".join(arrays),
        "coordinates": " ".join(n for n, (dims, _) in coordinates.items() if dims != (n,)),
    }
    members = arrays | {receipts.GROUP: encoding.group_metadata({}, {})}
    # The root goes first: it names the rest, so that a kill here can be cleaned up after.
    files: dict[str, str | bytes] = {
        "zarr.json": json.dumps(encoding.group_metadata(attributes, members)),
        **{f"{name}/zarr.json": json.dumps(member) for name, member in members.items()},
    }
    for name, (_, array) in whole.items():
        files[encoding.chunk_file(name, (0,) * array.ndim)] = encoding.encode(array)
    for name, content in files.items():
        write_whole(path / name, content)
    facts["format_version"] = receipts.FORMAT_VERSION
    receipts.issue(path, receipts.LAYOUT, plan.config.fingerprint, files, **facts)
