"""The values of those who enter once they know them: the top share of a distribution."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.tolerances import SOLVED
from drawsweep.market.bidders import mean_excess
from drawsweep.market.panels import root
from drawsweep.values.laws import UNIFORM, Continuous, Discrete
from drawsweep.values.mixture import Component, Values
from drawsweep.values.table import survival_at, tabulate

_BULK = 1e-3  # the chance left above an unbounded law's interval


def least_of_top(values: Values, share: float) -> float:
    """The least value among the top share, which is above 0 and at most 1."""
    table = tabulate(values)
    panel = int(np.searchsorted(-table.levels, -share, "right")) - 1
    (left, right), (high, low) = table.edges[panel : panel + 2], table.levels[panel : panel + 2]
    at = (high - share) / (high - low)

    def excess(at: float) -> float:
        return float(survival_at(table, panel, np.array(2 * at - 1))[0]) - share

    if table.survival[panel, 2:].any() and excess(0) > 0 > excess(1):
        at = root(excess, 0, 1, tolerance=1e-15)
    return float(left + at * (right - left))


def top_share(values: Values, share: float) -> Values:
    """The values given that they are among this top share, which may split a point mass."""
    least = least_of_top(values, share)
    parts = [_above(part, least) for part in values.present if not len(part.law.atoms[0])]
    atoms = {value: chance for value, chance in values.atoms().items() if value >= least}
    if least in atoms:
        atoms[least] = 0.0
        atoms[least] = share - sum(atoms.values()) - sum(part.weight for part in parts)
    if kept := sorted(atom for atom in atoms.items() if atom[1] > SOLVED * share):
        amounts, chances = np.array(kept).T
        parts.append(Component(chances.sum(), Discrete(amounts, chances / chances.sum())))
    parts = [part for part in parts if part.weight > SOLVED * share]
    if not parts:  # too small a share to tell from the top value
        parts = [Component(1.0, Discrete(np.array([least]), np.ones(1)))]
    total = sum(part.weight for part in parts)
    return Values(tuple(replace(part, weight=part.weight / total) for part in parts))


def _above(part: Component, least: float) -> Component:
    """With the weight that it has there. A uniform stays one, since its table is exact."""
    standard = (least - part.shift) / part.stretch
    if standard <= part.law.support[0]:
        return part
    kept = float(part.law.smooth_survival(np.array(standard)))
    if part.law is UNIFORM:
        return Component(part.weight * kept, UNIFORM, least, part.stretch * kept)
    assert isinstance(part.law, Continuous)
    weight = part.weight * kept * (standard < part.law.support[1])
    return Component(weight, _Tail(part.law, standard, kept), part.shift, part.stretch)


@dataclass(frozen=True, eq=False)
class _Tail:
    """A law given that it exceeds `least`, which it does with the chance `kept`."""

    law: Continuous
    least: float
    kept: float
    atoms = (np.empty(0), np.empty(0))

    @property
    def support(self) -> tuple[float, float]:
        return self.least, self.law.support[1]

    @cached_property
    def interval(self) -> tuple[float, float]:
        high = self.law.interval[1]
        return self.least, high if high > self.least else float(self._exceeded_with(_BULK))

    @cached_property
    def mean(self) -> float:
        whole = Values((Component(1.0, self.law),))
        return self.least + float(mean_excess(whole, np.array([self.least]))[0])

    def density(self, x: Floats) -> Floats:
        return np.where(x < self.least, 0.0, self.law.density(x) / self.kept)

    def smooth_survival(self, x: Floats) -> Floats:
        return self.law.smooth_survival(np.maximum(x, self.least)) / self.kept

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._exceeded_with(1 - rng.random(size))

    def _exceeded_with(self, chances: Floats | float) -> Floats:
        frozen = self.law.frozen
        return np.clip(frozen.isf(chances * frozen.sf(self.least)), *self.support)
