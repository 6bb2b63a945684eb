"""From `revenue.zarr` to `optima.zarr`. Workers shortlist each block's cells, and the best wins."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby, islice
from typing import Any

import numpy as np

from drawsweep.auctions.choice import TUNINGS
from drawsweep.auctions.lineup import Entry
from drawsweep.config.grid import Index
from drawsweep.revenue.chosen import Chosen, Shortlist, best_of, fresh_requests, rescore, shortlist
from drawsweep.revenue.monte_carlo import Sums, share_sizes, share_sums
from drawsweep.revenue.scenario import Piece
from drawsweep.store.folder import Folder
from drawsweep.study.labels import Labelled, axis_coordinates
from drawsweep.study.parts import cuts_of, runs
from drawsweep.study.plan import Plan
from drawsweep.study.pool import Pool
from drawsweep.study.progress import progress
from drawsweep.study.store import Cubes, grid_coordinates, read_store, write_store

_BYTES_IN_A_TASK = 2**27  # read one block after another
_MOST_BLOCKS_IN_A_TASK = 256

Block = tuple[Index, int]  # of a scenario
Choices = dict[Entry, Chosen]


def write_optima(plan: Plan, folder: Folder, pool: Pool) -> None:
    found = _search(plan, Cubes(folder.revenue, plan.config.fingerprint), pool)
    data: Labelled = {}
    for index, choices in _rescored(plan, dict(found), pool) if plan.is_rescored else found:
        for entry, chosen in choices.items():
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


def _search(plan: Plan, cubes: Cubes, pool: Pool) -> Iterator[tuple[Index, Choices]]:
    counts = [plan.blocks(n) for n in plan.axes["n"]]
    in_order = sorted(plan.possible, key=cubes.batch_of)
    blocks = [(index, block) for index in in_order for block in range(counts[index[0]])]
    each = min(max(_BYTES_IN_A_TASK * len(blocks) // plan.bytes, 1), _MOST_BLOCKS_IN_A_TASK)
    jobs = [(cubes, blocks[start : start + each]) for start in range(0, len(blocks), each)]
    with progress("Parts searched", len(jobs)) as advance:
        found = (lists for task in pool.map(_shortlists, jobs, advance) for lists in task)
        for index, pairs in groupby(zip(blocks, found, strict=True), lambda pair: pair[0][0]):
            by_name = defaultdict(list)
            for _, lists in pairs:
                for name, candidates in lists.items():
                    by_name[name].append(candidates)
            yield index, {e: best_of(by_name[e.name], plan.scale) for e in plan.entries}


def _shortlists(plan: Plan, cubes: Cubes, blocks: list[Block]) -> list[dict[str, Shortlist]]:
    found = []
    for index, block in blocks:
        piece = Piece(range(len(plan.variants)), range(block, block + 1))
        cube = cubes.read(plan, index, plan.axes["n"][index[0]], piece, plan.arrays)
        found.append(
            {
                entry.name: shortlist(entry, cube, plan.scale, TUNINGS, block * rows)
                for entry, rows in plan.block_rows.items()
                if entry.name in cube
            }
        )
    cubes.forget()
    return found


def _rescored(
    plan: Plan, found: dict[Index, Choices], pool: Pool
) -> Iterator[tuple[Index, Choices]]:
    """With a task for each share of the fresh draws, and each slice of the variants."""
    count = plan.config.simulations
    shares, slices = len(share_sizes(count)), runs(len(plan.variants), cuts_of(plan).variants)
    jobs = (
        (index, list(choices.values()), variants, share)
        for index, choices in found.items()
        for variants in slices
        for share in range(shares)
    )
    with progress("Parts scored afresh", len(found) * len(slices) * shares) as advance:
        sums = pool.map(_fresh_sums, jobs, advance)
        for index, choices in found.items():
            scenario = plan.scenario(index)
            for variants in slices:
                requests = fresh_requests(scenario, choices, variants)
                rescore(choices, requests, islice(sums, shares), count)
            yield index, choices


def _fresh_sums(
    plan: Plan, index: Index, chosen: list[Chosen], variants: range, share: int
) -> Sums:
    scenario = plan.scenario(index)
    requests = fresh_requests(scenario, dict(zip(plan.entries, chosen, strict=True)), variants)
    return share_sums(scenario, requests, share, is_fresh=True)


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
