"""The difference between two arms' means, and how many sales it takes to show one."""

from math import ceil
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit
from scipy.stats import kstat

from drawsweep.arrays import Floats

FEWEST_SALES = 10  # in an arm
_ERROR_RATE, _POWER = 0.05, 0.8
_KURTOSIS = 9  # an exponential's, and not the normal's 3: long tails make a variance unsteady


class Difference(NamedTuple):
    mean: float
    low: float | None = None  # None for want of sales
    high: float | None = None

    @property
    def sign(self) -> int:
        """0 unless the interval is all on one side."""
        if self.low is None or self.high is None:
            return 0
        return (self.low > 0) - (self.high < 0)


def difference(arm: Floats, control: Floats, comparisons: int = 1) -> Difference:
    """Welch's 95% interval, widened for skew (Johnson, 1978) and for several comparisons.

    A small arm often lacks the rare high prices, and then understates its mean and its variance
    together. So the variance is at least what the two arms' pooled sales give.
    """
    mean, counts = float(arm.mean() - control.mean()), np.array([len(arm), len(control)])
    if counts.min() < FEWEST_SALES:
        return Difference(mean)
    variances = np.array([arm.var(ddof=1), control.var(ddof=1)])
    if not (own := variances / counts).any():
        return Difference(mean, mean, mean)
    pooled = np.average(variances, weights=counts - 1) * np.sum(1 / counts)
    variance = max(own.sum(), pooled)
    freedom = 2 / (_KURTOSIS - 1) / np.sum((own / own.sum()) ** 2 / (counts - 1))
    t = float(stdtrit(freedom, 1 - _ERROR_RATE / 2 / comparisons))
    # Each arm's skew widens its own side: in a small sample they cannot be trusted to cancel.
    up, down = (
        _third_moment(each) / len(each) ** 2 / own.sum() * (1 + 2 * t**2) / 6
        for each in (arm, control)
    )
    half = t * variance**0.5
    low, high = mean - half - max(down, -up, 0), mean + half + max(up, -down, 0)
    return Difference(mean, float(low), float(high))


def _third_moment(revenues: Floats) -> float:
    """Fisher's estimate, which allows for how little of a tail a small sample shows."""
    return float(kstat(revenues - revenues.mean(), 3))


def sales_to_show(gain: float, new_spread: float, old_spread: float) -> int:
    """In all, half under each rule, for the interval to clear 0 four times in five."""
    errors = ndtri(1 - _ERROR_RATE / 2) + ndtri(_POWER)
    each = errors**2 * (new_spread**2 + old_spread**2) / gain**2
    return 2 * (ceil(each) + FEWEST_SALES)  # the few more pay for Student's t and for skew
