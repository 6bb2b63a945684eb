"""The Monte Carlo engine: every auction and variant on the same draws, in blocks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes
from drawsweep.revenue.scenario import Scenario

_CELLS_AT_ONCE = 2**20  # variants whose tallies do not fit together take turns with the same draws
_SALES_IN_A_SHARE = 2**20
_MOST_SHARES = 1024

Request = tuple[int, Alternative, Axes]  # a variant, and what to simulate in it
Sums = list[Floats]  # for each request, of revenue and of its square


def share_sizes(simulations: int) -> list[int]:
    """Many simulations come in shares, each with a stream of its own, that can be drawn apart."""
    count = min(math.ceil(simulations / _SALES_IN_A_SHARE), _MOST_SHARES)
    return [(simulations + share) // count for share in range(count)]


def share_sums(
    scenario: Scenario, requests: list[Request], share: int, *, is_fresh: bool = False
) -> Sums:
    """The same seed gives the same bits. Fresh draws are independent of the usual ones."""
    count = share_sizes(scenario.method.simulations)[share]
    # Streams 2 and 3 are the common factor's and welfare's.
    seed = [scenario.seed, *([4 + is_fresh, share] if share else [1] * is_fresh)]
    found: dict[int, Floats] = {}
    for turn in _turns(scenario, requests):
        sums = _sums(scenario, [requests[place] for place in turn], seed, count)
        found.update(zip(turn, sums, strict=True))
    return [found[place] for place in range(len(requests))]


def every_share(
    scenario: Scenario, requests: list[Request], *, is_fresh: bool = False
) -> Iterator[Sums]:
    for share in range(len(share_sizes(scenario.method.simulations))):
        yield share_sums(scenario, requests, share, is_fresh=is_fresh)


def means_and_errors(shares: Iterable[Sums], count: int) -> Iterator[tuple[Floats, Floats]]:
    """For each request. The shares must come in their order, which fixes the rounding."""
    totals = next(shares := iter(shares))
    for share in shares:
        totals = [total + sums for total, sums in zip(totals, share, strict=True)]
    for total in totals:
        mean, square = total / count
        yield mean, np.sqrt(np.maximum(square - mean**2, 0) / (count - 1))


def _turns(scenario: Scenario, requests: list[Request]) -> Iterator[list[int]]:
    """Places among the requests. Variants share draws if the same numbers of bidders come."""
    by_attendance = defaultdict(list)
    for place, (variant, _, _) in enumerate(requests):
        by_attendance[tuple(scenario.markets[variant].attendance)].append(place)
    for alike in by_attendance.values():
        turn: list[int] = []
        cells = 0
        for place in alike:
            variant, _, axes = requests[place]
            if cells > _CELLS_AT_ONCE and variant != requests[turn[-1]][0]:
                yield turn
                turn, cells = [], 0
            turn.append(place)
            cells += math.prod(map(len, axes.values()))
        yield turn


def _sums(scenario: Scenario, requests: list[Request], seed: list[int], count: int) -> Sums:
    from drawsweep.revenue.draws import drawn_sales  # an exact study need not load its kernels

    markets = {variant: scenario.markets[variant] for variant, _, _ in requests}
    tallies = [e.auction.tally(markets[v], scenario.base, axes) for v, e, axes in requests]
    by_variant = defaultdict(list)
    for (variant, _, _), tally in zip(requests, tallies, strict=True):
        by_variant[variant].append(tally)
    deserted = dict.fromkeys(markets, 0)
    for variant, sales in drawn_sales(markets, seed, count):
        if not sales.n:
            deserted[variant] += len(sales)
            continue
        for tally in by_variant[variant]:
            tally.add(sales)
    return [
        (tally.sums().T + deserted[variant] * markets[variant].seller_value ** np.array([1, 2])).T
        for (variant, _, _), tally in zip(requests, tallies, strict=True)
    ]
