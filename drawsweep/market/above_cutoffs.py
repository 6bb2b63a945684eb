"""Averages for an auction with one price, where each of its prices has a cutoff of its own.

A price above the cutoff excludes those who stayed away, and earns what it would without entry.
Below the cutoff every entrant is willing, so revenue and surplus are linear in the price.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import xlog1py

from drawsweep.arrays import Floats
from drawsweep.market.average import PlainRevenue, average
from drawsweep.market.cutoff import Cutoffs
from drawsweep.market.market import Market
from drawsweep.market.plain import Alike, plain_markets
from drawsweep.values.table import demand, tabulate


class _Entrants:
    """`Bidders` who each enter from a cutoff up. The cutoffs run side by side with the prices."""

    risk_aversion = 0.0

    def __init__(self, potential: Any, cutoffs: Cutoffs) -> None:
        self.n, self._potential, self._cutoffs = potential.n, potential, cutoffs

    def sale_chance(self, prices: Floats) -> Floats:
        return self._some(self._willing(prices)[1])

    def with_reserve(self, prices: Floats, seller_value: float) -> Floats:
        least, share = self._willing(prices)
        sold = self._some(share)
        raised = self._potential.with_reserve(least, 0.0)
        lost = least * (self._potential.sale_chance(least) - sold)  # at a split point mass
        return raised - lost - (least - prices) * self._one(share) + seller_value * (1 - sold)

    def surplus_with_reserve(self, prices: Floats) -> Floats:
        least, share = self._willing(prices)
        return self._potential.surplus_with_reserve(least) + (least - prices) * self._one(share)

    def surplus_by_lot(self, prices: Floats) -> Floats:
        least, share = self._willing(prices)
        excess = Alike(self._potential.values, 1).surplus_with_reserve(least)
        return self._some(share) * (excess / np.maximum(share, 1e-300) + least - prices)

    def _willing(self, prices: Floats) -> tuple[Floats, Floats]:
        """The least value that enters and meets the price, and the chance of doing both."""
        value, chance = self._cutoffs
        return np.maximum(prices, value), np.minimum(demand(self._potential.table, prices), chance)

    def _some(self, share: Floats) -> Floats:
        return -np.expm1(xlog1py(self.n, -share))

    def _one(self, share: Floats) -> Floats:
        return self.n * share * np.exp(xlog1py(self.n - 1, -share))


def average_above(
    market: Market, revenue: PlainRevenue, cutoffs: Cutoffs, name: str, prices: Floats
) -> Floats:
    """As `average`, for the ascending prices that the formula knows by this name."""
    market, v0 = replace(market, entry=None), market.seller_value

    def over_turnout(prices: Floats, seller_value: Any) -> Any:
        return sum(
            chance * revenue(_Entrants(bidders, cutoffs), seller_value, **{name: prices})
            if bidders.n
            else chance * seller_value
            for chance, bidders in plain_markets(market)
        )

    factor = market.common
    if factor is None:
        return over_turnout(prices, v0)
    if atoms := {max(z, 1e-150): chance for z, chance in factor.atoms().items()}:
        return np.sum([p * z * over_turnout(prices / z, v0 / z) for z, p in atoms.items()], axis=0)
    # From this factor up the price is below the cutoff, and the mean factor there stands for all.
    least = prices / np.maximum(cutoffs.value, 1e-150)
    chance = demand(tabulate(factor), least)
    mean = least * chance + Alike(factor, 1).surplus_with_reserve(least)
    per_factor = chance / np.maximum(mean, 1e-150)
    below = mean * over_turnout(np.minimum(prices * per_factor, cutoffs.value), v0 * per_factor)
    return below + average(market, revenue, cutoffs.value, **{name: prices})
