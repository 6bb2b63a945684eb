"""A study's revenue cube as a lazy Dataset. `revenue.zarr` has the same labels and chunks."""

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
from drawsweep.revenue.cube import compute
from drawsweep.revenue.scenario import Piece
from drawsweep.study.dataset import study_dataset
from drawsweep.study.labels import (
    Labelled,
    parameter_coordinates,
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
    plan.check()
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
        cube = compute(plan.scenario(index, [alternative]), plan.simulated, piece)
        insert(cube, arrays, region, index)
    return stacked
