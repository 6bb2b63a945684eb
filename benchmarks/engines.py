"""Time for each Draw cell on one core, against plain NumPy simulation."""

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


def measure() -> None:
    plain = baseline()

    def compare(what: str, cost: float, least: int) -> None:
        show(
            what,
            f"{cost * 1e6:.3g} µs a cell; baseline {plain * 1e3:.1f} ms",
            plain / cost,
            least=least,
        )

    compare("Exact, the paper's grid", per_cell({}, repeats=3), 20_000)
    for name, shape in _SHAPES.items():
        compare(f"Exact, {name}", per_cell({"model": {"low": shape, "high": shape}}), 2_000)
    one_of_each_n = {"np": 0.3, "a": 0.2, "b": 0.6}
    simulated = per_cell({"engine": "monte_carlo", "grid": one_of_each_n})
    compare("Monte Carlo, a million auctions", simulated, 150)
