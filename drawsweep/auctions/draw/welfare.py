"""What Draw changes in a `WelfareIntegrals`."""

import numpy as np
from scipy.special import betaincinv, betaln, ndtr, xlog1py, xlogy

from drawsweep.arrays import Floats
from drawsweep.auctions.draw.acceptance import threshold
from drawsweep.auctions.rule import INDIFFERENCE
from drawsweep.auctions.welfare import ORDERS, WelfareIntegrals
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.lanes import greater, total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, local, panel_up_to, position, power
from drawsweep.values.table import Table, demand, survival


def draw_changes(integrals: WelfareIntegrals, k: int, odds: float, c: float) -> Floats:
    """Given y below c, the top k are independent draws from above y; u is their CDF."""
    n, table = integrals.n, integrals.table
    if k == 1:
        return np.zeros(4)
    kinks = integrals.places(np.append(odds * c - (odds - 1) * table.edges, c))
    levels = 1 - betaincinv(n - k, k + 1, ndtr(np.arange(-7.5, 8, 1.5)))
    y, from_y, _, weight = integrals.quadrature(np.append(kinks, integrals.places_of(levels)))
    weight *= np.exp(xlog1py(n - 1 - k, -from_y) + xlogy(k, from_y) - betaln(n - k, k + 1))
    kept = (y < c) & (weight > 1e-18)
    y, from_y, weight = y[kept, None], from_y[kept, None], weight[kept]

    def cdf(above: Floats) -> Floats:
        return np.maximum(1 - above / from_y, 0)

    t = threshold(c, y, odds)
    u_t = cdf(demand(table, t + INDIFFERENCE * c))
    nobody, one = u_t**k, k * (1 - u_t) * u_t ** (k - 1)
    value, *paid = _up_to_threshold(table, k, *(each.ravel() for each in (y, from_y, t, u_t)))
    for i, m in enumerate(ORDERS):
        paid[i] += (y**m * nobody + c**m * one - t**m * (nobody + one))[:, 0]
    # Ties at a point mass give the highest value more than one place in the lottery.
    atoms = np.flatnonzero(np.diff(table.edges) == 0)
    before, after = (np.minimum(cdf(table.levels[atoms + side]), u_t) for side in (0, 1))
    ties = ((after - before) * after ** (k - 1) - (after**k - before**k) / k).sum(axis=1)
    return np.stack([value, ties - nobody[:, 0] * (1 - 1 / k), *paid]) @ weight


@kernel
def _up_to_threshold(
    table: Table, k: int, y: Floats, from_y: Floats, t: Floats, u_t: Floats
) -> Floats:
    """From each y to its t, the integrals of uᵏ − u(t)ᵏ⁻¹·u, P(x₂ ≤ s) and 2s·P(x₂ ≤ s)."""
    edges, found = table.edges, np.zeros((3, len(y)))
    for i in range(len(y)):
        for panel in range(panel_up_to(edges, y[i]), panel_up_to(edges, t[i]) + 1):
            start, stop = local(edges, panel, y[i]), local(edges, panel, t[i])
            at = NODES * (stop - start) + start
            weights = WEIGHTS * ((stop - start) * (edges[panel + 1] - edges[panel]) / 2)
            u = greater(1.0 - survival(table, panel, at)[0] * (1 / from_y[i]), at * 0.0)
            below = power(u, k - 1)
            second_below = below * (float(k) - u * (k - 1.0)) * weights
            found[0, i] += total((below - power(u_t[i], k - 1)) * u * weights)
            found[1, i] += total(second_below)
            found[2, i] += 2 * total(second_below * position(edges, panel, at))
    return found
