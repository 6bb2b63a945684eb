"""What an auction brings in a market, with turnout responding to its rule, by either engine.

Entry is the outermost layer. It asks an engine about markets without entry, and knows no auction.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, apart, at_cell, shape_of, with_rows
from drawsweep.auctions.catalogue import BUILT_IN, CEILING, RESERVE
from drawsweep.auctions.procurement import held_in
from drawsweep.market.cutoff import best_chances, cutoffs_of
from drawsweep.market.entry import Mixtures, equilibrium, mixtures_of, standard_error
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SURPLUS, Measures
from drawsweep.revenue import exact
from drawsweep.revenue.simulated_cutoff import simulated_entering
from drawsweep.revenue.simulation import Job, mean_and_variance, simulate

_AMOUNTS_AT_ONCE = 2**19  # cells times counts of bidders, each with a revenue and a surplus
_FEWEST_SALES = 200  # for each count
_BOTH = (REVENUE, SURPLUS)


class Expected(NamedTuple):
    """Each has a dimension for each axis, or is one number for all."""

    revenue: Floats
    surplus: Any = np.nan  # the bidders', net of their entry costs; NaN if not asked for
    entry: Any = 1.0  # the chance that a bidder enters
    error: Any = 0.0  # a bound on the standard error of revenue, allowing for that of the turnout

    @staticmethod
    def of(mean: Floats, variance: Floats | None) -> "Expected":
        """Without entry, from each measure's."""
        surplus = mean[SURPLUS] if len(mean) > SURPLUS else np.nan
        error = 0.0 if variance is None else np.sqrt(variance[REVENUE])
        return Expected(mean[REVENUE], surplus, 1.0, error)


class Draws(NamedTuple):
    seed: list[int]
    sales: int


def evaluate(
    auction: Auction,
    market: Market,
    axes: Axes,
    measures: Measures = (REVENUE,),
    draws: Draws | None = None,
) -> Expected:
    """Exactly, or by simulation if it is given `draws`."""
    if market.entry is None:
        return Expected.of(*_estimate(auction, market, axes, measures, draws))
    if auction.key == CEILING.key:
        ceiling = _informed_ceiling if market.entry.informed else _uninformed_ceiling
        return ceiling(auction, market, market.entry.cost)
    with_entry = _with_informed_entry if market.entry.informed else _with_uninformed_entry
    return with_entry(auction, market, axes, measures, draws, market.entry.cost)


def _estimate(
    auction: Auction, market: Market, axes: Axes, measures: Measures, draws: Draws | None
) -> tuple[Floats, Floats | None]:
    """Without entry: each measure's mean, and that mean's variance if it is simulated."""
    if draws is None:
        return exact.expected(auction, market, axes, measures), None
    (sums,) = simulate([Job(auction, market, axes, measures)], *draws)
    return mean_and_variance(sums, draws.sales)


def exactly_by_count(auction: Auction, market: Market, axes: Axes, counts: Sequence[int]) -> Floats:
    """Revenue and surplus, each with a row for each count of bidders and a column for each cell."""
    return exact.expected(auction, market.by_count(counts), axes, _BOTH).reshape(2, len(counts), -1)


def simulated_by_count(
    auction: Auction, market: Market, axes: Axes, counts: range, mixtures: Mixtures, draws: Draws
) -> tuple[Floats, Floats]:
    """The same, and their variances.

    The sales are shared out as the counts occur: half at the highest turnout, half over all.
    """
    shares, rows = (mixtures.chances.mean(axis=0) + mixtures.chances[-1]) / 2, []
    for count in counts:
        sales = max(round(shares[count - 1] * draws.sales), _FEWEST_SALES)
        own = Draws([*draws.seed, 6, count], sales)
        rows.append(_estimate(auction, market.by_count([count]), axes, _BOTH, own))
    mean, variance = np.array(rows).reshape(len(counts), 2, 2, -1).transpose(1, 2, 0, 3)
    return mean, variance


