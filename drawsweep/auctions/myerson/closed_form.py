"""The paper's Algorithm 1: Myerson's auction in closed form for two uniform modes (§3)."""

import math
import warnings
from dataclasses import dataclass
from itertools import chain

from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.errors import InputError, NotOptimalWarning
from drawsweep.values.describe import bimodal


@dataclass(frozen=True)
class BUMyerson(Myerson):
    """Myerson's auction as the paper's Algorithm 1 gives it. `bu_myerson` returns it.

    Attributes
    ----------
    x_min : float
        The reserve that would be best for the low mode alone.
    x_ll, x_cut : float
        The ends of the interval within which bids tie.
    beta_0 : float
        The ironed virtual value in that interval. If it is negative, the reserve is `x_cut`.

    Examples
    --------
    >>> import drawsweep as ds
    >>> round(ds.bu_myerson(p=0.03, a=0.2, b=0.8).x_min, 4)
    0.1031
    """

    x_min: float = 0.0
    x_ll: float = 0.0
    x_cut: float = 0.0
    beta_0: float = 0.0


def bu_myerson(*, p: float, a: float, b: float, epsilon: float = 0.0) -> BUMyerson:
    """Myerson's auction for two uniform modes, by the paper's Algorithm 1.

    Parameters
    ----------
    p, a, b, epsilon : float
        The values, as in `bimodal`.

    Returns
    -------
    BUMyerson
        A `Myerson` rule that also has the thresholds `x_min`, `x_ll`, `x_cut` and `beta_0`.

    Warns
    -----
    NotOptimalWarning
        Where the algorithm is not the optimum. On the paper's grid it always is.

    Examples
    --------
    >>> import drawsweep as ds
    >>> ds.bu_myerson(p=0.03, a=0.2, b=0.8).x_cut
    0.8
    """
    values = bimodal(p=p, a=a, b=b, epsilon=epsilon)
    if p == 0:
        raise InputError("Algorithm 1 needs a high mode: give p above 0.")
    x_min, x_ll, x_cut, beta_0 = _thresholds(a, b, epsilon, 1 - p - epsilon, p)
    if beta_0 < 0:
        rule = BUMyerson(x_cut, (), x_min, x_ll, x_cut, beta_0)
    else:
        lottery = (max(x_ll, x_min), max(x_cut, x_min))
        rule = BUMyerson(x_min, (lottery,), x_min, x_ll, x_cut, beta_0)

    optimal = Myerson.optimal(values)
    ours, best = ([r.reserve, *chain(*r.lotteries)] for r in (rule, optimal))
    if len(ours) != len(best) or math.dist(map(float, ours), map(float, best)) > 1e-6:
        warnings.warn(
            f"Algorithm 1 is not optimal for p = {p:g}, a = {a:g}, b = {b:g}, ε = {epsilon:g}. "
            f"Myerson.optimal gives {optimal}.",
            NotOptimalWarning,
            stacklevel=2,
        )
    return rule


def _thresholds(
    a: float, b: float, epsilon: float, p1: float, p2: float
) -> tuple[float, float, float, float]:
    """x_min, x_ll, x_cut and β₀; z and y are the quantiles where the hull leaves and rejoins H."""
    below_high = p1 + epsilon
    low_run, high_run = a / p1, (1 - b) / p2
    tangents = []
    # The paper's quadratic in y factors, and only this root can be in range. Solving for the
    # slope keeps the seven digits that its discriminant loses, and needs no division by C.
    if low_run != high_run:
        low_root, high_root = math.sqrt(low_run), math.sqrt(high_run)
        slope = (low_run * high_root - low_root) / (high_root - low_root)
        if below_high <= (y := 1 - (1 - slope) / (2 * high_run)) <= 1:
            tangents.append(((1 + slope / low_run) / 2, y))
    # Failing that, a tangent through the high mode's corner; failing that, a chord from 0.
    if (square := p2 * (b / low_run - below_high)) >= 0:
        tangents.append((below_high - math.sqrt(square), below_high))
    z0, y0 = next(((z, y) for z, y in tangents if 0 <= z <= p1), (0.0, below_high))

    x_cut = b + high_run * (y0 - below_high)
    beta_0 = (x_cut * (y0 - 1) - low_run * (z0**2 - z0)) / (y0 - z0)
    return low_run / 2, low_run * z0, x_cut, beta_0
