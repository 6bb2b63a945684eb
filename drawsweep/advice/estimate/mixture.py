"""Fitting a mixture to values, with its kind and size chosen by the Bayesian information criterion.

Three kinds compete on the same binned likelihood: normals, lognormals, and steps (uniforms side by
side). Steps find the sharp edge of a high mode, on which the best c hangs; the others suit smooth
data with few parameters. A value that many bids share becomes a point mass.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, xlogy

from drawsweep.arrays import Floats
from drawsweep.values.describe import mixture
from drawsweep.values.mixture import Values
from drawsweep.values.table import demand, tabulate

_MOST_GAUSSIANS, _MOST_STEPS = 4, 10
_EM_STEPS = 80
_ATOM_SHARE = 0.05
_FEWEST_IN_A_STEP = 5
_FEWEST_IN_A_MODE = 10

Components = list[dict[str, Any]]  # as in a config's `model.mixture`


class MixtureKind(NamedTuple):
    family: str  # "uniform", "normal" or "lognormal"
    size: int = 0  # steps choose their own number


_KINDS = [
    MixtureKind("uniform"),
    *(
        MixtureKind(family, m)
        for family in ("normal", "lognormal")
        for m in range(1, _MOST_GAUSSIANS + 1)
    ),
]


@dataclass(frozen=True)
class MixtureFit:
    kind: MixtureKind
    components: Components

    @cached_property
    def distribution(self) -> Values:
        return mixture(*self.components)

    def at_least(self, amounts: Floats) -> Floats:
        """The chance of a value of each amount or more."""
        return demand(tabulate(self.distribution), amounts)

    def with_zeros(self, share: float) -> "MixtureFit":
        parts = [part | {"weight": part["weight"] * (1 - share)} for part in self.components]
        return MixtureFit(self.kind, [*parts, {"weight": share, "point": 0.0}]) if share else self


class _Bins(NamedTuple):
    edges: Floats
    below: Any  # how many values lie up to each edge


def fit(values: Floats, kind: MixtureKind | None = None) -> MixtureFit:
    """Fit ascending values with the given kind, or else the best."""
    distinct, counts = np.unique(values, return_counts=True)
    is_atom = counts >= _ATOM_SHARE * len(values)
    if (~is_atom).sum() < _FEWEST_IN_A_STEP:
        is_atom[:] = True
    parts: Components = [
        {"weight": count / len(values), "point": float(value)}
        for value, count in zip(distinct[is_atom], counts[is_atom].tolist(), strict=True)
    ]
    rest = np.repeat(distinct[~is_atom], counts[~is_atom])
    if not len(rest):
        return MixtureFit(kind or _KINDS[0], parts)
    bins = _binned(rest)
    fits = {
        each: _steps(bins) if each.family == "uniform" else _gaussian_mixture(rest, bins, each)
        for each in ([kind] if kind else _KINDS)
    }
    best = max(fits, key=lambda each: fits[each][0])
    share = len(rest) / len(values)
    return MixtureFit(
        best, [part | {"weight": part["weight"] * share} for part in fits[best][1]] + parts
    )


def count_modes(fitted: MixtureFit, values: Floats) -> int:
    return max(len(_modes(fitted, values)), 1)


def keen_from(fitted: MixtureFit, values: Floats) -> float | None:
    """The least value of the keen bidders: those in any mode above the median bidder's."""
    starts = _modes(fitted, values)[1:]
    return next((float(start) for start in starts if start > np.median(values)), None)


def _modes(fitted: MixtureFit, values: Floats) -> Floats:
    """The start of each stretch of the density that holds ten bids, between deep valleys."""
    edges = _binned(values).edges
    if values[_FEWEST_IN_A_MODE] == values[0]:  # a point mass there needs a bin of its own
        edges = np.union1d(edges, values[0] + (edges[1] - values[0]) / 100)
    chances = -np.diff(fitted.at_least(np.append(0, edges[1:] * (1 + 1e-12))))
    density = chances / np.diff(edges)
    left, right = np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1]
    in_valley = density < np.minimum(left, right) / 2
    stretch = np.cumsum(in_valley)
    bids = np.bincount(stretch, chances * len(values) * ~in_valley)
    return edges[np.searchsorted(stretch, np.flatnonzero(bids >= _FEWEST_IN_A_MODE))]


