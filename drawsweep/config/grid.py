"""The `grid:` section, and the model at each of its points."""

import math
import re
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from drawsweep.config.fields import Axis, Section, WholeAxis
from drawsweep.config.model import (
    MODE_KEYS,
    MOST_BIDDERS,
    VALUE_KEYS,
    Model,
    check_direction,
    overridden,
)
from drawsweep.config.robustness import Robustness
from drawsweep.errors import InputError, suggestion

MOST_SCENARIOS = 100_000
MODE_AXES = ("np", "a", "b")
NAME = r"[A-Za-z][A-Za-z0-9_]{0,59}"  # safe as a folder, a dimension and a column
_WORDS_OF_THE_MODEL = ("rest", "uniform", "fixed", "poisson", "none")

Index = tuple[int, ...]
Point = Mapping[str, Any]


def _not_a_mean(given: Any) -> Any:
    for n in given if isinstance(given, list | tuple) else [given]:
        if isinstance(n, float) and n % 1 > 0:
            raise ValueError(
                f"expected a whole number, not {n!r}. For a Poisson mean, leave n out and give "
                f"the model `turnout: {{poisson: {n!r}}}`."
            )
    return given


class Grid(Section):
    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Axis] = Field(init=False)

    n: Annotated[WholeAxis, BeforeValidator(_not_a_mean)] = (10, 20, 50, 100)
    np: Axis = (0.1, 0.2, 0.3, 0.4, 0.5)
    a: Axis = (0.2, 0.4)
    b: Axis = (0.6, 0.8)


class Scenarios:
    """The grid's points. Refuses an impossible one, unless asked to skip those."""

    def __init__(
        self,
        grid: Grid,
        model: dict[str, Any],
        robustness: Robustness,
        skip_impossible: bool,
        others: dict[str, Any],
    ) -> None:
        """`others` are the numbers outside the model that may be names of axes, by their keys."""
        check_direction(robustness.models)
        self._robustness = robustness
        self._templates = [model, *(overridden(model, keys) for keys in robustness.models)]
        self._models: dict[tuple[float, ...], list[Model]] = {}
        self.has_modes = not any(model.get(key) for key in VALUE_KEYS)
        words = set(_words([self._templates, others]))
        cheats = robustness.cheats
        self.axes = self._axes(grid, words | set(cheats.axes.values() if cheats else ()))
        if cheats:
            cheats.check_grid(self.axes)
        self.named = [name for name in self.axes if name in words]
        for key, name in others.items():
            if isinstance(name, str) and name not in self.axes:
                raise InputError(f"{key}: give a number, or add an axis {name!r} to grid.")
            if isinstance(name, str) and self.axes[name][0] < 0:
                raise InputError(f"grid.{name}: as {key} it must be 0 or more.")
        if model.get("lowest_wins") in self.named:
            raise InputError("model.lowest_wins: it cannot be an axis. Write true or false.")
        self.shape = tuple(map(len, self.axes.values()))
        if (count := math.prod(self.shape)) > MOST_SCENARIOS:
            raise InputError(
                f"grid: {count:,} scenarios are over the limit of {MOST_SCENARIOS:,}. "
                "Use larger steps, or split the study."
            )
        self.impossible = self._impossible() if skip_impossible else self._refuse_any()
        self.first = next(iter(self))

    def __iter__(self) -> Iterator[Index]:
        """The possible scenarios, in order."""
        return (i for i in product(*map(range, self.shape)) if i not in self.impossible)

    @property
    def axes_of_the_low_mode(self) -> list[str]:
        """Those on which the interval that the variants split may depend."""
        model = self._templates[0]
        if self.models(self.point(self.first))[0].lowest_wins:  # the dearest, whichever that is
            return ["b"] if self.has_modes else [a for a in self.named if a in set(_words(model))]
        if self.has_modes:
            return ["a"]
        first = {**model["mixture"][0], "weight": 1} if model.get("mixture") else model["groups"]
        return [name for name in self.named if name in set(_words(first))]

    def point(self, index: Index) -> dict[str, Any]:
        return {name: axis[i] for (name, axis), i in zip(self.axes.items(), index, strict=True)}

    def models(self, point: Point) -> list[Model]:
        """The model there, then the same under each of `robustness.models`."""
        numbers = {name: point[name] for name in self.named}
        if (key := tuple(numbers.values())) not in self._models:
            if len(self._models) > 4096:
                self._models.clear()
            self._models[key] = checked_models([_filled(t, numbers) for t in self._templates])
        return self._models[key]

    def _axes(self, grid: Grid, words: set[str]) -> dict[str, tuple[Any, ...]]:
        axes = {"n": self._bidders(grid)}
        for name in [*MODE_AXES, *(grid.model_extra or {})]:
            if self.has_modes and name in MODE_AXES:
                axes[name] = getattr(grid, name)
            elif name not in grid.model_fields_set:
                continue
            elif not re.fullmatch(NAME, name) or name in _WORDS_OF_THE_MODEL:
                raise InputError(f"grid.{name}: that cannot name an axis. Use a word like share.")
            elif name in words:
                axes[name] = dict(grid)[name]
            elif name in MODE_AXES:
                raise InputError(f"grid.{name}: not used with model.mixture or groups. Remove it.")
            else:
                known = [*Grid.model_fields, *sorted(words - set(_WORDS_OF_THE_MODEL))]
                raise InputError(
                    f"grid.{name}: unknown key, and an axis that the model does not use. "
                    + suggestion(name, known)
                )
        return axes

    def _bidders(self, grid: Grid) -> tuple[int, ...]:
        turnout = self._templates[0].get("turnout")
        counts = turnout.get("counts") if isinstance(turnout, Mapping) else None
        if isinstance(counts, Mapping) and "n" not in grid.model_fields_set:
            return (max([2, *(int(count) for count in counts if count.isdecimal())]),)
        mean = turnout.get("poisson") if isinstance(turnout, Mapping) else None
        means = (grid.model_extra or {}).get(mean, ()) if isinstance(mean, str) else [mean]
        if means and isinstance(means[-1], int | float) and "n" not in grid.model_fields_set:
            return (bidders_for(means[-1]),)
        check_bidders(grid.n)
        return grid.n

    def _refuse_any(self) -> frozenset[Index]:
        """Of np, a and b the ends suffice, worst first."""
        ends = {"np": (-1, 0), "a": (-1, 0), "b": (0, -1)} if self.has_modes else {}
        tried = [
            [axis[i] for i in ends[name]] if name in ends and name not in self.named else axis
            for name, axis in self.axes.items()
        ]
        for numbers in product(*tried):
            point = dict(zip(self.axes, numbers, strict=True))
            if fault := self._fault(point):
                where = ", ".join(f"{name} = {point[name]:g}" for name in self.named)
                remedy = f" That is at {where}; `skip_impossible: true` leaves such points out."
                raise InputError(fault + remedy * bool(where))
        return frozenset()

    def _impossible(self) -> frozenset[Index]:
        every = list(product(*map(range, self.shape)))
        impossible = frozenset(index for index in every if self._fault(self.point(index)))
        if len(impossible) == len(every):
            raise InputError(f"{self._fault(self.point(every[0]))} No scenario is possible.")
        return impossible

    def _fault(self, point: Point) -> str | None:
        try:
            models = self.models(point)
            for place, model in enumerate(models):
                if model.has_modes:
                    _check_modes(point, model, self.has_modes)
                elif unused := sorted(model.model_fields_set & set(MODE_KEYS)):
                    key = f"{_key(place)}.{unused[0]}"
                    return f"{key}: not used with model.mixture or groups. Remove it."
            check_market(models, point["n"], _weights(models[0], point), self._robustness)
        except ValueError as error:
            return str(error)
        return None


