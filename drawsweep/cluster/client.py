"""The Dask client on which a step of a study runs, whatever kind of cluster is behind it."""

import logging
import queue
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from drawsweep.cluster import external, scheduler_file
from drawsweep.cluster.local import local_client
from drawsweep.cluster.options import dask_config
from drawsweep.config.cluster import SECONDS_WORTH_PROCESSES, Cluster
from drawsweep.errors import DrawsweepError, InputError
from drawsweep.store.folder import Folder

log = logging.getLogger(__name__)

_MOST_UNFINISHED_FUTURES = 4096
_SECONDS_BETWEEN_CHECKS = 1
_CONNECTION_LOST = CancelledError, CommClosedError


@dataclass(frozen=True)
class OpenCluster:
    client: Client
    check: Callable[[], None] = lambda: None  # raises if the workers cannot finish the tasks

    def completed(self, futures: Iterable[Future]) -> Iterator[tuple[Future, Any]]:
        """Each future with its result, as it finishes. A task's error is raised at once.

        Futures are drawn from the iterable only a few thousand ahead, so a generator that submits
        them keeps the scheduler's memory flat. None is kept once it has been yielded.
        """
        try:
            yield from self._completed(iter(futures))
        except Exception as error:
            # A failure of Slurm, or a worker that joined since the last check, may be the cause.
            with suppress(*_CONNECTION_LOST):
                self.check()
            if isinstance(error, KilledWorker):
                raise DrawsweepError(
                    "One task keeps losing its worker. Give workers more memory or a longer "
                    "walltime."
                ) from None
            if isinstance(error, _CONNECTION_LOST) or self.client.status != "running":
                raise DrawsweepError(
                    "The Dask scheduler went away, or dropped the tasks. Run again to resume."
                ) from None
            raise

    def _completed(self, futures: Iterator[Future]) -> Iterator[tuple[Future, Any]]:
        """Dask's `as_completed` would wait for ever, with no chance to check on the workers."""
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        unfinished, next_check = 0, 0.0
        while True:
            for future in islice(futures, _MOST_UNFINISHED_FUTURES - unfinished):
                future.add_done_callback(finished.put)
                unfinished += 1
            if not unfinished:
                return
            if time.monotonic() > next_check:
                if self.client.status != "running":
                    raise CancelledError
                self.check()
                next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS
            try:
                future = finished.get(timeout=_SECONDS_BETWEEN_CHECKS)
            except queue.Empty:
                continue
            try:
                result = future.result(timeout=10)
            except TimeoutError:
                if future.status == "error":
                    raise
                finished.put(future)  # its worker has gone since, and may need replacing first
                continue
            unfinished -= 1
            yield future, result


@contextmanager
def open_cluster(
    settings: Cluster, folder: Folder, cores: int, seconds: float, client: Client | None = None
) -> Iterator[OpenCluster]:
    """A cluster for about `seconds` of one core's work, on `cores` if it is on this machine.

    A given `client` is the user's own, and is neither reconfigured nor closed. A client made here
    is never Dask's default one. Slurm's jobs must already be held by `slurm_jobs`.
    """
    if client is not None:
        if not isinstance(client, Client) or client.asynchronous or client.status != "running":
            raise InputError("client: give a running distributed.Client that is not asynchronous.")
        yield _checked(client, folder, is_users_client=True)
        return
    with dask_config():
        if settings.slurm:
            with scheduler_file.connect(folder) as client:
                yield OpenCluster(client, lambda: scheduler_file.raise_any_failure(folder))
        elif settings.address:
            with external.connect(settings.address) as client:
                if settings.dashboard is not False:
                    log.info("Dask dashboard: %s", client.dashboard_link)
                yield _checked(client, folder, is_users_client=False)
        else:
            with _on_this_machine(settings, cores, seconds) as client:
                yield OpenCluster(client)


def _checked(client: Client, folder: Folder, *, is_users_client: bool) -> OpenCluster:
    check = external.WorkerCheck(client, folder, is_users_client=is_users_client)
    check()
    return OpenCluster(client, check)


@contextmanager
def _on_this_machine(settings: Cluster, cores: int, seconds: float) -> Iterator[Client]:
    is_long = seconds >= SECONDS_WORTH_PROCESSES
    dashboard = is_long if settings.dashboard is None else settings.dashboard
    if (local := settings.local) and (local.workers or local.threads):
        threads = local.threads or 1
        workers, processes = local.workers or max(cores // threads, 1), True
    elif is_long and cores > 1:
        workers, threads, processes = min(cores, int(seconds)), 1, True
    else:
        workers, threads, processes = 1, cores, False
    with local_client(workers, threads, processes=processes, dashboard=dashboard) as client:
        if dashboard:
            log.info("Dask dashboard: %s", client.dashboard_link)
        yield client
