"""The Dask workers for a step: on this machine, behind a running scheduler, or in Slurm jobs."""

import logging
import queue
import signal
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import dask
from distributed import Client, Future, KilledWorker, LocalCluster

from drawsweep.cluster import scheduler_file
from drawsweep.config.cluster import Cluster
from drawsweep.errors import DrawsweepError
from drawsweep.files import write_whole
from drawsweep.release import __version__, engine_version
from drawsweep.store.folder import Folder

SETTINGS = {
    "distributed.scheduler.allowed-failures": 10,  # jobs get killed; the default is 3
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}
_PATIENCE = 120  # seconds that somebody else's scheduler may go without workers
_MOST_TASKS_AT_ONCE = 4096  # submitted, or finished before an earlier one


class Workers(NamedTuple):
    client: Client
    tend: Callable[[], None]  # call it often; it raises if the workers are stuck

    def run(
        self, calls: Iterable[Callable[[], Any]], advance: Callable[[int], None]
    ) -> Iterator[Any]:
        """The calls' results, in their order. A failure is raised as soon as it is known."""
        waiting, turn = enumerate(calls), 0
        finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
        running: dict[Future, int] = {}
        results: dict[int, Any] = {}
        while True:
            for place, call in islice(waiting, _MOST_TASKS_AT_ONCE - len(running) - len(results)):
                future = self.client.submit(call, key=f"task-{uuid.uuid4().hex}")
                future.add_done_callback(finished.put)
                running[future] = place
            if not running:
                return
            self.tend()
            try:
                future = finished.get(timeout=1)
                result = _result(future)
            except queue.Empty:
                continue
            except TimeoutError:  # its worker has gone since, and may need replacing first
                finished.put(future)
                continue
            results[running.pop(future)] = result
            future.release()
            advance(1)
            while turn in results:
                yield results.pop(turn)
                turn += 1


def _result(future: Future) -> Any:
    try:
        return future.result(timeout=10)
    except KilledWorker:
        raise DrawsweepError(
            "One task keeps losing its worker. Give workers more memory or a longer walltime."
        ) from None
    except CancelledError:
        raise DrawsweepError("The Dask scheduler went away. Run again to resume.") from None


@contextmanager
def open_workers(cluster: Cluster, folder: Folder, local_workers: int) -> Iterator[Workers]:
    with dask.config.set(SETTINGS):
        if cluster.slurm:
            with scheduler_file.connect(folder) as client:
                yield Workers(client, lambda: scheduler_file.raise_any_failure(folder))
        elif cluster.address:
            with _connect(cluster.address) as client:
                yield Workers(client, _Guests(client, folder).tend)
        else:
            with local_client(local_workers) as client:
                yield Workers(client, lambda: None)


@contextmanager
def local_client(workers: int) -> Iterator[Client]:
    """One single-threaded process a core, on loopback, and closed to the machine's other users."""
    # Workers inherit this, so Ctrl-C reaches only the process that shuts them down in order.
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            host="127.0.0.1",
            security=True,
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    finally:
        signal.signal(signal.SIGINT, handler)
    with cluster, Client(cluster) as client:
        yield client


def _connect(address: str) -> Client:
    try:
        return Client(address, timeout=15)
    except (OSError, RuntimeError, TypeError) as error:
        raise DrawsweepError(
            f"cluster.address: cannot use a Dask scheduler at {address} ({error}). "
            "Start it, or correct the address."
        ) from None


class _Guests:
    """Workers that somebody else started."""

    def __init__(self, client: Client, folder: Folder) -> None:
        self._client, self._folder = client, folder
        self._last_seen = time.monotonic()
        self._checked: set[str] = set()
        self.tend()

    def tend(self) -> None:
        if present := set(self._client.nthreads()):
            self._last_seen = time.monotonic()
        elif time.monotonic() > self._last_seen + _PATIENCE:
            raise DrawsweepError(
                f"cluster.address: the scheduler has had no workers for {_PATIENCE} seconds. "
                "Start some with `dask worker`, then run again."
            )
        if new := present - self._checked:
            self._check(sorted(new))
            self._checked |= new

    def _check(self, addresses: list[str]) -> None:
        def inspect(path: str) -> tuple[str, str]:
            """Nested, so that it is sent whole to workers that may lack drawsweep."""
            import os
            from pathlib import Path

            seen = Path(path).read_text() if os.access(path, os.R_OK | os.W_OK) else ""
            try:
                from drawsweep import release
            except ImportError:
                return "none", seen
            return f"{release.__version__} (engine {release.engine_version()})", seen

        probe, token = (self._folder.work / "probe").resolve(), uuid.uuid4().hex
        write_whole(probe, token)
        ours = f"{__version__} (engine {engine_version()})"
        replies = self._client.run(inspect, str(probe), workers=addresses, on_error="ignore")
        for address, (version, seen) in replies.items():
            if version != ours:
                raise DrawsweepError(
                    f"cluster.address: the worker {address} has drawsweep version {version}, and "
                    f"this run has {ours}. Install the same version on every worker."
                )
            if seen != token:
                raise DrawsweepError(
                    f"cluster.address: the worker {address} cannot see or write the results folder "
                    f"{self._folder.root.resolve()}. Put `results` on a shared file system."
                )
