"""95% intervals for a mean gain."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from drawsweep.arrays import Floats


class Gain(NamedTuple):
    """A gain a sale over the seller's past rule."""

    mean: float = 0.0
    low: float = 0.0
    high: float = 0.0


def over_sales(gains: Floats, today: Floats, more_variance: float) -> Gain:
    """Student's interval, widened on the side to which the gains are skewed (Johnson, 1978)."""
    count, mean, sd = len(gains), float(gains.mean()), float(gains.std(ddof=1))
    t = float(stdtrit(count - 1, 0.975))
    half = t * (_variance(gains, today) / count + more_variance) ** 0.5
    lean = float(np.mean(((gains - mean) / (sd or 1)) ** 3)) * sd * (1 + 2 * t**2) / (6 * count)
    return Gain(mean, mean - half + min(lean, 0), mean + half + max(lean, 0))


def over_resamples(means: Floats, today: Floats, more_variance: float) -> Gain:
    mean, variance = float(means.mean()), _variance(means, today) * (1 + 1 / len(means))
    half = float(stdtrit(len(means) - 1, 0.975)) * (variance + more_variance) ** 0.5
    return Gain(mean, mean - half, mean + half)


def allowing_for_blur(resampled: Gain, unresampled: float) -> Gain:
    """Noise in recovered values hides some gain, and a resample has √2 times the noise."""
    added = max(unresampled - resampled.mean, 0)
    hidden = added / (2**0.5 - 1)
    return Gain(resampled.mean + added, resampled.low, resampled.high + added + hidden)


def _variance(gains: Floats, today: Floats) -> float:
    """Enough for the interval to hold in money, and also as a share of today's revenue."""
    share = gains.mean() / (today.mean() or np.inf)
    return float(max(gains.var(ddof=1), (gains - share * today).var(ddof=1)))
