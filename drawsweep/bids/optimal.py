"""Myerson's auction for the bidders that a config describes."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.myerson import Myerson
from drawsweep.auctions.outcome import Amount
from drawsweep.bids.mirror import reflected
from drawsweep.config.study import PAPER_ONLY, Config
from drawsweep.errors import InputError
from drawsweep.values.describe import scenario_values
from drawsweep.values.laws import UNIFORM, Law
from drawsweep.values.mixture import Component, Values

_MUST_BUY = 100  # times the highest cost: what going without costs a buyer who does not say


def myerson_for(config: Config, lowest_wins: bool) -> Callable[[int], Myerson]:
    """From the number of bidders to the rule. With several n in the config, p is np over that."""
    point = {name: axis for name, axis in config.axes.items() if name in PAPER_ONLY["grid"]}
    for name, axis in point.items():
        if len(axis) > 1:
            raise InputError(f"grid.{name}: Myerson's auction needs one market. Give one value.")

    @cache
    def designed(n: int) -> Myerson:
        scenario = {name: axis[0] for name, axis in point.items()} | {"n": n}
        if point and scenario["np"] / n + config.model.epsilon >= 1:
            raise InputError(f"grid.np: too large for an auction of {n}. Give grid.n one value.")
        values, outside = scenario_values(config, scenario), config.model.seller_value
        if lowest_wins:
            return _for_buyer(values, outside)
        return _restated(Myerson.optimal(values, outside), _rounded)

    return lambda n: designed(n if point and len(config.grid.n) > 1 else config.grid.n[0])


def _for_buyer(costs: Values, outside: float) -> Myerson:
    """The rule for reflected bids. It is found in a small mirror, which floats can hold."""
    outside = outside or _MUST_BUY * costs.span[1]
    pivot = max(outside, *(part.support[1] for part in costs.present))
    values = Values(tuple(_reflected_about(pivot, part) for part in costs.present))
    rule = Myerson.optimal(values, pivot - outside)
    # Rounded against the costs' scale too, since what should be 0 comes out as the pivot's noise.
    digits = 10 - int(np.log10(costs.span[1] or 1))
    return _restated(rule, lambda x: reflected(_rounded(abs(round(pivot - float(x), digits)))))


def _restated(rule: Myerson, change: Callable[[Amount], Fraction]) -> Myerson:
    return Myerson(change(rule.reserve), tuple((change(a), change(b)) for a, b in rule.lotteries))


def _rounded(threshold: Amount) -> Fraction:
    """So that a bid of 0.5 meets a reserve that was computed as 0.5000000000000001."""
    return Fraction(f"{float(threshold):.10g}")


def _reflected_about(pivot: float, part: Component) -> Component:
    law = UNIFORM if part.law is UNIFORM else _Reversed(part.law)
    return Component(part.weight, law, pivot - part.support[1], part.stretch)


@dataclass(frozen=True)
class _Reversed:
    """The law of the distance below another law's greatest value."""

    law: Law

    @property
    def _top(self) -> float:
        return self.law.support[1]

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, self._top - self.law.support[0]

    @property
    def interval(self) -> tuple[float, float]:
        return self._top - self.law.interval[1], self._top - self.law.interval[0]

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        values, chances = self.law.atoms
        return self._top - values[::-1], chances[::-1]

    @property
    def mean(self) -> float:
        return self._top - self.law.mean

    def smooth_survival(self, x: Floats) -> Floats:
        return 1 - self.law.atoms[1].sum() - self.law.smooth_survival(self._top - x)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return self._top - self.law.sample(rng, size)
