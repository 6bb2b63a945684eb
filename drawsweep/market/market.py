"""A market: its bidders' groups, how many come, and the factor that their values share."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from drawsweep.compiled.tolerances import LAST_DIGIT, SAME_CHANCE
from drawsweep.config.model import MOST_POTENTIAL_ENTRANTS, Entry, Model, Turnout
from drawsweep.config.support import refusal_of
from drawsweep.errors import InputError
from drawsweep.values.describe import modes, values_of
from drawsweep.values.laws import is_scipy
from drawsweep.values.mixture import Values

LEAST_FACTOR = 1e-150  # stands for a factor of 0, which amounts are divided by

_NEGATIVE = 1e-3  # the most that a factor may lose by being cut off at 0


class Group(NamedTuple):
    name: str
    size: int | None  # None for the rest, whose number the turnout decides
    values: Values


Attendance = list[tuple[float, tuple[int, ...]]]  # a chance, and how many of each group come


@dataclass(frozen=True, eq=False)
class Market:
    n: int
    described: tuple[Group, ...]
    seller_value: float = 0.0
    turnout: Turnout = field(default_factory=Turnout)
    common: Values | None = None
    known_high: int = 0
    entry: Entry | None = None  # with it, n and the turnout describe those who might enter
    risk_aversion: float = 0.0
    entering: float = 1.0  # see `with_entrants`
    counts: Sequence[int] | None = None  # see `by_count`
    stated_entry: Entry | None = None  # which is kept where a cost of 0 leaves no `entry`
    lowest_wins: bool = False  # if so the values are costs, and the engines need its `Tender`
    assumed: "Market | None" = None  # the seller's belief, if that is another market

    @property
    def base(self) -> "Market":
        """The market that the seller assumed, and designed the auction for."""
        return self.assumed or self

    def changed(self, **changes: Any) -> "Market":
        """Another market, in which the seller still assumes this one's base."""
        return replace(self, assumed=self.base, **changes)

    def with_entrants(self, chance: float) -> "Market":
        """The market of those who come, if each who might enter does so with this chance.

        If they know their values first, those who come have the highest.
        """
        if self.entry is None:
            return self
        groups = self.described
        if self.entry.informed and 0 < chance < 1:
            from drawsweep.market.truncated import top_share  # loads Numba

            groups = (groups[0]._replace(values=top_share(self.values, chance)),)
        return self.changed(described=groups, entry=None, entering=chance)

    def seen_by_a_bidder(self) -> "Market":
        """With the turnout that one who comes expects, counting themselves."""
        # A tiny chance stands for 0, at which a bidder who did enter would be alone.
        some = replace(self, entering=max(self.entering, 1e-10))
        total = some.mean_turnout
        chances = {m: chance * m / total for chance, (m,) in some.attendance if m}
        return self.changed(turnout=Turnout.model_construct(counts=chances), entering=1.0)

    def by_count(self, counts: Sequence[int]) -> "Market":
        """The same bidders, with results kept apart for each of these numbers of them."""
        return self.changed(entry=None, counts=counts)

    # A `Tender` overrides the next five.

    @property
    def origin(self) -> float:
        """What the engines call a real amount of 0."""
        return 0.0

    @property
    def stated(self) -> "Market":
        """As the user described it."""
        return self

    def real(self, amounts: Any) -> Any:
        """From the engines' amounts to the user's, or back."""
        return amounts

    def with_factor(self, values: Any, factor: Any) -> Any:
        """From private values to money, in sales with these factors or with None."""
        return values if factor is None else values * (factor / self.leeway)

    @cached_property
    def leeway(self) -> float:
        """Moves a price towards the bids, so that one of z times a point mass is met there."""
        is_discrete = self.common is not None and bool(self.common.atoms())
        return 1 + 4 * LAST_DIGIT * is_discrete * (1 if self.lowest_wins else -1)

    def without_factor(self, amounts: Any, factor: Any) -> Any:
        return amounts if factor is None else amounts / np.maximum(factor, LEAST_FACTOR)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """Those that hold anybody, with the known high bidders as a group of their own."""
        groups = list(self.described)
        if self.known_high:
            high = replace(groups[0].values.components[-1], weight=1.0)
            groups.insert(0, Group("known high", self.known_high, Values((high,))))
        rest = max([self.n, *(self.turnout.counts or [])]) - sum(
            group.size or 0 for group in groups
        )
        return tuple(group for group in groups if (rest if group.size is None else group.size) > 0)

    @property
    def informed(self) -> bool:
        """Whether bidders would know their values before they paid to enter."""
        return bool(self.stated_entry and self.stated_entry.informed)

    @property
    def is_alike(self) -> bool:
        return len(self.groups) == 1

    @property
    def has_fixed_turnout(self) -> bool:
        all_enter = self.entry is None and self.entering == 1
        return self.turnout.is_fixed and all_enter and self.counts is None

    @property
    def features(self) -> set[str]:
        """By the names that `config.support` has for them."""
        present = {
            "groups": self.described[1:] or self.described[0].size is not None,
            "known_high": self.known_high,
            "common": self.common,
            "entry": self.entry,
            "informed entry": self.entry and self.informed,
            "risk_aversion": self.risk_aversion,
            "lowest_wins": self.lowest_wins,
        }
        return {name for name, is_present in present.items() if is_present}

    @property
    def why_no_entry(self) -> str:
        """What keeps entry from being solved here. Nothing, if it can be."""
        kinds = {"entry", "informed entry"} if self.informed else {"entry"}
        if refusal := refusal_of(self.features | kinds):
            return refusal.why
        if self.n > MOST_POTENTIAL_ENTRANTS:
            return f"there are over {MOST_POTENTIAL_ENTRANTS:,} bidders"
        return ""

    @property
    def is_plain(self) -> bool:
        """Exactly n bidders, all alike, with independent values."""
        return self.is_alike and self.has_fixed_turnout and self.common is None

    @cached_property
    def attendance(self) -> Attendance:
        """Groups with a number come first, and always unless the sale is observed to be smaller."""
        if self.counts is not None:
            return [(1 / len(self.counts), self._counts(count)) for count in self.counts]
        totals = self._totals(sum(group.size or 0 for group in self.groups))
        return [(chance, self._counts(total)) for total, chance in totals.items()]

    @cached_property
    def most_bidders(self) -> int:
        return max(sum(counts) for _, counts in self.attendance)

    @cached_property
    def mean_turnout(self) -> float:
        return sum(chance * sum(counts) for chance, counts in self.attendance)

    @cached_property
    def values(self) -> Values:
        """Of a bidder picked at random, before the common factor."""
        if self.is_alike:
            return self.groups[0].values
        sizes = sum(chance * np.array(counts) for chance, counts in self.attendance)
        return Values(
            tuple(
                replace(part, weight=part.weight * share)
                for group, share in zip(self.groups, sizes / np.sum(sizes), strict=True)
                for part in group.values.components
            )
        )

    @property
    def span(self) -> tuple[float, float]:
        """Where values lie in practice, the common factor included."""
        low, high = self.values.span
        if self.common is None:
            return low, high
        return low * self.common.present[0].support[0], high * self.common.span[1]

    def _counts(self, total: int) -> tuple[int, ...]:
        if len(self.groups) == 1 and self.groups[0].size is None:
            return (total,)
        counts = {}
        for place, group in sorted(enumerate(self.groups), key=lambda pair: pair[1].size is None):
            counts[place] = min(group.size or total, total)
            total -= counts[place]
        return tuple(counts[place] for place in range(len(counts)))

    def _totals(self, sure: int) -> dict[int, float]:
        """The chance of each number of bidders."""
        chances: dict[int, float] = defaultdict(float)
        if self.turnout.counts:
            for potential, share in self.turnout.counts.items():
                for count, chance in _binomial(potential, self.entering).items() if share else ():
                    chances[count] += share * chance
        elif self.turnout.poisson:
            mean = (self.turnout.mean or self.n) - sure
            chances = {sure + i: p for i, p in _poisson(mean * self.entering).items()}
        else:
            comes = (self.turnout.binomial or 1) * self.entering
            chances = {sure + i: p for i, p in _binomial(self.n - sure, comes).items()}
        total = math.fsum(chances.values())
        return {count: chance / total for count, chance in chances.items()}


