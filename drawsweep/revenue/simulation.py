"""The simulated engine: drawing sales quickly, and adding them to the auctions' tallies.

Sorted chances need no sort, and each market turns the same chances into its own values.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Auction, Axes, Tally
from drawsweep.compiled.kernel import kernel
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, Measures
from drawsweep.market.sales import Sales, block_sizes
from drawsweep.values.table import Index, Quantiles, inverse_of, values_at

_VALUES_IN_A_BLOCK = 2**17
_FEWEST_SALES, _MOST_SALES = 128, 4096  # in a block
_FEWEST_TO_ORDER = 3  # bidders


class Job(NamedTuple):
    auction: Auction
    market: Market  # whose entry plays no part
    axes: Axes
    measures: Measures


def simulate(jobs: Sequence[Job], seed: list[int], count: int) -> list[Floats]:
    """Each job's sums over the same draws: of amounts and of squares, by measure, along the axes.

    The markets must have one attendance.
    """
    tallies = [
        [job.auction.tally(job.market, job.axes, measure) for measure in job.measures]
        for job in jobs
    ]
    by_market: dict[Market, list[Tally]] = defaultdict(list)
    for job, own in zip(jobs, tallies, strict=True):
        by_market[job.market] += own
    deserted = dict.fromkeys(by_market, 0)
    for market, sales in drawn_sales(list(by_market), seed, count):
        if not sales.n:
            deserted[market] += len(sales)
            continue
        for tally in by_market[market]:
            tally.add(sales)
    every = [np.stack([tally.sums() for tally in own], axis=1) for own in tallies]
    for job, sums in zip(jobs, every, strict=True):
        for power in (1, 2):
            sums[power - 1, REVENUE] += deserted[job.market] * job.market.seller_value**power
    return every


def mean_and_variance(sums: Floats, count: int) -> tuple[Floats, Floats]:
    """From sums of amounts and of their squares. The variance is that of the mean."""
    mean, square = sums / count
    return mean, np.maximum(square - mean**2, 0) / (count - 1)


def drawn_sales(
    markets: Sequence[Market], seed: list[int], count: int
) -> Iterator[tuple[Market, Sales]]:
    """Blocks of sales, each under every market in turn. The markets must have one attendance."""
    rng = np.random.default_rng(seed)
    quantiles = [[inverse_of(group.values) for group in market.groups] for market in markets]
    # A stream for each factor, so that no market's draws depend on which others are here.
    streams = {m.common: np.random.default_rng([*seed, 2]) for m in markets if m.common}
    most_values = max(_VALUES_IN_A_BLOCK, _FEWEST_SALES * markets[0].n)
    for size, counts in block_sizes(markets[0], rng, count, _MOST_SALES, most_values):
        chances = [_ranked_chances(rng, bidders, size) for bidders in counts]
        if len(counts) == 1 and counts[0] >= _FEWEST_TO_ORDER:
            chances = [_like_beside_like(chances[0])]
        factors = {factor: factor.sample(stream, size) for factor, stream in streams.items()}
        starts = np.cumsum([0, *counts])
        for market, of_groups in zip(markets, quantiles, strict=True):
            by_rank, group = np.empty((starts[-1], size)), None
            for i, (ends, pieces) in enumerate(of_groups):
                _fill(*ends, pieces, chances[i], by_rank[starts[i] : starts[i + 1]])
            if len(counts) > 1:
                by_rank, group = _merged(by_rank, starts)
            factor = factors[market.common] if market.common else None
            by_rank = market.with_factor(by_rank, factor)
            yield market, Sales(by_rank.T, None if group is None else group.T, factor)


def values_exceeded_with(
    quantiles: Quantiles, share: float, rng: np.random.Generator, by_rank: Floats
) -> None:
    """Fill a row for each rank with values drawn from this top share of the distribution."""
    if len(by_rank):
        chances = _ranked_chances(rng, len(by_rank), by_rank.shape[1]) * share
        _fill(*quantiles.ends, quantiles.pieces, chances, by_rank)


def _ranked_chances(rng: np.random.Generator, n: int, size: int) -> Floats:
    """Sorted uniforms, a row a rank: normalised sums of exponentials."""
    _accumulate(gaps := rng.standard_exponential((n + 1, size)))
    return gaps[:-1]


def _like_beside_like(chances: Floats) -> Floats:
    """The sales with the highest second values, then the rest by their top value.

    Tallies are faster so. It suits one group alone: ordering each of several would correlate them.
    """
    few = chances.shape[1] // 8
    is_keen = chances[1] < np.partition(chances[1], few)[few]
    return chances.take(np.argsort(np.where(is_keen, chances[1] - 1, chances[0])), axis=1)


@kernel
def _accumulate(gaps: Floats) -> None:
    for rank in range(1, len(gaps)):
        for i in range(gaps.shape[1]):
            gaps[rank, i] += gaps[rank - 1, i]
    for rank in range(len(gaps) - 1):
        for i in range(gaps.shape[1]):
            gaps[rank, i] /= gaps[-1, i]


@kernel
def _fill(
    points: Floats,
    first: NDArray[np.uint32],
    per_unit: float,
    step: float,
    pieces: Floats,
    chances: Floats,
    values: Floats,
) -> None:
    # Passed in parts, since Numba takes longer to look at a named tuple than to fill a small block.
    quantiles = Quantiles(Index(points, first, per_unit, step), pieces)
    for rank in range(len(chances)):
        values_at(quantiles, chances[rank], values[rank])


@kernel
def _merged(by_group: Floats, starts: Integers) -> tuple[Floats, Integers]:
    """One ranking for each sale from each group's own, and the group of each bid."""
    n, count = by_group.shape
    by_rank, group = np.empty((n, count)), np.empty((n, count), np.int64)
    heads = np.empty((count, len(starts) - 1), np.int64)
    for g in range(len(starts) - 1):
        heads[:, g] = starts[g]
    for rank in range(n):
        for i in range(count):
            best, value = 0, -np.inf
            for g in range(len(starts) - 1):
                if heads[i, g] < starts[g + 1] and by_group[heads[i, g], i] > value:
                    best, value = g, by_group[heads[i, g], i]
            by_rank[rank, i], group[rank, i] = value, best
            heads[i, best] += 1
    return by_rank, group
