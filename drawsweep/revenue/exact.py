"""What an auction brings in a market, from its formulas, with turnout responding to the rule."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, with_rows
from drawsweep.auctions.catalogue import BUILT_IN, CEILING, RESERVE
from drawsweep.market.market import Market

_AMOUNTS_AT_ONCE = 2**19  # cells times counts of bidders, each with a revenue and a surplus


class Expected(NamedTuple):
    """Each has a dimension for each axis, or is one number for all."""

    revenue: Floats
    surplus: Floats | float  # the bidders', net of their entry costs; NaN if not asked for
    entry: Floats | float  # the chance that a bidder enters


def expected(
    auction: Auction, market: Market, base: Market, axes: Axes, with_surplus: bool = False
) -> Expected:
    if market.entry is None:
        surplus = auction.exact_surplus(market, base, axes) if with_surplus else np.nan
        return Expected(auction.exact_revenue(market, base, axes), surplus, 1.0)
    if market.entry.informed:
        return _with_informed_entry(auction, market, base, axes, with_surplus)
    if auction is CEILING:
        return _ceiling(market, market.entry.cost)
    return _with_entry(auction, market, base, axes, market.entry.cost)


def by_count(
    auction: Auction, market: Market, base: Market, axes: Axes, counts: Sequence[int]
) -> tuple[Floats, Floats]:
    """Revenue and surplus, with a row for each count of bidders and a column for each cell."""
    revenue, surplus = auction.exact_by_count(market.by_count(counts), base, axes)
    return revenue.reshape(len(counts), -1), surplus.reshape(len(counts), -1)


def _with_entry(
    auction: Auction, market: Market, base: Market, axes: Axes, cost: float
) -> Expected:
    from drawsweep.market.entry import equilibrium, mixtures_of  # loads Numba

    mixtures, shape = mixtures_of(market, cost), [len(points) for points in axes.values()]
    step = max(_AMOUNTS_AT_ONCE // (len(mixtures.counts) * math.prod(shape[1:])), 1)
    found = []
    for start in range(0, shape[0] if shape else 1, step):
        some = with_rows(axes, slice(start, start + step))
        amounts = by_count(auction, market, base, some, mixtures.counts)
        solved = equilibrium(mixtures, *amounts, market.seller_value, np.array([cost]))
        found.append([solved.revenue, solved.surplus, solved.chance])
    return Expected(*np.concatenate(found, axis=-1).reshape(3, *shape))


def _with_informed_entry(
    auction: Auction, market: Market, base: Market, axes: Axes, with_surplus: bool
) -> Expected:
    from drawsweep.revenue.informed_entry import ceiling, solved  # loads Numba

    if auction is CEILING:
        revenue, chance = ceiling(market)
        return Expected(np.array(revenue), np.nan, chance)
    return Expected(*solved(auction, market, base, axes, with_surplus))


def _ceiling(market: Market, cost: float) -> Expected:
    """A bound on any auction's revenue, which none need reach.

    At any turnout revenue is at most Myerson's, and at most the efficient welfare less the entry
    costs. The lesser of the two is greatest at the turnout of the efficient auction, which is
    second price with the seller's own value as its reserve.
    """
    reserve = {"v_star": np.array([market.seller_value])}
    efficient = _with_entry(BUILT_IN[RESERVE], market, market, reserve, cost)
    revenue, surplus, chance = (np.ravel(each)[0] for each in efficient)
    if chance == 0:
        return Expected(revenue, surplus, chance)
    entrants = market.with_entrants(chance)
    most = np.minimum(CEILING.exact_revenue(entrants, entrants, {}), revenue + surplus)
    return Expected(most, np.nan, chance)