def _binomial(n: int, q: float) -> dict[int, float]:
    def log_chance(i: int) -> float:
        ways = math.lgamma(n + 1) - math.lgamma(i + 1) - math.lgamma(n - i + 1)
        return ways + i * math.log(q) + (n - i) * math.log1p(-q)

    return {n * int(q): 1.0} if q in (0, 1) else _likely(log_chance, n * q, n)


def _poisson(mean: float) -> dict[int, float]:
    def log_chance(i: int) -> float:
        return i * math.log(mean) - mean - math.lgamma(i + 1)

    return _likely(log_chance, mean, math.inf) if mean else {0: 1.0}


def _likely(log_chance: Callable[[int], float], mean: float, most: float) -> dict[int, float]:
    reach = 8 * mean**0.5 + 16
    counts = range(int(max(mean - reach, 0)), int(min(mean + reach, most)) + 1)
    return {i: chance for i in counts if (chance := math.exp(log_chance(i))) > SAME_CHANCE}


def market_at(model: Model, point: Mapping[str, Any]) -> Market:
    """At one point of a study's grid."""
    n = point["n"]
    values = modes(model, point["np"] / n, point["a"], point["b"]) if model.has_modes else None
    return market_of(model, n, values)


def market_of(model: Model, n: int, values: Values | None = None) -> Market:
    """`values` serve if the model has no mixture or groups of its own."""
    if model.groups:
        groups = [Group(name, g.size, values_of(g.mixture)) for name, g in model.groups.items()]
    else:
        groups = [Group("", None, values_of(model.mixture or values))]
    if model.lowest_wins:
        groups = [group._replace(values=_dearest_first(group.values)) for group in groups]
    common = None if model.common is None else _factor(model.common)
    return Market(
        n,
        tuple(groups),
        model.seller_value,
        model.turnout,
        common,
        model.known_high,
        model.entry if model.entry and model.entry.cost else None,
        model.risk_aversion,
        stated_entry=model.entry,
        lowest_wins=model.lowest_wins,
    )


def _dearest_first(costs: Values) -> Values:
    """As in a sale, the ordinary bidders then come first and the keen ones last."""
    return Values(tuple(sorted(costs.components, key=lambda part: -part.mean)))


def _factor(given: Any) -> Values:
    try:
        factor = values_of(given)
    except InputError as error:
        raise InputError(f"common: {error}") from None
    if is_scipy(given) and given.cdf(-1e-300) > _NEGATIVE:
        raise InputError(f"common: {factor.present[0]} can be negative. Use a factor from 0 up.")
    if len(factor.present) > 1:
        raise InputError("common: give one distribution, and not a mixture of several.")
    return factor
