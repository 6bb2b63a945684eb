"""The most that any bidder gains by another bid. It shares nothing with the search for the bids."""

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import kernel
from drawsweep.market.panels import Curve

_PLACES = np.array([0.01, 0.5, 0.99])  # in each step of a path, where bidders are tried
_RAREST = 1e-9  # bidders further out in a tail than this chance are not tried
_ROUNDING = 1e-13


def deviation_gain(
    path: Floats, values_at: list[Curve], counts: tuple[int, ...], alpha: float
) -> float:
    """`path` has rows of a bid and the log chance that each group's bidder bids less, descending.
    `values_at` gives each group's value that is exceeded with a chance.

    A bidder's gain is how much more they could pay at the other bid and be as well off as now,
    times their chance of winning with it. With ρ = 0 that is the gain in expected profit.
    """
    if not np.isfinite(path).all():
        return np.inf
    steps = np.diff(path, axis=0)
    tried = (path[:-1, None] + _PLACES[:, None] * steps[:, None]).reshape(-1, 3)
    others = np.insert(path, np.arange(1, len(path)), path[:-1] + steps / 2, axis=0)
    gains = [0.0]
    for group in (0, 1):
        rivals = np.array(counts) - np.eye(2)[group]
        is_here = np.repeat(steps[:, 1 + group] < -_ROUNDING, len(_PLACES))
        above = -np.expm1(tried[:, 1 + group])
        is_here &= (above >= _RAREST) & (above <= 1 - _RAREST)
        own, values = tried[is_here], values_at[group](above[is_here])
        bids, wins = others[:, 0].copy(), others[:, 1:] @ rivals
        best = _best_responses(values, bids, alpha * wins)
        log_win, margin = own[:, 1:] @ rivals, values - own[:, 0]
        as_good = margin * np.exp(np.minimum(alpha * (log_win - wins[best]), 50))
        gain = np.exp(wins[best]) * (values - bids[best] - np.maximum(as_good, 0))
        loss = np.exp(log_win) * np.maximum(-margin, 0)  # from bidding over one's value
        gains.append(np.max(np.maximum(gain, 0) + loss, initial=0))
    return float(np.max(gains))


@kernel
def _best_responses(values: Floats, bids: Floats, log_weights: Floats) -> Integers:
    """The bid that maximises (value − bid)·weight for each value. Values and bids descend.

    A higher value's best bid is no lower, so each is sought between those of two neighbours.
    """
    best, stride = np.empty(len(values), np.int64), 1
    while 2 * stride <= len(values):
        stride *= 2
    while stride:
        for i in range(stride - 1, len(values), 2 * stride):
            first = best[i - stride] if i >= stride else 0
            last = best[i + stride] if i + stride < len(values) else len(bids) - 1
            best[i], most = last, -np.inf
            for j in range(first, last + 1):
                if bids[j] < values[i]:
                    utility = np.log(values[i] - bids[j]) + log_weights[j]
                    if utility > most:
                        best[i], most = j, utility
        stride //= 2
    return best
