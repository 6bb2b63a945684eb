"""Exact results where bidders know their values before they enter; see `market.cutoff`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, apart
from drawsweep.auctions.catalogue import CEILING
from drawsweep.auctions.procurement import Procured
from drawsweep.market.above_cutoffs import average_above
from drawsweep.market.best_cutoff import best_chances
from drawsweep.market.cutoff import cutoffs
from drawsweep.market.market import Market


def solved(
    auction: Auction, market: Market, base: Market, axes: Axes, with_surplus: bool
) -> tuple[Floats, Floats, Floats]:
    """Revenue, the bidders' net surplus or NaN, and the chance of entering, for each cell."""
    assert market.entry is not None
    if isinstance(auction, Procured) and auction.inner.has_one_price:
        sale = solved(auction.inner, market, base, auction.sale_axes(base, axes)[0], with_surplus)
        revenue, surplus, chance = auction.in_order([np.array(sale)], axes)
        return revenue, surplus, chance
    shape = [len(points) for points in axes.values()]
    lotteries = list(auction.lotteries_of_all(base, **apart(axes)))
    found = cutoffs(market, market.entry.cost, lotteries)
    chance = np.broadcast_to(found.chance, shape).copy()
    revenue = np.full(shape, market.seller_value, float)
    surplus = np.full(shape, 0.0 if with_surplus else np.nan)
    if auction.has_one_price and axes:
        (price,) = axes.items()
        some = average_above(market, auction.plain_revenue, found, *price)
        revenue = np.where(chance > 0, some, revenue)
        if with_surplus:
            free = market.without_seller_value
            surplus = average_above(free, auction.surplus_formula, found, *price) * (chance > 0)
    else:
        for entrants, some_axes, cells, among in by_cutoff(market, axes, chance):
            revenue[cells] = np.asarray(auction.exact_revenue(entrants, base, some_axes))[among]
            if with_surplus:
                surplus[cells] = np.asarray(auction.exact_surplus(entrants, base, some_axes))[among]
    return revenue, surplus - market.entry.cost * market.mean_turnout * chance, chance


def by_cutoff(
    market: Market, axes: Axes, chance: Floats
) -> Iterator[tuple[Market, Axes, Any, Any]]:
    """Cells that share a cutoff are one market. For each in which anybody enters: that market, the
    least axes that hold its cells, and those cells' places among all the axes and among these."""
    order = np.argsort(chance, axis=None, kind="stable")
    chances, starts = np.unique(chance.ravel()[order], return_index=True)
    for each, flat in zip(chances.tolist(), np.split(order, starts[1:]), strict=True):
        if each and len(flat) == chance.size:
            yield market.with_entrants(each), axes, ..., ...
        elif each:
            cells = np.unravel_index(flat, chance.shape)
            used, among = zip(*(np.unique(at, return_inverse=True) for at in cells), strict=True)
            some = {name: axes[name][places] for name, places in zip(axes, used, strict=True)}
            yield market.with_entrants(each), some, cells, among


def ceiling(market: Market) -> tuple[float, float]:
    """The most that any auction earns, and the chance of entering then.

    The lowest entrant must be left the cost, and so must every other, on top of what Myerson's
    auction among the entrants leaves them.
    """
    assert market.entry is not None
    best = [(market.seller_value, 0.0)]
    for chance in best_chances(market, market.entry.cost):
        entrants = market.with_entrants(chance)
        if entrants.mean_turnout:
            revenue = float(CEILING.exact_revenue(entrants, entrants, {}))
            best.append((revenue - market.entry.cost * entrants.mean_turnout, chance))
    return max(best)
