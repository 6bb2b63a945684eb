"""From `revenue.zarr` to `optima.zarr`, one batch in memory at a time."""

from typing import Any

import numpy as np

from drawsweep.auctions.choice import TUNINGS
from drawsweep.auctions.lineup import Entry
from drawsweep.config.grid import Index
from drawsweep.revenue.chosen import Chosen, choose
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.labels import Labelled, axis_coordinates
from drawsweep.sweep.plan import Plan
from drawsweep.sweep.store import grid_coordinates, read_scenarios, read_store, write_store


def write_optima(plan: Plan, folder: Folder) -> None:
    data: Labelled = {}
    for index, cube in read_scenarios(folder.revenue, plan, plan.arrays):
        for entry, chosen in choose(plan.scenario(index), cube, plan.scale, TUNINGS).items():
            for name, (dimensions, array) in _labelled(entry, chosen).items():
                if name not in data:
                    data[name] = (*plan.axes, *dimensions), _blank(plan, array)
                data[name][1][index] = array
    store = folder.unfinished("optima")
    folder.discard(store)
    write_store(store, plan, grid_coordinates(plan) | axis_coordinates({"tuning": TUNINGS}), data)
    folder.publish(store, folder.optima)


def read_optima(plan: Plan, folder: Folder) -> Labelled:
    return read_store(folder.optima, plan.config.fingerprint)


def chosen_parameters(
    optima: Labelled, entry: Entry, index: Index, tuning: int = 0
) -> dict[str, Any]:
    return {
        name: optima[f"tuned_{stored}"][1][index][tuning].astype(entry.axes[name].dtype).item()
        for name, stored in entry.dimensions.items()
    }


def _blank(plan: Plan, like: Any) -> Any:
    """Whole numbers stay whole, unless an impossible scenario needs NaN."""
    shape = plan.shape + like.shape
    return np.full(shape, np.nan) if plan.impossible else np.empty(shape, like.dtype)


def _labelled(entry: Entry, chosen: Chosen) -> Labelled:
    by_tuning: Labelled = {
        stored: ((), np.array([cell[name] for cell in chosen.parameters]))
        for name, stored in entry.dimensions.items()
    }
    by_tuning[entry.name] = ("variant",), chosen.revenue
    labelled = {name: (dimensions, array[0]) for name, (dimensions, array) in by_tuning.items()}
    if entry.axes:
        labelled |= {
            f"tuned_{name}": (("tuning", *d), array) for name, (d, array) in by_tuning.items()
        }
    if chosen.error is not None:
        labelled[f"{entry.name}_se"] = ("variant",), chosen.error[0]
    return labelled
