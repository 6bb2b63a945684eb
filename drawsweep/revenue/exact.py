"""The exact engine: from an auction's formula among a known number of bidders, to any market.

Each layer takes a function of cells and measures, and returns one. None knows which auction it has.

    common factor   averages over it
      turnout       averages over the number of bidders
        formula     `Auction.expected`, which in procurement is seen through the mirror
"""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, Cells, Formula, shape_of
from drawsweep.market.bidders import Alike, Bidders, Unlike
from drawsweep.market.cutoff import Cutoffs, Entrants
from drawsweep.market.factor import FACTOR_ERROR, mean_over_factor
from drawsweep.market.market import LEAST_FACTOR, Market
from drawsweep.market.measures import REVENUE, SOLD, Measures
from drawsweep.values.mixture import Values
from drawsweep.values.table import demand, tabulate

_PANEL_ERROR = FACTOR_ERROR / 10
_NOISE_OF_A_PIVOT = 1e-10  # of the pivot: what a formula's error may come to in a tender
_MOST_KNOTS = 200
_MOST_KEPT = 200  # counts whose tables are kept for the next auction
_MARKETS_KEPT = 24  # a search goes round the variants many times

Averaged = Callable[[Cells, Measures], Floats]  # the measures first, and the cells' shape last


def expected(
    auction: Auction,
    market: Market,
    axes: Axes,
    measures: Measures = (REVENUE,),
    cutoffs: Cutoffs | None = None,
) -> Floats:
    """By measure, by count if the market keeps them apart, and then along the axes.

    Entry plays no part, unless an auction that `has_one_price` is given each price's `cutoffs`.
    """
    worth, origin = market.seller_value, market.origin
    asked = (*measures, SOLD) if worth or origin else measures
    counts = () if market.counts is None else (len(market.counts),)
    total: Any = None
    for formula, cells in auction.terms(market, axes):
        if cutoffs is None:
            averaged = _over_factor(_over_turnout(formula, market), market)
        else:
            averaged = _above_cutoffs(formula, market, cutoffs)
        found = averaged(cells, asked).reshape(len(asked), *counts, -1)
        total = found if total is None else total + found
    if worth or origin:
        total[REVENUE] += worth * (1 - total[-1]) + origin * total[-1]
    return total[: len(measures)].reshape(len(measures), *counts, *shape_of(axes))


def _over_turnout(formula: Formula, market: Market) -> Averaged:
    def apart(cells: Cells, measures: Measures) -> Floats:
        found = np.empty((len(measures), len(market.attendance), *cells.shape))
        for row, (_, bidders) in enumerate(_who_comes(market)):
            found[:, row] = formula(bidders, cells, measures)
        return found

    def averaged(cells: Cells, measures: Measures) -> Floats:
        total = np.zeros((len(measures), *cells.shape))
        for chance, bidders in _who_comes(market):
            if bidders.n:
                total += chance * formula(bidders, cells, measures)
        return total

    if market.has_fixed_turnout:
        ((_, bidders),) = _who_comes(market)
        return partial(formula, bidders)
    return averaged if market.counts is None else apart


def _who_comes(market: Market) -> Iterator[tuple[float, Bidders]]:
    """Each way that the bidders may turn up, with its chance. Values are before the factor."""
    (values, kept), risk_aversion = _kept_for(market), market.risk_aversion
    if len(kept) == _MOST_KEPT and market.counts and market.attendance[0][1] not in kept:
        kept.clear()  # counts that are asked for a few at a time have moved on
    for chance, counts in market.attendance:
        if (bidders := kept.get(counts)) is None:
            bidders = (
                Alike(values[0], counts[0], risk_aversion)
                if market.is_alike
                else Unlike(list(values), counts, risk_aversion)
            )
        if len(kept) < _MOST_KEPT:
            kept[counts] = bidders
        yield chance, bidders


@lru_cache(maxsize=_MARKETS_KEPT)
def _kept_for(market: Market) -> tuple[tuple[Values, ...], dict[tuple[int, ...], Bidders]]:
    """Every auction asks in turn, and a market is much quicker to look up than its values."""
    values = tuple(group.values for group in market.groups)
    return values, _kept(values, market.risk_aversion)


@lru_cache(maxsize=_MARKETS_KEPT)
def _kept(values: tuple[Values, ...], risk_aversion: float) -> dict[tuple[int, ...], Bidders]:
    return {}


def _over_factor(averaged: Averaged, market: Market) -> Averaged:
    """A sale whose values are z times a market's, at the price p, is that market at p/z."""
    if market.common is None:
        return averaged
    over = _over_point_masses if market.common.atoms() else _along_rays
    return partial(over, averaged, market)


