"""The entry cost at which an auction stops beating second price."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction
from drawsweep.auctions.catalogue import BUILT_IN, SECOND_PRICE
from drawsweep.market.entry import equilibrium, mixtures_of
from drawsweep.market.market import Market
from drawsweep.revenue import exact, simulated_entry

_COSTS, _ROUNDS = 128, 6  # each round searches the step of the last in which the lead ended
_NO_LEAD = 1e-9  # of the top value


def break_even(
    auction: Auction, parameters: dict[str, Any], market: Market, seed: int, sales: int
) -> float:
    """The least such cost from the market's own up. NaN if the auction does not lead there."""
    revenue, noise = _by_cost(auction, parameters, market, seed, sales)
    second_price, least = _second_price(market), _NO_LEAD * market.span[1]
    start = market.entry.cost if market.entry else 0.0
    if not revenue(np.array([start])) > second_price(np.array([start])) + least + 3 * noise:
        return np.nan
    # Nobody enters at a cost above the mean value, and then no auction leads.
    top = 1.001 * market.values.mean * (market.common.mean if market.common else 1)
    costs = np.append(start, np.geomspace(start or 1e-8 * top, top, 8 * _COSTS))
    for _ in range(_ROUNDS):
        end = max(int(np.argmax(revenue(costs) - second_price(costs) <= least / 1000)), 1)
        costs = np.linspace(costs[end - 1], costs[end], _COSTS)
    return float(costs[-1])


@lru_cache(maxsize=1)
def _second_price(market: Market) -> Callable[[Floats], Floats]:
    return _by_cost(BUILT_IN[SECOND_PRICE], {}, market, 0, 0)[0]


def _by_cost(
    auction: Auction, parameters: dict[str, Any], market: Market, seed: int, sales: int
) -> tuple[Callable[[Floats], Floats], float]:
    """Revenue as a function of the entry cost, and its standard error when all enter."""
    axes = {name: np.array([value]) for name, value in parameters.items()}
    mixtures, free, noise = mixtures_of(market, 0.0), replace(market, entry=None), 0.0
    if auction.has_exact_surplus(free, market):
        revenue, surplus = exact.by_count(auction, free, market, axes, mixtures.counts)
    else:
        each = simulated_entry.by_count(auction, free, market, axes, mixtures, [seed, 7], sales)
        revenue, surplus = each.revenue, each.surplus
        noise = float(mixtures.chances[-1] ** 2 @ each.revenue_variance[:, 0]) ** 0.5

    def at(costs: Floats) -> Floats:
        return equilibrium(mixtures, revenue, surplus, market.seller_value, costs).revenue[:, 0]

    return at, noise