def _with_uninformed_entry(
    auction: Auction,
    market: Market,
    axes: Axes,
    measures: Measures,
    draws: Draws | None,
    cost: float,
) -> Expected:
    """Each count of bidders is evaluated once, and the counts are mixed; see `market.entry`."""
    mixtures, shape = mixtures_of(market, cost), shape_of(axes)

    def solved(some: Axes) -> list[Floats]:
        if draws is None:
            amounts, variance = exactly_by_count(auction, market, some, mixtures.counts), None
        else:
            counts = mixtures.counts
            amounts, variance = simulated_by_count(auction, market, some, counts, mixtures, draws)
        revenue, surplus = amounts
        found = equilibrium(mixtures, revenue, surplus, market.seller_value, np.array([cost]))
        errors = [] if variance is None else [standard_error(mixtures, found, *variance)]
        return [found.revenue, found.surplus, found.chance, *errors]

    if draws is not None or not shape:
        return Expected(*np.reshape(solved(axes), (-1, *shape)))
    step = max(_AMOUNTS_AT_ONCE // (len(mixtures.counts) * math.prod(shape[1:])), 1)
    parts = [solved(with_rows(axes, slice(row, row + step))) for row in range(0, shape[0], step)]
    return Expected(*np.concatenate(parts, axis=-1).reshape(-1, *shape))


def _with_informed_entry(
    auction: Auction,
    market: Market,
    axes: Axes,
    measures: Measures,
    draws: Draws | None,
    cost: float,
) -> Expected:
    """Each cell has a cutoff, and so a market of entrants of its own; see `market.cutoff`."""
    shape = shape_of(axes)
    found, error = np.zeros((len(measures), *shape)), np.zeros(shape)
    found[REVENUE] = market.seller_value
    if draws is None:
        cutoffs = cutoffs_of(market, cost, list(auction.lotteries_of_all(market, **apart(axes))))
        chance = np.broadcast_to(cutoffs.chance, shape).copy()
    else:
        chance, error[...] = simulated_entering(auction, market, axes, *draws)

    if draws is None and auction.has_one_price:
        found = np.where(
            chance > 0, exact.expected(auction, market, axes, measures, cutoffs), found
        )
    else:
        for entrants, some_axes, cells, among in _by_cutoff(market, axes, np.asarray(chance)):
            mean, variance = _estimate(auction, entrants, some_axes, measures, draws)
            found[:, *cells] = mean[:, *among]
            if variance is not None:
                error[cells] += variance[REVENUE, *among] ** 0.5
    surplus = found[SURPLUS] if SURPLUS in measures else np.nan
    return Expected(found[REVENUE], surplus - cost * market.mean_turnout * chance, chance, error)


def _by_cutoff(
    market: Market, axes: Axes, chance: Floats
) -> Iterator[tuple[Market, Axes, Any, Any]]:
    """Cells that share a cutoff are one market. For each in which anybody enters: that market, the
    least axes that hold its cells, and those cells' places among all the axes and among these."""
    order = np.argsort(chance, axis=None, kind="stable")
    chances, starts = np.unique(chance.ravel()[order], return_index=True)
    for each, flat in zip(chances.tolist(), np.split(order, starts[1:]), strict=True):
        if each and len(flat) == chance.size:
            yield market.with_entrants(each), axes, (...,), (...,)
        elif each:
            cells = np.unravel_index(flat, chance.shape)
            used, among = zip(*(np.unique(at, return_inverse=True) for at in cells), strict=True)
            some = {name: axes[name][places] for name, places in zip(axes, used, strict=True)}
            yield market.with_entrants(each), some, cells, among


def _uninformed_ceiling(refit: Auction, market: Market, cost: float) -> Expected:
    """A bound on any auction's revenue, which none need reach.

    At any turnout revenue is at most Myerson's, and at most the efficient welfare less the entry
    costs. The lesser of the two is greatest at the turnout of the efficient auction, which is
    second price with the seller's own value as its reserve.
    """
    reserve = at_cell({"v_star": market.stated.seller_value})
    efficient = evaluate(held_in(market, BUILT_IN[RESERVE]), market, reserve)
    revenue, surplus, chance = (np.ravel(each)[0] for each in efficient[:3])
    if chance == 0:
        return Expected(revenue, surplus, chance)
    myerson = evaluate(refit, market.with_entrants(chance), {}).revenue
    return Expected(np.minimum(myerson, revenue + surplus), entry=chance)


def _informed_ceiling(refit: Auction, market: Market, cost: float) -> Expected:
    """The most that any auction earns.

    The lowest entrant must be left the cost, and so must every other, on top of what Myerson's
    auction among the entrants leaves them.
    """
    peaks = [(market.seller_value, 0.0)]
    for chance in best_chances(market, cost):
        entrants = market.with_entrants(chance)
        if entrants.mean_turnout:
            myerson = float(evaluate(refit, entrants, {}).revenue)
            peaks.append((myerson - cost * entrants.mean_turnout, chance))
    revenue, chance = max(peaks)
    return Expected(np.array(revenue), entry=chance)
