"""Entry before the value is known (Levin and Smith, American Economic Review, 1994).

Each of those who might enter does so with chance q, and pays a cost. An entrant then expects
U(q): the bidders' surplus over the mean number of entrants. In equilibrium q is 1 if U(1) covers
the cost, and else the largest q at which U falls through it, or 0 if there is none.

Revenue and surplus are given for each count of bidders. Their mixtures over the counts are smooth
in q, so on narrow panels of q they are polynomials, whose coefficients are fixed sums over counts.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import (
    DEGREE,
    FIT_POINTS,
    TO_CHEBYSHEV,
    TO_MONOMIAL,
    polynomial_at,
    position,
)
from drawsweep.compiled.tolerances import SAME_CHANCE, SOLVED
from drawsweep.config.model import Turnout
from drawsweep.market.bidders import Alike
from drawsweep.market.market import Group, Market
from drawsweep.values.describe import values_of

_POISSON_TRIALS = 1e18  # a binomial with so many is Poisson to rounding
_FEWEST_PANELS = 8


class Binomials(NamedTuple):
    """How many might enter, as a mixture of binomials, which entry then thins."""

    weights: Floats
    trials: Floats
    rates: Floats

    @staticmethod
    def of(n: int, turnout: Turnout) -> "Binomials":
        if turnout.counts:
            trials, weights = np.array(list(turnout.counts.items()), float).T.copy()
            return Binomials(weights / weights.sum(), trials, np.ones(len(trials)))
        most = _POISSON_TRIALS if turnout.poisson else float(n)
        rate = (turnout.mean or n) / most * (turnout.binomial or 1)
        return Binomials(np.ones(1), np.array([most]), np.array([rate]))

    def rivals(self) -> "Binomials":
        """The others who might enter, as one of them sees it."""
        seen = self.weights * self.trials * self.rates
        return Binomials(seen / seen.sum(), np.maximum(self.trials - 1, 0), self.rates)

    def log_ways(self, most: int) -> Floats:
        """log(weight·C(trials, j)·rateʲ), with a row for each binomial and j from 0 to `most`."""
        steps = np.maximum(self.trials[:, None] - np.arange(most), 0) * self.rates[:, None]
        with np.errstate(divide="ignore"):
            return np.log(np.column_stack([self.weights, steps / np.arange(1, most + 1)])).cumsum(1)

    def chances(self, entering: Floats, most: int) -> Floats:
        """That 0 to `most` enter, with a row for each chance of entering."""
        found = np.zeros((len(entering), most + 1))
        for log_ways, trials, rate in zip(self.log_ways(most), *self[1:], strict=True):
            low, high = trials * rate * entering.min(), trials * rate * entering.max()
            last = min(high + 8 * high**0.5 + 16, trials, most)
            counts = np.arange(int(max(low - 8 * low**0.5 - 16, 0)), int(last) + 1)
            come = xlogy(counts, entering[:, None])
            stay_out = xlog1py(trials - counts, -rate * entering[:, None])
            found[:, counts] += np.exp(log_ways[counts] + come + stay_out)
        return found / found.sum(axis=1, keepdims=True)


class Equilibrium(NamedTuple):
    """For each cell."""

    chance: Floats  # that a bidder enters
    revenue: Floats
    surplus: Floats  # net of the entry costs
    edge: Integers  # the highest of the mixtures' edges that the chance reaches
    sensitivity: Floats  # how far revenue moves with the surplus, through the chance


class Mixtures(NamedTuple):
    """How amounts for the counts 1, 2, … mix as the chance of entry rises."""

    edges: Floats  # of the panels of q, from 0
    chances: Floats  # of each count, at each edge
    shares: Floats  # the same over the mean number of entrants, which turns surplus into U
    series: Floats  # both as polynomials: by panel, count, which of the two, and coefficient
    windows: Integers  # for each panel, the rows of the counts that matter
    fewest: list[int]  # for each edge, the least count that matters from there up
    potential: float  # the mean number who might enter

    @property
    def counts(self) -> range:
        return range(1, self.chances.shape[1] + 1)


def mixtures_of(market: Market, cost: float) -> Mixtures:
    """Up to the chance past which no auction could repay the entrants' costs."""
    whole = _mixtures(market.n, market.turnout.model_dump_json())
    if not cost:
        return whole
    entrants = whole.potential * whole.edges[1:]
    # The highest value is at most any amount t, plus every entrant's excess over t.
    amounts = np.linspace(0, market.values.span[1], 101)
    excess = Alike(market.values, 1).surplus_with_reserve(amounts)
    highest = (amounts + np.outer(entrants, excess)).min(axis=1)
    if market.common:  # in a tender, a factor below 1 also draws the values towards the pivot
        z = market.common.mean
        highest = z * highest + market.origin * max(1 - z, 0)
    is_repaid = highest >= entrants * cost
    panels = min(int(is_repaid.sum()) + 1, len(entrants))
    edges, counts = slice(panels + 1), slice(whole.windows[:panels].max())
    return whole._replace(
        edges=whole.edges[edges],
        chances=whole.chances[edges, counts],
        shares=whole.shares[edges, counts],
    )


