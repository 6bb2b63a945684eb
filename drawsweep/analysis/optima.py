"""From `revenue.zarr` to `optima.zarr`: each scenario's best parameters, and its measures."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.analysis.costs import core_seconds
from drawsweep.analysis.search import Reduced, choose, fresh_draws, score_afresh, search
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.choice import TUNINGS
from drawsweep.config.grid import Index
from drawsweep.store import receipts
from drawsweep.store.datasets import read_store, write_store
from drawsweep.store.folder import Folder
from drawsweep.study.dataset import study_dataset
from drawsweep.study.labels import Labelled, axis_coordinates
from drawsweep.study.plan import Plan
from drawsweep.study.tasks import FEW_TASKS, regions, scenarios_in, slices

if TYPE_CHECKING:
    from distributed import Future

    from drawsweep.study.client import StudyClient

_SECONDS_FOR_A_TASK = 1
_MOST_BYTES_SEARCHED, _MOST_BLOCKS_SEARCHED = 2**27, 256  # by one task


def write_optima(plan: Plan, folder: Folder, client: "StudyClient") -> None:
    receipts.verified(folder.revenue, receipts.LAYOUT, plan.config.fingerprint)
    groups = _scenario_groups(plan)
    optima: Labelled = {}
    frames: dict[str, dict[Index, pd.DataFrame]] = defaultdict(dict)
    futures = _submitted(plan, folder, client, groups)
    total = len(groups) * (len(fresh_draws(plan)) + 1)
    for place, reduced in client.completed("Tasks of the search", futures, total):
        if not isinstance(reduced, Reduced):  # fresh draws, watched only for the count
            continue
        for name, (dimensions, array) in reduced.optima.items():
            if name not in optima:
                optima[name] = (*plan.axes, *dimensions), _blank(plan, array[0])
            optima[name][1][*np.transpose(reduced.scenarios)] = array
        for name, rows in reduced.tables.items():
            order = [np.ravel_multi_index(index, plan.shape) for index, _ in rows]
            frames[name][place] = pd.DataFrame([row for _, row in rows], order)
    tables = {f"_{name}": _as_dataset(by_place) for name, by_place in frames.items()}
    dataset = study_dataset(plan, optima, axis_coordinates({"tuning": np.array(TUNINGS, object)}))
    store = folder.unfinished("optima")
    folder.discard(store)
    write_store(store, dataset, groups=tables)
    folder.publish(store, folder.optima)


def read_optima(plan: Plan, folder: Folder) -> xr.Dataset:
    return read_store(folder.optima, plan.config.fingerprint)


def read_measure(plan: Plan, folder: Folder, measure: str) -> pd.DataFrame:
    """The table of one of `MEASURES`."""
    stored = read_store(folder.optima, plan.config.fingerprint, f"_{measure}")
    table = pd.DataFrame({name: stored[name].values.tolist() for name in stored.attrs["columns"]})
    return table.astype({"sales": "Int64"}) if "sales" in table else table


def chosen_parameters(
    optima: xr.Dataset, alternative: Alternative, index: Index, tuning: int = 0
) -> dict[str, Any]:
    return {
        name: optima[f"tuned_{stored}"]
        .values[*index, tuning]
        .astype(alternative.axes[name].dtype)
        .item()
        for name, stored in alternative.dimensions.items()
    }


def _submitted(
    plan: Plan, folder: Folder, client: "StudyClient", groups: list[list[Index]]
) -> Iterator["Future"]:
    store, draws = folder.revenue.resolve(), fresh_draws(plan)
    for i, scenarios in reversed(list(enumerate(groups))):  # the largest n first
        searches = [
            client.submit("search", (i, j), search, store, scenarios, blocks)
            for j, blocks in enumerate(_blocks(plan, scenarios))
        ]
        fresh = [
            client.submit("rescore", (i, j), score_afresh, searches, *draw)
            for j, draw in enumerate(draws)
        ]
        yield from fresh
        yield client.submit("choose", (i,), choose, searches, fresh)


def _scenario_groups(plan: Plan) -> list[list[Index]]:
    """The scenarios that are reduced together: whole chunks, and enough to be worth a task."""
    chunks = [found for region in regions(plan).values() if (found := scenarios_in(plan, region))]
    count = max(core_seconds(plan, "choose_optima") / _SECONDS_FOR_A_TASK, FEW_TASKS)
    return [
        [index for place in places for index in chunks[place]]
        for places in slices(len(chunks), math.ceil(len(chunks) / count))
    ]


def _blocks(plan: Plan, scenarios: list[Index]) -> list[range]:
    """Those of each task that searches these scenarios."""
    n = plan.axes["n"][scenarios[-1][0]]
    each = _MOST_BYTES_SEARCHED * plan.blocks(n) // (plan.scenario_bytes(n) * len(scenarios))
    return slices(plan.blocks(n), min(max(each, 1), _MOST_BLOCKS_SEARCHED))


def _blank(plan: Plan, like: Any) -> Any:
    """Whole numbers stay whole, unless an impossible scenario needs NaN."""
    shape = plan.shape + like.shape
    return np.full(shape, np.nan) if plan.impossible else np.empty(shape, like.dtype)


def _as_dataset(by_place: dict[Index, pd.DataFrame]) -> xr.Dataset:
    table = pd.concat(by_place[place] for place in sorted(by_place)).sort_index(kind="stable")
    columns = {name: ("_row", table[name].to_numpy()) for name in table}
    return xr.Dataset(columns, attrs={"columns": list(table)})
