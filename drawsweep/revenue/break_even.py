"""The entry cost at which an auction stops beating second price."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from scipy.optimize import brentq

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction
from drawsweep.auctions.catalogue import BUILT_IN, RESERVE, SECOND_PRICE
from drawsweep.config.model import Entry
from drawsweep.market.entry import equilibrium, mixtures_of
from drawsweep.market.market import Market
from drawsweep.revenue import exact, simulated_entry

_COSTS, _ROUNDS = 128, 6  # each round searches the step of the last in which the lead ended
_NO_LEAD = 1e-9  # of the top value
_FIRST_COST = 1e-5  # of the top value
_MOST_SALES_FOR_A_COST = 100_000


def break_even(
    auction: Auction, parameters: dict[str, Any], market: Market, seed: int, sales: int
) -> float:
    """The least such cost from the market's own up. NaN if the auction does not lead there."""
    if market.entry.informed if market.entry else market.informed:
        return _if_informed(auction, parameters, market, seed, sales)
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


def _if_informed(
    auction: Auction, parameters: dict[str, Any], market: Market, seed: int, sales: int
) -> float:
    """Each cost has entrants of its own, so the costs are tried one at a time, doubling."""
    axes = {name: np.array([value]) for name, value in parameters.items()}
    start, least = market.entry.cost if market.entry else 0.0, _NO_LEAD * market.span[1]
    is_exact = auction.has_exact_surplus(market, market)

    @cache
    def lead(cost: float) -> tuple[float, float]:
        """With its standard error."""
        costly, noise = _informed_at(market, cost), np.zeros(1)
        if is_exact:
            found = exact.expected(auction, costly, market, axes)
        else:
            draws = [seed, 7], min(sales, _MOST_SALES_FOR_A_COST)
            found, noise = simulated_entry.with_entry(auction, costly, market, axes, *draws)
        return found.revenue.item() - _informed_second_price(market, cost), noise.item()

    # Nobody enters at a cost above the top value. A simulation takes a tiny cost for none.
    top = 1.001 * max(part.support[1] for part in market.values.present)
    top *= market.common.mean if market.common else 1
    low = start or (0.0 if is_exact else 1e-9 * least)
    if not lead(low)[0] > least + 3 * lead(low)[1]:
        return np.nan
    high = min(2 * start or _FIRST_COST * market.span[1], top)
    while high < top and lead(high)[0] > least / 1000:
        low, high = high, min(2 * high, top)
    tolerance = 1e-8 if is_exact else 1e-3
    return brentq(lambda cost: lead(cost)[0] - least / 1000, low, high, xtol=tolerance * high)


def _informed_at(market: Market, cost: float) -> Market:
    return replace(market, entry=Entry(cost=cost, informed=True) if cost else None)


@lru_cache(maxsize=256)
def _informed_second_price(market: Market, cost: float) -> float:
    """As a reserve of 0, which needs no market of the entrants' own."""
    costly, none = _informed_at(market, cost), {"v_star": np.zeros(1)}
    return exact.expected(BUILT_IN[RESERVE], costly, market, none).revenue.item()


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
