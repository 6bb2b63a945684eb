"""Distributions that several tests share."""

from scipy import stats

from drawsweep import mixture, revenue_cube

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


def added(values, n, rule, search, **options):
    """One more auction's revenue, with as little as possible computed for the paper's four."""
    auctions = [{"name": "x", "rule": rule, "search": search}]
    return revenue_cube(values, n, k=1, c=0, v_star=0, auctions=auctions, **options)["x"]
