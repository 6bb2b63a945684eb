"""Simulating one party that may make several equal bids, while the rest bid sincerely.

The party acts for its best value v. It makes one sincere bid, or several of min(v, cap), whichever
it expects to pay it more. It knows how many came and the common factor, but not its rivals' values.
Each sale is decided with and without the cheat, and the sales come from scrambled Sobol points.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.rule import Rule
from drawsweep.market.inverse import value_exceeded
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales
from drawsweep.revenue.deviations import BIDS_IN_A_BLOCK, prospects, ranked_sales

_SOBOL_VALUES = 8  # the highest in a sale; the rest matter less, and are plainly random
_FEWEST_SALES, _FEWEST_TO_PLAN = 256, 64  # in a run, and to find one strategy
_FACTOR_BANDS = 12  # of equal chance, each with its strategy
_ALIKE_TURNOUTS = 0.15  # numbers of bidders about this close share a strategy
_LEAST_GAIN = 1e-7  # of the greatest utility: less is rounding

Counts = tuple[int, ...]  # of each of the market's groups
Band = tuple[float, float]  # of the common factor, as chances of a higher one


class _Strategy(NamedTuple):
    """The party's choice among options, each a number of names and the group that they bid as."""

    names: Integers
    groups: Integers
    cap: float  # on each of several bids, before the common factor
    advantages: Callable[[Floats], Floats]  # of each option over the first, at these values

    def at(self, value: Floats) -> tuple[Integers, Floats, Integers]:
        """How many bids are made, of what amount, and as which group."""
        best = self.advantages(value).argmax(axis=0)
        names = self.names[best]
        return names, np.where(names > 1, np.minimum(value, self.cap), value), self.groups[best]


