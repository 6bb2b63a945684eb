"""The market behind a first-price log: the values of each lineup, and what it pays.

Each lineup has distributions of its own, since lots that draw more bidders often differ.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.special import exprel

from drawsweep.advice.estimate.first_price import Counts, lineups_in, top_quantile
from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.market.market import Group, Market
from drawsweep.revenue.evaluate import evaluate
from drawsweep.values.describe import mixture
from drawsweep.values.mixture import Values
from drawsweep.values.table import demand, tabulate

MOST_SOLVED = 6  # lineups with both groups, whose equilibrium has no closed form
_EVEN_STEPS, _TAIL_STEPS = 12, 8


@dataclass(frozen=True)
class Lineup:
    """Amounts are values without the common factor."""

    counts: Counts
    samples: tuple[Floats, Floats]  # of each group's values, ascending
    risk_aversion: float
    sales: Flags

    @cached_property
    def points(self) -> Floats:
        return np.sort(np.concatenate(self.samples))

    @cached_property
    def top_cdf(self) -> Floats:
        """The chance that no value exceeds each of the points."""
        return np.prod(
            [
                (np.searchsorted(sample, self.points, "right") / len(sample)) ** count
                for sample, count in zip(self.samples, self.counts, strict=True)
                if count
            ],
            axis=0,
        )

    def response(self, reserves: Floats) -> tuple[Floats, Floats]:
        """What each reserve adds to the mean payment, and the chance of no sale.

        With A = (n − 1)/(1 − ρ), raising a reserve r costs r·dFⁿ in lost sales, and lifts the other
        winning bids by n·(F^A − Fⁿ)/(n − A). No value above r matters, so neither does the tail,
        where values are least sure. Unlike bidders are taken as alike, with the same best value.
        """
        n, points, cdf = sum(self.counts), self.points, self.top_cdf
        exponent, logs = (n - 1) / (1 - self.risk_aversion), np.log(np.maximum(cdf, 1e-300)) / n
        lift = -n * logs * np.exp(min(exponent, n) * logs) * exprel(abs(exponent - n) * logs)
        return _response(points, cdf, lift, reserves)

    def mean_price(self) -> float:
        """With no reserve."""
        return float(self.above_reserve(np.zeros(1))[0])

    def above_reserve(self, reserves: Floats) -> Floats:
        """The mean payment beyond each reserve, by the study's engine. NaN if it is unsolved."""
        groups = tuple(
            Group(name, count, _histogram(sample))
            for name, count, sample in zip("os", self.counts, self.samples, strict=True)
            if count
        )
        market = Market(sum(self.counts), groups, risk_aversion=self.risk_aversion)
        paid = evaluate(BUILT_IN["first_price"], market, {"v_star": reserves}).revenue
        below = [(1 - demand(tabulate(one.values), reserves)) ** (one.size or 0) for one in groups]
        return paid - reserves * (1 - np.prod(below, axis=0))

    def as_alike(self) -> "Lineup":
        """Bidders who are alike, and whose best value is distributed as here."""
        n, count = sum(self.counts), len(self.points)
        places = np.searchsorted(self.top_cdf ** (1 / n), (np.arange(count) + 0.5) / count)
        return Lineup((n, 0), (self.points[places], np.empty(0)), self.risk_aversion, self.sales)


@dataclass(frozen=True)
class UnknownTurnout:
    """Bidders who are alike, and know only how often each number of them bids.

    The study's engine has no such market, since its bidders see who came.
    """

    values: Floats  # ascending
    top: Polynomial  # see `top_quantile`
    risk_aversion: float
    sales: Flags

    @staticmethod
    def of(private: History) -> "UnknownTurnout":
        values, every = np.sort(private.values), np.ones(len(private), bool)
        return UnknownTurnout(values, top_quantile(private), private.risk_aversion, every)

    @cached_property
    def _levels(self) -> Floats:
        return np.arange(1, len(self.values) + 1) / len(self.values)

    @cached_property
    def _log_weights(self) -> Floats:
        """Of W^(1/(1 − ρ)), which takes the place of a lineup's F^A."""
        return np.log(np.maximum(self.top.deriv()(self._levels), 1e-300)) / (1 - self.risk_aversion)

    def response(self, reserves: Floats) -> tuple[Floats, Floats]:
        """As for a lineup."""
        cdf, logs = self.top(self._levels), self._log_weights
        terms = np.log(np.maximum(np.diff(cdf), 1e-300)) - logs[1:]
        above = np.append(np.logaddexp.accumulate(terms[::-1])[::-1], -np.inf)
        return _response(self.values, cdf, np.exp(logs + above), reserves)

    def mean_price(self, n: int) -> float:
        """In the sales where n bid."""
        logs, gaps = self._log_weights, np.maximum(np.diff(self.values), 1e-300)
        shading = np.exp(np.logaddexp.accumulate(np.log(gaps) + logs[:-1]) - logs[1:])
        return float((self.values - np.append(0, shading)) @ np.diff(self._levels**n, prepend=0))


