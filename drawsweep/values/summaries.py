"""A mixture's quantiles and variance, for users. The engines work from `table` instead."""

from collections.abc import Callable
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.values.laws import Continuous, Law

_ROUNDING = 1e-12  # of a sum of chances


def quantiles(cdf: Callable[[Floats], Floats], knots: Floats, chances: Floats) -> Floats:
    """The least value at which the CDF reaches each chance.

    `knots` ascend from the least value to the greatest, through every point mass and gap's end.
    """
    # Floats from 0 up are ordered as their bits are, so this bisection ends on the last digit.
    low, high = (np.full(chances.shape, end).view(np.int64) for end in (knots[0], knots[-1]))
    while (low < high).any():
        middle = low + (high - low) // 2
        reaches = cdf(middle.view(np.float64)) >= chances
        low, high = np.where(reaches, low, middle + 1), np.where(reaches, middle, high)
    # A chance that rounding puts just past a knot's would otherwise cross the gap above it.
    levels = cdf(knots)
    first = np.minimum(np.searchsorted(levels, chances - _ROUNDING), len(knots) - 1)
    is_on_a_knot = np.abs(levels[first] - chances) <= _ROUNDING
    return np.where(is_on_a_knot, knots[first], high.view(np.float64))


def variance(law: Law) -> float:
    if not isinstance(law, Continuous):
        values, chances = law.atoms
        return float(chances @ (values - law.mean) ** 2) if len(values) else 1 / 12
    whole, kept = float(law.frozen.var()), law.frozen.sf(0.0)
    if not np.isfinite(whole):
        return np.inf
    if kept == 1:
        return whole
    from scipy.integrate import quad

    def squared_deviation(chance: Any) -> Any:
        return (law.frozen.isf(chance * kept) - law.mean) ** 2

    return quad(squared_deviation, 0, 1, epsabs=0, limit=200)[0]