@dataclass(frozen=True)
class Party:
    rule: Rule
    market: Market
    size: int
    names: int | None  # None for as many as it has members
    # If given, each bidder whose value, before the common factor, reaches it is a party of one,
    # and acts as if the others were sincere.
    keen: float | None = None

    def simulated_change(self, sales: float, rng: np.random.Generator) -> float:
        """In revenue, from one run of about this many sales."""
        count = _power_of_two(max(sales, _FEWEST_SALES))
        points, planning = _sobol(rng, count), _sobol(rng, max(count // 64, _FEWEST_TO_PLAN))
        # The party's best value is drawn more often where it is high, and weighted to match.
        points[:, 0], weights = 1 - points[:, 0] ** 2, 2 * points[:, 0]
        strategies: dict[tuple[int, Band, Counts], _Strategy] = {}
        total = 0.0
        for counts, band, rows in self._kinds_of_sale(points, rng):
            key = round(math.log(sum(counts)) / _ALIKE_TURNOUTS), band, self._members(counts)
            if key not in strategies:
                share = _power_of_two(max(len(planning) * len(rows) / count, _FEWEST_TO_PLAN))
                strategies[key] = self._strategy(counts, band, planning[:share], rng)
            for block in np.array_split(rows, math.ceil(len(rows) * sum(counts) / BIDS_IN_A_BLOCK)):
                changes = self._changes(strategies[key], counts, points[block], rng)
                total += float(weights[block] @ changes)
        return total / count

    def _kinds_of_sale(
        self, points: Floats, rng: np.random.Generator
    ) -> Iterator[tuple[Counts, Band, Integers]]:
        """Who comes, the factor's band, and the points at which that is so. Likeliest first."""
        chances, attendance = zip(*self.market.attendance, strict=True)
        turnout = np.searchsorted(np.cumsum(chances)[:-1], points[:, -2])
        # The bands move from run to run, so that the error from their edges shows in the spread.
        inner = (
            np.arange(_FACTOR_BANDS if self.market.common else 0) + rng.random()
        ) / _FACTOR_BANDS
        edges, bands = [0.0, *inner, 1.0], np.searchsorted(inner, points[:, -1])
        for place in sorted(np.unique(turnout).tolist(), key=lambda place: -chances[place]):
            for band in np.unique(bands[turnout == place]) if any(attendance[place]) else ():
                rows = np.flatnonzero((turnout == place) & (bands == band))
                yield attendance[place], (edges[band], edges[band + 1]), rows

    def _members(self, counts: Counts) -> Counts:
        members, left = [0] * len(counts), self.size
        for place in _by_mean_value(self.market):
            members[place] = min(counts[place], left)
            left -= members[place]
        return tuple(members)

    def _changes(
        self, strategy: _Strategy, counts: Counts, points: Floats, rng: np.random.Generator
    ) -> Floats:
        members = self._members(counts)
        values, groups = _values(self.market, [members, _less(counts, members)], points, rng)
        factor = factors_at(self.market, points[:, -1])
        bids, names, as_group = values.copy(), np.ones(values.shape, int), groups.copy()
        if self.keen is None:
            names[:, : sum(members)] = 0
            names[:, 0], bids[:, 0], as_group[:, 0] = strategy.at(values[:, : sum(members)].max(1))
        else:
            cheats = (values >= self.keen) & (groups == _by_mean_value(self.market)[0])
            names[cheats], bids[cheats], as_group[cheats] = strategy.at(values[cheats])

        changes, totals = np.zeros(len(points)), names.sum(axis=1) * (names != 1).any(axis=1)
        for total in np.unique(totals[totals > 0]):
            rows = totals == total
            made, made_as = (
                each[rows].repeat(names[rows].ravel()).reshape(-1, total)
                for each in (bids, as_group)
            )
            sales = partial(_sales, self.market, factor=None if factor is None else factor[rows])
            cheated, honest = (
                self.rule.revenue_in(each, self.market.seller_value)
                for each in (sales(made, made_as), sales(values[rows], groups[rows]))
            )
            changes[rows] = cheated - honest
        return changes

    def _strategy(
        self, counts: Counts, band: Band, points: Floats, rng: np.random.Generator
    ) -> _Strategy:
        """The cap that is best over all of the party's values, and each option's utility there."""
        members = self._members(counts)
        most = 1 if self.rule.is_false_name_proof else self.names or sum(members)
        tried = np.unique(np.geomspace(1, most, 32).round()).astype(int)  # every one up to 12
        options = list(product(tried, np.flatnonzero(members)))
        values, chances = _best_values(self.market, members, self.keen or 0.0)
        factor = factors_at(self.market, np.interp(points[:, -1], [0, 1], band))
        rivals = _sales(
            self.market, *_values(self.market, [_less(counts, members)], points, rng), factor
        )
        amounts = values * (np.ones(len(points)) if factor is None else factor)[:, None]
        found = {option: self._utilities(amounts, rivals, *option) for option in options}
        place = np.arange(len(values))
        capped = np.minimum(place, place[:, None])  # the amount, by cap and then by value
        rounding = _LEAST_GAIN * max(np.abs(each).max() for each in found.values())
        utilities = []
        for names, group in options:
            sincere, alone = found[1, group].diagonal(), found[1, group][place, capped]
            together = found[names, group][place, capped]
            # Where one bid of that amount does as well, the gain is a misreport's, not the names'.
            utility = np.where(together > alone, together, np.minimum(together, sincere))
            if names == 1:
                utility[:] = sincere
            utilities.append(utility - names * rounding)  # of equals, the fewest names
        merits = np.max(utilities, axis=0) @ chances
        best = np.flatnonzero(merits >= merits.max() - rounding * chances.sum())
        cap = best[len(best) // 2]  # of equals, the farthest from those that fail
        advantages = np.array(utilities)[:, cap] - utilities[0][cap]
        each_names, each_group = np.transpose(options)
        return _Strategy(each_names, each_group, values[cap], _interpolated(values, advantages))

    def _utilities(self, amounts: Floats, rivals: Sales, names: int, group: int) -> Floats:
        """What the party expects at each value (a row) from equal bids of each (a column)."""
        bids = np.broadcast_to(amounts[..., None], (*amounts.shape, names))
        found = prospects(self.rule, bids, rivals, np.full(len(rivals), group))
        if aversion := self.market.risk_aversion:
            return np.array(
                [found.expected_utility(value[:, None], aversion).mean(0) for value in amounts.T]
            )
        return (amounts.T @ found.chance - (found.chance * found.price).sum(0)) / len(rivals)


@lru_cache(maxsize=16)
def _best_values(market: Market, members: Counts, least: float) -> tuple[Floats, Floats]:
    """Points that cover all values, gaps included, and the chance of the party's best at each.

    Values below `least` have no chance.
    """
    tails = np.union1d(np.linspace(0, 1, 25)[1:], np.geomspace(1e-5, 1 / 32, 8))
    present = [(g.values, count) for g, count in zip(market.groups, members, strict=True) if count]
    points = [np.linspace(0, max(group.values.span[1] for group in market.groups) or 1, 17)]
    points += [value_exceeded(group.values, tails) for group in market.groups]
    points += [np.array(part.interval) for values, _ in present for part in values.present[:8]]
    ascending = np.unique(np.concatenate(points))
    below = np.prod([values.cdf(ascending) ** count for values, count in present], axis=0)
    return ascending, np.diff(below, prepend=0) * (ascending >= min(least, ascending[-1]))


def _values(
    market: Market, parties: list[Counts], points: Floats, rng: np.random.Generator
) -> tuple[Floats, Integers]:
    """A column for each bidder of each party, before the factor, and their groups.

    Each group's values are drawn from the top down, so the Sobol points go to those that matter.
    """
    blocks = [(group, size) for counts in parties for group, size in enumerate(counts) if size]
    ranks = np.array([rank for _, size in blocks for rank in range(size)], int)
    highest = np.argsort(ranks, kind="stable")[:_SOBOL_VALUES]
    uniform, start = rng.random((len(points), len(ranks))), 0
    uniform[:, highest] = points[:, : len(highest)]
    values, groups = np.empty_like(uniform), np.empty(uniform.shape, int)
    for group, size in blocks:
        columns = slice(start, start := start + size)
        logs = np.log(np.maximum(uniform[:, columns], 1e-300)) / np.arange(size, 0, -1)
        chances = -np.expm1(logs.cumsum(axis=1))
        values[:, columns] = value_exceeded(market.groups[group].values, chances)
        groups[:, columns] = group
    return values, groups


def factors_at(market: Market, chances: Floats) -> Floats | None:
    """The common factor that is exceeded with each chance, if the market has one."""
    return None if market.common is None else value_exceeded(market.common, chances)


def _sales(market: Market, values: Floats, groups: Integers, factor: Floats | None) -> Sales:
    bids = values if factor is None else values * factor[:, None]
    return ranked_sales(bids, None if market.is_alike else groups, factor)


@lru_cache(maxsize=4)
def _by_mean_value(market: Market) -> list[int]:
    """The groups' places, the keenest first."""
    return sorted(range(len(market.groups)), key=lambda place: -market.groups[place].values.mean)


def _sobol(rng: np.random.Generator, count: int) -> Floats:
    """A row for each sale: its highest values, then its turnout, then its factor."""
    from scipy.stats import qmc  # slow to import, and most studies have no cheats

    return qmc.Sobol(_SOBOL_VALUES + 2, rng=rng).random(count)


def _interpolated(points: Floats, rows: Floats) -> Callable[[Floats], Floats]:
    """Straight lines would misplace the values at which the best option changes."""
    from scipy.interpolate import PchipInterpolator

    curves = PchipInterpolator(points, rows, axis=1)
    return lambda at: curves(at.clip(points[0], points[-1]))


def _less(counts: Counts, members: Counts) -> Counts:
    return tuple(count - inside for count, inside in zip(counts, members, strict=True))


def _power_of_two(most: float) -> int:
    return 2 ** int(math.log2(most))
