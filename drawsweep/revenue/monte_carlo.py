"""The Monte Carlo engine: every auction and variant on the same draws, in blocks."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes, Tally
from drawsweep.market.market import Market
from drawsweep.revenue.scenario import Scenario

_CELLS_AT_ONCE = 2**20  # variants whose tallies do not fit together take turns with the same draws
_SALES_IN_A_SHARE = 2**20
_MOST_SHARES = 1024

Request = tuple[int, Alternative, Axes]  # a variant, and what to simulate in it
Sums = list[Floats]  # for each request, of revenue, its square, and the alternative's quantities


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
    found = {
        place: _sums_with_entry(scenario, request, seed, count)
        for place, request in enumerate(requests)
        if scenario.markets[request[0]].entry
    }
    for turn in _turns(scenario, requests):
        sums = _sums(scenario, [requests[place] for place in turn], seed, count)
        found.update(zip(turn, sums, strict=True))
    return [found[place] for place in range(len(requests))]


def every_share(
    scenario: Scenario, requests: list[Request], *, is_fresh: bool = False
) -> Iterator[Sums]:
    for share in range(len(share_sizes(scenario.method.simulations))):
        yield share_sums(scenario, requests, share, is_fresh=is_fresh)


def estimates(
    requests: list[Request], shares: Iterable[Sums], count: int
) -> Iterator[dict[str, Floats]]:
    """For each request, its arrays by the suffix of their names.

    The shares must come in their order, which fixes the rounding.
    """
    totals = next(shares := iter(shares))
    for share in shares:
        totals = [total + sums for total, sums in zip(totals, share, strict=True)]
    for (_, alternative, _), total in zip(requests, totals, strict=True):
        mean, square, *quantities = total / count
        error = np.sqrt(np.maximum(square - mean**2, 0) / (count - 1))
        suffixes = ["", "_se", *(f"_{name}" for name in alternative.quantities)]
        yield dict(zip(suffixes, [mean, error, *quantities], strict=True))


def _turns(scenario: Scenario, requests: list[Request]) -> Iterator[list[int]]:
    """Places among the requests. Variants share draws if the same numbers of bidders come.

    Under entry they come at each cell's own rate, so those requests are left out.
    """
    by_attendance = defaultdict(list)
    for place, (variant, _, _) in enumerate(requests):
        if not (market := scenario.markets[variant]).entry:
            by_attendance[tuple(market.attendance)].append(place)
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
    tallies = [_tallies(each, markets[v], scenario.base, axes) for v, each, axes in requests]
    by_variant: dict[int, list[Tally]] = defaultdict(list)
    for (variant, _, _), own in zip(requests, tallies, strict=True):
        by_variant[variant] += own
    deserted = dict.fromkeys(markets, 0)
    for variant, sales in drawn_sales(markets, seed, count):
        if not sales.n:
            deserted[variant] += len(sales)
            continue
        for tally in by_variant[variant]:
            tally.add(sales)
    sums = []
    for (variant, alternative, _), (revenue, *surplus) in zip(requests, tallies, strict=True):
        kept = deserted[variant] * markets[variant].seller_value ** np.array([1, 2])
        rows = [*(revenue.sums().T + kept).T, *(tally.sums()[0] for tally in surplus)]
        rows += [np.full_like(rows[0], count)] * ("entry" in alternative.quantities)  # all enter
        sums.append(np.stack(rows))
    return sums


def _tallies(alternative: Alternative, market: Market, base: Market, axes: Axes) -> list[Tally]:
    tallies = [alternative.auction.tally(market, base, axes)]
    if "surplus" in alternative.quantities:
        tallies.append(alternative.auction.surplus_tally(market, base, axes))
    return tallies


def _sums_with_entry(scenario: Scenario, request: Request, seed: list[int], count: int) -> Floats:
    """Each share finds its own equilibrium, given as the sums of sales with its mean and error."""
    from drawsweep.revenue.simulated_entry import with_entry

    variant, alternative, axes = request
    market = scenario.markets[variant]
    found, error = with_entry(alternative.auction, market, scenario.base, axes, seed, count)
    square = found.revenue**2 + error**2 * (count - 1)
    quantities = (getattr(found, name) for name in alternative.quantities)
    return count * np.stack([found.revenue, square, *quantities])
