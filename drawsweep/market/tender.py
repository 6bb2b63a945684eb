"""Procurement as a sale seen in a mirror: a cost or a price x stands as pivot − x.

The cheapest supplier then has the highest value, a ceiling is a reserve, and the most revenue is
the least cost. Differences, such as a bidder's surplus, are the same on both sides. A common factor
multiplies the costs, and so stretches the mirrored values away from the pivot.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.tolerances import LAST_DIGIT
from drawsweep.market.market import LEAST_FACTOR, Market
from drawsweep.values.laws import POINT, UNIFORM, Continuous, Discrete
from drawsweep.values.mixture import Component, Values

FARTHEST_PIVOT = 10_000  # times the costs; the engines' errors grow with it

_DIGITS = 12  # of an amount as people write it
_RARE_LOW_FACTOR, _RARE_HIGH_FACTOR = 1e-6, 1e-9  # chances of one that takes an amount past it


@dataclass(frozen=True, eq=False, kw_only=True)
class Tender(Market):
    """The sale that mirrors a market of costs. The engines take it as any other."""

    pivot: float
    costs: Market

    @property
    def origin(self) -> float:
        return self.pivot

    @property
    def stated(self) -> Market:
        return self.costs

    def real(self, amounts: Any) -> Any:
        return self.pivot - amounts

    def with_factor(self, values: Any, factor: Any) -> Any:
        if factor is None:
            return values
        costs = self.real(values)
        if self.leeway != 1:  # a point mass gets back the last digits that the pivot took
            short = np.round(costs, _DIGITS - int(np.log10(self.pivot)))
            costs = np.where(np.abs(short - costs) <= LAST_DIGIT * self.pivot, short, costs)
        return np.maximum(self.real(self.costs.with_factor(costs, factor)), 0.0)

    def without_factor(self, amounts: Any, factor: Any) -> Any:
        if factor is None:
            return amounts
        return np.maximum(self.real(self.costs.without_factor(self.real(amounts), factor)), 0.0)

    @property
    def span(self) -> tuple[float, float]:
        return self.values.span if self.common is None else (0.0, self.pivot)


def pivot_above(costs: Iterable[Market], top_price: float = 0.0) -> float:
    """The least that leaves no mirrored amount below 0, with the factor or without it."""
    ends = []
    for market in costs:
        top_cost = max(part.support[1] for g in market.described for part in g.values.present)
        low, high = _extreme_factors(market.common)
        ends += [top_cost * high, max(market.seller_value, top_price) / low]
    return float(max(ends))


@lru_cache(maxsize=8)
def _extreme_factors(factor: Values | None) -> tuple[float, float]:
    if factor is None:
        return 1.0, 1.0
    low, high = factor.ppf([_RARE_LOW_FACTOR, 1 - _RARE_HIGH_FACTOR])
    return float(np.clip(low, LEAST_FACTOR, 1)), float(max(high, 1))


def tender_of(costs: Market, pivot: float) -> Tender:
    groups = tuple(g._replace(values=_mirrored(g.values, pivot)) for g in costs.described)
    same = {field.name: getattr(costs, field.name) for field in fields(Market)}
    same |= {"described": groups, "seller_value": pivot - costs.seller_value}
    return Tender(**same, pivot=pivot, costs=costs)


@lru_cache(maxsize=64)  # tables are kept for each `Values`
def _mirrored(costs: Values, pivot: float) -> Values:
    return Values(tuple(each for part in costs.components for each in _parts(part, pivot)))


def _parts(part: Component, pivot: float) -> Iterator[Component]:
    (low, high), (atoms, chances) = part.support, part.law.atoms
    if len(atoms):
        yield Component(part.weight, Discrete(pivot - part.place(atoms)[::-1], chances[::-1]))
        return
    # Costs that a variant shifts below 0 count as 0.
    floor = max(part.law.support[0], -part.shift / part.stretch)
    kept = float(part.law.smooth_survival(np.array([floor]))[0]) if part.shift < 0 else 1.0
    if kept < 1:
        yield Component(part.weight * (1 - kept), POINT, 0.0, pivot)
    if high > low and isinstance(part.law, Continuous):
        law = Continuous(_Below(part.law, floor))
        yield Component(part.weight * kept, law, pivot - high, part.stretch)
    elif high > low:
        yield Component(part.weight * kept, UNIFORM, pivot - high, high - low)


class _Below:
    """How far a value lies below its law's greatest, given that it reaches `floor`.

    It has the methods of a SciPy distribution that `Continuous` calls.
    """

    def __init__(self, law: Continuous, floor: float) -> None:
        self._law, self._floor, self._top = law, floor, law.support[1]
        self._under = law.frozen.cdf(floor)
        self._kept = law.frozen.cdf(self._top) - self._under

    def support(self) -> tuple[float, float]:
        return 0.0, self._top - self._floor

    def sf(self, x: Floats) -> Floats:
        return np.maximum(self._law.frozen.cdf(self._top - x) - self._under, 0.0) / self._kept

    def isf(self, chance: Floats) -> Floats:
        return self._top - self._law.frozen.ppf(self._under + chance * self._kept)

    def pdf(self, x: Floats) -> Floats:
        return self._law.frozen.pdf(self._top - x) * (self._top - x >= self._floor) / self._kept

    def mean(self) -> float:
        from scipy.integrate import quad

        survival = self._law.smooth_survival
        excess = self._law.mean - quad(survival, 0, self._floor)[0]
        return self._top - self._floor - excess / float(survival(np.array(self._floor)))

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        drawn = self._law.sample(random_state, size)
        while (short := drawn < self._floor).any():
            drawn[short] = self._law.sample(random_state, int(short.sum()))
        return self._top - drawn