def equilibrium(
    mixtures: Mixtures, revenue: Floats, surplus: Floats, seller_value: float, costs: Floats
) -> Equilibrium:
    """`revenue` and `surplus` have a row for each count. Each column is solved at each cost."""
    gains = revenue - seller_value if seller_value else np.ascontiguousarray(revenue)
    payoffs = mixtures.shares @ surplus
    tables = mixtures.edges, mixtures.series, mixtures.windows
    chance, gain, edge, slope = _solve(
        *tables, gains, np.ascontiguousarray(surplus), payoffs, costs
    )
    is_full = edge == len(mixtures.edges) - 1
    entrants = mixtures.potential * chance
    return Equilibrium(
        chance,
        np.where(is_full, mixtures.chances[-1] @ gains, gain) + seller_value,
        np.where(is_full, entrants * (payoffs[-1] - costs[:, None]), 0.0),
        edge,
        np.abs(slope) / np.maximum(entrants, 1e-300),
    )


def standard_error(
    mixtures: Mixtures, found: Equilibrium, of_revenue: Floats, of_surplus: Floats
) -> Floats:
    """A bound on that of revenue at one cost, from the variances of each count's amounts."""

    def mixed(variance: Floats) -> Floats:
        at_edges = mixtures.chances**2 @ variance
        around = np.minimum([found.edge[0], found.edge[0] + 1], len(at_edges) - 1)
        return np.take_along_axis(at_edges, around, axis=0).max(axis=0) ** 0.5

    return mixed(of_revenue) + found.sensitivity * mixed(of_surplus)


@lru_cache(maxsize=8)
def _mixtures(n: int, turnout: str) -> Mixtures:
    anybody = (Group("", None, values_of([1.0])),)
    market = Market(n, anybody, turnout=Turnout.model_validate_json(turnout))
    most, potential = market.most_bidders, market.mean_turnout
    rivals = Binomials.of(n, market.turnout).rivals()

    def at(q: Floats) -> Floats:
        """By count, which of the two, and q. An entrant is one of m if m − 1 rivals come."""
        shares = rivals.chances(q, most - 1).T / np.arange(1, most + 1)[:, None]
        return np.stack([shares * (potential * q), shares], axis=1)

    # Even steps in this angle are each about 1.5 standard deviations of the share who enter.
    panels = max(round(2.1 * most**0.5), _FEWEST_PANELS)
    edges = np.sin(np.linspace(0, np.pi / 2, panels + 1)) ** 2
    series, windows = np.empty((panels, most, 2, DEGREE + 1)), np.empty((panels, 2), np.int64)
    for panel in range(panels):
        nodes = np.interp(FIT_POINTS, [-1, 1], edges[panel : panel + 2])
        found = at(nodes)
        series[panel] = found @ TO_CHEBYSHEV.T @ TO_MONOMIAL.T
        rows = np.flatnonzero(found.max(axis=(1, 2)) > SAME_CHANCE)
        windows[panel] = rows[0], rows[-1] + 1
    chances, shares = at(edges).transpose(1, 2, 0).copy()
    rows = np.append(windows[:, 0], np.argmax(np.maximum(chances[-1], shares[-1]) > SAME_CHANCE))
    fewest = (np.minimum.accumulate(rows[::-1])[::-1] + 1).tolist()
    return Mixtures(edges, chances, shares, series, windows, fewest, potential)


@kernel
def _solve(
    edges: Floats,
    series: Floats,
    windows: Integers,
    gains: Floats,
    surplus: Floats,
    payoffs: Floats,
    costs: Floats,
) -> tuple[Floats, Floats, Integers, Floats]:
    """The chance, the seller's gain, the edge, and the gain's slope in U."""
    shape = len(costs), gains.shape[1]
    chance, gain, slope = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    edge, mixed = np.zeros(shape, np.int64), np.empty((2, DEGREE + 1))
    for cell in range(shape[1]):
        mixed_on = -1
        for i, cost in enumerate(costs):
            panel = len(edges) - 1
            # At no cost all enter, even if their payoff rounds to less than 0.
            while cost and panel >= 0 and not payoffs[panel, cell] >= cost * (1 - SOLVED):
                panel -= 1
            edge[i, cell] = max(panel, 0)
            if np.isnan(payoffs[-1, cell]):
                chance[i, cell] = gain[i, cell] = np.nan
            elif panel == len(edges) - 1:
                chance[i, cell] = edges[-1]
            elif panel >= 0:
                if panel != mixed_on:
                    mixed[:], mixed_on = 0.0, panel
                    for row in range(windows[panel, 0], windows[panel, 1]):
                        of_seller, of_bidders = gains[row, cell], surplus[row, cell]
                        for d in range(DEGREE + 1):
                            mixed[0, d] += series[panel, row, 0, d] * of_seller
                            mixed[1, d] += series[panel, row, 1, d] * of_bidders
                at = _falls_to(mixed, cost)
                chance[i, cell] = position(edges, panel, at)
                gain[i, cell], rise = polynomial_at(mixed, 0, DEGREE, at)
                slope[i, cell] = rise / min(polynomial_at(mixed, 1, DEGREE, at)[1], -1e-300)
    return chance, gain, edge, slope


@inlined
def _falls_to(mixed: Floats, cost: float) -> float:
    """Where on its panel U falls to the cost: Newton's method, kept within a bracket."""
    low, high, at = -1.0, 1.0, 0.0
    for _ in range(60):
        payoff, slope = polynomial_at(mixed, 1, DEGREE, at)
        low, high = (at, high) if payoff >= cost else (low, at)
        step = (cost - payoff) / slope
        if abs(step) < 1e-12:
            return min(max(at + step, -1.0), 1.0)
        at = at + step if low < at + step < high else (low + high) / 2
    return at
