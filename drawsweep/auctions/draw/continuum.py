"""The best fixed price c off the grid."""

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Auction
from drawsweep.auctions.choice import TIE, best_cell
from drawsweep.errors import InputError
from drawsweep.market.inverse import value_exceeded
from drawsweep.market.market import Market
from drawsweep.values.table import tabulate

_RESOLUTION = 1e-10  # of the scale
_MOST_INTERVALS = 32


def best_over_continuum(
    draw: Auction, market: Market, sizes: Integers
) -> tuple[dict[str, float], float]:
    """The best k and c, and their revenue. Where revenue jumps down there, c is just under it.

    Raising c by h gains at most h, whatever it may lose. That rules out most of a first grid's
    intervals. Of the rest, those that earn most are split again and again.
    """
    if not market.is_alike:
        raise InputError(
            "continuous: with groups or known_high, Draw is simulated. Use a finer grid of c."
        )
    table, scale = tabulate(market.values), market.span[1]
    # Even steps, and the tails of the values, which may reach far beyond their span.
    tails = value_exceeded(market.values, np.geomspace(1e-9, 1, 200))
    grid = np.unique(np.concatenate([np.linspace(0, scale, 1001), tails, table.edges[:-1]]))

    revenue = draw.exact_revenue(market, market, {"k": sizes, "c": grid})
    row, column = best_cell(revenue, scale)
    best = int(sizes[row]), float(grid[column]), float(revenue[row, column])
    ceiling = revenue[:, :-1] + np.diff(grid)
    for k, ceilings in zip(sizes.tolist(), ceiling, strict=True):
        if k > 1 and len(hopeful := np.flatnonzero(ceilings > best[2])):
            c, earned = _refine(
                draw, market, k, np.column_stack([grid[hopeful], grid[hopeful + 1]])
            )
            if earned > best[2] + TIE * scale:
                best = k, c, earned
    return {"k": best[0], "c": best[1]}, best[2]


def _refine(draw: Auction, market: Market, k: int, intervals: Floats) -> tuple[float, float]:
    while True:
        prices = np.linspace(intervals[:, 0], intervals[:, 1], 9).T
        axes = {"k": np.array([k]), "c": prices.ravel()}
        revenue = draw.exact_revenue(market, market, axes).reshape(prices.shape)
        starts, stops, earned = (
            prices[:, :-1].ravel(),
            prices[:, 1:].ravel(),
            revenue[:, :-1].ravel(),
        )
        if (stops - starts).max() <= _RESOLUTION * max(market.span[1], stops[-1]):
            return float(starts[earned.argmax()]), float(earned.max())
        kept = np.sort(np.argsort(-earned, kind="stable")[:_MOST_INTERVALS])
        intervals = np.column_stack([starts[kept], stops[kept]])
