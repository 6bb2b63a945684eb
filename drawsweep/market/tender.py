"""Procurement as a sale seen in a mirror: a cost or a price x stands as pivot − x.

The cheapest supplier then has the highest value, a ceiling is a reserve, and the most revenue is
the least cost. Differences, such as a bidder's surplus, are the same on both sides.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.market.market import Market
from drawsweep.values.laws import POINT, UNIFORM, Discrete, Law
from drawsweep.values.mixture import Component, Values


@dataclass(frozen=True, eq=False)
class Tender(Market):
    """The sale that mirrors a market of costs. The engines take it as any other."""

    pivot: float = 0.0


def pivot_above(costs: Iterable[Market], prices: Iterable[float] = ()) -> float:
    """The least that leaves no mirrored amount below 0."""
    markets = list(costs)
    parts = (part for market in markets for g in market.described for part in g.values.present)
    ends = [*(m.seller_value for m in markets), *(part.support[1] for part in parts), *prices]
    return float(max(ends))


def tender_of(costs: Market, pivot: float) -> Tender:
    groups = tuple(g._replace(values=_mirrored(g.values, pivot)) for g in costs.described)
    same = {field.name: getattr(costs, field.name) for field in fields(Market)}
    changed = {"described": groups, "seller_value": pivot - costs.seller_value, "pivot": pivot}
    return Tender(**same | changed)


def reflected(market: Market, amounts: Any) -> Any:
    """A tender's amounts as the buyer's, or back. A sale's stay as they are."""
    return market.pivot - amounts if isinstance(market, Tender) else amounts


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
    if high > low:
        law = UNIFORM if part.law is UNIFORM else _Reversed(part.law, floor, kept)
        stretch = high - low if law is UNIFORM else part.stretch
        yield Component(part.weight * kept, law, max(pivot - high, 0.0), stretch)


@dataclass(frozen=True)
class _Reversed:
    """The distance below a continuous law's greatest value, given that it reaches `floor`."""

    law: Law
    floor: float
    kept: float  # the chance that it does

    @property
    def _top(self) -> float:
        return self.law.support[1]

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self._top - self.floor

    @property
    def interval(self) -> tuple[float, float]:
        low, high = (self._top - max(end, self.floor) for end in self.law.interval[::-1])
        return low, high

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.law.atoms

    @property
    def mean(self) -> float:
        if self.kept == 1:
            return self._top - self.law.mean
        from scipy.integrate import quad

        below = quad(self.law.smooth_survival, 0, self.floor)[0]
        return self._top - self.floor - (self.law.mean - below) / self.kept

    def density(self, x: Floats) -> Floats:
        return self.law.density(self._top - x) * (x <= self.support[1]) / self.kept

    def smooth_survival(self, x: Floats) -> Floats:
        return np.maximum(1 - self.law.smooth_survival(self._top - x) / self.kept, 0.0)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        drawn = self.law.sample(rng, size)
        while (short := drawn < self.floor).any():
            drawn[short] = self.law.sample(rng, int(short.sum()))
        return np.maximum(self._top - drawn, 0.0)
