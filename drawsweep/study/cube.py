"""A study's revenue cube as a lazy Dataset. `revenue.zarr` has the same labels and chunks."""

import json
from collections.abc import Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from drawsweep.arrays import Floats
from drawsweep.config.load import file_layer, given_layer, layered_config
from drawsweep.release import __version__, engine_version
from drawsweep.revenue import engines
from drawsweep.revenue.scenario import Piece
from drawsweep.study.labels import (
    Labelled,
    axis_coordinates,
    parameter_coordinates,
    variant_coordinates,
)
from drawsweep.study.plan import Plan
from drawsweep.study.portable import PortablePlan
from drawsweep.study.store import insert
from drawsweep.study.tasks import chunk_shapes, scenarios_in


def study_cube(config: str | PathLike[str] | Mapping[str, Any]) -> xr.Dataset:
    """The expected revenue of every auction in a study, computed only when it is asked for.

    Each chunk holds one auction and one number of bidders, so a selection computes little else.
    Any Dask scheduler will do. Nothing is stored: `run_study` writes the same cube to disk.

    Parameters
    ----------
    config : path or mapping
        A config file, or the settings that one would hold. `results` and `cluster` play no part.

    Returns
    -------
    xarray.Dataset
        Backed by Dask, and labelled as `revenue.zarr` is.

    Examples
    --------
    >>> import drawsweep as ds
    >>> cube = ds.study_cube({"grid": {"n": [10, 100], "np": 0.3, "a": 0.2, "b": 0.8}})
    >>> cube.draw.dims
    ('n', 'np', 'a', 'b', 'variant', 'k', 'c')
    >>> best = cube.draw.sel(n=10, variant=0).max(["k", "c"]).compute()
    >>> round(best.item(), 3)
    0.253
    """
    if isinstance(config, Mapping):
        layer = given_layer(config, "config")
    else:
        layer = file_layer(Path(config).expanduser())
    plan = Plan(layered_config([layer]))
    portable, chunks = PortablePlan.of(plan), chunk_shapes(plan)
    arrays: dict[str, da.Array] = {}
    for alternative in plan.alternatives:
        # An auction's arrays, such as revenue and its error, come from one task.
        names = plan.arrays_of(alternative.name)
        stacked = da.map_blocks(
            partial(_compute_chunk, portable, alternative.name),
            chunks=da.core.normalize_chunks(
                (len(names), *chunks[alternative.name]), (len(names), *plan.cube_shape(alternative))
            ),
            meta=np.empty(()),
            name=f"{alternative.name}-{plan.config.fingerprint}",
        )
        arrays |= {name: stacked[i] for i, name in enumerate(names)}
    return _revenue_dataset(plan, arrays)


def empty_cube(plan: Plan) -> xr.Dataset:
    """The cube's labels alone, from which the sweep creates its store."""
    shapes = {name: plan.cube_shape(alternative) for name, alternative in plan.arrays.items()}
    return _revenue_dataset(plan, {name: da.empty(s, chunks=-1) for name, s in shapes.items()})


def study_dataset(plan: Plan, data: Labelled, coordinates: Labelled) -> xr.Dataset:
    """Over the grid, the variants and these further coordinates, with all attributes."""
    attributes = {
        "drawsweep_version": __version__,
        "engine_version": engine_version(),
        "fingerprint": plan.config.fingerprint,
        "config": json.dumps(plan.config.plain()),
    }
    dataset = xr.Dataset(data, grid_coordinates(plan) | coordinates, attributes)
    for name, variable in dataset.variables.items():
        variable.attrs.update(plan.attributes[str(name)])
    return dataset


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


def _revenue_dataset(plan: Plan, arrays: dict[str, da.Array]) -> xr.Dataset:
    data: Labelled = {
        name: ((*plan.axes, "variant", *alternative.dimensions.values()), arrays[name])
        for name, alternative in plan.arrays.items()
    }
    return study_dataset(plan, data, parameter_coordinates(plan.alternatives))


def _compute_chunk(portable: PortablePlan, name: str, block_info: Any = None) -> Floats:
    plan, chunk = portable.load(), block_info[None]
    alternative, axes = plan.alternative(name), len(plan.shape)
    _, *sides = (range(*ends) for ends in chunk["array-location"])
    region, variants = tuple(sides[:axes]), sides[axes]
    block = chunk["chunk-location"][axes + 2] if alternative.axes else 0
    stacked = np.full(chunk["chunk-shape"], np.nan)
    arrays = dict(zip(plan.arrays_of(alternative.name), stacked, strict=True))
    for index in scenarios_in(plan, region):
        piece = Piece(variants, range(block, block + 1))
        cube = engines.compute(plan.scenario(index, [alternative]), plan.simulated, piece)
        insert(cube, arrays, region, index)
    return stacked
