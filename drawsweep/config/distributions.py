"""Distributions as the config describes them: shapes, components and mixtures."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from drawsweep.config.fields import Number, Pair, Section, number
from drawsweep.errors import suggestion

REST = "rest"
_WEIGHT_ROUNDING = 1.001e-3  # lets 0.333 stand for a third


class Shape(Section):
    """A mode's shape on [0, 1]. With no key it is uniform."""

    beta: Pair | None = None
    normal: Pair | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if self.beta and self.normal:
            raise ValueError("give either beta or normal, not both.")
        if self.beta and min(self.beta) <= 0:
            raise ValueError(f"beta needs two numbers above 0, not {list(self.beta)}.")
        if self.normal and self.normal[1] <= 0:
            raise ValueError(f"normal is [mean, sd] with sd above 0, not {list(self.normal)}.")
        return self


class Distribution(Shape):
    """Exactly one key names it."""

    uniform: Pair | None = None
    lognormal: Pair | None = None
    exponential: Annotated[Number, Field(gt=0)] | None = None
    point: Annotated[Number, Field(ge=0)] | None = None
    range: Pair | None = None

    @model_validator(mode="after")
    def _check_distribution(self) -> Self:
        kinds = [name for name in Distribution.model_fields if name != "range"]
        if sum(getattr(self, kind) is not None for kind in kinds) != 1:
            weight = "a weight and " * isinstance(self, WeightedDistribution)
            raise ValueError(f"give {weight}exactly one of: {', '.join(kinds)}.")
        if self.range and not self.beta:
            raise ValueError("range goes with beta only. Remove it.")
        for name, ends in (("uniform", self.uniform), ("range", self.range)):
            if ends and not 0 <= ends[0] < ends[1]:
                raise ValueError(f"{name} is [low, high] with 0 ≤ low < high, not {list(ends)}.")
        if self.lognormal and not (abs(self.lognormal[0]) <= 100 and 0 < self.lognormal[1] <= 10):
            raise ValueError(
                "lognormal is the [mean, sd] of the value's logarithm, with the mean within ±100 "
                f"and sd in (0, 10], not {list(self.lognormal)}."
            )
        return self


class WeightedDistribution(Distribution):
    """One part of a mixture, in money units."""

    weight: Annotated[Number, Field(ge=0)]


def _named_shape(given: Any) -> Any:
    if given == "uniform":
        return {}
    if isinstance(given, str):
        raise ValueError(
            f"write uniform, {{beta: [2, 5]}} or {{normal: [0.5, 0.15]}}, not {given!r}. "
            + suggestion(given, ["uniform", "beta", "normal"])
        )
    return given


Mode = Annotated[
    Shape,
    BeforeValidator(_named_shape),
    PlainSerializer(lambda shape: shape.model_dump(exclude_none=True) or "uniform"),
]


def full_weights(given: Iterable[Any]) -> list[Any]:
    """The weights, with a number in place of `rest`."""
    weights = list(given)
    if (rests := [i for i, weight in enumerate(weights) if str(weight) == REST])[1:]:
        raise ValueError("only one weight can be rest. Give the others as numbers.")
    for i in rests:
        if (others := sum(map(number, weights[:i] + weights[i + 1 :]))) > 1 + 1e-12:
            raise ValueError(f"the other weights add up to {others:g}, past 1. Lower them.")
        weights[i] = max(1 - others, 0.0)
    return weights


def check_chances(chances: list[float], what: str = "mixture's weights") -> None:
    if min(chances, default=0) < 0:
        raise ValueError(f"the {what} must be 0 or more, not {min(chances):g}.")
    if abs(sum(chances) - 1) > _WEIGHT_ROUNDING:
        raise ValueError(f"the {what} add up to {sum(chances):g}. Make them add up to 1.")


def _with_rest(parts: Any) -> Any:
    if isinstance(parts, Mapping | str) or not isinstance(parts, Iterable):
        raise ValueError(
            f"give a list of components, as in [{{weight: 1, uniform: [0, 9]}}], not {parts!r:.80}."
        )
    parts = list(parts)
    if all(isinstance(part, Mapping) and "weight" in part for part in parts):
        weights = full_weights(part["weight"] for part in parts)
        return [{**part, "weight": weight} for part, weight in zip(parts, weights, strict=True)]
    return parts


def _check_mixture(parts: tuple[WeightedDistribution, ...]) -> tuple[WeightedDistribution, ...]:
    check_chances([part.weight for part in parts])
    if all(part.point == 0 or not part.weight for part in parts):
        raise ValueError("every value in the mixture is 0. Add a component above 0.")
    return parts


Mixture = Annotated[
    tuple[WeightedDistribution, ...], BeforeValidator(_with_rest), AfterValidator(_check_mixture)
]
