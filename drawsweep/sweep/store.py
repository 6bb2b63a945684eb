"""Writing and reading Zarr stores that xarray opens with no option."""

import json
import math
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec

from drawsweep.config.grid import Index
from drawsweep.release import __version__, engine_version
from drawsweep.revenue.scenario import Cube
from drawsweep.sweep import receipts
from drawsweep.sweep.labels import (
    Labelled,
    axis_coordinates,
    parameter_coordinates,
    variant_coordinates,
)
from drawsweep.sweep.plan import Batch, Plan

_PLACES_IN_A_CHUNK = 256  # so that a small n in a grid with a large one writes little padding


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
    group = _create_group(path, plan, coordinates, data)
    _seal_layout(path, plan, _write_arrays(group, plan, coordinates | data), parts=[])


def create_revenue_store(path: Path, plan: Plan) -> None:
    """Coordinates and empty cubes. Chunks already in the folder stay."""
    coordinates = grid_coordinates(plan) | parameter_coordinates(plan.entries)
    group = _create_group(path, plan, coordinates, plan.arrays)
    files = _write_arrays(group, plan, coordinates)
    for name, entry in plan.arrays.items():
        dimensions = (*plan.axes, "variant", *entry.dimensions.values())
        shape = tuple(len(coordinates[dimension][1]) for dimension in dimensions)
        inner = [
            min(len(entry.axes[p.name]), _PLACES_IN_A_CHUNK if p.kind == "places" else math.inf)
            for p in entry.parameters
        ]
        chunks = (*plan.batch_shape, len(plan.variants), *map(int, inner))
        _create_array(group, plan, name, dimensions, shape, chunks, float)
        files.append(f"{name}/zarr.json")
    _seal_layout(path, plan, files, parts=[batch.name for batch in plan.batches()])


def read_store(path: Path, fingerprint: str) -> Labelled:
    """The whole of a store that `write_store` wrote, after checking every byte."""
    receipts.verified(path, receipts.LAYOUT, fingerprint)
    arrays: Iterable[tuple[str, Any]] = zarr.open_group(path, mode="r").arrays()
    return {
        name: (
            array.metadata.dimension_names,
            array[...].astype(object if array.dtype.kind == "T" else array.dtype),
        )
        for name, array in arrays
    }


def empty_batch(plan: Plan, batch: Batch) -> Cube:
    """Arrays for a batch's scenarios, with as many lottery sizes as its largest n needs."""
    shapes = plan.array_shapes(plan.axes["n"][batch.region[0].stop - 1])
    return {name: np.full(batch.shape + shape, np.nan) for name, shape in shapes.items()}


def write_batch(path: Path, plan: Plan, batch: Batch, cubes: Cube) -> None:
    files = []
    with zarr.config.set({"array.write_empty_chunks": True}):
        for name, block in cubes.items():
            array = zarr.open_array(path / name, mode="r+")
            outer = len(batch.shape)
            counts = [math.ceil(a / b) for a, b in zip(block.shape, array.chunks, strict=True)]
            chunks = [(*batch.chunk, *inner) for inner in np.ndindex(*counts[outer:])]
            names = [f"{name}/c.{'.'.join(map(str, chunk))}" for chunk in chunks]
            for damaged in names:  # Zarr would read it, to fill in the rest of the chunk
                (path / damaged).unlink(missing_ok=True)
            array[*batch.region, *map(slice, block.shape[outer:])] = block
            files += names
    receipts.issue(
        path,
        batch.name,
        plan.config.fingerprint,
        files,
        region=[[part.start, part.stop] for part in batch.region],
        shapes={name: block.shape[len(batch.shape) :] for name, block in cubes.items()},
        scenarios=[plan.key(index) for _, index in batch.scenarios()],
    )


def read_batch(path: Path, receipt: receipts.Receipt, names: Iterable[str]) -> Cube:
    """The arrays of a batch whose receipt has been verified."""
    region = [slice(*ends) for ends in receipt["region"]]
    return {
        name: np.asarray(
            zarr.open_array(path / name, mode="r")[*region, *map(slice, receipt["shapes"][name])]
        )
        for name in names
    }


def read_scenarios(
    path: Path, plan: Plan, names: Iterable[str], wanted: set[Index] | None = None
) -> Iterator[tuple[Index, Cube]]:
    """Each scenario's index and arrays, checked to the byte, with one batch in memory at a time."""
    fingerprint = plan.config.fingerprint
    for part in receipts.verified(path, receipts.LAYOUT, fingerprint)["parts"]:
        # The store's own batches: another release may cut the same grid differently.
        receipt = receipts.read(path, part) or receipts.check(path, part, fingerprint, None)
        batch = Batch((), tuple(slice(*ends) for ends in receipt["region"]))
        every = batch.scenarios(plan.impossible)
        if places := [(at, index) for at, index in every if wanted is None or index in wanted]:
            cubes = read_batch(path, receipts.check(path, part, fingerprint, receipt), names)
            for at, index in places:
                yield index, {name: block[at] for name, block in cubes.items()}


def _create_group(path: Path, plan: Plan, coordinates: Labelled, data: Iterable[str]) -> zarr.Group:
    names = [*coordinates, *data]
    for name in (".", receipts.GROUP, *names):
        (path / name / "zarr.json").unlink(missing_ok=True)
    facts = {
        "drawsweep_version": __version__,
        "engine_version": engine_version(),
        "format_version": receipts.FORMAT_VERSION,
        "fingerprint": plan.config.fingerprint,
        "config": json.dumps(plan.config.plain()),
        "arrays": " ".join(names),
        "coordinates": " ".join(n for n, (dims, _) in coordinates.items() if dims != (n,)),
    }
    group = zarr.create_group(str(path), attributes=facts)
    group.create_group(receipts.GROUP)
    return group


def _create_array(
    group: zarr.Group,
    plan: Plan,
    name: str,
    dimensions: tuple[str, ...],
    shape: tuple[int, ...],
    chunks: tuple[int, ...],
    dtype: Any,
) -> Any:
    return group.create_array(
        name,
        shape=shape,
        chunks=chunks,
        dtype=dtype,
        fill_value=np.nan if np.dtype(dtype).kind == "f" else None,
        compressors=[BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec()],
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=dimensions,
        attributes=dict(plan.attributes[name]),
        config={"write_empty_chunks": True},
    )


def _write_arrays(group: zarr.Group, plan: Plan, arrays: Labelled) -> list[str]:
    files = []
    for name, (dimensions, data) in arrays.items():
        dtype = str if data.dtype.kind in "OU" else data.dtype
        _create_array(group, plan, name, dimensions, data.shape, data.shape, dtype)[...] = data
        files += [f"{name}/zarr.json", f"{name}/c{'.0' * data.ndim}"]
    return files


def _seal_layout(path: Path, plan: Plan, files: list[str], parts: list[str]) -> None:
    with warnings.catch_warnings():
        # Zarr warns on writing consolidated metadata, and xarray warns on finding none.
        warnings.filterwarnings("ignore", "Consolidated metadata|Object at ")
        zarr.consolidate_metadata(str(path))
    receipts.issue(
        path,
        receipts.LAYOUT,
        plan.config.fingerprint,
        ["zarr.json", *files],
        parts=parts,
        format_version=receipts.FORMAT_VERSION,
    )
