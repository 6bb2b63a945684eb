"""The building blocks of the config: sections, numbers and axes, read as people write them."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Annotated, Any, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    PlainValidator,
    ValidationError,
    model_validator,
)

from drawsweep.errors import InputError, suggestion

MOST_POINTS = 100_000
_RANGE_KEYS = ("start", "stop", "step")

T = TypeVar("T")


class UnknownKeyError(ValueError):
    def __init__(self, key: object, known: Iterable[str]) -> None:
        super().__init__(f"unknown key. {suggestion(str(key), known)}")
        self.key = str(key)


class Section(BaseModel):
    """A mapping in the config. An empty one means its defaults."""

    model_config = ConfigDict(frozen=True, validate_default=True)

    @classmethod
    def known_keys(cls) -> list[str]:
        return [field.alias or name for name, field in cls.model_fields.items()]

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if given is None or isinstance(given, cls):
            return given or {}
        known = cls.known_keys()
        if not isinstance(given, Mapping):
            keys = ", ".join(known)
            raise ValueError(f"expected keys and values, not {given!r}. Its keys are: {keys}.")
        for key in given:
            if key not in known and cls.model_config.get("extra") != "allow":
                raise UnknownKeyError(key, known)
        return given

    @classmethod
    def checked(cls, given: object, *under: str | int) -> Self:
        """Build the section, or raise `InputError` naming the first bad key, from `under` down."""
        try:
            return cls.model_validate(given)
        except ValidationError as failure:
            first = failure.errors()[0]
        cause = first.get("ctx", {}).get("error")
        path = [*under, *first["loc"], *([cause.key] if isinstance(cause, UnknownKeyError) else [])]
        key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path)
        if first["type"] == "missing":
            problem = "this key is missing. Add it."
        else:
            problem = str(cause or f"{first['msg'].lower()}, not {first['input']!r}.")
        raise InputError(f"{key[1:]}: {problem}" if key else problem)


def scalar(given: Any) -> Any:
    """An array of no dimension, such as xarray's `idxmax` gives, stands for its number."""
    is_one = hasattr(given, "__len__") and getattr(given, "ndim", 1) == 0
    return given.item() if is_one else given


def number(given: Any) -> float:
    """A finite number from `0.2`, `"0.2"`, `"1e6"` or `"1/6"`."""
    try:
        numerator, slash, denominator = str(scalar(given)).partition("/")
        value = float(numerator) / (float(denominator) if slash else 1)
    except (ValueError, ZeroDivisionError):
        value = math.nan
    if not math.isfinite(value):
        hint = " In the model, the name of an axis of grid will do too." * str(given).isidentifier()
        raise ValueError(f"expected a finite number such as 0.2 or 1e6, not {given!r}.{hint}")
    return value + 0.0  # no negative zero


def whole(given: Any) -> int:
    if str(given).isdecimal():
        return int(given)  # long seeds would lose digits as floats
    if not (value := number(given)).is_integer():
        raise ValueError(f"expected a whole number, not {given!r}.")
    return int(value)


def listed(given: Any) -> list[Any]:
    """One item stands for a list of one."""
    given = scalar(given)
    is_many = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    return list(given) if is_many else [given]


def plain_data(given: Any) -> Any:
    """Lists and mappings with their numbers as numbers, however they were spelled."""
    if isinstance(given, Mapping):
        return {str(key): plain_data(value) for key, value in given.items()}
    if isinstance(given, list | tuple | range):
        return list(map(plain_data, given))
    try:
        return whole(given) if number(given).is_integer() else number(given)
    except ValueError:
        return given


