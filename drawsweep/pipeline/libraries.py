"""What is worth loading before each step. A step still imports whatever it needs."""

import os
from collections.abc import Iterator
from contextlib import suppress
from importlib import import_module

_EVERY_STEP = ("drawsweep.pipeline.steps", "drawsweep.study.store")
_KERNELS = ("drawsweep.market.average", "drawsweep.auctions.myerson.revenue", "scipy.special")
_BY_STEP = {
    "sweep": ("drawsweep.study.run", *_KERNELS),
    "choose_optima": ("drawsweep.analysis.optima",),
    "plot_scenario": (*_KERNELS, "matplotlib", "matplotlib.figure", "drawsweep.report.closeup"),
    "self_check": (*_KERNELS, "pandas", "drawsweep.analysis.tables"),
    "measure_welfare": (*_KERNELS, "pandas", "drawsweep.analysis.tables"),
    "tabulate": ("pandas", "xarray", "dask.array"),  # xarray looks for its arrays
    "write_report": ("pandas", "drawsweep.report.page"),
}
STEP_ORDER = tuple(_BY_STEP)


def keep_to_one_thread() -> None:
    """Before NumPy loads. Snakemake sets these to the rule's cores, and workers inherit them."""
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"


def load(step: str) -> Iterator[None]:
    """One library at a time. Any fault is left for the step to meet and report."""
    for name in (*_EVERY_STEP, *_BY_STEP[step]):
        with suppress(Exception):
            import_module(name)
            if name == _KERNELS[0]:  # as Numba does before it loads its first kernel
                import_module("numba.core.registry").cpu_target.target_context.refresh()
        yield
