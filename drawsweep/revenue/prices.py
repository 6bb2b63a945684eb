"""Where an auction's best price may lie: by the values' quantiles, point masses and edges."""

from collections import defaultdict
from functools import lru_cache

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.market.market import Market
from drawsweep.revenue.scenario import Scenario
from drawsweep.values.table import value_exceeded

_RAREST = 1e-7  # chance that any bidder reaches the highest price tried
_BULK = 1e-2  # the same, for the top of the prices that are evenly spaced
_POINTS = 64  # of each kind
_MOST_FACTORS = 8  # whose point masses move the marks
_FACTOR_LEVELS = np.array([0.999, 0.95, 0.8, 0.6, 0.4, 0.2, 0.05, 0.001])


@lru_cache(maxsize=4)
def prices_to_try(scenario: Scenario, count: int) -> Floats:
    """About so many real prices, in ascending order. The ends stand for no reserve or ceiling.

    A third are the marks at which revenue jumps or bends, as far as there are that many.
    """
    marks, spread = _marks(scenario), np.sort(np.concatenate(list(map(_spread, scenario.models))))
    top = min(max(*marks, spread[-1]), scenario.highest_price)
    marks = [mark for mark in marks if 0 < mark < top][: count // 3]
    places = np.linspace(0, len(spread) - 1, count - len(marks))[1:-1].round().astype(int)
    spread = np.array([float(f"{x:.12g}") for x in spread[places]])
    return np.unique([0.0, *marks, *spread[spread < top], top])


def _marks(scenario: Scenario) -> list[float]:
    """The seller's value, point masses, and the ends of components: the weightiest first."""
    weights: dict[float, float] = defaultdict(float)
    for variant in range(len(scenario.variants)):
        market = scenario.stated_market(variant)
        weights[market.seller_value] += 1
        factors = market.common.atoms() if market.common else {1.0: 1.0}
        for z, chance in list(factors.items())[:_MOST_FACTORS]:
            for part in market.values.present:
                share = min(part.weight * market.n, 1) * chance
                for end in () if len(part.law.atoms[0]) else part.interval:
                    weights[z * end] += share
            for atom, mass in market.values.atoms().items():
                weights[z * atom] += min(mass * market.n, 1) * chance
    return sorted(weights, key=weights.__getitem__, reverse=True)


def _spread(market: Market) -> Floats:
    """Prices that lie thickly where any bidder's value does, and the best one's; and thinly
    everywhere else, since a fixed price is often best in a gap or far out in a tail."""
    n, shares = max(market.mean_turnout, 1), (np.arange(_POINTS) + 0.5) / _POINTS
    of_the_best = -np.expm1(np.log(shares) / n)
    in_the_tail = np.geomspace(_RAREST, 0.1, _POINTS // 2) / n
    values = value_exceeded(market.values, np.concatenate([shares, of_the_best, in_the_tail]))
    bulk = value_exceeded(market.values, np.array([_BULK / n, 1 - _BULK]))
    factors = value_exceeded(market.common, _FACTOR_LEVELS) if market.common else np.ones(1)
    quantiles = np.sort(np.outer(factors, market.real(values)), axis=None)[:: len(factors)]
    high = max(market.real(bulk).max() * factors[-2:].min(), market.stated.seller_value)
    low = max(quantiles[_POINTS // 8], high / 1e4)
    even = np.linspace(0, high, 2 * _POINTS)
    geometric = np.geomspace(low, max(high, quantiles[-1]), _POINTS) if high else even
    return np.maximum(np.concatenate([quantiles, even, geometric]), 0.0)
