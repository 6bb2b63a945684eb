"""The cutoff at which Myerson's revenue from the values above it, less their entry costs, is most.

Revenue is the mean of the highest ironed virtual value: the slope of the concave hull of s·v(s),
where the value v(s) is exceeded with the chance s. The hull over the top share q alone grows a
point at a time as q does, so one pass along a grid gives the revenue of every cutoff on it.
"""

import math

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import kernel
from drawsweep.market.binomials import Binomials
from drawsweep.market.cutoff import (
    Factor,
    at_place,
    factor_of,
    fine_table,
    gain_over,
)
from drawsweep.market.market import Market
from drawsweep.values.table import Table

_POINTS, _FEWEST_ON_A_PANEL, _CLOSER = 4096, 8, 1024
_GRID_ERROR = 1e-5  # of the scale: a peak this near the highest may truly be higher
_MOST_PEAKS = 4


def best_chances(market: Market, cost: float) -> list[float]:
    """Of entering, at each peak that may be the highest. Their revenue here is only a guide."""
    table = fine_table(market)
    given = table, factor_of(market), Binomials.of(market.n, market.turnout), market.seller_value
    panels = np.flatnonzero(np.diff(table.levels) < 0)
    steps = np.linspace(0, 1, max(_POINTS // len(panels), _FEWEST_ON_A_PANEL))
    places = np.unique(panels[:, None] + steps)[::-1]

    def net_gains(places: Floats) -> tuple[Floats, Floats, Floats]:
        places, chances, gains = _gains(*given, places.copy())
        return places, chances, gains - cost * market.mean_turnout * chances

    places, _, gains = net_gains(places)
    around = np.pad(gains, 1, constant_values=-np.inf)
    is_peak = (gains >= around[:-2]) & (gains >= around[2:])
    peaks = np.flatnonzero(is_peak & (gains >= gains.max() - _GRID_ERROR * market.span[1]))
    found = []
    for peak in peaks[np.argsort(-gains[peaks])][:_MOST_PEAKS]:
        before = max(peak - 1, 0)
        near = places[before : peak + 2]
        # Next to a gap the neighbour lies across it, and the panel's own end comes between.
        near = np.union1d(near, np.clip([*np.floor(near), *np.ceil(near)], near[-1], near[0]))
        closer = np.unique(np.linspace(near[:-1], near[1:], _CLOSER))[::-1]
        _, chances, closer_gains = net_gains(np.append(places[:before], closer))
        found.append(float(chances[before + closer_gains[before:].argmax()]))
    return found


@kernel
def _gains(
    table: Table, factor: Factor, potential: Binomials, seller_value: float, places: Floats
) -> Floats:
    """The descending places at which more enter, their chances, and the gain over no sale."""
    found, count = np.zeros((3, len(places))), 1
    found[0, 0] = places[0]
    chances, gains = found[1], found[2]
    revenues, nobody = np.zeros(len(places)), np.ones(len(places))
    slopes, previous = np.full(len(places), np.inf), np.zeros(len(places), np.int64)
    for place in places[1:]:
        value, chance = at_place(table, place)
        if chance <= chances[count - 1] * (1 + 1e-14):
            continue
        start = count - 1
        while True:
            slope = (chance * value - revenues[start]) / (chance - chances[start])
            if slope <= slopes[start]:
                break
            start = previous[start]
        nobody[count] = 0.0
        for i, weight in enumerate(potential.weights):
            stays_out = math.log1p(-min(potential.rates[i] * chance, 1 - 1e-16))
            nobody[count] += weight * math.exp(potential.trials[i] * stays_out)
        gain = gain_over(factor, slope, seller_value) * (nobody[start] - nobody[count])
        found[0, count], chances[count], gains[count] = place, chance, gains[start] + gain
        revenues[count], slopes[count], previous[count] = chance * value, slope, start
        count += 1
    return found[:, :count]
