"""Submitting a study's tasks to Dask, and gathering their results."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any, cast

from distributed import Client, Future

from drawsweep.cluster.client import OpenCluster, open_cluster
from drawsweep.config.grid import Index
from drawsweep.errors import ResultsError
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.portable import PortablePlan
from drawsweep.study.progress import progress


class StudyClient:
    """A Dask client whose tasks are given the study's plan."""

    def __init__(self, cluster: OpenCluster, plan: PortablePlan, folder: Path) -> None:
        self._cluster, self._plan, self._folder, self._turns = cluster, plan, folder, count()
        self._token = uuid.uuid4().hex  # a scheduler may still know an earlier run's tasks

    def submit(
        self, name: str, place: Index, function: Callable[..., Any], *arguments: Any
    ) -> Future:
        """`function(plan, *arguments)`, under `name` on the dashboard. Earlier tasks go first."""
        key, priority = (f"{name}-{self._token}", *place), -next(self._turns)
        return self._cluster.client.submit(
            _with_plan, function, self._plan, self._folder, *arguments, key=key, priority=priority
        )

    def completed(
        self, what: str, futures: Iterable[Future], total: int, done: int = 0
    ) -> Iterator[tuple[Index, Any]]:
        """Each task's place and result as it finishes, with a count of `what` on the screen."""
        threads = sum(self._cluster.client.nthreads().values())
        with progress(what, total, done, first=max(threads, 1)) as advance:
            for future, result in self._cluster.completed(futures):
                advance(1)
                yield cast(Index, future.key)[1:], result

    def map(
        self, name: str, what: str, function: Callable[..., Any], jobs: Sequence[tuple[Any, ...]]
    ) -> list[Any]:
        """`function(plan, *job)` for each job, in their order."""
        futures = (self.submit(name, (i,), function, *job) for i, job in enumerate(jobs))
        results = dict(self.completed(what, futures, len(jobs)))
        return [results[place] for place in sorted(results)]


@contextmanager
def open_client(
    plan: Plan, folder: Folder, cores: int, seconds: float, client: Client | None = None
) -> Iterator[StudyClient]:
    """For about `seconds` of one core's work: on the user's `client`, or the config's cluster."""
    folder.work.mkdir(parents=True, exist_ok=True)
    portable = PortablePlan.of(plan, folder.rules)
    with open_cluster(plan.config.cluster, folder, cores, seconds, client) as cluster:
        yield StudyClient(cluster, portable, folder.work.resolve())


def _with_plan(
    function: Callable[..., Any], plan: PortablePlan, folder: Path, *arguments: Any
) -> Any:
    if not folder.is_dir():
        raise ResultsError(
            f"A worker cannot see {folder.parent}. Put `results` on a shared file system."
        )
    return function(plan.load(), *arguments)
