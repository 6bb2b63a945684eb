"""The coordinates and attributes that all of a study's Datasets share."""

import json

import numpy as np
import xarray as xr

from drawsweep.release import __version__, engine_version
from drawsweep.study.labels import Labelled, axis_coordinates, variant_coordinates
from drawsweep.study.plan import Plan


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
