"""Who accepts Draw's fixed price: the one test, and the same solved for the value.

Buying at c must be strictly better than one chance in k of buying at y. If a gain x is worth
x^(1 − ρ), that is x − c > (x − y)/K, with the odds K = k^(1/(1 − ρ)). The test and its solution
serve fractions, floats and arrays, and kernels compile them.
"""

from typing import Any

import numpy as np

_LONGEST_ODDS = 1e15  # past this the threshold is c to rounding


def odds_of(k: Any, risk_aversion: float) -> Any:
    """K. Neutral bidders take the lottery's size as it is."""
    return np.minimum(k, _LONGEST_ODDS ** (1 - risk_aversion)) ** (1 / (1 - risk_aversion))


def least_declined(x: Any, y: Any, odds: Any) -> Any:
    """The least fixed price that a bidder of value x declines."""
    return y + (x - y) * ((odds - 1) / odds)


def threshold(c: Any, y: Any, odds: Any) -> Any:
    """The highest value that declines the fixed price c, for odds above 1."""
    return c + (c - y) / (odds - 1)