@dataclass(frozen=True)
class LoneBidders:
    """A lone bid shows only that the value was higher. The values are like other bidders'."""

    bids: Floats  # ascending
    others: Floats  # values, ascending
    sales: Flags

    @staticmethod
    def of(private: History) -> "LoneBidders":
        values, alone = private.values, private.is_bound
        return LoneBidders(np.sort(values[alone]), np.sort(values[~alone]), private.sizes == 1)

    def response(self, reserves: Floats) -> tuple[Floats, Floats]:
        """As for a lineup. One who bid below the reserve meets it if their value does."""

        def reach(amounts: Floats) -> Any:
            return len(self.others) - np.searchsorted(self.others, amounts)

        def mean_below(terms: Any) -> Floats:
            return np.append(0, np.cumsum(terms))[np.searchsorted(self.bids, reserves)] / len(terms)

        meeting = reach(reserves) * mean_below(1 / np.maximum(reach(self.bids), 1))
        unsold = mean_below(np.ones(len(self.bids))) - meeting
        return meeting * reserves - mean_below(self.bids), unsold


def lineups_of(private: History, bidders: int | None) -> dict[Counts, Lineup]:
    """The contested lineups, from recovered values. With `bidders`, one lineup of so many."""
    if bidders:
        pooled = np.sort(private.values[~private.is_bound]), np.empty(0)
        every = np.ones(len(private), bool)
        return {(bidders, 0): Lineup((bidders, 0), pooled, private.risk_aversion, every)}
    found = {}
    for counts, sales in lineups_in(private).items():
        if sum(counts) > 1:
            bids = sales[private.sale]
            values, is_strong = private.values[bids], private.regular[bids]
            samples = np.sort(values[~is_strong]), np.sort(values[is_strong])
            found[counts] = Lineup(counts, samples, private.risk_aversion, sales)
    return found


def solved(lineups: dict[Counts, Lineup]) -> list[Counts]:
    """The commonest lineups with both groups. The engine solves these. Others count as alike."""
    mixed = [counts for counts in lineups if all(counts)]
    return sorted(mixed, key=lambda counts: -lineups[counts].sales.sum())[:MOST_SOLVED]


def risk_premium(private: History, bidders: int) -> float:
    """How much more so many alike bidders pay under first price than under second price."""
    (lineup,) = lineups_of(private, bidders).values()
    return lineup.mean_price() - replace(lineup, risk_aversion=0.0).mean_price()


def _response(points: Floats, cdf: Floats, lift: Floats, reserves: Floats) -> tuple[Floats, Floats]:
    """From the best value's distribution, and the rate at which a reserve lifts winning bids."""
    lost = points * np.diff(cdf, prepend=0)
    added = np.cumsum(np.append(0, lift[:-1] * np.diff(points)) - lost)
    last = np.searchsorted(points, reserves) - 1
    payment = added[last] + lift[last] * (reserves - points[last])
    return payment * (last >= 0), cdf[last] * (last >= 0)


def _histogram(sample: Floats) -> Values:
    """Steps between quantiles, closer in the upper tail. Each keeps the mean of its values."""
    count = len(sample)
    even, tail = np.linspace(0, count, _EVEN_STEPS + 1), np.geomspace(1, count / 2, _TAIL_STEPS)
    cuts = np.unique(np.append(even, count - tail).astype(int)).tolist()
    edges = np.concatenate([sample[:1], (sample[1:] + sample[:-1]) / 2, sample[-1:]])
    parts: list[dict[str, Any]] = []
    for start, stop in pairwise(cuts):
        low, high, weight = float(edges[start]), float(edges[stop]), (stop - start) / count
        mean, slack = float(sample[start:stop].mean()), 1e-6 * high
        if high - low <= 2 * slack:
            parts.append({"weight": weight, "point": mean})
            continue
        mean = min(max(mean, low + slack), high - slack)
        lower = (high - mean) / (high - low)
        parts.append({"weight": weight * lower, "uniform": [low, mean]})
        parts.append({"weight": weight * (1 - lower), "uniform": [mean, high]})
    return mixture(*parts)
