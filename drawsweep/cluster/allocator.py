"""Keeping freed memory for the next block of work."""

import ctypes
import platform
from functools import cache

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
_LARGEST_KEPT = 2**24


@cache
def keep_freed_memory() -> None:
    """By default, and more so under Dask, glibc hands each block's arrays back to the system.

    Faulting them in again can take longer than the sums, and workers wait on one another for it.
    """
    if platform.libc_ver()[0] == "glibc":
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, _LARGEST_KEPT)
        mallopt(_M_TRIM_THRESHOLD, 2 * _LARGEST_KEPT)


def dask_setup(worker: object) -> None:
    """Dask calls this as a worker that preloads the module starts."""
    keep_freed_memory()
