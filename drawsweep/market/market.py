"""A market: its bidders' groups, how many come, and the factor that their values share."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drawsweep.config.model import MOST_POTENTIAL_ENTRANTS, Entry, Turnout
from drawsweep.values.mixture import Values

_RAREST = 1e-12  # counts less likely than this are left out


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
    informed: bool = False  # the kind of entry to ask about, where a cost of 0 has left no `entry`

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
        return replace(self, described=groups, entry=None, entering=chance)

    def seen_by_a_bidder(self) -> "Market":
        """With the turnout that one who comes expects, counting themselves."""
        # A tiny chance stands for 0, at which a bidder who did enter would be alone.
        some = replace(self, entering=max(self.entering, 1e-10))
        total = some.mean_turnout
        chances = {m: chance * m / total for chance, (m,) in some.attendance if m}
        return replace(self, turnout=Turnout.model_construct(counts=chances), entering=1.0)

    def by_count(self, counts: Sequence[int]) -> "Market":
        """The same bidders, with exact results kept apart for each of these numbers of them.

        The counts are then the first axis of whatever `market.average` gives.
        """
        return replace(self, entry=None, counts=counts)

    @property
    def without_seller_value(self) -> "Market":
        return replace(self, seller_value=0.0) if self.seller_value else self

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
    def is_alike(self) -> bool:
        return len(self.groups) == 1

    @property
    def has_fixed_turnout(self) -> bool:
        all_enter = self.entry is None and self.entering == 1
        return self.turnout.is_fixed and all_enter and self.counts is None

    @property
    def why_no_entry(self) -> str:
        """What keeps entry from being solved here. Nothing, if it can be."""
        if self.known_high or self.described[1:] or self.described[0].size is not None:
            return "the bidders are not alike"
        if self.risk_aversion:
            return "the bidders are risk-averse"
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
    return {i: chance for i in counts if (chance := math.exp(log_chance(i))) > _RAREST}
