"""First-price auctions: the values for which the bids are an equilibrium.

If a bid of b wins with the chance W(b), the value behind it is b + (1 − ρ)·W(b)/W′(b), where ρ is
the bidders' risk aversion (Guerre, Perrigne and Vuong, 2000). W is read from the rivals' bids in
sales with the same lineup, so rivals need not be alike (Flambard and Perrigne, 2006). Taking W′
from neighbouring bids and making the result monotone needs no bandwidth, so the gap below a high
mode stays a gap (Luo and Wan, 2018). If bidders did not know how many would bid, all sales are
one lineup, and W is a mean over the turnouts.
"""

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial
from scipy.optimize import isotonic_regression

from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats, Integers

_CAUTION, _WIDEST_TILT = 2, 0.5  # in standard errors, and as a share of the shading
_FEW, _MOST = 0.02, 0.6  # shares of the sales, and of the surplus

Counts = tuple[int, int]  # a lineup: how many ordinary bidders came, and how many strong ones


def lineups_in(history: History) -> dict[Counts, Flags]:
    """The sales of each lineup. The strong bidders are those marked `regular`."""
    strong = np.bincount(history.sale[history.regular], minlength=len(history))
    codes = history.sizes * (base := int(strong.max()) + 1) + strong
    return {
        (code // base - code % base, code % base): codes == code
        for code in np.unique(codes).tolist()
    }


def unshaded(history: History, *, cautious: bool = False) -> History:
    """`cautious` is for tuning. It keeps a price back from a cliff, and out of a wild tail.

    Values are then spread as far as their error allows, and such a tail is cut off.
    """
    values = (_by_lineup if history.knew_turnout else _of_any_turnout)(history, cautious)
    found = replace(history, values=np.minimum(values, history.mirror.pivot or np.inf))  # costs ≥ 0
    if cautious and has_wild_tail(history, found):
        return replace(found, values=np.minimum(found.values, np.quantile(found.tops, 1 - _FEW)))
    return found


def has_wild_tail(bids: History, values: History) -> bool:
    """Whether a few bids are so high that their bidders would hold most of the winners' surplus."""
    surplus = np.sort(values.tops - bids.tops)
    return bool(surplus[int((1 - _FEW) * len(surplus)) + 1 :].sum() > _MOST * surplus.sum())


def top_quantile(history: History) -> Polynomial:
    """The chance that no bid of a sale is above the quantile q. Its slope is in proportion to W."""
    return Polynomial(np.bincount(history.sizes) / len(history))


def _of_any_turnout(history: History, cautious: bool) -> Floats:
    order = len(history.values) - 1 - np.argsort(history.values[::-1], kind="stable")
    bids, wins = history.values[order], top_quantile(history).deriv()
    levels = (np.arange(len(bids)) + 0.5) / len(bids)
    slopes = np.diff(bids, prepend=bids[0]) * len(bids)
    shading = slopes * wins(levels) / np.maximum(wins.deriv()(levels), 1e-300)
    rough = bids + (1 - history.risk_aversion) * shading
    values = np.empty(len(bids))
    values[order] = np.maximum(_monotone(bids, rough, np.ones(len(bids)), cautious), bids)
    return values


def _by_lineup(history: History, cautious: bool) -> Floats:
    values = history.values.copy()
    for counts, sales in lineups_in(history).items():
        if sum(counts) == 1:
            continue
        bids = np.flatnonzero(sales[history.sale])[::-1]  # so that a tie keeps the winner on top
        bids = bids[np.argsort(history.values[bids], kind="stable")]
        amounts, groups = history.values[bids], 1 * history.regular[bids]
        for group in np.flatnonzero(counts):
            rivals = np.subtract(counts, np.arange(2) == group)
            places, rough, weights = _rough_values(amounts, groups, rivals, history.risk_aversion)
            smooth = _monotone(amounts[places], rough, weights, cautious)
            own = np.flatnonzero(groups == group)  # a bid below all rivals' shows only itself
            values[bids[own]] = np.maximum(np.interp(own, places, smooth, left=0), amounts[own])
    return values


def _rough_values(
    bids: Floats, groups: Integers, rivals: Integers, risk_aversion: float
) -> tuple[Integers, Floats, Floats]:
    """Where the rivals' bids are, the value that would just bid each one, and its weight."""
    places = np.flatnonzero(rivals[groups])
    bids, groups = bids[places], groups[places]
    below = np.where(groups, np.cumsum(groups), np.cumsum(1 - groups)) - 1  # in its own group
    # Passing that bid raises log W by rivals / below.
    shading = np.diff(bids, prepend=bids[0]) * below / rivals[groups]
    weights = rivals[groups] * np.arange(1, len(bids) + 1) / (below + 1)
    return places, bids + (1 - risk_aversion) * shading, weights


def _monotone(bids: Floats, rough: Floats, weights: Floats, cautious: bool) -> Floats:
    count = len(bids)
    # The fit spikes at its end, unless the highest few are pooled.
    pooled = max(round(count ** (1 / 3)), 5)
    rough[-pooled:] = np.average(rough[-pooled:], weights=weights[-pooled:])
    steps = isotonic_regression(rough, weights=weights)
    starts, widths = steps.blocks[:-1], np.diff(steps.blocks)
    # A flat step would pass for a price that many bidders just accept. Tilt it about its mean.
    rises = np.pad(np.diff(steps.x[starts]), 1, "edge") if len(starts) > 1 else np.zeros(2)
    tilts = np.minimum(rises[:-1], rises[1:])
    if cautious:  # the noise in each rough value is as large as the shading itself
        shading = steps.x[starts] - np.add.reduceat(bids, starts) / widths
        tilts = np.maximum(
            tilts, shading * np.minimum(_CAUTION * np.sqrt(12 / widths), _WIDEST_TILT)
        )
    along = (np.arange(count) + 0.5 - starts.repeat(widths)) / widths.repeat(widths)
    return np.sort(steps.x + tilts.repeat(widths) * (along - 0.5))
