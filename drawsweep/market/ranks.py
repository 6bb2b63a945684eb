"""Where the best losing bid lies, given the top one.

With k places in a lottery, y is the (k+1)-th highest of n values. Given x₁ = t, ρ = F(y)/F(t) is
Beta(n − k, k) whatever t is. Its density is (k/n)·w, with w = n·C(n−1, k)·ρⁿ⁻¹⁻ᵏ(1 − ρ)ᵏ⁻¹: a bump
that depends on n and k alone, so integrals against it can skip most values.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined
from drawsweep.compiled.lanes import WIDTH, total
from drawsweep.compiled.polynomials import (
    EVEN_REMAINDER,
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    ODD_REMAINDER,
    WEIGHTS,
    power_product,
)
from drawsweep.values.table import Table, is_straight, survival

_OUTER_TAIL = 1e-14  # the share of the bump that is left out on each side
_INNER_TAIL = 6e-3  # cuts here leave three bands that 16 nodes each integrate to rounding
_SLACK = 0.04  # how far a cut may miss, as a share of its band


class Bumps(NamedTuple):
    """The weight w for each k, as height·(ρ/centre)ⁿ⁻¹⁻ᵏ·((1 − ρ)/(1 − centre))ᵏ⁻¹."""

    n: int
    k: Integers
    centre: Floats
    height: Floats
    cuts: Floats  # four values of ρ for each k: the bump's two ends, and two between
    slack: Floats
    rests: Floats  # for each k, the nodes in 1 − ρ of the Gauss rule whose weight is w
    weights: Floats


def bumps_of(n: int, sizes: Integers) -> Bumps:
    """For sizes from 1 to n − 1."""
    cached = _single if len(sizes) == 1 else _many_small if len(sizes) <= 128 else _few_large
    return cached(n, tuple(sizes.tolist()))


def _bumps(n: int, sizes: tuple[int, ...]) -> Bumps:
    k = np.array(sizes, dtype=np.int64)
    lower = [betaincinv(n - k, k + 1, tail) for tail in (_OUTER_TAIL, _INNER_TAIL)]
    upper = [1 - betaincinv(k, n - k, tail) for tail in (_INNER_TAIL, _OUTER_TAIL)]
    cuts = np.column_stack(lower + upper)
    bands = np.diff(cuts)

    # w(1 − ρ) is a density. Scaling it to 1 keeps digits that log-gamma would lose at large n.
    centre = (n - k) / (n + 1)
    rho = cuts[:, :3, None] + bands[:, :, None] * GAUSS_NODES
    middle, size = centre[:, None, None], k[:, None, None]
    log_shape = (n - 1 - size) * np.log(rho / middle) + (size - 1) * np.log(
        (1 - rho) / (1 - middle)
    )
    height = 1 / ((np.exp(log_shape) * (1 - rho)) @ GAUSS_WEIGHTS * bands).sum(axis=1)

    slack = _SLACK * bands.take([0, 1, 1, 2], axis=1)  # in C order, or each kernel compiles twice
    cuts += slack * [-1, 0, 0, 1]
    return Bumps(n, k, centre, height, cuts, slack, *_gauss_jacobi(n, k))


def _gauss_jacobi(n: int, k: Integers) -> tuple[Floats, Floats]:
    """By Golub and Welsch's method, for all k at once. SciPy's own overflows at a large n.

    The recurrence of Beta(k, n − k) is taken from its canonical moments, which cancel no digits.
    """
    a, j = k[:, None], np.arange(WIDTH)
    odd = (a + j) * (n - 1.0 + j) / ((n + 2 * j) * (n - 1.0 + 2 * j))
    even = j * (n - a + j - 1) / ((n - 1.0 + 2 * j) * np.maximum(n - 2 + 2 * j, 1))
    matrices = np.zeros((len(k), WIDTH, WIDTH))
    matrices[:, j, j] = odd + even
    matrices[:, j[1:], j[:-1]] = np.sqrt(odd[:, :-1] * even[:, 1:])
    nodes, vectors = np.linalg.eigh(matrices)
    return nodes, vectors[:, 0] ** 2 * (n / a)


# Uncertain turnout asks for each of its counts again under every variant.
_many_small, _few_large = lru_cache(maxsize=256)(_bumps), lru_cache(maxsize=8)(_bumps)
_single = lru_cache(maxsize=2048)(_bumps)  # a chosen k, for each count in every scenario


@inlined
def weight(bumps: Bumps, row: int, rho: Any, rest: Any) -> Any:
    """w, with `rest` for 1 − ρ."""
    centre, k = bumps.centre[row], bumps.k[row]
    shape = power_product(rho * (1 / centre), bumps.n - 1 - k, rest * (1 / (1 - centre)), k - 1)
    return shape * bumps.height[row]


@inlined
def reaching(table: Table, panel: int, cdf: float) -> float:
    """The local coordinate at which F reaches `cdf`, clipped to the panel. It need not be sharp."""
    low, high = 1 - table.levels[panel], 1 - table.levels[panel + 1]
    if cdf <= low:
        return -1.0
    if cdf >= high:
        return 1.0
    if is_straight(table, panel):
        return 2 * (cdf - low) / (high - low) - 1
    at, step = 0.0, 0.5
    for _ in range(24):
        at += step if 1 - survival(table, panel, at)[0] < cdf else -step
        step /= 2
    return at


@inlined
def unresolved(terms: Any, scale: float, tolerance: float) -> bool:
    """Gauss's error is about the square of the last coefficients that it sees, relatively."""
    last = abs(total(terms * EVEN_REMAINDER)) + abs(total(terms * ODD_REMAINDER))
    size = total(terms * terms * WEIGHTS) ** 0.5
    return last > 1e-14 * scale and (last > size / 100 or last**2 > tolerance * scale * size)
