"""A ring under first price, among bidders who are alike.

Its other members bid to lose, so its rivals keep their equilibrium bids b, and the ring makes its
best response. In quantiles that is simple, point masses included: against m rivals, the bid of
quantile u wins with chance u^m.
"""

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price import alike
from drawsweep.market.inverse import value_exceeded
from drawsweep.market.market import Market
from drawsweep.revenue.deviations import Prospect
from drawsweep.values.table import demand, tabulate

_CELLS = 512  # of the quantiles


def ring_change(
    market: Market, n: int, size: int, reserve: float, rng: np.random.Generator
) -> float:
    """In the revenue from n bidders, before the common factor. Each cell has one random point."""
    members = min(size, n)
    excluded = 1 - float(demand(tabulate(market.values), reserve))
    if members < 2 or excluded >= 1:
        return 0.0
    edges = 1 - (1 - excluded) * np.linspace(1, 0, _CELLS + 1) ** 3  # finer towards the top
    # First comes a bid of just the reserve, which also stands for the rivals who are below it.
    quantiles = np.append(excluded, edges[:-1] + np.diff(edges) * rng.random(_CELLS))
    values = np.maximum(value_exceeded(market.values, 1 - quantiles[1:]), reserve)
    reserves = np.full(_CELLS, reserve)
    sincere = alike.bids(market.values, n, market.risk_aversion, values, quantiles[1:], reserves)
    bids = np.append(reserve, sincere)

    choices = Prospect(quantiles ** (n - members), bids)
    best = bids[choices.expected_utility(values[:, None], market.risk_aversion).argmax(axis=1)]
    of_ring, of_rivals = np.diff(edges**members), np.diff(edges ** (n - members), prepend=0)

    def price(own: Floats) -> float:
        return float(of_ring @ np.maximum(own[:, None], bids) @ of_rivals)

    return price(best) - price(sincere)
