"""The rule that the log was made under, if the seller names it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from drawsweep.advice.mirror import Mirror
from drawsweep.advice.options import AdviceOptions
from drawsweep.arrays import Floats
from drawsweep.auctions.auction import flag
from drawsweep.auctions.draw import Draw
from drawsweep.auctions.outcome import exact
from drawsweep.auctions.rule import Rule
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.clearing.api import OPTIONS
from drawsweep.clearing.rule_data import options_by_category
from drawsweep.clearing.terms import Terms
from drawsweep.errors import InputError
from drawsweep.market.sales import Sales

_ONLY_A_RESERVE = ("second-price", "reserve", "first-price")


@dataclass(frozen=True, eq=False)
class PastRule:
    keys: dict[str, Any]  # as `clear` takes them, in the file's amounts
    among: Callable[[int], Rule]  # so many bidders, before any mirror

    @staticmethod
    def read(given: str | PathLike[str] | Mapping[str, Any]) -> "PastRule":
        if not isinstance(given, str | PathLike | Mapping):
            raise InputError(f"--past-rule: give a JSON file or a mapping, not {given!r}.")
        try:
            source = given if isinstance(given, Mapping) else Path(given)
            stated = options_by_category(source, dict.fromkeys(OPTIONS))
            if None not in stated:
                raise InputError(
                    "It has a rule for each category. Give one category's, and keep to that "
                    "category's sales with --where."
                )
            among = Terms.of(stated[None] | {"lowest_wins": False}).rule_among
        except InputError as error:
            raise InputError(f"--past-rule: {error}") from None
        keys: dict[str, Any] = {"auction": flag(stated[None].pop("auction"))}
        keys |= {key: value for key, value in stated[None].items() if value is not None}
        if files := keys.get("configfile"):  # Python may give paths, which JSON cannot hold
            is_one = isinstance(files, str | PathLike)
            keys["configfile"] = str(files) if is_one else list(map(str, files))
        return PastRule(keys, lru_cache(among))

    @property
    def is_standard(self) -> bool:
        """Whether the log's format and a reserve say all that there is to say of it."""
        return self.keys["auction"] in _ONLY_A_RESERVE

    @property
    def reserve(self) -> float:
        """An amount under which no bid could win, or 0."""
        has_one = self.is_standard or self.keys["auction"] == "draw"
        return float(self.keys.get("v_star", 0.0)) if has_one else 0.0

    def on_values(self, n: int, mirror: Mirror, reserve: float) -> Rule:
        """The rule among n bidders. `reserve` is a value, and allows for the rule's own."""
        rule, pivot = self.among(n), exact(mirror.pivot or 0)
        if isinstance(rule, Draw) and not callable(rule.c):
            # The fixed price stays a number, for which there are quick and exact answers.
            c = pivot * (1 - exact(rule.c_multiple)) - exact(rule.c) if pivot else exact(rule.c)
            if c >= 0:
                return replace(rule, c=float(c), v_star=reserve or None)
        if pivot:
            rule = rule.restated(lambda amount: max(pivot - exact(amount), pivot * 0))
        return rule.with_floor(exact(reserve)) if reserve else rule

    def revenue(
        self, ranked: Floats, reserves: Floats, mirror: Mirror, seller_value: float
    ) -> Floats:
        """What each sale fetches. A row holds its values from the top, and then NaN."""
        kinds = np.column_stack([(~np.isnan(ranked)).sum(axis=1), reserves])
        distinct, kind_of = np.unique(kinds, axis=0, return_inverse=True)
        revenue = np.empty(len(ranked))
        for kind, (size, reserve) in enumerate(distinct.tolist()):
            rows, rule = kind_of == kind, self.on_values(int(size), mirror, reserve)
            revenue[rows] = rule.revenue_in(Sales(ranked[rows, : int(size)]), seller_value)
        return revenue


def under_past_rule(file: BidFile, options: AdviceOptions) -> AdviceOptions:
    """The options with the format that the past rule implies. One that does not fit is refused."""
    if options.past_rule is None:
        return options
    past = PastRule.read(options.past_rule)
    if problem := _misfit(past, file, options):
        raise InputError(f"--past-rule: {problem}")
    is_first_price = past.keys["auction"] == "first-price"
    return replace(options, format="first-price") if is_first_price else options


def _misfit(past: PastRule, file: BidFile, options: AdviceOptions) -> str | None:
    keys, instead = (
        past.keys,
        "Give the past reserve with --floor, and any prices with --price-column.",
    )
    formats = {"first-price": ("sealed", "first-price")}.get(keys["auction"], ("sealed",))
    if past.is_standard and "first-price" not in (keys["auction"], options.format):
        formats = (options.format,)
    if options.format not in formats:
        return (
            f"a log of {keys['auction']} sales cannot have --format {options.format}. Remove one."
        )
    if keys.get("lowest_wins") and not options.lowest_wins:
        return "it is a rule for procurement. Add --lowest-wins."
    if "floor_column" in keys and "floor" not in file.titles:
        return f"it keeps each sale's floor. Add --floor-column {keys['floor_column']!r}."
    has_amounts = keys.keys() & {"c", "v_star", "price", "configfile"}
    if "appraisal" in keys or (has_amounts and options.covariates):
        return f"its amounts cannot be set beside an appraisal from covariates. {instead}"
    ours, theirs = file.titles.get("appraisal"), keys.get("scale_by")
    if has_amounts and theirs and theirs != ours:
        return f"its amounts are multiples of {theirs!r}. Give --scale-by {theirs!r}."
    if has_amounts and ours and not theirs:
        return f"its amounts are money, and those of the advice multiples of {ours!r}. {instead}"
    return None
