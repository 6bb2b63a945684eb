"""The entry cost at which an auction stops beating second price."""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, at_cell
from drawsweep.auctions.catalogue import BUILT_IN, SECOND_PRICE
from drawsweep.auctions.procurement import held_in
from drawsweep.config.model import Entry
from drawsweep.market.entry import equilibrium, mixtures_of
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE
from drawsweep.market.panels import follow_counts, root
from drawsweep.revenue.evaluate import Draws, evaluate, exactly_by_count, simulated_by_count
from drawsweep.revenue.scenario import has_formula

_COSTS_AT_ONCE = 64  # between one reach of the counts and the next
_STEPS = np.linspace(0, 1, _COSTS_AT_ONCE)
_NARROW = 1e-5  # of the cost: one more pass over such a range leaves a straight line to follow
_FOLLOWING_ERROR = 1e-8  # of the top value; the estimate that it bounds is pessimistic
_NO_LEAD = 1e-9  # of the top value
_FIRST_COST = 1e-5  # of the top value
_MOST_BEND = 1 / 8  # of the lead
_MOST_SALES_FOR_A_COST = 100_000


def break_even(
    auction: Auction, parameters: dict[str, Any], market: Market, seed: int, sales: int
) -> float:
    """The least such cost from the market's own up. NaN if the auction does not lead there."""
    axes = at_cell(parameters)
    start, least = market.entry.cost if market.entry else 0.0, _NO_LEAD * market.span[1]
    find = _if_informed if market.informed else _if_uninformed
    return find(auction, axes, market, start, least, Draws([seed, 7], sales))


def _if_uninformed(
    auction: Auction, axes: Axes, market: Market, start: float, least: float, draws: Draws
) -> float:
    own, second_price = _ByCost(auction, axes, market, draws), _second_price(market)

    def lead(costs: Floats) -> Floats:
        return own.revenue(costs) - second_price.revenue(costs) - least / 1000

    if not lead(np.array([start]))[0] > least + 3 * own.noise:
        return np.nan
    # Nobody enters at a cost above the mean value, and then no auction leads.
    top = 1.001 * market.with_factor(market.values.mean, market.common and market.common.mean)
    costs = np.array([start])
    while costs[-1] < top:
        while own.reach <= costs[-1]:
            own.extend()
        costs = _between(costs[-1], min(own.reach, top))
        while (has_ended := (leads := lead(costs)) <= 0).any():
            if has_ended[0]:
                return float(costs[0])
            after, before = has_ended.argmax() - np.arange(2)
            if costs[-1] - costs[0] <= _NARROW * max(costs[-1], least):  # it may end at once
                return float(np.interp(0, leads[[after, before]], costs[[after, before]]))
            costs = _between(costs[before], costs[after])
    return top


def _between(low: float, high: float) -> Floats:
    """As `np.linspace`, without its overhead."""
    return low * (1 - _STEPS) + high * _STEPS


def _if_informed(
    auction: Auction, axes: Axes, market: Market, start: float, least: float, draws: Draws
) -> float:
    """Each cost has entrants of its own, so the costs are tried one at a time, doubling.

    A lead can end and return, so a step is halved until it is clear that the lead lasts through it.
    """
    is_exact = has_formula(auction, _informed_at(market, least))
    some_draws = (
        None if is_exact else draws._replace(sales=min(draws.sales, _MOST_SALES_FOR_A_COST))
    )
    shortest, tolerance = (1 / 64, 1e-8) if is_exact else (1 / 4, 1e-3)  # of the cost

    @cache
    def own(cost: float) -> tuple[float, float]:
        """Revenue, and its standard error."""
        found = evaluate(auction, _informed_at(market, cost), axes, draws=some_draws)
        return found.revenue.item(), np.asarray(found.error).item()

    def lead(cost: float) -> float:
        return own(cost)[0] - _informed_second_price(market, cost) - least / 1000

    def lasts(low: float, high: float) -> bool:
        """Either the two revenues keep apart, or the lead is nearly straight."""
        if min(own(low)[0], own(high)[0]) > max(
            _informed_second_price(market, cost) for cost in (low, high)
        ):
            return True
        bend = lead((low + high) / 2) - (lead(low) + lead(high)) / 2
        return abs(bend) < _MOST_BEND * min(lead(low), lead(high))

    # Nobody enters at a cost above the top value. A simulation takes a tiny cost for none.
    top = 1.001 * max(part.support[1] for part in market.values.present)
    top *= market.common.mean if market.common else 1
    low = start or (0.0 if is_exact else 1e-9 * least)
    if not lead(low) > least + 3 * own(low)[1]:
        return np.nan
    first = _FIRST_COST * market.span[1]
    ends: list[float] = []  # of the steps still to take, the nearest last
    while low < top:
        high = ends.pop() if ends else min(max(2 * low, 0 if start else first), top)
        is_short = high - low <= shortest * max(high, first)
        if lead(high) > 0 and (is_short or lasts(low, high)):
            low = high
        elif is_short:
            return root(lead, low, high, tolerance * high)
        else:
            ends += [high, (low + high) / 2]
    return top


