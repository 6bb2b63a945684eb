"""Who accepts Draw's fixed price: the one test, and the same solved for the value.

Buying at c must be strictly better than one chance in k of buying at y, so x − c > (x − y)/k. Both
functions serve fractions, floats and arrays, and kernels compile them.
"""

from typing import Any


def least_declined(x: Any, y: Any, k: Any) -> Any:
    """The least fixed price that a bidder of value x declines."""
    return y + (x - y) * ((k - 1) / k)


def threshold(c: Any, y: Any, k: Any) -> Any:
    """The highest value that declines the fixed price c, for k above 1."""
    return c + (c - y) / (k - 1)
