"""The search against a far denser one, in random markets; and what it costs.

`python -m benchmarks.search N [SEED]` tries N markets, and prints each case that misses its target.
The dense search shares nothing with drawsweep's. It reads `revenue_cube` on grids of its own.
"""

import subprocess
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import drawsweep as ds
from benchmarks.against_commit import source_of
from benchmarks.measure import run, seconds, show

MARKETS = 300
FRESH = 2000  # the search was tuned on seeds below this
_GRID_ALONE = "f23bc32"  # a release whose search never left its grid
_TIME_COMPARE = """
import timeit, drawsweep as ds
call = lambda: ds.compare(ds.bimodal(p=0.03, a=0.2, b=0.8), 10)
print(min(timeit.repeat(call, number=1, repeat=200)))
"""
TARGETS = {"default": 0.01, "continuous": 0.001}
_PRICES = {
    "reserve": ["v_star"],
    "draw": ["c"],
    "posted_price": ["price"],
    "bin_tac": ["price"],
    "first_price": ["v_star"],
    "ironed": ["low", "high", "v_star"],
}
_PLACES = {"draw": "k", "bin_tac": "d"}
_LEAST = {"k": 1, "c": 0, "v_star": 0}  # for the auctions that are not being searched


class Case(NamedTuple):
    options: dict[str, Any]  # of `revenue_cube`
    tuning: str
    auction: str


def random_case(seed: int) -> Case:
    rng = np.random.default_rng([24, seed])
    is_tender, has_tail = rng.random() < 0.2, rng.random() < 0.45
    keen = float(rng.choice([0.01, 0.03, 0.1, 0.3]))
    low, high = _component(rng, rng.choice([0, 0, 0.5]), 0.3), _component(rng, 0.9, 0.3)
    if has_tail and not is_tender:
        high = stats.lognorm(rng.uniform(1, 2.5), loc=0.9, scale=0.1)
    parts = [(keen, low), (1 - keen, high)] if is_tender else [(1 - keen, low), (keen, high)]
    options: dict[str, Any] = {
        "values": ds.mixture(*parts),
        "n": int(rng.choice([2, 3, 5, 10, 20])),
    }
    features = {
        "turnout": rng.choice(["poisson", {"binomial": 0.6}]),
        "entry": {"cost": float(10 ** rng.uniform(-3, -1)), "informed": bool(rng.random() < 0.4)},
        "common": {"lognormal": [0, float(rng.choice([0.1, 0.3]))]},
        "risk_aversion": 0.4,
        "seller_value": float(rng.uniform(0, 0.5)),
        "surplus_weight": 0.3,
        "robustness": {"splits": [2], "high_shifts": [-0.1], "np_factors": [0.5]},
    }
    chosen = set(rng.choice(list(features), rng.integers(3), replace=False))
    if "entry" in chosen:
        chosen -= {"risk_aversion", *["common"] * is_tender}
    options |= {key: features[key] for key in features if key in chosen}
    if is_tender:
        options |= {"lowest_wins": True, "seller_value": float(rng.choice([1.0, 1.5, 3.0]))}
    tuning = rng.choice(["average", "worst"]) if "robustness" in chosen else "base"
    auction = rng.choice(list(_PRICES), p=[0.15, 0.35, 0.1, 0.1, 0.1, 0.2])
    is_exact_among_groups = auction in ("reserve", "posted_price", "ironed")
    if is_exact_among_groups and not chosen & {"entry", "turnout"} and rng.random() < 0.2:
        options |= {"known_high": 1, "simulations": 1000}  # for the auctions not being searched
    return Case(options, str(tuning), str(auction))


def _component(rng: np.random.Generator, start: float, width: float) -> Any:
    kinds = [
        stats.uniform(start, width),
        stats.beta(*rng.uniform(0.8, 4, 2), start, width),
        start + width * rng.random(rng.integers(1, 12)).round(2) + 0.01,  # point masses
    ]
    return kinds[rng.choice(3, p=[0.5, 0.2, 0.3])]


def merits(case: Case, search: dict[str, Any]) -> Any:
    """What the tuning maximises, over the parameters."""
    added = [{"name": "x", "rule": case.auction, "search": search}]
    cube = ds.revenue_cube(**case.options, **_LEAST, auctions=added)
    merit = -cube.x if case.options.get("lowest_wins") else cube.x
    if weight := case.options.get("surplus_weight"):
        merit = merit + weight * cube.x_surplus
    if case.tuning == "base":
        return merit
    varied = merit.isel(variant=slice(1, None))
    return varied.mean("variant") if case.tuning == "average" else varied.min("variant")