def _informed_at(market: Market, cost: float) -> Market:
    return market.changed(entry=Entry(cost=cost, informed=True) if cost else None)


@lru_cache(maxsize=256)
def _informed_second_price(market: Market, cost: float) -> float:
    auction = held_in(market, BUILT_IN[SECOND_PRICE])
    return evaluate(auction, _informed_at(market, cost), {}).revenue.item()


@lru_cache(maxsize=1)
def _second_price(market: Market) -> "_ByCost":
    return _ByCost(held_in(market, BUILT_IN[SECOND_PRICE]), {}, market, Draws([], 0))


class _ByCost:
    """Revenue as the cost of uninformed entry rises.

    The counts of bidders are computed from the top down, only as far as turnout has yet fallen.
    """

    def __init__(self, auction: Auction, axes: Axes, market: Market, draws: Draws) -> None:
        self._auction, self._axes, self._market = auction, axes, market
        self._draws, self._mixtures = draws, mixtures_of(market, 0.0)
        self._amounts = np.zeros((3, len(self._mixtures.counts), 1))  # revenue, surplus, variance
        self._edge, self._fewest = len(self._mixtures.edges), self._mixtures.counts.stop
        self.reach = -np.inf  # the highest cost for which the counts suffice

    def revenue(self, costs: Floats) -> Floats:
        """At ascending costs."""
        while costs[-1] > self.reach:
            self.extend()
        revenue, surplus, _ = self._amounts
        mixtures, v0 = self._mixtures, self._market.seller_value
        if self._edge == len(mixtures.edges) - 1:  # all enter
            return np.full(len(costs), mixtures.chances[-1] @ (revenue[:, 0] - v0) + v0)
        return equilibrium(mixtures, revenue, surplus, v0, costs).revenue[:, 0]

    @property
    def noise(self) -> float:
        """The standard error of revenue when all enter."""
        return float(self._mixtures.chances[-1] ** 2 @ self._amounts[2, :, 0]) ** 0.5

    def extend(self) -> None:
        """To a lower chance of entering."""
        mixtures, market = self._mixtures, self._market
        fewest = mixtures.fewest[self._edge - 1]
        if not has_formula(self._auction, market):
            asked = self._auction, market, self._axes, range(fewest, self._fewest)
            means, variances = simulated_by_count(*asked, mixtures, self._draws)
            self._amounts[:, fewest - 1 : self._fewest - 1] = [*means, variances[REVENUE]]
        else:
            if self._edge < len(mixtures.edges):  # many counts cost hardly more than a few
                fewest = min(fewest, max(self._fewest // 2, 1))
            allowed = _FOLLOWING_ERROR * market.span[1]
            followed = follow_counts(self._exactly, range(fewest, self._fewest), allowed)
            self._amounts[:2, fewest - 1 : self._fewest - 1, 0] = followed.T
        self._fewest = fewest
        while self._edge and mixtures.fewest[self._edge - 1] >= fewest:
            self._edge -= 1
        payoffs = mixtures.shares[self._edge :] @ self._amounts[1, :, 0]
        self.reach = float(payoffs.max()) if self._edge else np.inf

    def _exactly(self, counts: list[int]) -> Floats:
        return exactly_by_count(self._auction, self._market, self._axes, counts)[..., 0].T
