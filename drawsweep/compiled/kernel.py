"""The decorators that compile a function with Numba, and a cache of the machine code that is safe
to share between machines and to damage."""

import hashlib
import os
import pickle
import platform
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba
import platformdirs
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.codegen import get_host_cpu_features

from drawsweep.errors import DrawsweepError
from drawsweep.release import digest, module_version

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: LLVM would then fuse other operations in a new kernel than in its cached copy, and a
# first run would differ from later ones in the last digit.
_OPTIONS = {"nogil": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the machine code for later runs."""
    if numba.config.DISABLE_JIT:
        return cast(Function, wraps(function)(lambda *args, **options: _refuse_to_interpret()))
    compiled = numba.njit(**_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder is writable
        compiled._cache = KernelCache(function)  # as `cache=True` does with Numba's own
    return compiled


def _refuse_to_interpret() -> NoReturn:
    raise DrawsweepError(
        "NUMBA_DISABLE_JIT is set, and drawsweep's kernels run only when compiled. Unset it."
    )


def inlined(function: Function) -> Function:
    """A helper for kernels that allocates nothing, and so needs no reference counting."""
    return numba.njit(
        forceinline=True, _nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS
    )(function)


@cache
def _processor() -> str:
    """What Numba compiles for: the processor's kind, and the instructions that it may use."""
    name, features = numba.config.CPU_NAME, numba.config.CPU_FEATURES
    return digest(
        platform.machine(),
        get_host_cpu_name() if name is None else name,
        get_host_cpu_features() if features is None else features,
    )


class KernelCache(FunctionCache):
    """In the user's cache folder, so that drawsweep can run from a read-only install.

    Numba misses an edit to a function that a kernel calls in another file, so each version of a
    module and its imports gets a folder of its own, wherever it is installed. So does each kind of
    processor.
    """

    def __init__(self, function: Any) -> None:
        root = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("drawsweep")
        version = module_version(function.__module__, function.__code__.co_filename)
        folder, shared_setting = Path(root, version, _processor()), numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            super().__init__(function)
        finally:
            numba.config.CACHE_DIR = shared_setting
        # Numba adds a folder for the install's path, or looks elsewhere if it cannot write here.
        path = folder if Path(self.cache_path).parent == folder else self.cache_path
        self._cache_file = _CheckedFiles(str(path), self._impl.filename_base, version)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """An entry carries its key and a checksum. One that fails either is compiled again.

    Two writers can leave the index pointing at each other's code, and wrong code crashes.
    """

    def save(self, key: Any, data: Any) -> None:
        content = self._dump((key, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: Any) -> Any:
        with suppress(Exception):  # unpickling damaged bytes can raise anything
            checksum, content = super().load(key)
            if hashlib.sha256(content).digest() == checksum:
                saved_key, data = pickle.loads(content)
                return data if saved_key == key else None
        return None

    def _load_index(self) -> dict[Any, str]:
        with suppress(Exception):
            return dict(super()._load_index())
        return {}
