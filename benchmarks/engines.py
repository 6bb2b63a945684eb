"""Time for each cell on one core, against plain NumPy simulation."""

import math
import time
import tracemalloc
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise, product
from multiprocessing import get_context
from typing import Any

import numpy as np

from benchmarks.measure import seconds, show
from drawsweep import bimodal
from drawsweep.config.study import Config
from drawsweep.revenue.cube import compute
from drawsweep.study.plan import Plan

Work = Callable[[], int]  # computes some cells, and says how many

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
    """In a new process, since whatever ran before would change how NumPy's arrays are allocated."""
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(_plain_simulation).result()


def _plain_simulation() -> float:
    """A million sorted bid vectors with each rank contiguous, one (k, c) at a time."""
    bids = bimodal(p=0.03, a=0.2, b=0.6).sample(np.random.default_rng(0), (10, 1_000_000))
    ranked = np.sort(bids, axis=0)[::-1]

    def cell(k: int, c: float) -> float:
        x1, x2, y = ranked[0], ranked[1], ranked[k]
        return np.where(x2 - c > (x2 - y) / k, x2, np.where(x1 - c > (x1 - y) / k, c, y)).mean()

    cells = [(k, c) for k in (2, 5, 9) for c in np.linspace(0, 1, 11)]
    return seconds(lambda: [cell(k, c) for k, c in cells], repeats=2) / len(cells)


def whole_grid(settings: dict[str, object]) -> Work:
    """All that the engine does for a grid, the other auctions too. Only Draw's cells count."""
    plan = Plan(Config.checked(settings))
    brief = Plan(Config.checked(settings | {"simulations": 10}))
    compute(brief.scenario(brief.possible[0]), brief.simulated)  # load the kernels

    def work() -> int:
        for index in plan.possible:
            compute(plan.scenario(index), plan.simulated)
        return plan.cells

    return work


def added_auction(auction: dict[str, Any], **model: Any) -> Work:
    """That auction alone, with the market's tables."""
    settings = {"grid": _ONE_OF_EACH_N, "model": model, "auctions": [auction | {"name": "added"}]}
    plan = Plan(Config.checked(settings))
    alternatives = tuple(alternative for alternative in plan.alternatives if alternative.is_added)

    def work() -> int:
        scenarios = (
            replace(plan.scenario(index), alternatives=alternatives) for index in plan.possible
        )
        return sum(math.prod(compute(each, set())["added"].shape) for each in scenarios)

    work()  # load the kernels
    return work


def compare(what: str, work: Work, least: int, rounds: int = 3) -> None:
    """The median round, each between two baselines, as a shared machine's speed drifts."""
    plains, costs = [baseline()], []
    for _ in range(rounds):
        start = time.perf_counter()
        cells = work()
        costs.append((time.perf_counter() - start) / cells)
        plains.append(baseline())
    paired = zip(map(min, pairwise(plains)), costs, strict=True)
    plain, cost = sorted(paired, key=lambda pair: pair[0] / pair[1])[rounds // 2]
    detail = f"{cost * 1e6:.3g} µs a cell; baseline {plain * 1e3:.1f} ms"
    show(what, detail, plain / cost, least=least)


def peak_megabytes(model: dict[str, Any], n: int, prices: int = 101) -> float:
    """Of all the arrays that one scenario needs, what is cached for it included."""
    settings = {"grid": _ONE_OF_EACH_N | {"n": n}, "model": model, "robustness": {"splits": []}}
    search = {"k": list(range(1, 100)), "c": np.linspace(0, 1, prices).tolist()}
    plan = Plan(Config.checked(settings | {"search": search}))
    compute(plan.scenario(plan.possible[0]), set())  # fills the caches that scenarios share
    tracemalloc.start()
    compute(plan.scenario(plan.possible[0]), set())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _memory() -> None:
    def counts(many: int) -> dict[str, Any]:
        return {"turnout": {"counts": dict.fromkeys(range(1601 - many, 1601), 1 / many)}}

    for what, n, few, many in (
        ("1,500 counts of bidders over 300", 1600, counts(300), counts(1500)),
        ("a factor of sd 1 over 0.1", 100, *({"common": {"lognormal": [0, s]}} for s in (0.1, 1))),
    ):
        small, large = peak_megabytes(few, n), peak_megabytes(many, n)
        show(f"Memory, {what}", f"{large:.1f} MB over {small:.1f} MB", large / small, most=1.2)
    for informed in (False, True):
        model = {"entry": {"cost": 0.002, "informed": informed}}
        small, large = (peak_megabytes(model, 100, prices) for prices in (201, 801))
        added = 99 * 600 * 8 / 1e6  # for one array of Draw's further cells
        what = f"Memory, {'informed ' * informed}entry, in numbers for each further cell"
        show(what, f"{large:.1f} MB over {small:.1f} MB", (large - small) / added, most=12)


def measure() -> None:
    compare("Exact, the paper's grid", whole_grid({}), 80_000, rounds=7)
    for name, shape in _SHAPES.items():
        modes = {"grid": {"np": 0.3}, "model": {"low": shape, "high": shape}}
        compare(f"Exact, {name}", whole_grid(modes), 2_000)
    for name, auction in _ADDED.items():
        compare(f"Exact, {name}", added_auction(auction), 2_000)
    # Among neutral bidders it would be only second price's formula.
    compare("Exact, first price", added_auction({"rule": "first_price"}, risk_aversion=0.5), 2_000)
    for name, model in _MARKETS.items():
        compare(f"Exact, {name}", whole_grid({"grid": _ONE_OF_EACH_N, "model": model}), 1_000)
    for informed, cost in product((False, True), (0.015, 0.002)):
        model = {"entry": {"cost": cost, "informed": informed}}
        work = whole_grid({"grid": _ONE_OF_EACH_N, "model": model})
        compare(f"Exact, {'informed ' * informed}entry at a cost of {cost}", work, 1_500)
    compare("Exact, risk aversion of 0.5", whole_grid({"model": {"risk_aversion": 0.5}}), 20_000)
    simulated = whole_grid({"engine": "monte_carlo", "grid": _ONE_OF_EACH_N})
    compare("Monte Carlo, a million auctions", simulated, 400)
    _memory()
