"""Distributions that several tests share, and short ways to one auction's figures."""

from itertools import product

from scipy import stats

from drawsweep import mixture, revenue_cube
from drawsweep.config.load import load_config
from drawsweep.pipeline.run import open_run, run_step
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from tests.studies import Study, read_table

# The least that can be searched for the paper's auctions, where they are not under test.
LEAST_SEARCH = {"k": 1, "c": 0, "v_star": 0}

DOLLARS = [
    {"weight": 0.5, "uniform": [0, 300]},
    {"weight": 0.1, "beta": [2, 5], "range": [100, 400]},
    {"weight": 0.1, "normal": [800, 50]},
    {"weight": 0.1, "lognormal": [5.0, 0.4]},
    {"weight": 0.1, "exponential": 120},
    {"weight": 0.1, "point": 250},
]

CURVED = {
    "beta": [(0.9, stats.beta(2, 5, 0, 0.3)), (0.1, stats.beta(2.5, 1.5, 0.6, 0.4))],
    "infinite edges": [(0.9, stats.beta(0.5, 0.5, 0, 0.3)), (0.1, stats.beta(0.6, 0.5, 0.6, 0.4))],
    "overlapping": [(0.7, stats.uniform(0, 0.5)), (0.3, stats.triang(0.5, 0.3, 0.7))],
    "unbounded": [(0.8, stats.expon(scale=0.1)), (0.2, stats.lognorm(0.3, scale=0.7))],
    "narrow": [(0.95, stats.norm(0.2, 0.02)), (0.05, stats.norm(0.8, 0.03))],
    "three modes": [
        (0.94, stats.beta(3, 3, 0, 0.2)),
        (0.055, stats.beta(3, 3, 0.35, 0.1)),
        (0.005, stats.beta(3, 3, 0.9, 0.1)),
    ],
}


def uniform_modes(p, a, b, epsilon=0.0, low=(0, 1)):
    parts = [
        (1 - p - epsilon, stats.uniform(low[0] * a, (low[1] - low[0]) * a)),
        (epsilon, stats.uniform(a, b - a)),
        (p, stats.uniform(b, 1 - b)),
    ]
    return [part for part in parts if part[0]]


def points(atoms):
    return mixture(*({"weight": chance, "point": value} for value, chance in atoms.items()))


def cells(search):
    """Every choice of parameters, in the order of an auction's flattened array."""
    return [dict(zip(search, cell, strict=True)) for cell in product(*search.values())]


def added_cube(values, n, rule, search, **options):
    """A cube with one more auction, "x", and as little as possible for the paper's four."""
    auctions = [{"name": "x", "rule": rule, "search": search}]
    return revenue_cube(values, n, auctions=auctions, **LEAST_SEARCH, **options)


def added(values, n, rule, search, **options):
    """One more auction's revenue."""
    return added_cube(values, n, rule, search, **options)["x"]


def small_study(folder, *further_steps, **settings):
    """The results folder of a study with no variants and the least search, unless told otherwise.

    It gets its two stores, and then only these steps: the report would take most of the time.
    """
    least = {"search": LEAST_SEARCH, "robustness": {"splits": []}, "simulations": 2000}
    study = Study(folder, least | settings)
    plan, results = Plan(load_config([folder / "config.yaml"])), Folder(study.results)
    with open_run(plan, results):
        for step in ("sweep", "choose_optima", *further_steps):
            run_step(step, plan, results, cores=1)
    return study.results


def break_even_costs(folder, **settings):
    """From a small study, by the axes of its grid and then by auction."""
    results = small_study(folder, "measure_welfare", **settings)
    table = read_table(results / "tables", "break_even")
    return table.set_index([*settings["grid"], "auction"])["entry_cost"]
