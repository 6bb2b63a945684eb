"""A distribution's inverse, kept from one use to the next: a curved one is slow to tabulate."""

from functools import lru_cache

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.values.mixture import Values
from drawsweep.values.quantiles import Quantiles, quantiles_of
from drawsweep.values.table import tabulate


@lru_cache(maxsize=4)
def inverse_of(values: Values) -> Quantiles:
    return quantiles_of(tabulate(values))


def value_exceeded(values: Values, chances: Floats) -> Floats:
    """The value that is exceeded with each of these chances."""
    ends, pieces = inverse_of(values)
    piece = np.minimum(np.searchsorted(ends.points, chances), len(pieces) - 1)
    return pieces[piece, 1] + (chances - pieces[piece, 0]) * pieces[piece, 2]
