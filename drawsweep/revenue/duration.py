"""Roughly how long a scenario takes on one core; see docs/benchmarks.md."""

import math

import numpy as np

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes, apart
from drawsweep.market.market import Market
from drawsweep.revenue.scenario import Scenario, has_formula

_SECONDS_FOR_A_MARKET = {"straight": 4e-4, "curved": 6e-3}
_SECONDS_FOR_A_SIMULATED_VALUE = 6e-9
_SECONDS_FOR_WELFARE = {"straight": 5e-3, "curved": 3e-2, "simulated": 0.8}
_VALUES_FOR_WELFARE = 4e6  # that it draws at most
_SECONDS_FOR_A_COUNT = 1e-4  # of bidders, and an auction
_SECONDS_FOR_UNLIKE_BIDS = 2e-3  # to solve a cell's equilibrium among two groups
_SECONDS_TO_SEARCH_A_MARKET = 1.5e-3  # for each count of bidders
_SECONDS_FOR_A_CUTOFF = 1e-3
_MOST_INFORMED_ENTRANTS = 20
_COUNTS_TO_BREAK_EVEN = 20
_SECONDS_FOR_CHEATS = 1.0  # under one auction, with up to 100 bidders
_PASSES_FOR_A_CHOSEN_CELL = 5
_CURVED = 10  # times as long for a cell
_POINTS_ON_A_CURVE = 1000  # that an average over the common factor follows


def seconds(scenario: Scenario) -> float:
    total = 0.0
    for market in scenario.markets:
        is_straight = market.values.is_piecewise_uniform
        total += _SECONDS_FOR_A_MARKET["straight" if is_straight else "curved"]
        if market.entry:
            total += _SECONDS_FOR_A_COUNT * _counts(market) * len(scenario.alternatives)
        rows = 0.0
        for alternative in scenario.alternatives:
            axes = scenario.axes(alternative)
            if scenario.is_simulated(alternative, market):
                passes = 10 if market.entry or scenario.method.surplus_weight else 1
                rows += alternative.auction.effort(axes).passes * passes
            else:
                cells = _plain_cells(alternative, axes, market) * (1 if is_straight else _CURVED)
                total += cells * alternative.auction.effort(axes).microseconds * 1e-6
                if alternative.auction.why_unsolved and not market.is_alike:
                    total += _plain_cells(alternative, axes, market) * _SECONDS_FOR_UNLIKE_BIDS
                if market.entry and market.informed:
                    each = _SECONDS_FOR_A_CUTOFF * (1 if is_straight and not market.common else 5)
                    total += each * _cutoffs(alternative, axes, market)
        if rows:
            drawing = market.n * (1 / len(scenario.variants) if market.is_alike else 1)
            total += scenario.method.simulations * (rows + drawing) * _SECONDS_FOR_A_SIMULATED_VALUE
    return total


def rescoring_seconds(scenario: Scenario) -> float:
    """To score the chosen parameters on fresh draws."""
    values = sum(
        market.n + _PASSES_FOR_A_CHOSEN_CELL * rescored
        for market in scenario.markets
        if (
            rescored := sum(
                scenario.is_rescored(alternative, market) for alternative in scenario.alternatives
            )
        )
    )
    return values * scenario.method.simulations * _SECONDS_FOR_A_SIMULATED_VALUE


def search_seconds(scenario: Scenario) -> float:
    """To look off the grids, and to tune Myerson's auction."""
    each = _SECONDS_TO_SEARCH_A_MARKET * sum(
        _counts(market) if market.entry else len(market.attendance) for market in scenario.markets
    )
    return each + seconds(scenario) * any(a.defaults for a in scenario.alternatives)


def welfare_seconds(scenario: Scenario) -> float:
    base, has_more = scenario.base, any(each.is_added for each in scenario.alternatives)
    if not base.is_plain or has_more:
        sales = min(scenario.method.simulations, _VALUES_FOR_WELFARE / base.n)
        return _SECONDS_FOR_WELFARE["simulated"] * sales * base.n / _VALUES_FOR_WELFARE
    return _SECONDS_FOR_WELFARE["straight" if base.values.is_piecewise_uniform else "curved"]


def break_even_seconds(scenario: Scenario) -> float:
    base = scenario.base
    if base.why_no_entry:
        return 0.0
    counts = (_COUNTS_TO_BREAK_EVEN + len(base.attendance)) * (10 if base.informed else 1)
    each = _SECONDS_FOR_A_COUNT * counts * (_CURVED if base.common else 1)
    simulated = scenario.method.simulations * base.n * 10 * _SECONDS_FOR_A_SIMULATED_VALUE
    return sum(
        each if has_formula(alternative.auction, base) else simulated
        for alternative in scenario.alternatives[:-1]
    )


def cheating_seconds(scenario: Scenario) -> float:
    base = scenario.base
    each = _SECONDS_FOR_CHEATS * max(base.n / 100, 1) * (1 if base.is_plain else 4)
    return each * (len(scenario.alternatives) - 1)


def _counts(market: Market) -> int:
    """Of bidders, under entry. Few enter if they know their values."""
    return min(market.n, _MOST_INFORMED_ENTRANTS) if market.informed else market.n


def _cutoffs(alternative: Alternative, axes: Axes, market: Market) -> float:
    """How many markets of entrants the cells need. A reserve beside other parameters moves them."""
    if len(axes) < 2 or "v_star" not in axes:
        return 1
    lotteries = list(alternative.auction.lotteries_of_all(market, **apart(axes)))
    return (
        math.prod(map(len, axes.values())) / 3
        if lotteries[1:]
        else len(np.unique(lotteries[0].low))
    )


def _plain_cells(alternative: Alternative, axes: Axes, market: Market) -> float:
    cells: float = math.prod(map(len, axes.values())) * len(market.attendance)
    if market.entry:  # revenue and surplus, for each count
        cells = math.prod(map(len, axes.values())) * _counts(market) / (1 + 3 * market.informed)
    if market.common is None:
        return cells
    prices = [len(axes[p.name]) for p in alternative.parameters if p.kind == "price"]
    return cells * _POINTS_ON_A_CURVE / (prices[0] if len(prices) == 1 else 1)
