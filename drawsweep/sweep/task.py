"""What a worker does: fill one batch's chunks, copying what earlier runs computed."""

import json
from collections import defaultdict
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from drawsweep.config.grid import Index
from drawsweep.config.study import Config
from drawsweep.errors import ResultsError
from drawsweep.files import write_whole
from drawsweep.revenue.engines import compute
from drawsweep.revenue.scenario import Cube
from drawsweep.sweep import receipts
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.plan import Batch, Plan
from drawsweep.sweep.store import empty_batch, read_batch, write_batch


class Source(NamedTuple):
    """Where an earlier run stored a scenario."""

    store: Path
    fingerprint: str
    part: str
    place: int  # among the part's scenarios


def portable_settings(config: Config, folder: Folder) -> str:
    """The config for workers, who may see the results folder and no other."""
    settings = config.plain()
    for added, plain in zip(config.auctions, settings["auctions"], strict=True):
        if added.is_own and added.location[0].endswith(".py"):
            home, files = folder.rules.resolve() / added.identity()["rule"], added.source_files()
            for file in files:
                write_whole(home / file.name, file.read_bytes())
            plain["rule"] = f"{home / files[0].name}:{added.location[1]}"
    return json.dumps(settings)


def fill_batch(
    store: Path, settings: str, fingerprint: str, batch: Batch, sources: dict[Index, Source]
) -> int:
    """Returns how many scenarios were computed and not copied."""
    plan = _plan(settings)
    # A worker that joined late has missed the checks at the start.
    if plan.config.fingerprint != fingerprint or not (store / receipts.GROUP).is_dir():
        raise ResultsError(
            f"A worker has another version of drawsweep, or cannot see {store}. "
            "Start every worker from this environment, on a shared file system."
        )
    cubes = empty_batch(plan, batch)
    copied = _copy(sources, cubes)
    missing = [(at, index) for at, index in batch.scenarios(plan.impossible) if at not in copied]
    for at, index in missing:
        _place(compute(plan.scenario(index), plan.simulated), cubes, at)
    write_batch(store, plan, batch, cubes)
    return len(missing)


@lru_cache(maxsize=1)
def _plan(settings: str) -> Plan:
    return Plan(Config.model_validate_json(settings))


def _copy(sources: dict[Index, Source], cubes: Cube) -> set[Index]:
    by_part = defaultdict(list)
    for at, source in sources.items():
        by_part[source.store, source.part, source.fingerprint].append((at, source.place))
    copied = set()
    for part, places in by_part.items():
        try:
            receipt = receipts.verified(*part)
        except ResultsError:
            continue  # damaged, so compute these afresh
        earlier = read_batch(part[0], receipt, cubes)
        for at, place in places:
            there = np.unravel_index(place, [stop - start for start, stop in receipt["region"]])
            _place({name: block[there] for name, block in earlier.items()}, cubes, at)
            copied.add(at)
    return copied


def _place(scenario: Cube, cubes: Cube, at: Index) -> None:
    """Either side may have more lottery sizes than the scenario can use; the extra ones are NaN."""
    for name, array in scenario.items():
        shared = tuple(map(slice, np.minimum(array.shape, cubes[name][at].shape)))
        cubes[name][at][shared] = array[shared]
