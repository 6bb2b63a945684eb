"""The gain from a second worker, with all start-up counted."""

import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks.measure import Cost, show, study
from drawsweep.config.study import Config
from drawsweep.study.plan import Plan

_ONE_SCENARIO = {
    "engine": "monte_carlo",
    "grid": {"n": 100, "np": 0.3, "a": 0.2, "b": 0.6},
    "robustness": {"splits": []},
    "simulations": 64 * 2**20,
}
_STEPS_OF_NP = (0.004, 0.001)  # the larger store takes 8 GB
_REDUCTIONS = ["choose_optima", "self_check", "measure_welfare"]


def measure() -> None:
    study("sweep", config=_ONE_SCENARIO | {"simulations": 10})  # compiles the kernels
    _compare(
        "One Monte Carlo scenario",
        lambda cores: study("sweep", "--cores", cores, config=_ONE_SCENARIO, cpus=cores),
    )
    study(*_REDUCTIONS)  # likewise
    for step in _STEPS_OF_NP:
        _reduce({"np": {"start": step, "stop": 1, "step": step}})


def _reduce(grid: dict[str, Any]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        config = {"grid": grid, "results": str(Path(folder, "results"))}
        study("sweep", config=config)
        again = *_REDUCTIONS, "--forcerun", "choose_optima"
        _compare(
            f"Reducing {Plan(Config.checked(config)).cells / 1e6:,.0f} million cells",
            lambda cores: study(*again, "--cores", cores, config=config, cpus=cores),
        )


def _compare(what: str, run: Callable[[int], Cost]) -> None:
    """One between two runs on two, as a shared machine's speed drifts over minutes."""
    before, one, after = (run(cores).seconds for cores in (2, 1, 2))
    two = (before + after) / 2
    show(f"{what}, two workers over one", f"{two:.1f} s against {one:.1f} s", one / two, least=1.7)
