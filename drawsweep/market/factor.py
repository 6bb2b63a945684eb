"""Averages over the common factor z.

A sale whose values are z times a plain market's, at the price p, is that market at the price p/z.
So one curve R(u), followed once by polynomials, gives E[z·R(p/z)] for every p. Its kinks and the
factor's own are cut at, and no node is spent twice.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.lanes import total
from drawsweep.compiled.polynomials import DEGREE, NODES, WEIGHTS, panel_up_to
from drawsweep.market.market import LEAST_FACTOR
from drawsweep.market.panels import Curve, follow
from drawsweep.values.laws import NEGLIGIBLE
from drawsweep.values.mixture import Component, Values
from drawsweep.values.table import Table, demand, survival, tabulate, value_exceeded

FACTOR_ERROR = 1e-6  # of the top value; the tests hold averages over a factor to it

_PRICES_AT_ONCE = 256
_LEAST_CHANCE = 1e-11  # factors below this quantile are left out


class _Spread(NamedTuple):
    least: float
    greatest: float
    peak: float  # of the density of log z, roughly


def mean_over_factor(
    factor: Values,
    curves: Curve,
    in_money: Sequence[bool],
    prices: Floats,
    knots: Floats,
    tolerance: float,
    floors: Floats | None = None,
) -> Floats:
    """E[curve(price/z)] for ascending prices and a factor with a density.

    The curves run along the first axis, and each that is `in_money` is also multiplied by z.
    `knots` are where they are known to bend, and `tolerance` bounds each panel's error. With
    `floors`, each price's curves count as 0 up to its floor.
    """
    table, spread, is_money = tabulate(factor), _spread(factor), np.array(in_money)
    at_zero = curves(np.zeros(1)) * (floors is None)
    floors = np.zeros(len(prices)) if floors is None else floors
    result = at_zero * (prices == 0)
    result[is_money] *= factor.mean
    if not len(positive := prices[prices > 0]):
        return result
    octaves = np.log2([positive[0] / spread.greatest, positive[-1] / spread.least])
    cuts = 2 ** np.arange(np.floor(octaves[0]), np.floor(octaves[1]) + 2)
    cuts = np.append(cuts, knots[(cuts[0] < knots) & (knots < cuts[-1])])

    def allowed(low: Floats, high: Floats) -> Floats:
        return tolerance / np.minimum(spread.peak * np.log(high / low), 1)

    for low, high, series in follow(curves, cuts, allowed):
        flat = series.reshape(*series.shape[:-2], -1)
        for start in range(len(prices) - len(positive), len(prices), _PRICES_AT_ONCE):
            some = slice(start, start + _PRICES_AT_ONCE)
            weights = {
                kind: _weights(table, prices[some], floors[some], low, high, kind)
                for kind in set(in_money)
            }
            for row, kind in enumerate(in_money):
                result[row, ..., some] += flat[row] @ weights[kind].T
    # A heavy tail still adds to the mean beyond where its table ends.
    result[is_money] += at_zero[is_money] * (prices > 0) * (factor.mean - _tabulated_mean(factor))
    return result


@lru_cache(maxsize=16)
def overall(values: Values, factor: Values | None, origin: float = 0.0) -> Values:
    """One value's distribution to a seller who does not see the factor. See `Market.origin`."""
    if factor is None:
        return values
    if not (atoms := factor.atoms()):
        return Values((Component(1.0, _Product(values, factor, origin)),))
    return Values(
        tuple(
            Component(
                weight=chance * part.weight,
                law=part.law,
                shift=origin + z * (part.shift - origin),
                stretch=max(z * part.stretch, LEAST_FACTOR),
            )
            for z, chance in atoms.items()
            for part in values.present
        )
    )


@dataclass(frozen=True, eq=False)
class _Product:
    """The law of a value whose distance from the origin is multiplied by the factor."""

    values: Values
    factor: Values
    origin: float  # 0, or above all the values
    atoms = (np.empty(0), np.empty(0))

    @cached_property
    def support(self) -> tuple[float, float]:
        ends = np.array([part.support for part in self.values.present])
        corners = self._moved(ends.reshape(-1, 1), np.array(self.factor.present[0].support))
        top = corners.max()
        while top > self.interval[1] and self.smooth_survival(np.array([top / 2]))[0] < NEGLIGIBLE:
            top /= 2
        return float(corners.min()), float(top)

    @property
    def interval(self) -> tuple[float, float]:
        return 0.0, self.origin or self.values.span[1] * self.factor.span[1]

    @property
    def mean(self) -> float:
        return float(self._moved(self.values.mean, self.factor.mean))

    def density(self, x: Floats) -> Floats:
        step = 1e-7 * self.interval[1]
        return (self.smooth_survival(x) - self.smooth_survival(x + step)) / step

    def smooth_survival(self, x: Floats) -> Floats:
        table, origin = tabulate(self.values), self.origin
        side = -1 if origin else 1
        distances, place = np.unique(np.maximum(side * (x - origin), 0), return_inverse=True)

        def above(distance: Floats) -> Floats:
            return demand(table, np.nextafter(origin + side * distance, np.inf))[None]

        knots = side * (table.edges - origin)
        (found,) = mean_over_factor(self.factor, above, [False], distances, knots, np.inf)
        return found[place].reshape(x.shape)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._moved(self.values.sample(rng, size), self.factor.sample(rng, size))

    def _moved(self, values: Any, factor: Any) -> Any:
        return np.maximum(self.origin + factor * (values - self.origin), 0.0)


@lru_cache(maxsize=8)
def _spread(factor: Values) -> _Spread:
    table = tabulate(factor)
    least, *middle = value_exceeded(
        factor, np.append(1 - _LEAST_CHANCE, np.linspace(0.99, 0.01, 50))
    )
    least = max(least, 1e-30 * table.scale)
    gaps = np.diff(np.log(np.maximum(middle, least)))
    return _Spread(least, table.edges[-2], 0.02 / max(gaps.min(), 1e-12))


@lru_cache(maxsize=8)
def _tabulated_mean(factor: Values) -> float:
    table = tabulate(factor)
    even = np.arange(0, DEGREE + 1, 2)
    return float(table.survival[:, even] @ (1 / (even + 1)) @ np.diff(table.edges))


@kernel
def _weights(
    factor: Table, prices: Floats, floors: Floats, low: Floats, high: Floats, in_money: bool
) -> Floats:
    """What each Chebyshev polynomial of each panel of u = price/z adds to the average."""
    weights = np.zeros((len(prices), len(low) * (DEGREE + 1)))
    edges = factor.edges
    for i, price in enumerate(prices):
        for j in range(len(low)):
            least, greatest = price / high[j], price / max(low[j], floors[i])
            panel = panel_up_to(edges, least)
            while panel < len(edges) - 2 and edges[panel] < greatest:
                start, stop = max(edges[panel], least), min(edges[panel + 1], greatest)
                if stop > start and factor.levels[panel] > factor.levels[panel + 1]:
                    z, half = NODES * (stop - start) + start, (edges[panel + 1] - edges[panel]) / 2
                    slope = survival(factor, panel, (z - edges[panel]) * (1 / half) - 1.0)[1]
                    term = slope * WEIGHTS * ((start - stop) / half)
                    if in_money:
                        term = term * z
                    x = (price / z - (low[j] + high[j]) / 2) * (2 / (high[j] - low[j]))
                    following = term * x
                    for d in range(DEGREE + 1):
                        weights[i, j * (DEGREE + 1) + d] += total(term)
                        term, following = following, following * x * 2.0 - term
                panel += 1
    return weights
