"""Quadrature, powers and piecewise polynomials, for scalars and lanes alike.

A piecewise polynomial is an array of `edges` and one row of monomial coefficients per panel, in a
local coordinate that runs from −1 at the panel's left edge to 1 at its right edge.
"""

from typing import Any

import numpy as np
from numpy.polynomial import chebyshev, legendre

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined
from drawsweep.compiled.lanes import WIDTH, lanes

DEGREE = 12

# Sample at FIT_POINTS, then apply the two matrices in turn: their product would lose digits.
FIT_POINTS = chebyshev.chebpts2(DEGREE + 1)
TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(FIT_POINTS, DEGREE)).astype(np.float64)
TO_MONOMIAL = np.array(
    [np.pad(chebyshev.cheb2poly([0] * d + [1]), (0, DEGREE - d)) for d in range(DEGREE + 1)]
).T.copy()

# Gauss–Legendre on [0, 1].
_roots, _weights = legendre.leggauss(WIDTH)
GAUSS_NODES, GAUSS_WEIGHTS = (_roots + 1) / 2, _weights / 2
NODES, WEIGHTS = lanes(GAUSS_NODES), lanes(GAUSS_WEIGHTS)

# Weights that pick out the two highest Legendre coefficients that the nodes can see.
EVEN_REMAINDER, ODD_REMAINDER = (
    lanes((2 * d + 1) * GAUSS_WEIGHTS * legendre.Legendre.basis(d)(_roots))
    for d in (WIDTH - 2, WIDTH - 1)
)


@inlined
def polynomial_at(rows: Floats, panel: int, degree: int, at: Any) -> tuple[Any, Any]:
    """A panel's polynomial and its derivative in the local coordinate."""
    slope = at * 0.0 + rows[panel, degree]
    value = at * rows[panel, degree] + rows[panel, degree - 1]
    for d in range(degree - 2, -1, -1):
        slope = slope * at + value
        value = value * at + rows[panel, d]
    return value, slope


@inlined
def power_product(x: Any, a: int, y: Any, b: int) -> Any:
    """xᵃ·yᵇ by squaring both at once, so neither factor can overflow alone."""
    bit = 1
    while 2 * bit <= max(a, b):
        bit *= 2
    product = x * 0.0 + 1.0
    while bit:
        product = product * product
        if a & bit:
            product = product * x
        if b & bit:
            product = product * y
        bit >>= 1
    return product


@inlined
def power(x: Any, exponent: int) -> Any:
    return power_product(x, exponent, x, 0)


@inlined
def count_below(ascending: Floats, x: float) -> int:
    low, high = 0, len(ascending)
    while low < high:
        middle = (low + high) // 2
        if ascending[middle] < x:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def local(edges: Floats, panel: int, x: float) -> float:
    """The local coordinate of x, clipped to the panel."""
    if x <= edges[panel]:
        return -1.0
    if x >= edges[panel + 1]:
        return 1.0
    return 2 * (x - edges[panel]) / (edges[panel + 1] - edges[panel]) - 1


@inlined
def position(edges: Floats, panel: int, at: Any) -> Any:
    """The inverse of `local`."""
    return edges[panel] + (at + 1.0) * ((edges[panel + 1] - edges[panel]) / 2)


@inlined
def panel_up_to(edges: Floats, x: float) -> int:
    """The first panel that reaches x."""
    return min(max(count_below(edges, x) - 1, 0), len(edges) - 2)
