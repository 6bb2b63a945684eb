"""The decorators that compile a function with Numba and cache the result."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, NoReturn, TypeVar, cast

import numba

from drawsweep.compiled.cache import KernelCache
from drawsweep.errors import DrawsweepError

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
