"""First-price auctions: the values for which the bids are an equilibrium.

Among n bidders, the value behind the bid at quantile q is b(q) + q·b′(q) / (n − 1) (Guerre,
Perrigne and Vuong, 2000). Taking b′ from neighbouring bids and making the result monotone needs no
bandwidth, so the gap below a high mode stays a gap (Luo and Wan, 2018).
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import isotonic_regression

from drawsweep.advice.history import History
from drawsweep.arrays import Floats

_CAUTION, _WIDEST_TILT = 2, 0.5  # in standard errors, and as a share of the shading


def unshaded(history: History, *, cautious: bool = False) -> History:
    """`cautious` spreads values as far as their error allows, to keep a price back from a cliff."""
    values, sizes = history.values.copy(), history.sizes[history.sale]
    for n in np.unique(sizes[sizes > 1]):
        bids = np.flatnonzero(sizes == n)[::-1]  # so that a tie keeps the winner on top
        bids = bids[np.argsort(values[bids], kind="stable")]
        values[bids] = np.maximum(_values_behind(values[bids], n, cautious), values[bids])
    return replace(history, values=np.minimum(values, history.mirror.pivot or np.inf))  # costs ≥ 0


def _values_behind(bids: Floats, n: int, cautious: bool) -> Floats:
    count = len(bids)
    rough = bids + np.arange(count) * np.diff(bids, prepend=bids[0]) / (n - 1)
    # The fit spikes at its end, unless the highest few are pooled.
    pooled = max(round(count ** (1 / 3)), 5)
    rough[-pooled:] = rough[-pooled:].mean()
    steps = isotonic_regression(rough)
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
