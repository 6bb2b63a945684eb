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

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import GAUSS_NODES, GAUSS_WEIGHTS, local, panel_up_to, position
from drawsweep.market.binomials import Binomials
from drawsweep.market.market import Market
from drawsweep.market.plain import Alike, excess_table
from drawsweep.market.second_value import integral_from
from drawsweep.values.laws import POINT
from drawsweep.values.mixture import Component, Values
from drawsweep.values.table import Table, chance_at_least, survival, tabulate

_NO_FACTOR = Values((Component(1.0, POINT),))
_AMOUNTS_AT_ONCE = 2**18  # cells times lotteries
_NEVER = 1e-18
_FEWEST_ENTRANTS = 1e-11  # on average; fewer count as none


class Cutoffs(NamedTuple):
    """For each cell."""

    value: Floats  # in a gap of the values, the one that would just cover the cost
    chance: Floats  # that a bidder enters


class Factor(NamedTuple):
    table: Table
    excess: Floats  # E[max(z − s, 0)]


def cutoffs(market: Market, cost: float, lotteries: Sequence[tuple[Any, Any, Any]]) -> Cutoffs:
    """From an auction's `lotteries_of_all`. The result is shaped as they broadcast together."""
    amounts = [np.asarray(amount, float) for lottery in lotteries for amount in lottery]
    shape = np.broadcast_shapes(*{amount.shape for amount in amounts})
    rivals = Binomials.of(market.n, market.turnout).rivals()
    most = int(max(bidders.max() for bidders in amounts[::3]))
    given = fine_table(market), factor_of(market), rivals, rivals.log_ways(most), cost
    found, step = np.empty((2, math.prod(shape))), max(_AMOUNTS_AT_ONCE // len(lotteries), 1)
    for start in range(0, found.shape[1], step):
        some = slice(start, start + step)
        cells = np.column_stack([np.broadcast_to(amount, shape).flat[some] for amount in amounts])
        found[:, some] = _solve(*given, cells.reshape(len(cells), -1, 3))
    found[1, found[1] * market.mean_turnout < _FEWEST_ENTRANTS] = 0.0
    return Cutoffs(*found.reshape(2, *shape))


def fine_table(market: Market) -> Table:
    """The values' table, cut finely enough to follow the chance that nobody enters."""
    return _fine_table(market.values, market.most_bidders)


def factor_of(market: Market) -> Factor:
    factor = market.common or _NO_FACTOR
    return Factor(tabulate(factor), excess_table(factor))


@lru_cache(maxsize=2)
def _fine_table(values: Values, most: int) -> Table:
    return Alike(values, most).second.table


@inlined
def gain_over(factor: Factor, value: float, price: float) -> float:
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
    table: Table, factor: Factor, rivals: Binomials, log_ways: Floats, cost: float, cells: Floats
) -> Floats:
    """By bisection, so that cells with like lotteries get the very same cutoff."""
    found = np.empty((2, len(cells)))
    for cell in range(len(cells)):
        low, high = 0.0, len(table.survival) - 1.0
        while high - low > 4e-16 * high + _NEVER:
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
    factor: Factor,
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
        return at_most * gain_over(factor, value, low)
    edges, levels, payoff = factor.table.edges, factor.table.levels, 0.0
    for panel in range(len(edges) - 2):
        z, end = max(edges[panel], low / value), min(edges[panel + 1], high / value)
        is_atom = edges[panel] == edges[panel + 1]
        while levels[panel] > levels[panel + 1] and (z < end or (is_atom and z == end)):
            # Up to where high/z enters another panel of the values.
            reached = panel_up_to(table.edges, high / z * (1 - 1e-14))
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
