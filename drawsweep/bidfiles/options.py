"""What the user says about a bid file, on the command line or in Python."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from drawsweep.errors import InputError

_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Filter(NamedTuple):
    column: str
    value: str
    keeps: bool  # the matching rows, or else all others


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
    where: tuple[Filter, ...] = ()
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
    return {"category": "by", "appraisal": "scale_by"}.get(role, f"{role}_column")


def _tidied(name: str, value: Any) -> Any:
    if name in ("bid_column", "auction_column"):
        return tuple(map(str, _several(value)))
    if name == "where":
        return _filters(value)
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


def _filters(where: Any) -> tuple[Filter, ...]:
    if isinstance(where, Mapping):
        return tuple(Filter(str(c), str(v), True) for c in where for v in _several(where[c]))
    return tuple(item if isinstance(item, Filter) else _filter(item) for item in _several(where))


def _filter(text: object) -> Filter:
    column, equals, value = str(text).partition("=")
    if not equals:
        raise InputError(f"--where: write COL=VALUE or COL!=VALUE, not {text!r}.")
    return Filter(column.removesuffix("!"), value, keeps=not column.endswith("!"))
