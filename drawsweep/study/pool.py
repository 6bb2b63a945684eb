"""Running a step's tasks: on the cluster that the config names, or here if that would not pay."""

import json
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, TypeVar

from drawsweep.cluster.allocator import keep_freed_memory
from drawsweep.config.study import Config
from drawsweep.errors import ResultsError
from drawsweep.files import write_whole
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

SECONDS_WORTH_WORKERS = 6  # of one core's work; local workers take about three to start

Result = TypeVar("Result")
Advance = Callable[[int], None]
Runner = Callable[[Iterable[Callable[[], Any]], Advance], Iterator[Any]]


class Pool:
    """With no `run`, tasks run in this process."""

    def __init__(self, plan: Plan, run: Runner | None = None, call: Any = None) -> None:
        self._run = run or _run_here
        self._call = call or (lambda task, *arguments: task(plan, *arguments))

    def map(
        self, task: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], advance: Advance
    ) -> Iterator[Result]:
        """`task(plan, *job)` for each job, in order. `advance(1)` is called as each one ends."""
        return self._run((partial(self._call, task, *job) for job in jobs), advance)


@contextmanager
def open_pool(plan: Plan, folder: Folder, cores: int, seconds: float) -> Iterator[Pool]:
    """For about `seconds` of work, on at most `cores` if the cluster is local."""
    keep_freed_memory()
    cluster = plan.config.cluster
    if cluster.is_local and (cores < 2 or seconds < SECONDS_WORTH_WORKERS):
        yield Pool(plan)
        return
    from drawsweep.cluster.workers import open_workers

    study = _portable_settings(plan.config, folder), plan.config.fingerprint, folder.work.resolve()
    with open_workers(cluster, folder, min(cores, max(int(seconds), 2))) as workers:
        yield Pool(plan, workers.run, partial(_call_on_a_worker, *study))


def _run_here(calls: Iterable[Callable[[], Any]], advance: Advance) -> Iterator[Any]:
    for call in calls:
        result = call()
        advance(1)
        yield result


def _portable_settings(config: Config, folder: Folder) -> str:
    """The config for workers, who may see the results folder and no other."""
    settings = config.plain()
    for added, plain in zip(config.auctions, settings["auctions"], strict=True):
        if added.is_own and added.location[0].endswith(".py"):
            home, files = folder.rules.resolve() / added.identity()["rule"], added.source_files()
            for file in files:
                write_whole(home / file.name, file.read_bytes())
            plain["rule"] = f"{home / files[0].name}:{added.location[1]}"
    return json.dumps(settings)


def _call_on_a_worker(
    settings: str, fingerprint: str, work: Path, task: Callable[..., Result], *arguments: Any
) -> Result:
    keep_freed_memory()
    plan = _plan(settings)
    # A worker that joined late has missed the checks at the start.
    if plan.config.fingerprint != fingerprint or not (work / "logs").is_dir():
        raise ResultsError(
            f"A worker has another version of drawsweep, or cannot see {work.parent}. "
            "Start every worker from this environment, on a shared file system."
        )
    return task(plan, *arguments)


@lru_cache(maxsize=1)
def _plan(settings: str) -> Plan:
    return Plan(Config.model_validate_json(settings))
