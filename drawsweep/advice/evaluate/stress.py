"""What a gain rests on: how it moves in markets that differ from the fitted one."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drawsweep.advice.estimate.market import MarketFit
from drawsweep.advice.estimate.mixture import keen_from
from drawsweep.advice.evaluate.forecast import EntryForecast, Forecast
from drawsweep.advice.evaluate.replay import parameters
from drawsweep.arrays import Floats
from drawsweep.auctions.draw import Draw
from drawsweep.auctions.rule import Rule
from drawsweep.market.market import Group
from drawsweep.revenue.cheating import Party
from drawsweep.values.describe import mixture
from drawsweep.values.mixture import Component, Values

CASES = ("entry", "false_names", "values_down", "values_up", "keen_halved")

_NAMES, _VALUES_TO_DRAW = 3, 2**18
_ABSENT = mixture({"weight": 0.5, "point": 0.0}, {"weight": 0.5, "point": 1.0}).present[:1]
_STEPS = np.linspace(0, 1, 201)


class BreakEven(NamedTuple):
    """Each is None if the gain is never gone."""

    entry_cost: float | None
    turnout_drop: float | None


class StressTest:
    """`fixed` holds turnout fixed. `entry` is None where a response cannot be worked out."""

    def __init__(self, fit: MarketFit, fixed: Forecast, entry: EntryForecast | None) -> None:
        self._fit, self.fixed, self.entry = fit, fixed, entry
        self._changes: dict[Draw, dict[str, float]] = {}
        self._amounts: dict[Draw, Floats] = {}
        self._today: dict[Forecast, float] = {}

    def response(self, rule: Draw, shares: Floats | None = None) -> Floats:
        """What entry adds to a rule's revenue at each of these costs, or of the likely ones."""
        if self.entry is None:
            return np.zeros(1)
        shares = self.entry.shares if shares is None else shares
        return self.entry.response(self._by_count(rule), shares) if shares.any() else np.zeros(1)

    def changes(self, rule: Draw) -> dict[str, float]:
        """How far the rule's gain moves in each case that can be told, false names apart."""
        if rule not in self._changes:
            gain = self._gain(self.fixed, rule)
            found = {name: self._gain(each, rule) - gain for name, each in self._variants.items()}
            if self.entry:
                found["entry"] = float(self.response(rule, np.ones(1))[0] - self._counted(rule))
            self._changes[rule] = found
        return self._changes[rule]

    def by_false_names(self, rule: Draw) -> float:
        """The same if keen bidders use several names, as they would under the past rule too."""
        forecast, history = self.fixed, self.fixed.history
        keen = 0.0 if self._fit.regulars or self._keen is None else self._keen

        def change(rule: Rule) -> float:
            """One long run will do, as no standard error is wanted."""
            if rule.is_false_name_proof:
                return 0.0
            party, rng = Party(rule, forecast.market, 1, _NAMES, keen), np.random.default_rng(0)
            return party.simulated_change(_VALUES_TO_DRAW / forecast.market.n, rng)

        reserve = max(parameters(rule)["v_star"], float(np.median(forecast.floors)))
        found = change(replace(rule, v_star=reserve or None))
        if history.past and history.past.keys["auction"] == "draw":
            reserve = float(np.median(forecast.reserves))
            found -= change(history.past.on_values(forecast.market.n, history.mirror, reserve))
        return found

    def break_even(self, rule: Draw, gain: float) -> BreakEven | None:
        """Where this gain is gone. None if that cannot be told."""
        if self.entry is None:
            return None
        gain -= self._counted(rule)
        share = _first_loss(gain + self.response(rule, _STEPS))
        thinned = self.entry.thinned(self._by_count(rule), 1 - _STEPS)
        cost = None if share is None else share * self.entry.payoff_today
        return BreakEven(cost, _first_loss(gain + thinned - thinned[0]))

    @property
    def has_keen_bidders(self) -> bool:
        return bool(self._fit.regulars) or self._keen is not None

    def _counted(self, rule: Draw) -> float:
        """The response that the gain allows for already."""
        return float(self.response(rule).mean())

    def _by_count(self, rule: Draw) -> Floats:
        assert self.entry is not None
        if rule not in self._amounts:
            self._amounts[rule] = self.entry.amounts(rule)
        return self._amounts[rule]

    def _gain(self, forecast: Forecast, rule: Draw) -> float:
        if forecast not in self._today:
            self._today[forecast] = forecast.revenue(None)
        return forecast.revenue(rule) - self._today[forecast]

    @cached_property
    def _keen(self) -> float | None:
        return keen_from(self._fit.values, self._fit.sample)

    @cached_property
    def _variants(self) -> dict[str, Forecast]:
        pivot = self.fixed.history.mirror.pivot or 0.0

        def scaled(factor: float) -> Callable[[Component], Component]:
            """In procurement it is the costs that are multiplied."""
            return lambda part: part.moved(
                shift=factor * part.shift + (1 - factor) * pivot, stretch=factor * part.stretch
            )

        market = self.fixed.market
        changes = {
            "values_down": [self._with_ordinary(group, scaled(0.8)) for group in market.described],
            "values_up": [self._with_ordinary(group, scaled(1.2)) for group in market.described],
            "keen_halved": list(map(self._with_fewer_keen, market.described)),
        }
        return {
            name: Forecast(replace(market, described=tuple(groups)), self.fixed.history)
            for name, groups in changes.items()
        }

    def _is_keen(self, group: Group, part: Component) -> bool:
        middle = part.shift + part.stretch * part.law.mean
        return group.size is not None or (self._keen is not None and middle >= self._keen)

    def _with_ordinary(self, group: Group, change: Callable[[Component], Component]) -> Group:
        parts = (
            each if self._is_keen(group, each) else change(each) for each in group.values.present
        )
        return group._replace(values=Values(tuple(parts)))

    def _with_fewer_keen(self, group: Group) -> Group:
        """Ordinary bidders take their places. A regular who stays away has the value 0."""
        parts = group.values.present
        keen = [part for part in parts if self._is_keen(group, part)]
        rest = [part for part in parts if not self._is_keen(group, part)] or _ABSENT
        left = 1 - sum(part.weight for part in keen) / 2
        growth = left / sum(part.weight for part in rest)
        changed = [replace(part, weight=part.weight * growth) for part in rest]
        changed += [replace(part, weight=part.weight / 2) for part in keen]
        return group._replace(values=Values(tuple(changed)))


def _first_loss(gains: Floats) -> float | None:
    """Where gains at `_STEPS` first reach 0."""
    if not (gains <= 0).any():
        return None
    end = int(np.argmax(gains <= 0))
    return float(np.interp(0, gains[[end, end - 1]], _STEPS[[end, end - 1]])) if end else 0.0
