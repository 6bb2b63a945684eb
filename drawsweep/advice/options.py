"""What the seller asks, and tells us about the log."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from math import isfinite
from numbers import Integral
from os import PathLike
from typing import Any

from drawsweep.errors import InputError, suggestion

FORMATS = ("sealed", "ascending", "first-price", "top-two", "closing")
MOST_BIDDERS = 10_000

Progress = Callable[[str], None]  # is told the name of each step


@dataclass(frozen=True)
class AdviceOptions:
    """The fields are the command's options."""

    format: str = "sealed"
    bidders: int | None = None
    seller_value: float | None = None
    floor: float | None = None
    lowest_wins: bool = False
    trust_outliers: bool = False
    alike: bool = False
    seed: int = 0
    entry_cost: float | None = None
    risk_aversion: float | None = None
    past_rule: str | PathLike[str] | Mapping[str, Any] | None = None
    covariates: tuple[str, ...] = ()
    group_column: str | None = None
    price_column: str | None = None
    arm_column: str | None = None

    def __post_init__(self) -> None:
        if self.format not in FORMATS:
            hint = suggestion(str(self.format), FORMATS)
            raise InputError(f"format: {self.format!r} is unknown. {hint}")
        if self.bidders is not None and not _is_whole(self.bidders, 2, MOST_BIDDERS):
            raise InputError(
                f"bidders: give a whole number from 2 to {MOST_BIDDERS:,}, not {self.bidders!r}."
            )
        if not _is_whole(self.seed, 0, float("inf")):
            raise InputError(f"seed: give a whole number of 0 or more, not {self.seed!r}.")
        for name in ("seller_value", "floor", "entry_cost"):
            if (given := getattr(self, name)) is not None:
                object.__setattr__(self, name, _amount(name, given))
        if self.risk_aversion is not None:
            object.__setattr__(self, "risk_aversion", _risk_aversion(self.risk_aversion))
        object.__setattr__(self, "covariates", _headers(self.covariates))

    @property
    def largest_amount(self) -> float:
        return max(self.seller_value or 0.0, self.floor or 0.0)


def _is_whole(given: object, least: int, most: float) -> bool:
    return isinstance(given, Integral) and least <= int(given) <= most


def _amount(name: str, given: float) -> float:
    try:
        if isfinite(amount := float(given)) and amount >= 0:
            return amount
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name}: give an amount of 0 or more, not {given!r}.")


def _risk_aversion(given: float) -> float:
    try:
        if 0 <= (rho := float(given)) < 1:
            return rho
    except (TypeError, ValueError):
        pass
    raise InputError(f"risk_aversion: give a number from 0 to below 1, not {given!r}.")


def _headers(given: object) -> tuple[str, ...]:
    """Python may give one header for several, or a number for a header."""
    if given is None:
        return ()
    several = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(map(str, several)))