def densely(case: Case) -> tuple[float, dict[str, Any]]:
    """The best merit on a dense grid, and then on ever finer ones around its best cell."""
    names, options = _PRICES[case.auction], case.options
    is_slow = len(names) > 1 and ("common" in options or options.get("entry", {}).get("informed"))
    count = 1000 if len(names) == 1 else 3 if is_slow else 12
    search: dict[str, Any] = dict.fromkeys(names, _dense_prices(options, count))
    if places := _PLACES.get(case.auction):
        most = 3 * options["n"] + 4 if options.get("turnout") == "poisson" else options["n"] - 1
        search[places] = list(range(1, min(most, 30) + 1))
    for _ in range(5):
        merit = merits(case, search)
        at = {name.removeprefix("x_"): int(i) for name, i in merit.argmax(...).items()}
        cell = {name: search[name][i] for name, i in at.items()}
        for name in names:
            near = search[name][max(at[name] - 1, 0) : at[name] + 2]
            finer = np.linspace(near[0], near[-1], 6 if is_slow else 20)
            search[name] = np.union1d(finer, cell[name])
    return merit.max().item(), cell


def _dense_prices(options: dict[str, Any], count: int) -> Any:
    values, worth = options["values"], options.get("seller_value", 0)
    ends = [end for part in values.components for end in part.interval]
    top = max(2, worth) if options.get("lowest_wins") else 2 * float(values.ppf(1 - 1e-6))
    chances = np.append(np.linspace(0, 1, count)[:-1], 1 - np.geomspace(1e-6, 0.1, count // 2))
    spread = [np.linspace(0, 1.5, count), np.geomspace(0.05, top, count), values.ppf(chances)]
    marks = [worth, top, *ends, *list(values.atoms())[: count // 2]]
    return np.unique(np.concatenate([*spread, marks]).clip(0, top))


def shortfalls(case: Case) -> Iterator[tuple[str, float, Any]]:
    """Of each kind of search from the dense one, as a share; and both searches' parameters."""
    best, cell = densely(case)
    added = [{"name": "x", "rule": case.auction}]
    for kind in TARGETS:
        asked = {"tuning": case.tuning, "continuous": kind == "continuous", "auctions": added}
        found = ds.best_parameters(**case.options, **_LEAST, **asked).parameters["x"]
        merit = merits(case, found).item()
        yield kind, (best - merit) / max(abs(best), 1e-9), (found, cell)


def measure(count: int = MARKETS, first: int = FRESH) -> None:
    _accuracy(count, first)
    _cost_of_continuous()
    _cost_over_the_grid_alone()


def _accuracy(count: int, first: int) -> None:
    warnings.simplefilter("ignore")
    found: dict[str, list[float]] = {kind: [] for kind in TARGETS}
    for seed in range(first, first + count):
        case = random_case(seed)
        for kind, shortfall, cells in shortfalls(case):
            found[kind].append(shortfall)
            if shortfall > TARGETS[kind]:
                print(f"{seed}: {kind} is {shortfall:.2%} short: {cells} in {case}", flush=True)
    for kind, target in TARGETS.items():
        within = f"{np.sum(np.less_equal(found[kind], target))} of {count} markets within it"
        show(
            f"The {kind} search, worst shortfall in %",
            within,
            100 * max(found[kind]),
            most=100 * target,
        )


def _cost_of_continuous() -> None:
    paper = {"values": ds.bimodal(p=0.03, a=0.2, b=0.8), "n": 10}
    markets = {
        "the paper's market": {},
        "its variants": {"robustness": {}, "tuning": "average"},
        "entry": {"entry": {"cost": 0.015}},
        "a common factor": {"common": {"lognormal": [0, 0.3]}},
    }
    for name, options in markets.items():
        grid, fine = (
            seconds(lambda o=options, c=c: ds.best_parameters(**paper, **o, continuous=c), 3)
            for c in (False, True)
        )
        detail = f"{fine * 1e3:.0f} ms over {grid * 1e3:.0f} ms"
        show(f"A continuous search over the default, in {name}", detail, fine / grid, most=10)


def _cost_over_the_grid_alone() -> None:
    def costs(source: Path) -> tuple[float, float]:
        reply = subprocess.check_output([sys.executable, "-c", _TIME_COMPARE], cwd=source)
        return float(reply), run("drawsweep", "run", source=source).seconds

    with source_of(_GRID_ALONE) as old:
        rounds = [(costs(old), costs(Path(ds.__file__).parents[1])) for _ in range(4)]
    before, now = np.min(rounds, axis=0)
    for place, (what, most) in enumerate([("A default compare", 2), ("The paper's study", 1.3)]):
        detail = f"{now[place]:.3g} s over {before[place]:.3g} s"
        show(f"{what}, over {_GRID_ALONE}", detail, now[place] / before[place], most=most)


if __name__ == "__main__":
    measure(*map(int, sys.argv[1:]))
