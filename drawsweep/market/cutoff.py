"""Entry once the value is known (Samuelson, Economics Letters, 1985): who enters.

Values from a cutoff up enter, and the cutoff just covers the cost. The common factor is learnt only
after entering, so the cutoff is on the private value. No rival's value is lower, and so the bidder
at the cutoff gains only where all who came draw lots, as one who is alone does.

What that bidder expects rises with the cutoff, so there is one equilibrium. It is sought by place
in the values' table: a panel's number plus a share of that panel. Across a point mass the place
sets how many with that value enter, and across a gap only the cutoff moves.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlog1py

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import GAUSS_NODES, GAUSS_WEIGHTS, local, panel_up_to, position
from drawsweep.compiled.tolerances import INDIFFERENCE, LAST_DIGIT
from drawsweep.market.bidders import Alike, Bidders, excess_table, integral_from
from drawsweep.market.entry import Binomials
from drawsweep.market.market import Market
from drawsweep.values.laws import POINT
from drawsweep.values.mixture import Component, Values
from drawsweep.values.table import Table, chance_at_least, demand, survival, tabulate

_NO_FACTOR = Values((Component(1.0, POINT),))
_AMOUNTS_AT_ONCE = 2**18  # cells times lotteries
_NEVER = 1e-18
_FEWEST_ENTRANTS = 1e-11  # on average; fewer count as none
_POINTS, _FEWEST_ON_A_PANEL, _CLOSER = 4096, 8, 1024
_GRID_ERROR = 1e-5  # of the scale: a peak this near the highest may truly be higher
_MOST_PEAKS = 4


class Cutoffs(NamedTuple):
    """For each cell."""

    value: Floats  # in a gap of the values, the one that would just cover the cost
    chance: Floats  # that a bidder enters


class Entrants(Bidders):
    """Bidders who each enter from a cutoff up. The cutoffs run side by side with the prices."""

    risk_aversion = 0.0

    def __init__(self, potential: Alike, cutoffs: Cutoffs) -> None:
        self.n, self._potential, self._cutoffs = potential.n, potential, cutoffs

    def sale_chance(self, prices: Floats) -> Floats:
        return self._some(self._willing(prices)[1])

    def revenue_with_reserve(self, prices: Floats) -> Floats:
        least, share = self._willing(prices)
        sold = self._some(share)
        raised = self._potential.revenue_with_reserve(least)
        lost = least * (self._potential.sale_chance(least) - sold)  # at a split point mass
        return raised - lost - (least - prices) * self._one(share)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        least, share = self._willing(prices)
        return self._potential.surplus_with_reserve(least) + (least - prices) * self._one(share)

    def surplus_by_lot(self, prices: Floats) -> Floats:
        least, share = self._willing(prices)
        excess = Alike(self._potential.values, 1).surplus_with_reserve(least)
        return self._some(share) * (excess / np.maximum(share, 1e-300) + least - prices)

    def _willing(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least value that enters and meets the price, and the chance of doing both."""
        value, chance = self._cutoffs
        return np.maximum(prices, value), np.minimum(demand(self._potential.table, prices), chance)

    def _some(self, share: Floats) -> Floats:
        return -np.expm1(xlog1py(self.n, -share))

    def _one(self, share: Floats) -> Floats:
        return self.n * share * np.exp(xlog1py(self.n - 1, -share))


class _Factor(NamedTuple):
    table: Table
    excess: Floats  # E[max(z − s, 0)]


