"""What the user says about a bid file, on the command line or in Python."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

from drawsweep.errors import InputError

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

Kind = Literal["amount", "count", "date", "time", "label", "number or label"]


class Detail(NamedTuple):
    """A column about the auction that an option names."""

    option: str  # the field of Reading
    kind: Kind


DETAILS = {
    "appraisal": Detail("scale_by", "amount"),
    "floor": Detail("floor_column", "amount"),
    "time": Detail("time_column", "date"),
    "count": Detail("count_column", "count"),
    "category": Detail("by", "label"),
}


class Condition(NamedTuple):
    """One --where."""

    column: str
    operator: str
    value: str

    def __str__(self) -> str:
        return "".join(self)

    @staticmethod
    def splits(text: str) -> list["Condition"]:
        """Each way to read the text, since a header or a value may hold an operator too."""
        operators = re.finditer("[<>!]?=|[<>]", text)
        return [Condition(text[: at.start()], at[0], text[at.end() :]) for at in operators]


def unknown_operator(condition: object) -> InputError:
    return InputError(
        f"--where: write COL=VALUE, or use one of != < <= > >=, not {str(condition)!r}."
    )


@dataclass(frozen=True)
class Reading:
    """The fields are the flags. What is left out is detected."""

    bid_column: tuple[str, ...] = ()
    auction_column: tuple[str, ...] = ()
    bidder_column: str | None = None
    floor_column: str | None = None
    time_column: str | None = None
    count_column: str | None = None
    by: str | None = None
    scale_by: str | None = None
    covariates: tuple[str, ...] = ()
    where: tuple[Condition, ...] = ()
    no_header: bool = False
    latest: bool = False
    lowest_wins: bool = False
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def __post_init__(self) -> None:
        """Python may give one value for several, a number for a name, or a mapping for `where`."""
        for field in fields(self):
            object.__setattr__(self, field.name, _tidied(field.name, getattr(self, field.name)))

    @staticmethod
    def split(options: Mapping[str, Any]) -> tuple["Reading", dict[str, Any]]:
        """The reading that these options ask for, and the options that are about something else."""
        rest = dict(options)
        ours = {field.name: rest.pop(field.name) for field in fields(Reading) if field.name in rest}
        return Reading(**ours), rest

    def columns(self, role: str) -> tuple[str, ...]:
        """The headers that the user gave for a role."""
        return _several(getattr(self, _field(role)))


def flag(role: str) -> str:
    """The option that names a role's column."""
    return f"--{_field(role).replace('_', '-')}"


def _field(role: str) -> str:
    return DETAILS[role].option if role in DETAILS else f"{role}_column"


def _tidied(name: str, value: Any) -> Any:
    if name in ("bid_column", "auction_column", "covariates"):
        return tuple(map(str, _several(value)))
    if name == "where":
        return _conditions(value)
    if name in ("no_header", "latest", "lowest_wins"):
        if value not in (True, False, None):
            raise InputError(f"{name}: give True or False, not {value!r}.")
        return bool(value)
    if value is None:
        return None
    if name == "decimal" and str(value) not in _MARKS:
        raise InputError(f"--decimal: write point or comma, not {value!r}.")
    return _MARKS[value] if name == "decimal" else str(value)


def _several(value: Any) -> tuple[Any, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str):
        return tuple(value)
    return () if value is None else (value,)


def _conditions(where: Any) -> tuple[Condition, ...]:
    if isinstance(where, Mapping):
        return tuple(Condition(str(c), "=", str(v)) for c in where for v in _several(where[c]))
    return tuple(map(_condition, [where] if isinstance(where, Condition) else _several(where)))


def _condition(given: object) -> Condition:
    if isinstance(given, Condition):
        return given
    if not (ways := Condition.splits(str(given))):
        raise unknown_operator(given)
    return ways[0]
