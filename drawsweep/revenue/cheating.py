"""What false names, or a ring, do to the seller's revenue under any rule.

One party cheats, and the rest bid sincerely. The party acts for its best value v. It makes one
sincere bid, or several of min(v, cap), whichever it expects to pay it more. It knows how many came
and the common factor, but not its rivals' values.

Each sale is decided with and without the cheat, and the sales come from scrambled Sobol points. The
change is simulated in independent runs. Each finds the party's strategy anew, so their spread
includes that error too.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.first_price_bids import bids_among_alike
from drawsweep.auctions.first_price_simulation import InEquilibrium
from drawsweep.auctions.rule import Rule
from drawsweep.config.robustness import CHEATING_COLUMNS
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales, ranked_sales
from drawsweep.revenue.misreports import BIDS_IN_A_BLOCK, Prospect, prospects
from drawsweep.revenue.scenario import Scenario
from drawsweep.values.table import demand, tabulate, value_exceeded

_VALUES_TO_DRAW = 2**22

_MOST_SALES = 2**18
_RUNS = 8
_FIRST_PRICE_FACTORS = 32  # in a run
_SOBOL_VALUES = 8  # the highest in a sale; the rest matter less, and are plainly random
_FEWEST_SALES, _FEWEST_TO_PLAN = 256, 64  # in a run, and to find one strategy
_FACTOR_BANDS = 12  # of equal chance, each with its strategy
_ALIKE_TURNOUTS = 0.15  # numbers of bidders about this close share a strategy
_LEAST_GAIN = 1e-7  # of the greatest utility: less is rounding

Counts = tuple[int, ...]  # of each of the market's groups
Band = tuple[float, float]  # of the common factor, as chances of a higher one
_CELLS = 512  # of the quantiles


class _Change(NamedTuple):
    """In the expected revenue of a sale."""

    mean: float
    error: float  # its standard error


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
        factor = _factors_at(self.market, points[:, -1])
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
        factor = _factors_at(self.market, np.interp(points[:, -1], [0, 1], band))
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


def revenue_with_cheats(
    scenario: Scenario, rule: Rule, honest: float, honest_error: float, entry: float
) -> dict[str, Any]:
    """A row of `cheating.csv`, or nothing if the scenario has no cheats.

    `entry` is the chance that a bidder enters when all are honest, which the cheats do not change.
    """
    if scenario.cheats is None:
        return {}
    row: dict[str, Any] = dict.fromkeys(CHEATING_COLUMNS, math.nan)
    row |= {"honest": honest, "honest_se": honest_error, "why_blank": ""}
    market = scenario.base.with_entrants(entry)
    budget = min(min(scenario.method.simulations, _MOST_SALES) * market.n, _VALUES_TO_DRAW)
    for column, find, count in (
        ("false_names", _change_by_false_names, scenario.cheats.names),
        ("ring", _change_by_ring, scenario.cheats.ring),
    ):
        if count is None or math.isnan(honest):
            continue
        try:
            change = find(rule, market, int(count), scenario.seed, budget)
        except InputError as reason:
            row["why_blank"] = f"{row['why_blank']} {column}: {reason}".lstrip()
        else:
            row[column] = market.real(max(market.real(honest) + change.mean, 0.0))
            row[f"{column}_se"] = math.hypot(honest_error, change.error)
    return row


def _change_by_false_names(
    rule: Rule, market: Market, names: int, seed: int, values_to_draw: int
) -> _Change:
    """If one bidder, of the group with the highest mean value, may use up to this many names."""
    if names == 1 or rule.is_false_name_proof:
        return _Change(0.0, 0.0)
    return _simulated(Party(rule, market, 1, names), seed, values_to_draw)


def _change_by_ring(
    rule: Rule, market: Market, size: int, seed: int, values_to_draw: int
) -> _Change:
    """If this many of those who come act as one, or all of them where fewer come.

    The members are taken from the groups in order of mean value, and serve as the ring's names.
    """
    if size == 1:
        return _Change(0.0, 0.0)
    if not isinstance(rule, InEquilibrium):
        return _simulated(Party(rule, market, size, None), seed, values_to_draw)
    if not market.is_alike:
        raise InputError("under first price it is solved only for bidders who are alike.")
    return _over_runs(partial(_first_price_run, market, size, rule.reserve), seed)


def _simulated(party: Party, seed: int, values_to_draw: int) -> _Change:
    sales = values_to_draw / (_RUNS * party.market.n)
    return _over_runs(partial(party.simulated_change, sales), seed)


def _over_runs(run: Callable[[np.random.Generator], float], seed: int) -> _Change:
    runs = list(map(run, np.random.default_rng([seed, 7]).spawn(_RUNS)))
    return _Change(float(np.mean(runs)), float(np.std(runs, ddof=1)) / math.sqrt(_RUNS))


def _first_price_run(market: Market, size: int, reserve: float, rng: np.random.Generator) -> float:
    """Each count of bidders has its share of a few sales, and they span the common factor."""
    total = 0.0
    for chance, (n,) in market.attendance:
        count = 1 if market.common is None else math.ceil(chance * _FIRST_PRICE_FACTORS)
        factors = _factors_at(market, (np.arange(count) + rng.random()) / count)
        for z in [1.0] if factors is None else np.maximum(factors, 1e-150).tolist():
            total += chance / count * z * _ring_change(market, n, size, reserve / z, rng)
    return total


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


def _factors_at(market: Market, chances: Floats) -> Floats | None:
    """The common factor that is exceeded with each chance, if the market has one."""
    return None if market.common is None else value_exceeded(market.common, chances)


def _sales(market: Market, values: Floats, groups: Integers, factor: Floats | None) -> Sales:
    bids = market.with_factor(values.T, factor).T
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


def _ring_change(
    market: Market, n: int, size: int, reserve: float, rng: np.random.Generator
) -> float:
    """Under first price, in the revenue from n alike bidders, before the common factor.

    The ring's other members bid to lose, so its rivals keep their equilibrium bids, and it makes
    its best response. In quantiles that is simple, point masses included: against m rivals, the bid
    of quantile u wins with chance u^m. Each cell of the quantiles has one random point.
    """
    members = min(size, n)
    excluded = 1 - float(demand(tabulate(market.values), reserve))
    if members < 2 or excluded >= 1:
        return 0.0
    edges = 1 - (1 - excluded) * np.linspace(1, 0, _CELLS + 1) ** 3  # finer towards the top
    # First comes a bid of just the reserve, which also stands for the rivals who are below it.
    quantiles = np.append(excluded, edges[:-1] + np.diff(edges) * rng.random(_CELLS))
    values = np.maximum(value_exceeded(market.values, 1 - quantiles[1:]), reserve)
    reserves = np.full(_CELLS, reserve)
    sincere = bids_among_alike(
        market.values, n, market.risk_aversion, values, quantiles[1:], reserves
    )
    bids = np.append(reserve, sincere)

    choices = Prospect(quantiles ** (n - members), bids)
    best = bids[choices.expected_utility(values[:, None], market.risk_aversion).argmax(axis=1)]
    of_ring, of_rivals = np.diff(edges**members), np.diff(edges ** (n - members), prepend=0)

    def price(own: Floats) -> float:
        return float(of_ring @ np.maximum(own[:, None], bids) @ of_rivals)

    return price(best) - price(sincere)