def cutoffs_of(market: Market, cost: float, lotteries: Sequence[tuple[Any, Any, Any]]) -> Cutoffs:
    """From an auction's `lotteries_of_all`. The result is shaped as they broadcast together."""
    amounts = [np.asarray(amount, float) for lottery in lotteries for amount in lottery]
    shape = np.broadcast_shapes(*{amount.shape for amount in amounts})
    rivals = Binomials.of(market.n, market.turnout).rivals()
    most = int(max(bidders.max() for bidders in amounts[::3]))
    given = _table_of(market), _factor_of(market), rivals, rivals.log_ways(most), cost
    found, step = np.empty((2, math.prod(shape))), max(_AMOUNTS_AT_ONCE // len(lotteries), 1)
    for start in range(0, found.shape[1], step):
        some = slice(start, start + step)
        cells = np.column_stack([np.broadcast_to(amount, shape).flat[some] for amount in amounts])
        found[:, some] = _solve(*given, cells.reshape(len(cells), -1, 3))
    found[1, found[1] * market.mean_turnout < _FEWEST_ENTRANTS] = 0.0
    return Cutoffs(*found.reshape(2, *shape))


def _table_of(market: Market) -> Table:
    """The values' table, cut finely enough to follow the chance that nobody enters."""
    return _fine_table(market.values, market.most_bidders)


def _factor_of(market: Market) -> _Factor:
    factor = market.common or _NO_FACTOR
    return _Factor(tabulate(factor), excess_table(factor))


@lru_cache(maxsize=2)
def _fine_table(values: Values, most: int) -> Table:
    return Alike(values, most).second.table


@inlined
def _gain_over(factor: _Factor, value: float, price: float) -> float:
    """E[max(z·value − price, 0)]."""
    return value * integral_from(factor.table, factor.excess, price / value) if value > 0 else 0.0


@kernel
def at_place(table: Table, place: float) -> tuple[float, float]:
    """The cutoff, and the chance of entering."""
    panel = int(place)
    at = 2 * (place - panel) - 1
    chance = min(max(survival(table, panel, at)[0], table.levels[panel + 1]), table.levels[panel])
    return position(table.edges, panel, at), chance


@kernel
def _solve(
    table: Table, factor: _Factor, rivals: Binomials, log_ways: Floats, cost: float, cells: Floats
) -> Floats:
    """By bisection, so that cells with like lotteries get the very same cutoff."""
    found = np.empty((2, len(cells)))
    for cell in range(len(cells)):
        low, high = 0.0, len(table.survival) - 1.0
        while high - low > LAST_DIGIT * high + _NEVER:
            middle = (low + high) / 2
            value, chance = at_place(table, middle)
            payoff = 0.0
            for i in range(cells.shape[1]):
                lottery = int(cells[cell, i, 0]), cells[cell, i, 1], cells[cell, i, 2]
                if lottery[0] and payoff < cost:
                    payoff += _payoff(table, factor, rivals, log_ways, lottery, value, chance)
            low, high = (low, middle) if payoff >= cost else (middle, high)
        found[0, cell], found[1, cell] = at_place(table, high)
    return found


@inlined
def _payoff(
    table: Table,
    factor: _Factor,
    rivals: Binomials,
    log_ways: Floats,
    lottery: tuple[int, float, float],
    value: float,
    chance: float,
) -> float:
    """What one lottery is worth to the lowest entrant, over the factor z."""
    bidders, low, high = lottery
    at_most = _wins(rivals, log_ways, bidders, chance, 0.0)
    if high == np.inf or at_most < _NEVER or value == 0:
        return at_most * _gain_over(factor, value, low)
    edges, levels, payoff = factor.table.edges, factor.table.levels, 0.0
    for panel in range(len(edges) - 2):
        z, end = max(edges[panel], low / value), min(edges[panel + 1], high / value)
        is_atom = edges[panel] == edges[panel + 1]
        while levels[panel] > levels[panel + 1] and (z < end or (is_atom and z == end)):
            # Up to where high/z enters another panel of the values.
            reached = panel_up_to(table.edges, high / z * (1 - INDIFFERENCE))
            stop = min(end, high / table.edges[reached])
            stop = min(stop, 2 * z) if table.levels[reached] > 0 and z > 0 else stop
            start, width = local(edges, panel, z), local(edges, panel, stop)
            width = 2.0 if is_atom else width - start
            for node in range(1 if is_atom else len(GAUSS_NODES)):
                at = start + width * GAUSS_NODES[node]
                mass = -survival(factor.table, panel, at)[1] * width
                at_node = position(edges, panel, at)
                above = chance_at_least(table, high / at_node)
                wins = _wins(rivals, log_ways, bidders, chance, above) if above < chance else 0.0
                payoff += (
                    mass * (1 if is_atom else GAUSS_WEIGHTS[node]) * (at_node * value - low) * wins
                )
            z = np.inf if is_atom else stop
    return payoff


@kernel
def _wins(rivals: Binomials, log_ways: Floats, bidders: int, chance: float, above: float) -> float:
    """The chance that so many come in all, none from the top share `above`, and one wins by lot.

    A negative number of bidders stands for two or more.
    """
    wins = 0.0
    for i in range(len(rivals.weights)):
        trials, rate = rivals.trials[i], rivals.rates[i] * (1 - 1e-16)
        stays_out = math.log1p(-rate * chance)
        if bidders > 0:
            inside = (bidders - 1) * math.log(chance - above) if bidders > 1 else 0.0
            others = max(trials - bidders + 1, 0) * stays_out
            wins += math.exp(log_ways[i, bidders - 1] + inside + others) / bidders
        elif chance > above:
            inside = rate * (chance - above) / (1 - rate * above)
            by_lot = -math.expm1((trials + 1) * math.log1p(-min(inside, 1.0))) / (trials + 1)
            none_above = math.exp(trials * math.log1p(-rate * above))
            alone = math.exp(trials * stays_out)
            wins += rivals.weights[i] * (none_above * by_lot / inside - alone)
    return wins


def best_chances(market: Market, cost: float) -> list[float]:
    """Of entering, at each peak of Myerson's revenue less the entry costs that may be the highest.

    Revenue is the mean of the highest ironed virtual value: the slope of the concave hull of
    s·v(s), where the value v(s) is exceeded with the chance s. The hull over the top share q alone
    grows a point at a time as q does, so one pass along a grid gives a guide to every cutoff on it.
    """
    table = _table_of(market)
    given = table, _factor_of(market), Binomials.of(market.n, market.turnout), market.seller_value
    panels = np.flatnonzero(np.diff(table.levels) < 0)
    steps = np.linspace(0, 1, max(_POINTS // len(panels), _FEWEST_ON_A_PANEL))
    places = np.unique(panels[:, None] + steps)[::-1]

    def net_gains(places: Floats) -> tuple[Floats, Floats, Floats]:
        places, chances, gains = _gains(*given, places.copy())
        return places, chances, gains - cost * market.mean_turnout * chances

    places, _, gains = net_gains(places)
    around = np.pad(gains, 1, constant_values=-np.inf)
    is_peak = (gains >= around[:-2]) & (gains >= around[2:])
    peaks = np.flatnonzero(is_peak & (gains >= gains.max() - _GRID_ERROR * market.span[1]))
    found = []
    for peak in peaks[np.argsort(-gains[peaks])][:_MOST_PEAKS]:
        before = max(peak - 1, 0)
        near = places[before : peak + 2]
        # Next to a gap the neighbour lies across it, and the panel's own end comes between.
        near = np.union1d(near, np.clip([*np.floor(near), *np.ceil(near)], near[-1], near[0]))
        closer = np.unique(np.linspace(near[:-1], near[1:], _CLOSER))[::-1]
        _, chances, closer_gains = net_gains(np.append(places[:before], closer))
        found.append(float(chances[before + closer_gains[before:].argmax()]))
    return found


@kernel
def _gains(
    table: Table, factor: _Factor, potential: Binomials, seller_value: float, places: Floats
) -> Floats:
    """The descending places at which more enter, their chances, and the gain over no sale."""
    found, count = np.zeros((3, len(places))), 1
    found[0, 0] = places[0]
    chances, gains = found[1], found[2]
    revenues, nobody = np.zeros(len(places)), np.ones(len(places))
    slopes, previous = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    for place in places[1:]:
        value, chance = at_place(table, place)
        if chance <= chances[count - 1] * (1 + INDIFFERENCE):
            continue
        start = count - 1
        while True:
            slope = (chance * value - revenues[start]) / (chance - chances[start])
            if slope <= slopes[start]:
                break
            start = previous[start]
        nobody[count] = 0.0
        for i, weight in enumerate(potential.weights):
            stays_out = math.log1p(-min(potential.rates[i] * chance, 1 - 1e-16))
            nobody[count] += weight * math.exp(potential.trials[i] * stays_out)
        gain = _gain_over(factor, slope, seller_value) * (nobody[start] - nobody[count])
        found[0, count], chances[count], gains[count] = place, chance, gains[start] + gain
        revenues[count], slopes[count], previous[count] = chance * value, slope, start
        count += 1
    return found[:, :count]
