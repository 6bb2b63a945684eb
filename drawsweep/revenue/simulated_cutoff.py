"""Who enters once the value is known, under a rule that must be simulated.

The cutoff is a root of what the lowest entrant expects, simulated for each count of rivals on
common random numbers. A rule of one's own may have several: this is the first that is met as entry
grows from nothing.
"""

from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Auction, Axes, each_cell, shape_of
from drawsweep.auctions.rule import Rule, lowest_payoff
from drawsweep.market.cutoff import at_place
from drawsweep.market.entry import Binomials
from drawsweep.market.market import Market
from drawsweep.market.panels import root
from drawsweep.market.sales import Sales
from drawsweep.revenue.simulation import values_exceeded_with
from drawsweep.values.table import inverse_of, tabulate, value_exceeded

_SHARE_FOR_A_ROOT = 1 / 32  # of the sales, as a root takes a dozen passes or so
_FEWEST_SALES = 64  # for each count
_RAREST = 1e-7  # counts of rivals less likely than this are left out
_FEWEST_ENTRANTS = 1e-9  # on average; fewer count as none


def simulated_entering(
    auction: Auction, market: Market, axes: Axes, seed: list[int], sales: int
) -> tuple[Floats, Floats]:
    """For each cell the chance of entering, and how far its standard error moves revenue."""
    rivals = _Rivals(market, [*seed, 6], sales * _SHARE_FOR_A_ROOT)
    roots = [_Cell(rivals, partial(auction.rule, **cell)).entering() for cell in each_cell(axes)]
    chance, error = np.transpose(roots).reshape(2, *shape_of(axes))
    return chance, error


class _Cell:
    """The search under one rule. Places are those of `market.cutoff`.

    `sizes_at` is the chance of entering by which the sales are shared among the counts of rivals.
    It is held still while a root is sought, so that the draws are too.
    """

    def __init__(self, rivals: "_Rivals", rule_in: Callable[[Market], Rule]) -> None:
        self._rivals, self._market, self._rule_in = rivals, rivals.market, rule_in
        self._payoff = cache(self._lowest_payoff)

    def entering(self) -> tuple[float, float]:
        """The chance of entering, and how far its standard error moves revenue."""
        cost = self._rivals.cost
        place, sizes_at = self._solved(cost)
        _, chance = at_place(self._rivals.table, place)
        if chance * self._market.mean_turnout <= _FEWEST_ENTRANTS:
            chance = 0.0

        _, noise = self._payoff(place, sizes_at)
        if noise <= 1e-9 * cost:
            return chance, 0.0
        cheaper, _ = self._solved(cost - noise)
        dearer, _ = self._solved(cost + noise)
        return chance, abs(self._gain(cheaper, sizes_at) - self._gain(dearer, sizes_at)) / 2

    def _solved(self, cost: float) -> tuple[float, float]:
        """The cutoff's place, and the `sizes_at` with which it was found."""
        for high, low in pairwise(self._rivals.steps):
            _, sizes_at = at_place(self._rivals.table, (low + high) / 2)
            excess = partial(self._excess, sizes_at=sizes_at, cost=cost)
            if excess(high) < 0:
                return high, sizes_at
            if excess(low) < 0:
                return root(excess, low, high, tolerance=1e-10), sizes_at
        return low, sizes_at

    def _excess(self, place: float, sizes_at: float, cost: float) -> float:
        return self._payoff(place, sizes_at)[0] - cost

    def _lowest_payoff(self, place: float, sizes_at: float) -> tuple[float, float]:
        cutoff, chance = at_place(self._rivals.table, place)
        rule = self._rule_in(self._market.with_entrants(chance))
        return self._rivals.mean(partial(lowest_payoff, rule), chance, sizes_at, cutoff)

    def _gain(self, place: float, sizes_at: float) -> float:
        """Revenue over the seller's value, as the sum of each entrant's share in it."""
        _, chance = at_place(self._rivals.table, place)
        rule = self._rule_in(self._market.with_entrants(chance))
        seller_value = self._market.seller_value

        def share(sales: Sales) -> Floats:
            return (rule.revenue_in(sales, seller_value) - seller_value) / sales.n

        each, _ = self._rivals.mean(share, chance, sizes_at)
        return each * chance * self._market.mean_turnout


class _Rivals:
    """Whom an entrant meets, on the same draws in every cell."""

    def __init__(self, market: Market, seed: list[int], sales: float) -> None:
        assert market.entry is not None
        self.market, self._seed, self._sales, self.cost = market, seed, sales, market.entry.cost
        self.table = tabulate(market.values)
        self._quantiles = inverse_of(market.values)
        self._counts = Binomials.of(market.n, market.turnout).rivals()
        # From nobody to everybody, with the number of entrants about doubling at each step.
        shares = np.geomspace(0.25 / market.n, 1, int(np.log2(market.n)) + 3)
        places = np.interp(-shares, -self.table.levels, np.arange(len(self.table.levels)))
        self.steps = [len(self.table.survival) - 1.0, *places.tolist(), 0.0]
        # One factor from each of as many equal strata as there are sales, which leaves less noise.
        self._factors = cache(self._stratified_factors)

    def mean(
        self,
        measure: Callable[[Sales], Floats],
        chance: float,
        sizes_at: float,
        own: float | None = None,
    ) -> tuple[float, float]:
        """As an entrant expects it, whose value is `own` or else drawn; and its standard error."""
        weights, shares = self._counts.chances(
            np.array([chance, sizes_at]), self.market.most_bidders
        )
        mean = variance = 0.0
        for count in np.flatnonzero(weights > _RAREST).tolist():
            size = _FEWEST_SALES * max(round(shares[count] * self._sales / _FEWEST_SALES), 1)
            rng = np.random.default_rng([*self._seed, count])
            ranked = np.full((count + 1, size), own or 0.0)
            drawn = ranked if own is None else ranked[:-1]
            values_exceeded_with(self._quantiles, chance, rng, drawn)
            factor = self._factors(size) if self.market.common else None
            ranked = self.market.with_factor(np.maximum(ranked, own or 0.0), factor)
            amounts = measure(Sales(ranked.T, None, factor))
            mean += weights[count] * amounts.mean()
            # Neighbours differ by chance alone, and hardly by their strata.
            variance += weights[count] ** 2 * np.mean(np.diff(amounts) ** 2) / (2 * size)
        return mean, variance**0.5

    def _stratified_factors(self, size: int) -> Floats:
        assert self.market.common is not None
        within = np.random.default_rng([*self._seed, 0, size]).random(size)
        return value_exceeded(self.market.common, (np.arange(size) + within) / size)
