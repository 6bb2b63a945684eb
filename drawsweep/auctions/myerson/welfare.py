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

    def lost(s: Floats, above: Floats) -> Floats:
        return top_inside / inside * (from_low - above) - ((1 - above) ** n - below**n)

    # A bidder is the highest and wins by lot among itself and the others from `low` up to it.
    value, _, above, weight = integrals.quadrature(integrals.places(np.array([low, high])))
    kept = (low <= value) & (value < high) & (above < from_low)
    highest = weight[kept] @ (((1 - above) ** n - below**n)[kept] / (from_low - above[kept]))

    m = np.arange(1, n)
    ways = gammaln(n + 1) - gammaln(m + 1) - gammaln(n - m)
    one_above = from_high * np.exp(ways + xlogy(m, inside) + xlogy(n - 1 - m, below))
    paid = (high - (high - low) / (m + 1)) ** ORDERS[:, None] @ one_above
    paid += low**ORDERS * (top_inside - n * inside * below ** (n - 1))
    paid -= integrals.moments(low, integrals.two_above(from_low))
    paid += integrals.moments(high, integrals.two_above(from_high))
    return np.array([-integrals.integral(lost, low, high), highest - top_inside, *paid])
