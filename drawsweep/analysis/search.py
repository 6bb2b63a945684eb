"""From `revenue.zarr` to `optima.zarr`: each scenario's best parameters, and its findings.

Tasks search the store's blocks, score the chosen cells afresh where they are noisy, and choose.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.analysis.findings import core_seconds, findings_of
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import TUNED_MYERSON
from drawsweep.config.grid import Index
from drawsweep.revenue.choice import TUNINGS, Chosen, Shortlist, best_of, shortlist
from drawsweep.revenue.cube import Sums, share_sums
from drawsweep.revenue.scenario import Piece, share_sizes
from drawsweep.revenue.search import fresh_requests, refined, rescore, tuned_myerson
from drawsweep.store import receipts
from drawsweep.store.datasets import write_store
from drawsweep.store.folder import Folder
from drawsweep.study.dataset import study_dataset
from drawsweep.study.labels import Labelled, axis_coordinates
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes
from drawsweep.study.tasks import FEW_TASKS, chunking, regions, scenarios_in, slices

if TYPE_CHECKING:
    from distributed import Future

    from drawsweep.study.client import StudyClient

_SECONDS_FOR_A_TASK = 1
_MOST_BYTES_SEARCHED, _MOST_BLOCKS_SEARCHED = 2**27, 256  # by one task


@dataclass(frozen=True)
class _Shortlists:
    """The cells that could be the best: by scenario, by auction, and for each block searched."""

    found: dict[Index, dict[str, list[Shortlist]]]


@dataclass(frozen=True)
class _Reduced:
    """All that is kept of some scenarios."""

    scenarios: list[Index]
    optima: Labelled  # with a first axis over the scenarios, beside the dimensions named
    tables: dict[str, list[tuple[Index, dict[str, Any]]]]  # each finding's rows


def write_optima(plan: Plan, folder: Folder, client: "StudyClient") -> None:
    receipts.verified(folder.revenue, receipts.LAYOUT, plan.config.fingerprint)
    groups = _scenario_groups(plan)
    optima: Labelled = {}
    frames: dict[str, dict[Index, pd.DataFrame]] = defaultdict(dict)
    futures = _submitted(plan, folder, client, groups)
    total = len(groups) * (len(_fresh_draws(plan)) + 1)
    for place, reduced in client.completed("Tasks of the search", futures, total):
        if not isinstance(reduced, _Reduced):  # fresh draws, watched only for the count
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


def _submitted(
    plan: Plan, folder: Folder, client: "StudyClient", groups: list[list[Index]]
) -> Iterator["Future"]:
    store, draws = folder.revenue.resolve(), _fresh_draws(plan)
    for i, scenarios in reversed(list(enumerate(groups))):  # the largest n first
        searches = [
            client.submit("search", (i, j), _search, store, scenarios, blocks)
            for j, blocks in enumerate(_blocks(plan, scenarios))
        ]
        fresh = [
            client.submit("rescore", (i, j), _score_afresh, searches, *draw)
            for j, draw in enumerate(draws)
        ]
        yield from fresh
        yield client.submit("choose", (i,), _choose, searches, fresh)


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


def _search(plan: Plan, store: Path, scenarios: list[Index], blocks: range) -> _Shortlists:
    """With one block in memory at a time."""
    receipts.awaited(store, receipts.LAYOUT, plan.config.fingerprint)
    cubes, variants = Cubes(store, plan.config.fingerprint), range(len(plan.variants))
    found: dict[Index, dict[str, list[Shortlist]]] = {i: defaultdict(list) for i in scenarios}
    for index in scenarios:
        weight = plan.surplus_weight(index)
        for block in blocks:
            piece = Piece(variants, range(block, block + 1))
            cube = cubes.read(plan, index, plan.axes["n"][index[0]], piece, plan.arrays)
            for alternative, rows in plan.block_rows.items():
                if alternative.name in cube:
                    cells = shortlist(alternative, cube, plan.scale, TUNINGS, weight, block * rows)
                    found[index][alternative.name].append(cells)
    return _Shortlists(found)


def _fresh_draws(plan: Plan) -> list[tuple[range, int]]:
    """The variants and the share of each task that scores the chosen cells afresh, if any must."""
    shares = len(share_sizes(plan.config.simulations)) if plan.is_rescored else 0
    by_variants = slices(len(plan.variants), chunking(plan).variants)
    return [(variants, share) for variants in by_variants for share in range(shares)]


def _score_afresh(
    plan: Plan, searches: list[_Shortlists], variants: range, share: int
) -> dict[Index, Sums]:
    sums = {}
    for index in searches[0].found:
        scenario = plan.scenario(index)
        requests = fresh_requests(scenario, _best(plan, searches, index), variants)
        sums[index] = share_sums(scenario, requests, share, is_fresh=True)
    return sums


def _choose(plan: Plan, searches: list[_Shortlists], fresh: list[dict[Index, Sums]]) -> _Reduced:
    """`fresh` is in the order of `_fresh_draws`."""
    scenarios, count, optima = list(searches[0].found), plan.config.simulations, []
    tables: dict[str, list[tuple[Index, dict[str, Any]]]] = defaultdict(list)
    for index in scenarios:
        scenario, choices = plan.scenario(index), _best(plan, searches, index)
        sums = (each[index] for each in fresh)
        for variants in slices(len(plan.variants), chunking(plan).variants) if fresh else []:
            requests = fresh_requests(scenario, choices, variants)
            rescore(scenario, choices, requests, islice(sums, len(share_sizes(count))))
        choices = refined(scenario, choices, TUNINGS)
        labelled = {k: v for pair in choices.items() for k, v in _labelled(*pair).items()}
        optima.append(labelled | _of_myerson(tuned_myerson(scenario, choices, TUNINGS)))
        for table, finding in findings_of(plan.config).items():
            rows = finding.rows(
                scenario, {alternative: choices[alternative] for alternative in plan.compared}
            )
            # An axis may have a column's name, as one that holds the entry cost is likely to.
            columns = {column for row in rows.values() for column in row}
            point = {"grid_" * (a in columns) + a: x for a, x in plan.point(index).items()}
            tables[table] += [
                (index, point | {"auction": name} | row) for name, row in rows.items()
            ]
    stacked = {
        name: (dimensions, np.array([each[name][1] for each in optima]))
        for name, (dimensions, _) in optima[0].items()
    }
    return _Reduced(scenarios, stacked, tables)


def _best(plan: Plan, searches: list[_Shortlists], index: Index) -> dict[Alternative, Chosen]:
    return {
        alternative: best_of(
            [s for each in searches for s in each.found[index][alternative.name]], plan.scale
        )
        for alternative in plan.alternatives
    }


def _labelled(alternative: Alternative, chosen: Chosen) -> Labelled:
    by_tuning: Labelled = {
        stored: ((), np.array([cell[name] for cell in chosen.parameters]))
        for name, stored in alternative.dimensions.items()
    }
    by_tuning[alternative.name] = ("variant",), chosen.revenue
    labelled = {name: (dimensions, array[0]) for name, (dimensions, array) in by_tuning.items()}
    if alternative.axes:
        labelled |= {
            f"tuned_{name}": (("tuning", *d), array) for name, (d, array) in by_tuning.items()
        }
    others = {alternative.name + suffix: x for suffix, x in chosen.arrays.items() if suffix}
    return labelled | {name: (("variant",), array[0]) for name, array in others.items()}


def _of_myerson(tuned: Chosen) -> Labelled:
    parameters: Labelled = {
        f"{TUNED_MYERSON}_{name}": (
            ("tuning",),
            np.array([cell[name] for cell in tuned.parameters]),
        )
        for name in tuned.parameters[0]
    }
    return {TUNED_MYERSON: (("tuning", "variant"), tuned.revenue), **parameters}
