"""A scenario's cube: exact where the table of engines and the config allow, or else simulated.

Every auction and variant is simulated on the same draws.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes, shape_of
from drawsweep.market.market import Market
from drawsweep.revenue.evaluate import Draws, Expected, evaluate
from drawsweep.revenue.reserve_gain import reserve_gains
from drawsweep.revenue.scenario import (
    Cube,
    Piece,
    Scenario,
    array_names,
    rows_in_a_block,
    rows_of,
    share_sizes,
)
from drawsweep.revenue.simulation import Job, mean_and_variance, simulate

_CELLS_AT_ONCE = 2**20  # variants whose tallies do not fit together take turns with the same draws

Request = tuple[int, Alternative, Axes]  # a variant, and what to simulate in it
Sums = list[Floats]  # for each request, of revenue, its square, and the alternative's quantities


class _Block(NamedTuple):
    alternative: Alternative
    axes: Axes
    rows: tuple[slice, ...]  # in the piece's array; an auction with no parameter has no such axis


def compute(
    scenario: Scenario,
    simulated: set[str],
    piece: Piece | None = None,
    shares: Iterable[Sums] | None = None,
) -> Cube:
    """The auctions named in `simulated` get standard errors, which are 0 where they are exact.

    A piece has the bits that it has in the whole. `shares` are its sums, if they are drawn already.
    """
    piece = piece or scenario.whole
    blocks, cube = _blocks(scenario, piece), {}
    for name, alternative in array_names(scenario.alternatives, simulated).items():
        if own := [block for block in blocks if block.alternative is alternative]:
            length = [last.stop for last in own[-1].rows]
            cube[name] = np.zeros((len(piece.variants), *length, *shape_of(alternative.axes)[1:]))

    def store(alternative: Alternative, at: Any, found: dict[str, Floats]) -> None:
        for suffix, array in found.items():
            cube[alternative.name + suffix][at] = array

    places, requests = [], []
    for place, variant in enumerate(piece.variants):
        market = scenario.markets[variant]
        for alternative, axes, rows in blocks:
            found = {}
            if scenario.is_simulated(alternative, market):
                places.append((place, *rows))
                requests.append((variant, alternative, axes))
            else:
                exact = evaluate(alternative.auction, market, axes, alternative.measures)
                found = by_suffix(alternative, market, exact)
            if alternative.gains:  # under either engine
                gains = reserve_gains(market, axes["v_star"], found.get(""))
                found["_gain_sign"], found["_gain_log"] = gains
            store(alternative, (place, *rows), found)
    if requests:
        every = estimates(scenario, requests, shares or every_share(scenario, requests))
        for at, (_, alternative, _), found in zip(places, requests, every, strict=True):
            store(alternative, at, found)
    return cube


def by_suffix(alternative: Alternative, market: Market, found: Expected) -> dict[str, Floats]:
    """The arrays that are kept, under the suffix of each one's name."""
    quantities = {f"_{name}": getattr(found, name) for name in alternative.quantities}
    return {"": market.real(found.revenue), **quantities}


def share_of_piece(scenario: Scenario, piece: Piece, share: int) -> Sums:
    """One share of a piece's simulations."""
    return share_sums(scenario, _requests(scenario, piece), share)


def _blocks(scenario: Scenario, piece: Piece) -> list[_Block]:
    blocks = []
    for alternative in scenario.alternatives:
        size = rows_in_a_block(alternative, len(scenario.variants))
        rows = rows_of(piece.blocks, size, scenario.rows(alternative))
        for start in rows[::size]:
            stop = min(start + size, rows.stop)
            where = (slice(start - rows.start, stop - rows.start),) if alternative.axes else ()
            blocks.append(_Block(alternative, alternative.with_rows(slice(start, stop)), where))
    return blocks


def _requests(scenario: Scenario, piece: Piece) -> list[Request]:
    blocks = _blocks(scenario, piece)
    return [
        (variant, alternative, axes)
        for variant in piece.variants
        for alternative, axes, _ in blocks
        if scenario.is_simulated(alternative, scenario.markets[variant])
    ]


def share_sums(
    scenario: Scenario, requests: list[Request], share: int, *, is_fresh: bool = False
) -> Sums:
    """The same seed gives the same bits. Fresh draws are independent of the usual ones."""
    # Streams 2 and 3 are the common factor's and welfare's.
    seed = [scenario.seed, *([4 + is_fresh, share] if share else [1] * is_fresh)]
    draws = Draws(seed, share_sizes(scenario.method.simulations)[share])
    jobs = [Job(a.auction, scenario.markets[v], axes, a.measures) for v, a, axes in requests]
    # Under entry bidders come at each cell's own rate, and each share finds its own equilibrium.
    found = {place: evaluate(*job, draws) for place, job in enumerate(jobs) if job.market.entry}
    for turn in _turns(jobs):
        every = simulate([jobs[place] for place in turn], *draws)
        for place, sums in zip(turn, every, strict=True):
            found[place] = Expected.of(*mean_and_variance(sums, draws.sales))
    return [_as_sums(found[i], each, draws.sales) for i, (_, each, _) in enumerate(requests)]


def _as_sums(found: Expected, alternative: Alternative, count: int) -> Floats:
    """Of so many sales with this mean and error, which can be added to another share's."""
    square = found.revenue**2 + found.error**2 * (count - 1)
    quantities = (getattr(found, name) for name in alternative.quantities)
    return count * np.stack(np.broadcast_arrays(found.revenue, square, *quantities))


def every_share(
    scenario: Scenario, requests: list[Request], *, is_fresh: bool = False
) -> Iterator[Sums]:
    for share in range(len(share_sizes(scenario.method.simulations))):
        yield share_sums(scenario, requests, share, is_fresh=is_fresh)


def estimates(
    scenario: Scenario, requests: list[Request], shares: Iterable[Sums]
) -> Iterator[dict[str, Floats]]:
    """For each request, its arrays by the suffix of their names.

    The shares must come in their order, which fixes the rounding.
    """
    totals, count = next(shares := iter(shares)), scenario.method.simulations
    for share in shares:
        totals = [total + sums for total, sums in zip(totals, share, strict=True)]
    for (_, alternative, _), total in zip(requests, totals, strict=True):
        mean, variance = mean_and_variance(total[:2], count)
        found = Expected(mean, **dict(zip(alternative.quantities, total[2:] / count, strict=True)))
        yield by_suffix(alternative, scenario.base, found) | {"_se": np.sqrt(variance)}


def _turns(jobs: list[Job]) -> Iterator[list[int]]:
    """Places among the jobs without entry. Markets share draws if the same numbers come."""
    by_attendance = defaultdict(list)
    for place, job in enumerate(jobs):
        if not job.market.entry:
            by_attendance[tuple(job.market.attendance)].append(place)
    for alike in by_attendance.values():
        turn: list[int] = []
        cells = 0
        for place in alike:
            if cells > _CELLS_AT_ONCE and jobs[place].market is not jobs[turn[-1]].market:
                yield turn
                turn, cells = [], 0
            turn.append(place)
            cells += math.prod(shape_of(jobs[place].axes))
        yield turn
