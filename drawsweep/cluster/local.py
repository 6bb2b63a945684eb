"""A Dask cluster on this machine: on loopback, and closed to its other users by TLS."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from distributed import Client, LocalCluster

from drawsweep.cluster.options import LOOPBACK, PRELOAD, dashboard_options
from drawsweep.errors import DrawsweepError


@contextmanager
def local_client(
    workers: int, threads: int = 1, *, processes: bool = True, dashboard: bool | int = False
) -> Iterator[Client]:
    """Without `processes` the workers are in this process, where kernels release the GIL."""
    with (
        _starting_processes() if processes else nullcontext(),
        dashboard_options(dashboard) as scheduler_options,
    ):
        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            processes=processes,
            host=LOOPBACK,  # with inproc://, Dask would look for this machine's outside address
            protocol="tls://",
            security=True,
            scheduler_kwargs=scheduler_options,
            worker_dashboard_address=None,
            preload=[PRELOAD],
            memory_limit=0,
            silence_logs=logging.CRITICAL,
        )
    with cluster, Client(cluster, set_as_default=False) as client:
        yield client


@contextmanager
def _starting_processes() -> Iterator[None]:
    try:
        with _ctrl_c_ignored():
            yield
    except RuntimeError as error:
        raise DrawsweepError(
            f"Dask's worker processes did not start ({error}) If a script of yours calls "
            '`run_study`, do so under `if __name__ == "__main__":`.'
        ) from None


@contextmanager
def _ctrl_c_ignored() -> Iterator[None]:
    """Workers inherit this, so Ctrl-C reaches only the process that shuts them down in order."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
