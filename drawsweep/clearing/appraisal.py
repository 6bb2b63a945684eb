"""A formula for a lot's worth: a product with one factor for each column that describes the lot."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.bidfiles.covariates import Covariate, comparable
from drawsweep.errors import InputError, suggestion

_FAR = 0.5  # of the width of the range that was seen
_LARGEST_LOG = 100


@dataclass(frozen=True)
class NumberFactor:
    """(x / at) ^ slope in logs, and exp(slope × (x − at)) in levels."""

    slope: float
    at: float
    in_logs: bool
    seen: tuple[float, float]

    def as_data(self) -> dict[str, Any]:
        return {
            "power" if self.in_logs else "rate": self.slope,
            "at": self.at,
            "seen": [*self.seen],
        }

    def logs(self, covariate: Covariate) -> Floats:
        """NaN where the column is empty, or has no logarithm."""
        return self.slope * (self._scaled(covariate.numbers.to_numpy()) - self._scaled(self.at))

    def is_far(self, covariate: Covariate) -> Any:
        low, high = self._scaled(np.array(self.seen))
        away = np.abs(self._scaled(covariate.numbers.to_numpy()) - (low + high) / 2)
        return away > (0.5 + _FAR) * (high - low)

    def _scaled(self, numbers: Any) -> Floats:
        return np.log(np.where(numbers > 0, numbers, np.nan)) if self.in_logs else numbers


@dataclass(frozen=True)
class CategoryFactor:
    factors: Mapping[str, float]

    def as_data(self) -> dict[str, Any]:
        return {"factors": dict(self.factors)}

    def logs(self, covariate: Covariate) -> Floats:
        """NaN for a category that was not seen."""
        known = pd.Series(np.log([*self.factors.values()]), comparable(pd.Series([*self.factors])))
        return comparable(covariate.labels).map(known).to_numpy(float)


Factor = NumberFactor | CategoryFactor


@dataclass(frozen=True)
class Appraisal:
    base: float
    factors: Mapping[str, Factor]  # by header

    def as_data(self) -> dict[str, Any]:
        columns = {title: factor.as_data() for title, factor in self.factors.items()}
        return {"base": self.base, "columns": columns}

    @staticmethod
    def from_data(data: Any) -> "Appraisal":
        """From `as_data`, or its JSON text."""
        try:
            data = json.loads(data) if isinstance(data, str) else data
        except (ValueError, RecursionError):
            raise _malformed("it is not valid JSON") from None
        _check_keys(data, "it", {"base", "columns"})
        if not isinstance(data["columns"], Mapping):
            raise _malformed("'columns' must give a factor for each header")
        factors = {str(title): _factor(title, each) for title, each in data["columns"].items()}
        return Appraisal(_number(data["base"], "'base'", is_positive=True), factors)

    def of_lots(self, file: BidFile, lots: list[str]) -> tuple[Floats, list[str]]:
        """Each of these auctions' appraisal, to six digits, and warnings."""
        logs, warnings = np.full(len(lots), np.log(self.base)), list[str]()
        for title, factor in self.factors.items():
            covariate = file.covariate(title, "The rule's appraisal", lots)
            logs += _checked_logs(factor, covariate)
            warnings += _if_far(factor, covariate)
            if (absurd := ~(np.abs(logs) < _LARGEST_LOG)).any():
                raise InputError(f"{covariate.cell(absurd)} gives no usable appraisal. Correct it.")
        return np.array([float(f"{worth:.6g}") for worth in np.exp(logs)]), warnings


def _checked_logs(factor: Factor, covariate: Covariate) -> Floats:
    otherwise = "or leave the lot out with --where and decide it by a rule of its own."
    if (missing := covariate.labels.isna().to_numpy()).any():
        raise InputError(
            f"{covariate.place(missing)}: the value is missing, and the rule's appraisal needs it. "
            f"Fill it in, {otherwise}"
        )
    if not (wrong := np.isnan(logs := factor.logs(covariate))).any():
        return logs
    if isinstance(factor, NumberFactor):
        raise InputError(f"{covariate.cell(wrong)} must be above 0. Correct it, {otherwise}")
    hint = suggestion(covariate.labels[wrong].iloc[0], factor.factors)
    raise InputError(
        f"{covariate.cell(wrong)} is a category that the rule's appraisal never saw. {hint} "
        f"Correct it, {otherwise}"
    )


def _if_far(factor: Factor, covariate: Covariate) -> Iterator[str]:
    if isinstance(factor, NumberFactor) and (far := factor.is_far(covariate)).any():
        others = f" So is it in {far.sum() - 1:,} more." if far.sum() > 1 else ""
        yield (
            f"{covariate.cell(far)} is far outside the {factor.seen[0]:.10g} to "
            f"{factor.seen[1]:.10g} that the appraisal was fitted to, so this lot's price may be "
            f"far off.{others} Check the number and its unit, or use a rule with no appraisal."
        )


def _factor(title: str, data: Any) -> Factor:
    name = f"the column {title!r}"
    if isinstance(data, Mapping) and "factors" in data:
        _check_keys(data, name, {"factors"})
        if not isinstance(factors := data["factors"], Mapping) or not factors:
            raise _malformed(f"{name} needs a factor for each category")
        if comparable(pd.Series([*map(str, factors)])).duplicated().any():
            raise _malformed(f"{name} has a category twice")
        return CategoryFactor(
            {
                str(k): _number(v, f"the factor of {k!r}", is_positive=True)
                for k, v in factors.items()
            }
        )
    in_logs = isinstance(data, Mapping) and "power" in data
    slope = "power" if in_logs else "rate"
    _check_keys(data, name, {slope, "at", "seen"})
    if not isinstance(data["seen"], list | tuple) or len(data["seen"]) != 2:
        raise _malformed(f"'seen' of {name} must be the least and the greatest number")
    at, low, high = (
        _number(each, f"each of 'at' and 'seen' of {name}", is_positive=in_logs)
        for each in (data["at"], *data["seen"])
    )
    return NumberFactor(_number(data[slope], f"{slope!r} of {name}"), at, in_logs, (low, high))


def _check_keys(data: Any, name: str, keys: set[str]) -> None:
    if not isinstance(data, Mapping) or data.keys() != keys:
        raise _malformed(f"{name} must have just the keys {', '.join(map(repr, sorted(keys)))}")


def _number(given: Any, name: str, *, is_positive: bool = False) -> float:
    is_number = isinstance(given, int | float) and not isinstance(given, bool)
    if is_number and abs(given) < 1e300 and (given > 0 or not is_positive):
        return float(given)
    raise _malformed(f"{name} must be a number{' above 0' * is_positive}, not {given!r}")


def _malformed(problem: str) -> InputError:
    return InputError(f"The appraisal: {problem}. Give it as `advise --covariates` wrote it.")
