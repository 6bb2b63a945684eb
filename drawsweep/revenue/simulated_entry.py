"""Entry under a rule that must be simulated: each count of bidders is, and the counts are mixed."""

from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes
from drawsweep.market.entry import Mixtures, equilibrium, mixtures_of
from drawsweep.market.market import Market
from drawsweep.revenue.draws import drawn_sales
from drawsweep.revenue.exact import Expected
from drawsweep.revenue.simulated_cutoff import with_informed_entry

_FEWEST_SALES = 200  # for each count


class Estimates(NamedTuple):
    """With a row for each count of bidders, and a column for each cell."""

    revenue: Floats
    surplus: Floats
    revenue_variance: Floats  # of the mean
    surplus_variance: Floats


def with_entry(
    auction: Auction, market: Market, base: Market, axes: Axes, seed: list[int], sales: int
) -> tuple[Expected, Floats]:
    """With a bound on the standard error of revenue, which allows for that of the turnout."""
    assert market.entry is not None
    if market.entry.informed:
        return with_informed_entry(auction, market, base, axes, seed, sales)
    mixtures, costs = mixtures_of(market, market.entry.cost), np.array([market.entry.cost])
    each = by_count(auction, market, base, axes, mixtures, mixtures.counts, seed, sales)
    found = equilibrium(mixtures, each.revenue, each.surplus, market.seller_value, costs)

    def error(variance: Floats) -> Floats:
        at_edges = mixtures.chances**2 @ variance
        around = np.minimum([found.edge[0], found.edge[0] + 1], len(at_edges) - 1)
        return np.take_along_axis(at_edges, around, axis=0).max(axis=0) ** 0.5

    noise = error(each.revenue_variance) + found.sensitivity[0] * error(each.surplus_variance)
    shape = [len(points) for points in axes.values()]
    amounts = (array.reshape(shape) for array in (found.revenue, found.surplus, found.chance))
    return Expected(*amounts), noise.reshape(shape)


def by_count(
    auction: Auction,
    market: Market,
    base: Market,
    axes: Axes,
    mixtures: Mixtures,
    counts: range,
    seed: list[int],
    sales: int,
) -> Estimates:
    """The sales are shared out as the counts occur: half at the highest turnout, half over all."""
    shares = (mixtures.chances.mean(axis=0) + mixtures.chances[-1]) / 2
    rows = []
    for count in counts:
        fixed, size = market.by_count([count]), max(round(shares[count - 1] * sales), _FEWEST_SALES)
        tallies = auction.tally(fixed, base, axes), auction.surplus_tally(fixed, base, axes)
        for _, block in drawn_sales({0: fixed}, [*seed, 6, count], size):
            for tally in tallies:
                tally.add(block)
        means, squares = np.stack([tally.sums().reshape(2, -1) for tally in tallies], 1) / size
        rows.append([*means, *np.maximum(squares - means**2, 0) / (size - 1)])
    return Estimates(*np.stack(rows, axis=1))
