"""Time for each cell on one core, against plain NumPy simulation."""

import math
import tracemalloc
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.measure import seconds, show
from drawsweep import bimodal
from drawsweep.config.study import Config
from drawsweep.revenue.engines import compute
from drawsweep.sweep.plan import Plan

_SHAPES = {
    "beta(2, 5) modes": {"beta": [2, 5]},
    "normal(0.5, 0.15) modes": {"normal": [0.5, 0.15]},
    "beta(0.5, 0.5) modes": {"beta": [0.5, 0.5]},
}
_ADDED = {
    "BIN-TAC": {"rule": "bin_tac"},
    "a posted price": {"rule": "posted_price"},
    "Draw with a reserve": {"rule": "draw", "search": {"v_star": [0.05, 0.1]}},
    "Draw with a multiple": {"rule": "draw", "search": {"c_multiple": [0.5, 1.5]}},
}
_MARKETS = {
    "Poisson turnout": {"turnout": "poisson"},
    "binomial(0.8) turnout": {"turnout": {"binomial": 0.8}},
    "a lognormal(0, 0.3) factor": {"common": {"lognormal": [0, 0.3]}},
}
_ONE_OF_EACH_N = {"np": 0.3, "a": 0.2, "b": 0.6}


def baseline() -> float:
    """A million sorted bid vectors with each rank contiguous, one (k, c) at a time."""
    bids = bimodal(p=0.03, a=0.2, b=0.6).sample(np.random.default_rng(0), (10, 1_000_000))
    ranked = np.sort(bids, axis=0)[::-1]

    def cell(k: int, c: float) -> float:
        x1, x2, y = ranked[0], ranked[1], ranked[k]
        return np.where(x2 - c > (x2 - y) / k, x2, np.where(x1 - c > (x1 - y) / k, c, y)).mean()

    cells = [(k, c) for k in (2, 5, 9) for c in np.linspace(0, 1, 11)]
    return seconds(lambda: [cell(k, c) for k, c in cells], repeats=3) / len(cells)


def per_cell(settings: dict[str, object], repeats: int = 1) -> float:
    """All that the engine does for a grid, the other auctions too, over its Draw cells."""
    plan = Plan(Config.checked(settings))
    brief = Plan(Config.checked(settings | {"simulations": 10}))
    compute(brief.scenario(brief.possible[0]), brief.simulated)  # load the kernels

    def whole_grid() -> None:
        for index in plan.possible:
            compute(plan.scenario(index), plan.simulated)

    return seconds(whole_grid, repeats) / plan.cells


def per_added_cell(auction: dict[str, Any]) -> float:
    """That auction alone, with the market's tables, over its own cells."""
    plan = Plan(Config.checked({"grid": _ONE_OF_EACH_N, "auctions": [auction | {"name": "added"}]}))
    entries = tuple(entry for entry in plan.entries if entry.is_added)

    def whole_grid() -> int:
        scenarios = (replace(plan.scenario(index), entries=entries) for index in plan.possible)
        return sum(math.prod(compute(each, set())["added"].shape) for each in scenarios)

    cells = whole_grid()  # loads the kernels too
    return seconds(whole_grid, repeats=3) / cells


def peak_megabytes(model: dict[str, Any]) -> float:
    """Of the arrays that one scenario of 100 bidders needs, beyond those that it keeps."""
    settings = {"grid": _ONE_OF_EACH_N | {"n": 100}, "model": model, "robustness": {"splits": []}}
    plan = Plan(Config.checked(settings))
    compute(plan.scenario(plan.possible[0]), set())  # fills the bounded caches
    tracemalloc.start()
    compute(plan.scenario(plan.possible[0]), set())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _memory() -> None:
    def counts(many: int) -> dict[str, Any]:
        return {"turnout": {"counts": dict.fromkeys(range(101 - many, 101), 1 / many)}}

    for what, few, many in (
        ("100 counts of bidders over 5", counts(5), counts(100)),
        ("a factor of sd 1 over 0.1", *({"common": {"lognormal": [0, sd]}} for sd in (0.1, 1))),
    ):
        small, large = peak_megabytes(few), peak_megabytes(many)
        show(f"Memory, {what}", f"{large:.1f} MB over {small:.1f} MB", large / small, most=1.2)


def measure() -> None:
    plain = baseline()

    def compare(what: str, cost: float, least: int) -> None:
        detail = f"{cost * 1e6:.3g} µs a cell; baseline {plain * 1e3:.1f} ms"
        show(what, detail, plain / cost, least=least)

    compare("Exact, the paper's grid", per_cell({}, repeats=3), 100_000)
    for name, shape in _SHAPES.items():
        compare(f"Exact, {name}", per_cell({"model": {"low": shape, "high": shape}}), 2_000)
    for name, auction in _ADDED.items():
        compare(f"Exact, {name}", per_added_cell(auction), 2_000)
    for name, model in _MARKETS.items():
        compare(f"Exact, {name}", per_cell({"grid": _ONE_OF_EACH_N, "model": model}, 2), 1_000)
    simulated = per_cell({"engine": "monte_carlo", "grid": _ONE_OF_EACH_N})
    compare("Monte Carlo, a million auctions", simulated, 400)
    _memory()
