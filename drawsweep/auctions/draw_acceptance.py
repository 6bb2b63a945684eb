"""Who accepts Draw's fixed price, for the rule and for both engines.

Buying at c must be strictly better than one chance in k of buying at y. If a gain x is worth
x^(1 − ρ), that is x − c > (x − y)/K, with the odds K = k^(1/(1 − ρ)). The test and its solution
serve fractions, floats and arrays, and kernels compile them.
"""

from typing import Any

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.market.sales import Sales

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


def lottery_terms(sales: Sales, k: int, v_star: float | None) -> tuple[Integers, Floats, Floats]:
    """Each sale's lottery size, y, and second bid. The size is 0 if no bid meets the reserve."""
    if v_star is None:
        size = min(k, sales.n - 1)
        y, second = (np.maximum(sales.bid(rank), 0.0) for rank in (max(size, 1), 1))
        return np.full(len(sales), max(size, 1)), y, second
    sizes = (sales.ranked[:, :k] >= v_star).sum(axis=1)
    return sizes, np.maximum(sales.bid(k), v_star), np.maximum(sales.bid(1), v_star)
