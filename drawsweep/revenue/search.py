"""Each auction at its best parameters: on the grid, scored afresh if noisy, or off the grid."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Auction, at_cell
from drawsweep.compiled.tolerances import TIE
from drawsweep.market.market import Market
from drawsweep.revenue.choice import Chosen, Tuning, best_cell, best_of, shortlist
from drawsweep.revenue.cube import Request, Sums, estimates, every_share
from drawsweep.revenue.evaluate import evaluate
from drawsweep.revenue.scenario import Cube, Scenario
from drawsweep.values.table import tabulate, value_exceeded

_RESOLUTION = 1e-10  # of the scale
_MOST_INTERVALS = 32


def choose(
    scenario: Scenario, cube: Cube, scale: float, tunings: Sequence[Tuning]
) -> dict[Alternative, Chosen]:
    chosen = {
        each: best_of([shortlist(each, cube, scale, tunings, scenario.surplus_weight)], scale)
        for each in scenario.alternatives
    }
    requests = fresh_requests(scenario, chosen, scenario.whole.variants)
    shares = every_share(scenario, requests, is_fresh=True)
    rescore(scenario, chosen, requests, shares)
    return chosen


def fresh_requests(
    scenario: Scenario, chosen: Mapping[Alternative, Chosen], variants: range
) -> list[Request]:
    """The chosen cells whose revenue must be simulated again."""
    return [
        (variant, alternative, at_cell(dict(cell)))
        for variant in variants
        for alternative, choice in chosen.items()
        if scenario.is_rescored(alternative, scenario.markets[variant])
        for cell in dict.fromkeys(tuple(cell.items()) for cell in choice.parameters)
    ]


def rescore(
    scenario: Scenario,
    chosen: Mapping[Alternative, Chosen],
    requests: list[Request],
    shares: Iterable[Sums],
) -> None:
    for request, found in zip(requests, estimates(scenario, requests, shares), strict=True):
        variant, alternative, axes = request
        choice, cell = chosen[alternative], {name: points.item() for name, points in axes.items()}
        tunings = [parameters == cell for parameters in choice.parameters]
        for suffix, array in choice.arrays.items():
            array[tunings, variant] = found[suffix].item()


def best_over_continuum(
    draw: Auction, market: Market, sizes: Integers
) -> tuple[dict[str, float], float]:
    """The best k and c, and their revenue. Where revenue jumps down there, c is just under it.

    Raising c by h gains at most h, whatever it may lose. That rules out most of a first grid's
    intervals. Of the rest, those that earn most are split again and again.
    """
    table, scale = tabulate(market.values), market.span[1]
    # Even steps, and the tails of the values, which may reach far beyond their span.
    tails = value_exceeded(market.values, np.geomspace(1e-9, 1, 200))
    grid = np.unique(np.concatenate([np.linspace(0, scale, 1001), tails, table.edges[:-1]]))

    revenue = _revenue(draw, market, sizes, grid)
    row, column = best_cell(revenue, scale)
    best = int(sizes[row]), float(grid[column]), float(revenue[row, column])
    ceiling = revenue[:, :-1] + np.diff(grid)
    for k, ceilings in zip(sizes.tolist(), ceiling, strict=True):
        if k > 1 and len(hopeful := np.flatnonzero(ceilings > best[2])):
            c, earned = _refine(
                draw, market, k, np.column_stack([grid[hopeful], grid[hopeful + 1]])
            )
            if earned > best[2] + TIE * scale:
                best = k, c, earned
    k, c, earned = best
    return {"k": k, "c": market.real(c)}, market.real(earned)


def _revenue(draw: Auction, market: Market, sizes: Integers, prices: Floats) -> Floats:
    """At the engines' prices."""
    return evaluate(draw, market, {"k": sizes, "c": market.real(prices)}).revenue


def _refine(draw: Auction, market: Market, k: int, intervals: Floats) -> tuple[float, float]:
    while True:
        prices = np.linspace(intervals[:, 0], intervals[:, 1], 9).T
        revenue = _revenue(draw, market, np.array([k]), prices.ravel()).reshape(prices.shape)
        starts, stops = prices[:, :-1].ravel(), prices[:, 1:].ravel()
        earned = revenue[:, :-1].ravel()
        if (stops - starts).max() <= _RESOLUTION * max(market.span[1], stops[-1]):
            return float(starts[earned.argmax()]), float(earned.max())
        kept = np.sort(np.argsort(-earned, kind="stable")[:_MOST_INTERVALS])
        intervals = np.column_stack([starts[kept], stops[kept]])
