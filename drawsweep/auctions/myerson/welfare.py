"""What Myerson's lotteries change in a `WelfareIntegrals`."""

import numpy as np
from scipy.special import gammaln, xlogy

from drawsweep.arrays import Floats
from drawsweep.auctions.welfare import ORDERS, WelfareIntegrals
from drawsweep.values.table import demand


def lottery_changes(integrals: WelfareIntegrals, low: float, high: float) -> Floats:
    n = integrals.n
    from_low, from_high = demand(integrals.table, [low, high])
    below, inside = 1 - from_low, from_low - from_high
    if inside <= 0:
        return np.zeros(4)
    top_inside = (below + inside) ** n - below**n
    above_one, above_top, *above_second = integrals.between(low, high)
    lost = top_inside / inside * (from_low * (high - low) - above_one)
    lost -= (1 - below**n) * (high - low) - above_top

    # A bidder is the highest and wins by lot among itself and the others from `low` up to it.
    value, _, above, weight = integrals.quadrature(integrals.places(np.array([low, high])))
    kept = (low <= value) & (value < high) & (above < from_low)
    highest = weight[kept] @ (((1 - above) ** n - below**n)[kept] / (from_low - above[kept]))

    m = np.arange(1, n)
    ways = gammaln(n + 1) - gammaln(m + 1) - gammaln(n - m)
    one_above = from_high * np.exp(ways + xlogy(m, inside) + xlogy(n - 1 - m, below))
    paid = (high - (high - low) / (m + 1)) ** ORDERS[:, None] @ one_above
    paid += low**ORDERS * (top_inside - n * inside * below ** (n - 1))
    paid -= low**ORDERS * integrals.two_above(from_low) + above_second
    paid += high**ORDERS * integrals.two_above(from_high)
    return np.array([-lost, highest - top_inside, *paid])
