"""Revenue in any market, from revenue in plain ones."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.market.factor import over_factor
from drawsweep.market.market import Market
from drawsweep.market.plain import plain_markets

FACTOR_ERROR = 1e-6  # of the top value; the tests hold averages over a factor to it
_PANEL_ERROR = FACTOR_ERROR / 10
_MOST_KNOTS = 200

# From one or more bidders, the seller's own value, and arrays of prices that run side by side, to
# an array whose last axis runs with them. A single array of prices is in ascending order.
PlainRevenue = Callable[..., Floats]


def average(
    market: Market, revenue: PlainRevenue, floors: Floats | None = None, /, **prices: Floats
) -> Floats:
    """Over the turnout and the common factor. Every amount of money must be among `prices`.

    `floors` are those of `over_factor`, side by side with a single array of prices.
    """
    v0 = market.seller_value
    if market.common is None:
        return _over_turnout(market, revenue, v0, prices)

    table = np.array(list(prices.values()))
    sizes = table.max(axis=0)
    rays, ray_of = np.unique(
        (table / np.where(sizes > 0, sizes, 1) if len(table) > 1 else table * 0 + 1).round(13),
        axis=1,
        return_inverse=True,
    )
    scale, knots = market.values.span[1], _knots(market)
    result = np.empty(0)
    for ray, direction in enumerate(rays.T):

        def along(u: Floats, seller_value: float, direction: Floats = direction) -> Floats:
            scaled = dict(zip(prices, np.outer(direction, u), strict=True))
            return _over_turnout(market, revenue, seller_value, scaled)

        def unsold(u: Floats) -> Floats:
            return (along(u, scale) - along(u, 0.0)) / scale

        points, first, place = np.unique(
            sizes[ray_of == ray], return_index=True, return_inverse=True
        )
        over = partial(over_factor, market.common, floors=None if floors is None else floors[first])
        bends = np.outer(knots, 1 / direction[direction > 0]).ravel()
        paid = partial(along, seller_value=0.0)
        found = over(paid, points, bends, _PANEL_ERROR * scale, in_money=True)
        if v0:  # the seller's own value does not move with the factor
            found += v0 * over(unsold, points, bends, _PANEL_ERROR, in_money=False)
        if not result.size:
            result = np.empty((*found.shape[:-1], len(sizes)))
        result[..., ray_of == ray] = found[..., place]
    return result


def _over_turnout(
    market: Market, revenue: PlainRevenue, seller_value: float, prices: dict[str, Floats]
) -> Floats:
    if market.counts is not None:
        each = (revenue(bidders, seller_value, **prices) for _, bidders in plain_markets(market))
        first = next(each)
        apart = np.empty((len(market.counts), *first.shape))  # stacking would hold all twice
        for row, amounts in enumerate(chain([first], each)):
            apart[row] = amounts
        return apart
    result: Any = 0.0
    for chance, bidders in plain_markets(market):
        found = revenue(bidders, seller_value, **prices) if bidders.n else seller_value
        if chance == 1 and bidders.n:
            return np.asarray(found)
        result += chance * found
    return result


def _knots(market: Market) -> Floats:
    ends = [end for part in market.values.present for end in part.support]
    atoms = list(market.values.atoms())
    return np.array(ends + atoms * (len(atoms) <= _MOST_KNOTS))
