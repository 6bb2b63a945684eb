"""The options of every Dask scheduler and worker that drawsweep starts."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import dask

LOOPBACK = "127.0.0.1"
PRELOAD = "drawsweep.cluster.allocator"

_DASK_CONFIG = {
    "distributed.scheduler.allowed-failures": 10,  # jobs get killed; the default is 3
    "distributed.worker.profile.enabled": False,
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


@contextmanager
def dask_config() -> Iterator[None]:
    with dask.config.set(_DASK_CONFIG):
        yield


@contextmanager
def dashboard_options(dashboard: bool | int) -> Iterator[dict[str, Any]]:
    """For a scheduler started in this block. If its port is taken, it quietly takes another."""
    port = 0 if isinstance(dashboard, bool) else dashboard
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"Port \d+ is already in use")
        yield {"dashboard": bool(dashboard), "dashboard_address": f"{LOOPBACK}:{port}"}
