"""One bidder's revenue curve and its ironing, as finely as a figure can show them.

The engines iron exactly. Asking them would load Numba, which takes longer than all the drawing.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.values.mixture import Values

_POINTS = 2001
_VISIBLE = 1e-5  # of the greatest profit: a smaller lift is not drawn


class RevenueCurve(NamedTuple):
    prices: Floats  # from the one that is least often accepted
    chance: Floats  # that the bidder buys
    profit: Floats

    @staticmethod
    def of(values: Values, seller_value: float) -> "RevenueCurve":
        top = max(values.span[1], seller_value)
        ends = np.array([end for part in values.present for end in part.interval])
        spaced = [np.linspace(0, top, _POINTS), np.geomspace(top / 1e4, 10 * top, _POINTS // 2)]
        prices = np.unique(np.concatenate([*spaced, ends, ends * (1 - 1e-9)]))[::-1]
        chance = 1 - values.cdf(prices)
        return RevenueCurve(prices, chance, chance * (prices - seller_value))

    @staticmethod
    def of_buyer(costs: Values, going_without: float) -> "RevenueCurve":
        """The profit is what the buyer saves on going without."""
        ends = np.array([end for part in costs.present for end in part.interval])
        spaced = np.linspace(0, costs.span[1], _POINTS)
        prices = np.unique(np.concatenate([spaced, ends, ends * (1 - 1e-9)]))
        chance = costs.cdf(prices)
        return RevenueCurve(prices, chance, chance * (going_without - prices))

    @property
    def reserve(self) -> int:
        """Its place among the prices."""
        return int(self.profit.argmax())

    def lotteries(self) -> list[list[int]]:
        """The ends of each straight line of the concave hull, above the reserve."""
        q, r, hull = self.chance.tolist(), self.profit.tolist(), [0]
        for new in range(1, self.reserve + 1):
            while len(hull) > 1:
                first, last = hull[-2:]
                rise, run = r[new] - r[first], q[new] - q[first]
                if (r[last] - r[first]) * run > rise * (q[last] - q[first]):
                    break
                hull.pop()
            hull.append(new)
        lift = np.interp(self.chance, self.chance[hull], self.profit[hull]) - self.profit
        return [
            [high, low]
            for high, low in pairwise(hull)
            if low > high + 1 and lift[high:low].max() > _VISIBLE * r[self.reserve]
        ]
