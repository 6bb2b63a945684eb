"""Who enters once the value is known, under a rule that must be simulated.

The cutoff is a root of what the lowest entrant expects, simulated for each count of rivals on
common random numbers. A rule of one's own may have several: this is the first that is met as entry
grows from nothing.
"""

from collections.abc import Callable
from functools import cache, partial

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
    search = _Search(market, [*seed, 6], sales * _SHARE_FOR_A_ROOT)
    roots = [search.entering(partial(auction.rule, **cell)) for cell in each_cell(axes)]
    chance, error = np.transpose(roots).reshape(2, *shape_of(axes))
    return chance, error


class _Search:
    """Places are those of `market.cutoff`."""

    def __init__(self, market: Market, seed: list[int], sales: float) -> None:
        assert market.entry is not None
        self._market, self._seed, self._sales, self._cost = market, seed, sales, market.entry.cost
        self._table = tabulate(market.values)
        self._quantiles = inverse_of(market.values)
        self._rivals = Binomials.of(market.n, market.turnout).rivals()
        # From nobody to everybody, with the number of entrants about doubling at each step.
        shares = np.geomspace(0.25 / market.n, 1, int(np.log2(market.n)) + 3)
        places = np.interp(-shares, -self._table.levels, np.arange(len(self._table.levels)))
        self._steps = [len(self._table.survival) - 1.0, *places.tolist(), 0.0]
        # One factor from each of as many equal strata as there are sales, which leaves less noise.
        self._factors = cache(self._stratified_factors)

    def entering(self, rule_in: Callable[[Market], Rule]) -> tuple[float, float]:
        """The chance of entering, and how far its standard error moves revenue."""

        @cache
        def payoff(place: float, sizes_at: float) -> tuple[float, float]:
            cutoff, chance = at_place(self._table, place)
            rule = rule_in(self._market.with_entrants(chance))
            return self._mean(partial(lowest_payoff, rule), chance, sizes_at, cutoff)

        def excess(place: float, sizes_at: float, cost: float) -> float:
            return payoff(place, sizes_at)[0] - cost

        def solved(cost: float) -> tuple[float, float]:
            """The place, and the chance by which the sales were shared among the counts."""
            high = self._steps[0]
            for low in self._steps[1:]:
                sizes_at = at_place(self._table, (low + high) / 2)[1]
                if excess(high, sizes_at, cost) < 0:
                    return high, sizes_at
                if excess(low, sizes_at, cost) < 0:
                    at_this_cost = partial(excess, sizes_at=sizes_at, cost=cost)
                    return root(at_this_cost, low, high, tolerance=1e-10), sizes_at
                high = low
            return high, sizes_at

        def gain(place: float, sizes_at: float) -> float:
            chance, v0 = at_place(self._table, place)[1], self._market.seller_value
            rule = rule_in(self._market.with_entrants(chance))
            each = self._mean(lambda s: (rule.revenue_in(s, v0) - v0) / s.n, chance, sizes_at)[0]
            return each * chance * self._market.mean_turnout

        place, sizes_at = solved(self._cost)
        chance, moved = at_place(self._table, place)[1], 0.0
        if (noise := payoff(place, sizes_at)[1]) > 1e-9 * self._cost:
            ends = (solved(self._cost + side * noise)[0] for side in (-1, 1))
            moved = float(np.ptp([gain(end, sizes_at) for end in ends])) / 2
        return chance * (chance * self._market.mean_turnout > _FEWEST_ENTRANTS), moved

    def _mean(
        self,
        measure: Callable[[Sales], Floats],
        chance: float,
        sizes_at: float,
        own: float | None = None,
    ) -> tuple[float, float]:
        """As an entrant expects it, whose value is `own` or else drawn; and its standard error."""
        weights, shares = self._rivals.chances(
            np.array([chance, sizes_at]), self._market.most_bidders
        )
        mean = variance = 0.0
        for count in np.flatnonzero(weights > _RAREST).tolist():
            size = _FEWEST_SALES * max(round(shares[count] * self._sales / _FEWEST_SALES), 1)
            rng = np.random.default_rng([*self._seed, count])
            ranked = np.full((count + 1, size), own or 0.0)
            drawn = ranked if own is None else ranked[:-1]
            values_exceeded_with(self._quantiles, chance, rng, drawn)
            factor = self._factors(size) if self._market.common else None
            ranked = self._market.with_factor(np.maximum(ranked, own or 0.0), factor)
            amounts = measure(Sales(ranked.T, None, factor))
            mean += weights[count] * amounts.mean()
            # Neighbours differ by chance alone, and hardly by their strata.
            variance += weights[count] ** 2 * np.mean(np.diff(amounts) ** 2) / (2 * size)
        return mean, variance**0.5

    def _stratified_factors(self, size: int) -> Floats:
        assert self._market.common is not None
        within = np.random.default_rng([*self._seed, 0, size]).random(size)
        return value_exceeded(self._market.common, (np.arange(size) + within) / size)