def _over_point_masses(averaged: Averaged, market: Market, cells: Cells, measures: Measures) -> Any:
    assert market.common is not None
    total: Any = 0.0
    for z, chance in market.common.atoms().items():
        per_z = market.leeway / max(z, LEAST_FACTOR)
        prices = {name: each * per_z for name, each in cells.prices.items()}
        total += chance * _scaled(averaged(cells._replace(prices=prices), measures), measures, z, 1)
    return total


def _along_rays(
    averaged: Averaged,
    market: Market,
    cells: Cells,
    measures: Measures,
    floors: Floats | None = None,
) -> Floats:
    """Points whose prices are in the same proportions lie on one ray, and share one curve.

    `floors` are those of `mean_over_factor`, side by side with the points.
    """
    assert market.common is not None
    amounts = np.vstack([np.zeros(cells.shape[-1]), *cells.prices.values()])
    sizes = amounts.max(axis=0)
    shares = (amounts / np.where(sizes > 0, sizes, 1)).round(13)
    rays = np.vstack([shares, *cells.numbers.values()])
    _, leaders, ray_of = np.unique(rays, axis=1, return_index=True, return_inverse=True)
    scale, knots = market.stated.values.span[1], _knots(market)
    tolerance = max(_PANEL_ERROR * scale, _NOISE_OF_A_PIVOT * market.origin)
    in_money = [measure != SOLD for measure in measures]

    def along(leader: int, u: Floats) -> Floats:
        per_size = u / (sizes[leader] or 1)
        prices = {name: x[..., leader, None] * per_size for name, x in cells.prices.items()}
        numbers = {name: np.full(len(u), x[leader]) for name, x in cells.numbers.items()}
        found = averaged(Cells(prices, numbers, cells.places), measures)
        return _scaled(found, measures, 1, scale)  # so that one tolerance serves a chance too

    result = np.empty(0)
    for ray, leader in enumerate(leaders):
        on_ray = np.flatnonzero(ray_of == ray)
        points, first, place = np.unique(sizes[on_ray], return_index=True, return_inverse=True)
        direction = shares[:, leader]
        bends = np.outer(knots, 1 / direction[direction > 0]).ravel()
        own_floors = None if floors is None else floors[on_ray[first]]
        found = mean_over_factor(
            market.common, partial(along, leader), in_money, points, bends, tolerance, own_floors
        )
        if not result.size:
            result = np.empty((*found.shape[:-1], len(sizes)))
        result[..., on_ray] = found[..., place]
    return _scaled(result, measures, 1, 1 / scale)


def _scaled(found: Floats, measures: Measures, money: Any, chance: Any) -> Floats:
    """In place, with the amounts of money times one number and the chances times another."""
    for row, measure in enumerate(measures):
        found[row] *= chance if measure == SOLD else money
    return found


def _knots(market: Market) -> Floats:
    """The real prices at which a formula is known to bend."""
    values = market.stated.values
    ends, atoms = [end for part in values.present for end in part.support], list(values.atoms())
    return np.array([market.origin, *ends, *(atoms if len(atoms) <= _MOST_KNOTS else [])])


def _above_cutoffs(formula: Formula, market: Market, cutoffs: Cutoffs) -> Averaged:
    """For an auction with one price, where each of its prices has a cutoff of its own.

    A price above the cutoff excludes those who stayed away, and earns what it would without entry.
    Below the cutoff every entrant is willing, so the measures are linear in the price.
    """
    everybody, factor = market.changed(entry=None), market.common

    def among_entrants(bidders: Alike, cells: Cells, measures: Measures) -> Floats:
        return formula(Entrants(bidders, cutoffs), cells, measures)

    of_entrants = _over_turnout(among_entrants, everybody)
    if factor is None or factor.atoms():
        return _over_factor(of_entrants, everybody)

    def averaged(cells: Cells, measures: Measures) -> Floats:
        ((name, prices),) = cells.prices.items()
        # From this factor up the price is below the cutoff, and the mean there stands for all.
        least = prices / np.maximum(cutoffs.value, LEAST_FACTOR)
        chance = demand(tabulate(factor), least)
        mean = least * chance + Alike(factor, 1).surplus_with_reserve(least)
        at_the_mean = np.minimum(prices * chance / np.maximum(mean, LEAST_FACTOR), cutoffs.value)
        below = _scaled(of_entrants(Cells({name: at_the_mean}), measures), measures, mean, chance)
        of_all = _over_turnout(formula, everybody)
        return below + _along_rays(of_all, everybody, cells, measures, cutoffs.value)

    return averaged
