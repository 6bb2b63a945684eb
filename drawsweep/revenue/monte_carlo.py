"""The Monte Carlo engine: every auction and variant on the same draws, in blocks."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.lineup import Entry
from drawsweep.revenue.scenario import Scenario

_CELLS_AT_ONCE = 2**20  # variants whose tallies do not fit together take turns with the same draws

Request = tuple[int, Entry, Axes]  # a variant, and what to simulate in it


def simulate(
    scenario: Scenario, requests: list[Request], *, is_fresh: bool = False
) -> Iterator[tuple[Request, Floats, Floats]]:
    """Mean revenues and their standard errors. The same seed gives the same bits.

    Fresh draws are independent of the usual ones.
    """
    count, seed = scenario.method.simulations, [scenario.seed, *[1] * is_fresh]
    for together in _turns(scenario, requests):
        for request, sums in zip(together, _sums(scenario, together, seed), strict=True):
            mean, square = sums / count
            yield request, mean, np.sqrt(np.maximum(square - mean**2, 0) / (count - 1))


def _turns(scenario: Scenario, requests: list[Request]) -> Iterator[list[Request]]:
    """Variants share draws if the same numbers of bidders come."""
    by_attendance = defaultdict(list)
    for request in requests:
        by_attendance[tuple(scenario.markets[request[0]].attendance)].append(request)
    for alike in by_attendance.values():
        turn: list[Request] = []
        cells = 0
        for request in alike:
            if cells > _CELLS_AT_ONCE and request[0] != turn[-1][0]:
                yield turn
                turn, cells = [], 0
            turn.append(request)
            cells += math.prod(map(len, request[2].values()))
        yield turn


def _sums(scenario: Scenario, requests: list[Request], seed: list[int]) -> list[Floats]:
    from drawsweep.revenue.draws import drawn_sales  # an exact study need not load its kernels

    markets = {variant: scenario.markets[variant] for variant, _, _ in requests}
    tallies = [e.auction.tally(markets[v], scenario.base, axes) for v, e, axes in requests]
    by_variant = defaultdict(list)
    for (variant, _, _), tally in zip(requests, tallies, strict=True):
        by_variant[variant].append(tally)
    deserted = dict.fromkeys(markets, 0)
    for variant, sales in drawn_sales(markets, seed, scenario.method.simulations):
        if not sales.n:
            deserted[variant] += len(sales)
            continue
        for tally in by_variant[variant]:
            tally.add(sales)
    return [
        (tally.sums().T + deserted[variant] * markets[variant].seller_value ** np.array([1, 2])).T
        for (variant, _, _), tally in zip(requests, tallies, strict=True)
    ]
