"""From a description of values, in the config's words or as an object, to `Values`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from math import exp
from numbers import Real
from statistics import NormalDist
from typing import Any, Protocol, TypeAlias

from numpy.typing import ArrayLike

from drawsweep.config import distributions as settings
from drawsweep.config.fields import number
from drawsweep.config.model import Model
from drawsweep.errors import InputError, checked_keywords, warn
from drawsweep.values.laws import (
    AS_CHANCES,
    POINT,
    UNIFORM,
    Law,
    is_scipy,
    observed_law,
    scipy_law,
    scipy_name,
)
from drawsweep.values.mixture import Component, Values


class SciPyDistribution(Protocol):
    """Frozen, such as `stats.norm(5, 1)`, or of the newer kind, such as `stats.Normal`."""

    def cdf(self, x: Any, /) -> Any: ...


ValuesLike: TypeAlias = Values | SciPyDistribution | ArrayLike | Sequence[Mapping[str, Any]]
Weighted: TypeAlias = Mapping[str, Any] | tuple[float | str, ValuesLike]

_NO_WEIGHT = object()
_NOTABLE_LOSS = 0.01  # of a distribution's mass, below 0


@checked_keywords
def bimodal(
    *,
    p: float,
    a: float,
    b: float,
    epsilon: float = 0.0,
    low: str | Mapping[str, Any] = "uniform",
    high: str | Mapping[str, Any] = "uniform",
) -> Values:
    """The paper's values: most bidders in a low mode on [0, a], and a few in a high one on [b, 1].

    Parameters
    ----------
    p : float
        A bidder's chance of the high mode. The paper gives np, which is n times this.
    a, b : float
        The top of the low mode and the bottom of the high one, with 0 < a < b < 1.
    epsilon : float, default 0
        The chance of a value between the modes, where it is uniform.
    low, high : "uniform" or mapping, default "uniform"
        Each mode's shape, stretched from [0, 1] to its interval: ``{"beta": [2, 5]}``, or
        ``{"normal": [0.5, 0.15]}`` for a mean and a standard deviation.

    Returns
    -------
    Values

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.bimodal(p=0.03, a=0.2, b=0.8)
    Values(0.97 × uniform on [0, 0.2] + 0.03 × uniform on [0.8, 1])
    """
    model = Model.checked({"epsilon": epsilon, "low": low, "high": high})
    if not all(isinstance(given, Real) for given in (p, a, b)):
        raise InputError(f"p, a and b must be numbers, not {p!r}, {a!r} and {b!r}.")
    if not 0 < a < b < 1:
        raise InputError(f"The modes need 0 < a < b < 1, not a = {a} and b = {b}.")
    if not 0 <= p < 1 - model.epsilon:
        raise InputError(f"p is a chance, np / n, from 0 to below 1 − epsilon, not {p}.")
    return modes(model, p, a, b)


def mixture(*components: Weighted | ValuesLike | Sequence[Weighted]) -> Values:
    """Values in any unit of money, from components whose weights add up to 1.

    Parameters
    ----------
    *components : mapping, or pair of a weight and a distribution
        A mapping has a `weight` and one of ``"uniform": [low, high]``, ``"normal": [mean, sd]``,
        ``"lognormal": [mean, sd]`` of the logarithm, ``"exponential": mean``, ``"point": value``
        or ``"beta": [α, β]`` with a `range`. In a pair, the distribution is `Values`, one from
        `scipy.stats`, or observed values, each equally likely. One weight may be "rest", and a
        lone distribution needs none. A list of components will do too.

    Returns
    -------
    Values
        Any part of a distribution below 0 is dropped, with a warning if it is 1% or more.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> ds.mixture({"weight": 0.95, "uniform": [0, 300]}, (0.05, stats.gamma(40, scale=25)))
    Values(0.95 × uniform on [0, 300] + 0.05 × gamma(40, scale=25))
    """
    parts: Any = components
    if len(parts) == 1 and _is_list_of_components(parts[0]):
        parts = parts[0]
    pairs = [_weighted(given, place, len(parts) == 1) for place, given in enumerate(parts)]
    unweighted = [i for i, (weight, _) in enumerate(pairs) if weight is _NO_WEIGHT and pairs[1:]]
    hint = " Give each distribution as (weight, distribution)." * bool(unweighted)
    try:
        given = (1.0 if weight is _NO_WEIGHT else weight for weight, _ in pairs)
        weights = list(map(number, settings.full_weights(given)))
        settings.check_chances(weights)
    except ValueError as error:
        raise InputError(f"mixture: {error}{hint}") from None
    if unweighted:
        warn(f"mixture[{unweighted[0]}] has no weight, and is given all of it.{hint}")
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
    if _is_list_of_components(given) and any(isinstance(part, Mapping) for part in given):
        return mixture(given)
    if is_scipy(given):
        part = Component(1.0, scipy_law(given), name=scipy_name(given))
        return Values((_cut_at_zero(part, given.cdf(-1e-300)),))
    law = observed_law(given)
    name = f"{len(law.values):,} observed values from {law.values[0]:g} to {law.values[-1]:g}"
    return Values((Component(1.0, law, name=name),))


def modes(model: Model, p: float, a: float, b: float) -> Values:
    between = Component(model.epsilon, UNIFORM, a, b - a)
    low, high = _mode(model.low, 1 - p - model.epsilon, 0.0, a), _mode(model.high, p, b, 1.0)
    return Values((low, between, high))


def _weighted(given: Any, place: int, is_alone: bool) -> tuple[Any, Values]:
    if isinstance(given, Mapping):
        if given and all(isinstance(key, Real) for key in given):
            raise InputError(f"mixture[{place}]: its keys are numbers. {AS_CHANCES}")
        if "weight" not in given and not is_alone:
            raise InputError(f"mixture[{place}].weight: this key is missing. Add it.")
        described = {key: value for key, value in given.items() if key != "weight"}
        part = settings.Distribution.checked(described, "mixture", place)
        return given.get("weight", 1.0), values_of(part)
    is_pair = isinstance(given, tuple | list) and len(given) == 2
    is_reversed = is_pair and is_scipy(given[0])
    if is_pair and not is_reversed and not isinstance(given[1], Real):
        return given[0], values_of(given[1])
    if is_reversed or (is_pair and not is_alone):
        raise InputError(
            f"mixture[{place}]: give each distribution as (weight, distribution), and one value "
            'as {"weight": 0.5, "point": 10}.'
        )
    return _NO_WEIGHT, values_of(given)


def _cut_at_zero(part: Component, below_zero: float) -> Component:
    """The component, with a warning if enough is cut off to change the results."""
    if below_zero >= _NOTABLE_LOSS:
        warn(
            f"{below_zero:.0%} of {part} lies below 0, where no value can. That "
            f"part is dropped, which leaves a mean of {part.stretch * part.law.mean:.4g}. "
            "Use a distribution that starts at 0. If those bidders come and bid nothing, give "
            "their share to a point mass at 0."
        )
    return part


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
        normal = Component(weight, _law("norm", mean / sd), 0.0, sd, f"normal({mean:g}, {sd:g})")
        return _cut_at_zero(normal, NormalDist(mean, sd).cdf(0))
    return _mode(part, weight, *(part.uniform or part.range or (0.0, 1.0)))


@lru_cache(maxsize=1024)
def _law(family: str, *parameters: float) -> Law:
    from scipy import stats  # slow to import, and uniform values do without it

    return scipy_law(getattr(stats, family)(*parameters))
