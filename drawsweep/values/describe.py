"""From a description of values, in the config's words or as an object, to `Values`."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from math import exp
from numbers import Real
from typing import Any

from drawsweep.config import distributions as settings
from drawsweep.config.fields import number
from drawsweep.config.model import Model
from drawsweep.errors import InputError
from drawsweep.values.adapters import is_scipy, observed_law, scipy_law, scipy_name
from drawsweep.values.laws import POINT, UNIFORM, Law
from drawsweep.values.mixture import Component, Values


def bimodal(
    *,
    p: float,
    a: float,
    b: float,
    epsilon: float = 0.0,
    low: str | Mapping[str, Any] = "uniform",
    high: str | Mapping[str, Any] = "uniform",
) -> Values:
    """The paper's values: a low mode on [0, a], a high one on [b, 1], and ε between them.

    `p` is a bidder's chance of the high mode, np / n. `low` and `high` are shapes as in the config.
    """
    model = Model.checked({"epsilon": epsilon, "low": low, "high": high})
    if not all(isinstance(given, Real) for given in (p, a, b)):
        raise InputError(f"p, a and b must be numbers, not {p!r}, {a!r} and {b!r}.")
    if not 0 < a < b < 1:
        raise InputError(f"The modes need 0 < a < b < 1, not a = {a} and b = {b}.")
    if not 0 <= p < 1 - model.epsilon:
        raise InputError(f"p is a chance, np / n, from 0 to below 1 − epsilon, not {p}.")
    return modes(model, p, a, b)


def mixture(*components: Any) -> Values:
    """Values in any money unit, from components whose weights add up to 1.

    Each is a mapping as in the config, such as `{"weight": 0.9, "uniform": [0, 300]}`, or a pair of
    a weight and a `scipy.stats` distribution, which is truncated at 0, or observed values. A single
    distribution needs no weight.
    """
    if len(components) == 1 and _is_list_of_components(components[0]):
        return mixture(*components[0])
    pairs = [_weighted(given, place) for place, given in enumerate(components)]
    try:
        weights = list(map(number, settings.full_weights(weight for weight, _ in pairs)))
        settings.check_chances(weights)
    except ValueError as error:
        raise InputError(f"mixture: {error}") from None
    values = Values(
        tuple(
            replace(part, weight=part.weight * weight / sum(weights))
            for weight, (_, each) in zip(weights, pairs, strict=True)
            for part in each.components
        )
    )
    if not values.span[1]:
        raise InputError("Every value in the mixture is 0. Add a component above 0.")
    return values


def _is_list_of_components(given: Any) -> bool:
    parts = given if isinstance(given, list) else []
    return bool(parts) and all(isinstance(part, Mapping | tuple) for part in parts)


def values_of(given: Any) -> Values:
    """Of a checked part of the config, a SciPy distribution, or observed values."""
    if isinstance(given, Values):
        return given
    if isinstance(given, settings.Distribution):
        return Values((_component(given, 1.0),))
    if isinstance(given, tuple) and given and isinstance(given[0], settings.WeightedDistribution):
        total = sum(part.weight for part in given)
        return Values(tuple(_component(part, part.weight / total) for part in given))
    if is_scipy(given):
        return Values((Component(1.0, scipy_law(given), name=scipy_name(given)),))
    law = observed_law(given)
    name = f"{len(law.values):,} observed values from {law.values[0]:g} to {law.values[-1]:g}"
    return Values((Component(1.0, law, name=name),))


def modes(model: Model, p: float, a: float, b: float) -> Values:
    between = Component(model.epsilon, UNIFORM, a, b - a)
    low, high = _mode(model.low, 1 - p - model.epsilon, 0.0, a), _mode(model.high, p, b, 1.0)
    return Values((low, between, high))


def _weighted(given: Any, place: int) -> tuple[Any, Values]:
    if isinstance(given, Mapping):
        if "weight" not in given:
            raise InputError(f"mixture[{place}].weight: this key is missing. Add it.")
        described = {key: value for key, value in given.items() if key != "weight"}
        return given["weight"], values_of(
            settings.Distribution.checked(described, "mixture", place)
        )
    if isinstance(given, tuple | list) and len(given) == 2 and not isinstance(given[1], Real):
        return given[0], values_of(given[1])
    return 1.0, values_of(given)


def _mode(shape: settings.Shape, weight: float, low: float, high: float) -> Component:
    law: Law = UNIFORM
    name = ""
    if shape.normal:
        mean, sd = shape.normal
        law = _law("truncnorm", -mean / sd, (1 - mean) / sd, mean, sd)
        name = f"normal({mean:g}, {sd:g}) on [{low:g}, {high:g}]"
    elif shape.beta:
        law = _law("beta", *shape.beta)
        name = f"beta({shape.beta[0]:g}, {shape.beta[1]:g}) on [{low:g}, {high:g}]"
    return Component(weight, law, low, high - low, name)


def _component(part: settings.Distribution, weight: float) -> Component:
    if part.point is not None:
        return Component(weight, POINT, 0.0, part.point, f"point({part.point:g})")
    if mean := part.exponential:
        return Component(weight, _law("expon"), 0.0, mean, f"exponential({mean:g})")
    if part.lognormal:
        mean, sd = part.lognormal
        return Component(
            weight, _law("lognorm", sd), 0.0, exp(mean), f"lognormal({mean:g}, {sd:g})"
        )
    if part.normal:
        mean, sd = part.normal
        return Component(weight, _law("norm", mean / sd), 0.0, sd, f"normal({mean:g}, {sd:g})")
    return _mode(part, weight, *(part.uniform or part.range or (0.0, 1.0)))


@lru_cache(maxsize=1024)
def _law(family: str, *parameters: float) -> Law:
    from scipy import stats  # slow to import, and uniform values do without it

    return scipy_law(getattr(stats, family)(*parameters))