def _binned(values: Floats) -> _Bins:
    """Edges at quantiles, closer in the upper tail, and on both sides of the widest gaps."""
    count = len(values)
    ranks = np.append(np.linspace(0, count, 100), count + 1 - np.geomspace(1, count, 50))
    gaps = np.diff(values)
    widest = np.argsort(gaps)[-12:]
    # A mode's true edge lies beyond its first value, by about the spacing of the next few.
    distinct = np.unique(values)
    ahead = np.minimum(np.searchsorted(distinct, values[widest + 1]) + 5, len(distinct) - 1)
    margin = (values[-1] - values[0]) / count or values[0] / 100
    spacing = np.maximum((distinct[ahead] - values[widest + 1]) / 5, margin)
    starts = values[widest + 1] - np.minimum(gaps[widest] / 2, spacing)
    inner = np.concatenate(
        [values[np.clip(ranks.astype(int), 1, count) - 1], values[widest], starts]
    )
    edges = np.unique([max(values[0] - margin, 0), *inner[inner > values[0]], values[-1]])
    return _Bins(edges, np.append(0, np.searchsorted(values, edges[1:], "right")))


def _steps(bins: _Bins) -> tuple[float, Components]:
    """The best histogram on these edges, and its −BIC/2."""
    edges, below = bins
    total = int(below[-1])
    # Real bids heap at round numbers. A higher price for each step stops the fit chasing heaps.
    price = np.log(total)
    while len(cuts := _best_cuts(bins, price)) > _MOST_STEPS + 1:
        price *= 1.5
    counts, ends = np.diff(below[cuts]), edges[cuts].tolist()
    score = xlogy(counts, counts / total / np.diff(ends)).sum() - len(counts) * np.log(total)
    parts = [
        {"weight": count / total, "uniform": ends[i : i + 2]}
        for i, count in enumerate(counts.tolist())
        if count
    ]
    return score + np.diff(below) @ np.log(np.diff(edges)), parts


def _best_cuts(bins: _Bins, price: float) -> list[int]:
    """The edges that maximise the log-likelihood less a price a step, by dynamic programming."""
    edges, below = bins
    counts = np.maximum(below[:, None] - below, 0)
    gains = xlogy(counts, counts / np.maximum(edges[:, None] - edges, edges[-1] * 1e-15)) - price
    gains[(counts > 0) & (counts < _FEWEST_IN_A_STEP)] = -np.inf
    score, previous = np.zeros(len(edges)), np.zeros(len(edges), int)
    for stop in range(1, len(edges)):
        options = score[:stop] + gains[stop, :stop]
        previous[stop], score[stop] = options.argmax(), options.max()
    cuts = [len(edges) - 1]
    while cuts[0]:
        cuts.insert(0, previous[cuts[0]])
    return cuts


def _gaussian_mixture(values: Floats, bins: _Bins, kind: MixtureKind) -> tuple[float, Components]:
    """The better of two runs of EM, begun from equal counts and from equal widths."""
    edges, below = bins
    in_logs = kind.family == "lognormal"
    if in_logs:
        values, edges = (np.log(np.maximum(x, values[values > 0][0] / 2)) for x in (values, edges))
    filled = np.diff(below) > 0
    counts = np.diff(below)[filled]
    centres = np.add.reduceat(values, below[:-1][filled]) / counts
    spreads = np.add.reduceat((values - centres.repeat(counts)) ** 2, below[:-1][filled]) / counts

    least_variance = spreads.mean() / 1e4 + (np.ptp(values) / len(values)) ** 2

    def run(place: Floats) -> tuple[float, Components]:
        shares = (np.arange(kind.size)[:, None] == np.floor(place * kind.size * 0.999)) + 1e-6
        for _ in range(_EM_STEPS if kind.size > 1 else 1):
            mass = shares / shares.sum(axis=0) * counts + 1e-12
            weight = mass.sum(axis=1, keepdims=True)
            mean = mass @ centres[:, None] / weight
            squares = (centres - mean) ** 2 + spreads
            variance = (mass * squares).sum(axis=1, keepdims=True) / weight + least_variance
            shares = weight / np.sqrt(variance) * np.exp(-squares / (2 * variance)) + 1e-300
        weight, sd = weight / weight.sum(), np.minimum(np.sqrt(variance), 10 if in_logs else np.inf)
        above = ndtr((mean - edges) / sd) / (1 if in_logs else ndtr(mean / sd))
        chances = np.maximum(-np.diff((weight * above).sum(axis=0)), 1e-300)[filled]
        score = counts @ np.log(chances) - (3 * kind.size - 1) / 2 * np.log(len(values))
        rows = sorted(np.hstack([mean, sd, weight]).tolist())
        return score, [{"weight": w, kind.family: [m, s]} for m, s, w in rows]

    starts = below[:-1][filled] / len(values), (centres - centres[0]) / (np.ptp(centres) or 1)
    return max(map(run, starts), key=lambda result: result[0])
