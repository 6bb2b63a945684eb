"""The ways in which the market may differ from what the seller assumed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from drawsweep.config.model import Entry
from drawsweep.config.robustness import Robustness
from drawsweep.errors import warn
from drawsweep.market.market import Market
from drawsweep.values.mixture import Values

_OF_COSTS = "dear mode", "cheap mode", "cheap mode's chance"


@dataclass(frozen=True)
class Variant:
    """A change to the first component (the low mode) or the last (the high mode), or another model.

    The low mode is squeezed into part j of i equal parts of its interval, as in the paper's §5.1.
    The high mode moves by `high_shift`; its weight grows by `np_factor`, at the low mode's cost.
    Among groups, the low mode is the poorest group's and the high mode the richest group's.
    In procurement those parts are played by the dearest component and by the cheapest.
    """

    split: int = 1
    part: int = 1
    high_shift: float = 0.0
    np_factor: float = 1.0
    model: int = 0  # counting through `robustness.models` from 1
    changes: str = ""  # what that model changes, in words
    lowest_wins: bool = False

    @property
    def label(self) -> str:
        low, high, weight = _OF_COSTS if self.lowest_wins else ("low mode", "high mode", "np")
        if self.split > 1:
            return f"{low} in part {self.part} of {self.split}"
        if self.high_shift:
            return f"{high} {self.high_shift:+g}"
        return f"{weight} × {self.np_factor:g}" if self.np_factor != 1 else self.changes or "base"

    def low_interval(self, base: Market) -> tuple[float, float]:
        return self._part_of(self._by_keenness(base)[0])

    def applied_to(self, market: Market) -> Market:
        if self.split == 1 and not self.high_shift and self.np_factor == 1:
            return market
        poorest, *_, richest = self._by_keenness(market) * 2
        groups = [
            group._replace(
                values=self._changed(group.values, group.values is poorest, group.values is richest)
            )
            for group in market.described
        ]
        return replace(market, described=tuple(groups))

    def _by_keenness(self, market: Market) -> list[Values]:
        every = [group.values for group in market.described]
        if len(every) == 1:
            return every
        return sorted(every, key=lambda values: values.mean, reverse=self.lowest_wins)

    def _part_of(self, values: Values) -> tuple[float, float]:
        start, stop = values.components[0].interval
        width = (stop - start) / self.split
        return start + (self.part - 1) * width, start + self.part * width

    def _changed(self, values: Values, has_low_mode: bool, has_high_mode: bool) -> Values:
        parts = list(values.components)
        if self.split > 1 and has_low_mode:
            low = parts[0]
            shift = self._part_of(values)[0] + (low.shift - low.interval[0]) / self.split
            parts[0] = low.moved(shift=shift, stretch=low.stretch / self.split)
        if self.high_shift and has_high_mode:
            high = parts[-1]
            parts[-1] = high.moved(shift=high.shift + self.high_shift, stretch=high.stretch)
        if self.np_factor != 1 and len(parts) > 1:
            gained = parts[-1].weight * (self.np_factor - 1)
            parts[0] = replace(parts[0], weight=parts[0].weight - gained)
            parts[-1] = replace(parts[-1], weight=parts[-1].weight + gained)
        return Values(tuple(parts))


def variants(robustness: Robustness, lowest_wins: bool = False) -> tuple[Variant, ...]:
    """The base, the low mode's variants by i and j, the high mode's, then the other models."""

    def in_words(keys: dict[str, Any]) -> str:
        return "; ".join(_in_words(*change, lowest_wins) for change in keys.items())

    every = (
        Variant(),
        *(Variant(i, j) for i in sorted(set(robustness.splits)) for j in range(1, i + 1)),
        *(Variant(high_shift=shift) for shift in sorted(set(robustness.high_shifts))),
        *(Variant(np_factor=factor) for factor in sorted(set(robustness.np_factors))),
        *(
            Variant(model=place, changes=in_words(keys))
            for place, keys in enumerate(robustness.models, 1)
        ),
    )
    return tuple(replace(variant, lowest_wins=lowest_wins) for variant in every)


def _in_words(key: str, given: Any, lowest_wins: bool) -> str:
    match key, given:
        case "turnout", "poisson":
            return "Poisson turnout"
        case "turnout", {"poisson": mean}:
            return f"Poisson turnout with mean {mean}"
        case "turnout", {"binomial": chance}:
            return f"each bidder comes with chance {chance}"
        case "turnout", {"counts": dict(counts)}:
            return f"turnout of {', '.join(map(str, counts))} bidders, as observed"
        case "turnout", _:
            return "everybody comes"
        case "common", None | "none":
            return "no common factor"
        case "common", _:
            return f"common factor {_spelled(given)}"
        case "entry", dict(entry):
            informed = Entry.checked(entry | {"cost": 0}).informed
            return f"entry cost {entry['cost']}{', with values known' * informed}"
        case "entry", _:
            return "no entry cost"
        case "known_high", _:
            keen = "cheap" if lowest_wins else "high"
            return f"{given} bidder{'s' * (given != 1)} known to be {keen}"
        case "groups", dict(groups):
            return f"groups of bidders: {', '.join(groups)}"
        case "mixture", list(parts):
            return f"{'costs' if lowest_wins else 'values'} {' + '.join(map(_spelled, parts))}"
        case "seller_value", _ if lowest_wins:
            return f"going without costs {given}"
    what = {"epsilon": "chance between the modes", "low": "low mode", "high": "high mode"}
    return f"{what.get(key, key.replace('_', ' '))} {_spelled(given)}"


def _spelled(given: Any) -> str:
    if isinstance(given, dict):
        weight = f"{given['weight']} × " if "weight" in given else ""
        return weight + " ".join(
            f"{name}({_spelled(numbers)})" for name, numbers in given.items() if name != "weight"
        )
    if isinstance(given, list):
        return ", ".join(map(str, given))
    return str(given) if isinstance(given, str | int | float) else "as given"


def warn_of_order(market: Market, variants: Sequence[Variant]) -> None:
    """Where a mixture's first or last component is taken for a mode that it is not."""
    moves_weight = any(variant.np_factor != 1 for variant in variants)
    uses_first = moves_weight or any(variant.split > 1 for variant in variants)
    uses_last = moves_weight or market.known_high or any(v.high_shift for v in variants)
    # Costs are put in order when they are read.
    for group in () if market.lowest_wins else market.described:
        parts = group.values.components
        lowest, highest = (pick(parts, key=lambda part: part.mean) for pick in (min, max))
        if uses_first and parts[0].mean > lowest.mean:
            taken = f"first component, {parts[0]}, is taken for the low mode, but {lowest} is lower"
        elif uses_last and parts[-1].mean < highest.mean:
            taken = (
                f"last component, {parts[-1]}, is taken for the high mode, but {highest} is higher"
            )
        else:
            continue
        warn(
            f"The mixture's {taken}. Variants and known_high go by the order. List the ordinary "
            "bidders first and the keen ones last."
        )
