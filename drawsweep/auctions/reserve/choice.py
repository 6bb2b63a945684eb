"""Choosing v* from its gain over no reserve, which is given as a sign and a logarithm."""

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.choice import TIE, Tuning, judged


def best_reserve(
    second_price: Floats, sign: Floats, log_gain: Floats, scale: float, tuning: Tuning
) -> int:
    second_price, sign, log_gain = (judged(a, tuning) for a in (second_price, sign, log_gain))
    if tuning == "worst":
        revenue = second_price[:, None] + sign * np.exp(log_gain)
        tied = np.flatnonzero(revenue.min(axis=0) >= revenue.min(axis=0).max() - TIE * scale)
        worst = revenue.argmin(axis=0)[tied]
        return int(tied[_largest(sign[worst, tied], log_gain[worst, tied])])
    peak = np.nan_to_num(log_gain.max(axis=0), neginf=0.0)
    summed = (sign * np.exp(log_gain - peak)).sum(axis=0)
    with np.errstate(divide="ignore"):
        return _largest(np.sign(summed), peak + np.log(np.abs(summed)))


def _largest(sign: Floats, log_size: Floats) -> int:
    """The first of the largest numbers."""
    among = np.flatnonzero(sign == sign.max())
    if sign.max() == 0:
        return int(among[0])
    merit = sign.max() * log_size[among]
    return int(among[np.argmax(merit >= merit.max() - TIE)])
