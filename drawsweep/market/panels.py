"""Following a function of one number: with polynomials on panels that bisect where it bends, or to
its root."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from drawsweep.arrays import Floats
from drawsweep.compiled.polynomials import FIT_POINTS, TO_CHEBYSHEV

_AT_ONCE = 32  # panels, so that memory does not grow with their number
_INSIDE = 2e-13  # samples keep this far from a panel's ends, where the function may jump
_FEWEST_TO_FOLLOW = 20  # counts
_SHARES = (FIT_POINTS + 1) / 2

Curve = Callable[[Floats], Floats]  # from ascending prices to an array with them as its last axis


class Panels(NamedTuple):
    low: Floats
    high: Floats
    series: Floats  # (…, panel, Chebyshev coefficient)


def follow(
    curve: Curve, cuts: Floats, allowed: Callable[[Floats, Floats], Floats]
) -> Iterator[Panels]:
    """Panels that together cover the cuts, each within the error that is `allowed` for its ends."""
    cuts = np.unique(cuts)
    cuts = cuts[np.append(True, np.diff(cuts) > 1e-11 * cuts[1:])]
    waiting = np.column_stack([cuts[:-1], cuts[1:]])
    while len(waiting):
        (low, high), waiting = waiting[:_AT_ONCE].T, waiting[_AT_ONCE:]
        x = low[:, None] + np.outer(high - low, _SHARES)
        x[:, 0] += _INSIDE * np.minimum(high, 1e9 * (high - low))
        x[:, -1] -= _INSIDE * np.minimum(high, 1e9 * (high - low))
        found = curve(x.ravel())
        series = found.reshape(*found.shape[:-1], *x.shape) @ TO_CHEBYSHEV.T
        error = np.abs(series[..., -2:]).sum(axis=-1).reshape(-1, len(low)).max(axis=0)
        done = (error <= allowed(low, high)) | (high - low <= 1e-10 * high) | np.isnan(error)
        if done.any():
            yield Panels(low[done], high[done], series[..., done, :])
        middle = (low + high) / 2
        halves = np.column_stack([low, middle, middle, high])[~done].reshape(-1, 2)
        waiting = np.vstack([halves, waiting])


def follow_counts(amounts: Callable[[list[int]], Floats], counts: range, allowed: float) -> Floats:
    """Amounts at every count, with the counts as the first axis.

    Where a polynomial follows them within the error that is `allowed`, few are computed.
    """
    if len(counts) < _FEWEST_TO_FOLLOW:
        return amounts(list(counts))
    nodes, to_series, to_counts = _through_counts(len(counts))
    series = to_series @ amounts([counts[node] for node in nodes])
    if np.abs(series[-2:]).sum(axis=0).max() <= allowed:
        return to_counts @ series
    halves = counts[: len(counts) // 2], counts[len(counts) // 2 :]
    return np.concatenate([follow_counts(amounts, half, allowed) for half in halves])


@lru_cache(maxsize=64)
def _through_counts(length: int) -> tuple[list[int], Floats, Floats]:
    """Distinct whole places near the Chebyshev points, and the matrices to a series and back."""
    nodes = np.arange(len(_SHARES)) + np.rint(_SHARES * (length - len(_SHARES))).astype(int)
    to_counts = chebyshev.chebvander(np.linspace(-1, 1, length), len(_SHARES) - 1)
    return nodes.tolist(), np.linalg.inv(to_counts[nodes]).astype(float), to_counts.astype(float)


def tail_integral(curve: Curve, cuts: Floats, scale: float) -> Curve:
    """The integral of a chance from any price up to the last cut."""
    found = list(follow(curve, cuts, lambda low, high: 1e-12 * scale / (high - low) + 1e-14))
    if not found:
        return np.zeros_like
    low, high, series = (np.concatenate(parts) for parts in zip(*found, strict=True))
    order = np.argsort(low)
    low, width = low[order], (high - low)[order]
    to_end = -chebyshev.chebint(series[order].T, lbnd=1) * width / 2
    whole = chebyshev.chebval(-1.0, to_end)
    beyond = np.append(np.cumsum(whole[:0:-1])[::-1], 0.0)

    def from_price(prices: Floats) -> Floats:
        panel = np.maximum(np.searchsorted(low, prices, "right") - 1, 0)
        at = np.clip(2 * (prices - low[panel]) / width[panel] - 1, -1, 1)
        return beyond[panel] + chebyshev.chebval(at, to_end[:, panel], tensor=False)

    return from_price


def root(function: Callable[[float], float], low: float, high: float, tolerance: float) -> float:
    """Where it changes sign, between two ends at which its signs differ."""
    from scipy.optimize import brentq  # slow to import, and most studies do without it

    return brentq(function, low, high, xtol=tolerance)