def checked_models(templates: list[dict[str, Any]]) -> list[Model]:
    return [Model.checked(template, _key(place)) for place, template in enumerate(templates)]


def bidders_for(poisson_mean: float) -> int:
    """The least n that a market with this mean turnout may have."""
    return max(math.ceil(poisson_mean), 2)


def check_bidders(ascending: tuple[int, ...]) -> None:
    for n in (ascending[0], ascending[-1]):
        if not 2 <= n <= MOST_BIDDERS:
            raise InputError(f"grid.n: use from 2 to {MOST_BIDDERS:,} bidders, not {n}.")


def check_market(
    models: list[Model], n: int, weights: list[list[float]], robustness: Robustness
) -> None:
    """The checks across n, the models and the base's mixtures, which are given by their weights."""
    if (counts := models[0].turnout.counts) and max(counts) != n:
        raise InputError(
            f"grid.n: with model.turnout.counts it is their largest, {max(counts)}, and not {n}."
        )
    for place, model in enumerate(models):
        try:
            model.check_bidders(n)
            if model.known_high and len(model.mixture or weights[0]) == 1:
                raise ValueError("known_high: a single component has no high mode. Add one.")
        except ValueError as error:
            raise InputError(f"{_key(place)}.{error}") from None
    try:
        if not models[0].lowest_wins:  # costs are checked once they are in order, by `Scenario`
            robustness.check_weights(weights)
    except ValueError as error:
        raise InputError(str(error)) from None


def _key(place: int) -> str:
    return f"robustness.models[{place - 1}]" if place else "model"


def _weights(model: Model, point: Point) -> list[list[float]]:
    if model.has_modes:
        high = point["np"] / point["n"]
        return [[1 - high - model.epsilon, high]]
    mixtures = (
        [model.mixture] if model.mixture else [g.mixture for g in (model.groups or {}).values()]
    )
    return [[part.weight for part in mixture] for mixture in mixtures]


def _check_modes(point: Point, model: Model, has_axes: bool) -> None:
    if not has_axes:
        raise ValueError("robustness.models: a variant needs values. Give it a mixture or groups.")
    n, np, a, b = (point[name] for name in ("n", *MODE_AXES))
    if a <= 0:
        raise ValueError(f"grid.a: must be above 0, not {a:g}.")
    if b >= 1:
        raise ValueError(f"grid.b: must be below 1, not {b:g}. For money, use a mixture.")
    if a >= b:
        raise ValueError(
            f"grid.a: {a:g} is not below grid.b's {b:g}. Keep every a < b, or leave such "
            "scenarios out with `skip_impossible: true`."
        )
    if not 0 <= np < n:
        raise ValueError(f"grid.np: must be at least 0 and below n = {n}, not {np:g}.")
    if np / n + model.epsilon >= 1:
        raise ValueError(
            f"model.epsilon: leaves nothing for the low mode at np = {np:g}, n = {n}. "
            f"Use a value below {1 - np / n:g}."
        )


def _words(given: Any) -> Iterator[str]:
    if isinstance(given, str):
        yield given
    elif isinstance(given, dict | list):
        for item in given.values() if isinstance(given, dict) else given:
            yield from _words(item)


def _filled(given: Any, numbers: Point) -> Any:
    if isinstance(given, dict):
        return {key: _filled(value, numbers) for key, value in given.items()}
    if isinstance(given, list):
        return [_filled(item, numbers) for item in given]
    return numbers.get(given, given) if isinstance(given, str) else given