@dataclass(frozen=True)
class Range:
    """`{start, stop, step}`, with both ends included. Missing parts are filled in by `within`."""

    start: float | None = None
    stop: float | None = None
    step: float | None = None

    def within(self, start: float, stop: float, steps: int) -> "Range":
        start = start if self.start is None else self.start
        stop = stop if self.stop is None else self.stop
        step = self.step or float((_decimal(stop) - _decimal(start)) / steps) or 1.0
        return Range(start, stop, step)

    def points(self) -> tuple[float, ...]:
        if self.start is None or self.stop is None or self.step is None:
            raise ValueError("a range needs start, stop and step.")
        if self.stop < self.start:
            raise ValueError(f"stop ({self.stop:g}) is below start ({self.start:g}). Swap them.")
        # In decimals, so that the 47th step of 0.01 is the 0.47 that a user types.
        start, step = _decimal(self.start), _decimal(self.step)
        count = int((_decimal(self.stop) - start) / step + Decimal("1e-9")) + 1
        if count > MOST_POINTS:
            many = f"{count:,}" if count < 10**12 else f"{Decimal(count):.3g}"
            raise ValueError(
                f"this range has {many} points and the limit is {MOST_POINTS:,}. Use a larger step."
            )
        return tuple(float(start + i * step) for i in range(count))


def _decimal(value: float) -> Decimal:
    return Decimal(repr(float(value)))


def _range(given: Mapping[Any, Any], read: Callable[[Any], float]) -> Range:
    for key in given:
        if key not in _RANGE_KEYS:
            raise UnknownKeyError(key, _RANGE_KEYS)
    parts = Range(**{key: read(value) for key, value in given.items()})
    if parts.step is not None and parts.step <= 0:
        raise ValueError(f"step must be above 0, not {parts.step:g}.")
    return replace(parts, step=parts.step or 1) if read is whole else parts


def axis(given: Any, read: Callable[[Any], Any]) -> tuple[Any, ...]:
    """A number, a list or a range, as sorted points without repeats."""
    items = _range(given, read).points() if isinstance(given, Mapping) else listed(given)
    if not 0 < len(items) <= MOST_POINTS:
        raise ValueError(f"the list has {len(items):,} values. Give from 1 to {MOST_POINTS:,}.")
    return tuple(sorted({read(item) for item in items}))


def prices(given: Any) -> Range | tuple[float, ...]:
    if isinstance(given, Range):
        return given
    points = _range(given, number) if isinstance(given, Mapping) else axis(given, number)
    lowest = (points.start or 0) if isinstance(points, Range) else points[0]
    if lowest < 0:
        raise ValueError(f"prices must be 0 or more, not {lowest:g}.")
    return points


def places(given: Any) -> Any:
    """Sizes of a lottery: `all`, or an axis."""
    if isinstance(given, str) and given == "all":
        return given
    if (sizes := axis(given, whole))[0] < 1:
        raise ValueError(f"a lottery's size must be 1 or more, not {sizes[0]}.")
    return sizes


def _plain_prices(prices: Range | tuple[float, ...]) -> Any:
    if isinstance(prices, Range):
        return {key: value for key, value in vars(prices).items() if value is not None}
    return list(prices)


def _pair(given: Any) -> list[float]:
    if len(items := listed(given)) != 2:
        raise ValueError(f"expected two numbers such as [2, 5], not {given!r}.")
    return [number(item) for item in items]


def _number_or_axis(given: Any) -> float | str:
    if isinstance(given, list | tuple | Mapping):
        raise ValueError("give one number, or the name of an axis of grid that lists several.")
    is_name = isinstance(given, str) and given.isidentifier()
    if not is_name and number(given) < 0:
        raise ValueError(f"must be 0 or more, not {given}.")
    return given if is_name else number(given)


def _mapping(given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping | None):
        raise ValueError(f"expected keys and values, not {given!r}.")
    return plain_data(given or {})


Unchecked = Annotated[dict[str, Any], BeforeValidator(_mapping)]  # until more is known
NONE_AS_A_WORD = BeforeValidator(lambda given: None if str(given) == "none" else given)
Number = Annotated[float, BeforeValidator(number)]
NumberOrAxis = Annotated[float | str, BeforeValidator(_number_or_axis)]
Whole = Annotated[int, BeforeValidator(whole)]
Pair = Annotated[tuple[float, float], BeforeValidator(_pair)]
ListOf = Annotated[tuple[T, ...], BeforeValidator(listed)]
Axis = Annotated[tuple[float, ...], BeforeValidator(partial(axis, read=number))]
WholeAxis = Annotated[tuple[int, ...], BeforeValidator(partial(axis, read=whole))]
Prices = Annotated[
    Range | tuple[float, ...], PlainValidator(prices), PlainSerializer(_plain_prices)
]
