"""Markets whose truth is known, and what any rule earns in them, by plain simulation.

Nothing here uses drawsweep, so it can judge the advice.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import binom

Sampler = Callable[[np.random.Generator, Any], Any]

_FRESH_SALES, _SALES_TO_SEARCH = 400_000, 40_000
_WIDEST = 13  # bids of a sale that can set its price


def uniform(low: float, high: float) -> Sampler:
    return lambda rng, shape: rng.uniform(low, high, shape)


def gamma(shape: float, scale: float) -> Sampler:
    return lambda rng, size: rng.gamma(shape, scale, size)


def lognormal(median: float, sd: float) -> Sampler:
    return lambda rng, shape: median * rng.lognormal(0, sd, shape)


def constant(value: float) -> Sampler:
    return lambda rng, shape: np.full(shape, value)


def sometimes(usual: Sampler, chance: float, rare: Sampler) -> Sampler:
    return lambda rng, shape: np.where(
        rng.random(shape) < chance, rare(rng, shape), usual(rng, shape)
    )


def geometric(mean: float) -> Sampler:
    return lambda rng, shape: np.minimum(rng.geometric(1 / mean, shape), 30)


def poisson(mean: float) -> Sampler:
    return lambda rng, shape: np.maximum(rng.poisson(mean, shape), 1)


def one_of(*amounts: float) -> Sampler:
    return lambda rng, shape: rng.choice(amounts, shape)


def outcomes(rule: dict[str, Any], ranked: Any, floors: Any) -> tuple[Any, Any]:
    """Each sale's price and its winner's mean value under a rule as `advise` states it, or NaN.

    Only `floor_column` keeps a sale's own floor, which `scale_by` must name too. First price
    earns what second price does, as its bidders are risk-neutral and alike.
    """
    unit = floors if "scale_by" in rule else 1.0
    reserve = np.maximum(unit * rule.get("v_star", 0.0), floors * ("floor_column" in rule))
    real, rows = (ranked >= reserve[:, None]).sum(axis=1), np.arange(len(ranked))
    k = np.maximum(np.minimum(rule.get("k", 1), real - (reserve == 0)), 1)
    bids = np.fmax(np.column_stack([ranked[:, : k.max() + 1], reserve]), reserve[:, None])
    first, second, y = bids[:, 0], bids[:, 1], bids[rows, k]
    c = unit * rule.get("c", 0.0) + rule.get("c_multiple", 0.0) * y
    accepts = [bid - c > (bid - y) / k for bid in (second, first)]
    prices = np.where(k == 1, second, np.select(accepts, [second, c], y))
    values = np.where(accepts[1], first, bids.cumsum(axis=1)[rows, k - 1] / k)
    return np.where(real > 0, prices, np.nan), np.where(real > 0, values, np.nan)


@dataclass(frozen=True, eq=False)
class TrueMarket:
    values: Sampler
    turnout: Sampler
    factor: Sampler = constant(1.0)  # noqa: RUF009
    dealer: Sampler | None = None  # the first bidder's values, if they differ
    floor: Sampler = constant(0.0)  # noqa: RUF009
    floor_follows: float = 0.0  # the floor is also multiplied by this power of the factor
    seller_value: float = 0.0
    past: dict[str, Any] | None = None  # today's rule, if not second price with the floors

    def sales(self, rng: np.random.Generator, count: int) -> tuple[Any, Any]:
        """A row of values for each sale, with NaN for no bidder, and each sale's floor."""
        sizes = self.turnout(rng, count)
        values = self.values(rng, (count, int(sizes.max()))).astype(float)
        if self.dealer:
            values[:, 0] = self.dealer(rng, count)
        values *= (factor := self.factor(rng, (count, 1)))
        values[np.arange(values.shape[1]) >= sizes[:, None]] = np.nan
        return values, self.floor(rng, count) * factor[:, 0] ** self.floor_follows

    @cached_property
    def _fresh(self) -> tuple[Any, Any]:
        values, floors = self.sales(np.random.default_rng(2024), _FRESH_SALES)
        return np.sort(-values, axis=1)[:, :_WIDEST] * -1, floors

    def revenue(self, rule: dict[str, Any], sales: int = _FRESH_SALES) -> float:
        """For a sale that is offered, whether or not it draws a bid."""
        prices, _ = outcomes(rule, *(part[:sales] for part in self._fresh))
        return float(np.nan_to_num(prices, nan=self.seller_value).mean())

    @property
    def past_rule(self) -> dict[str, Any]:
        return {"floor_column": "floor"} | (self.past or {})

    @cached_property
    def today(self) -> float:
        return self.revenue(self.past_rule)

    @cached_property
    def attainable(self) -> float:
        """The revenue of the best reserve, or Draw with a fixed c or a multiple.

        A floor stays if the log cannot see below it: the lowest, or any that follows the lot.
        """
        ranked, floors = self._fresh
        high, least = float(np.nanquantile(ranked[:, 0], 0.99)), float(floors.min())
        kept = {"floor_column": "floor"} if self.floor_follows else {"v_star": least}
        searches = [(1, "v_star", least, high)]
        searches += [(k, "c", 0.0, high) for k in (2, 3, 4, 5)]
        searches += [(k, "c_multiple", 1.0, 12.0) for k in (2, 3, 4, 5)]
        best = []
        for k, name, low, high in searches:
            for points in (20, 9):
                grid = np.linspace(low, high, points)
                rules = [kept | {"k": k, name: price} for price in grid]
                place = int(np.argmax([self.revenue(rule, _SALES_TO_SEARCH) for rule in rules]))
                low, high = grid[max(place - 1, 0)], grid[min(place + 1, points - 1)]
            best.append(self.revenue(rules[place]))
        return max(self.today, *best)


@dataclass(frozen=True, eq=False)
class MarketWithEntry(TrueMarket):
    """Each of a constant number sees the rule and the floor, and pays to learn their value.

    They come with the chance at which that just pays (Levin and Smith, 1994).
    """

    cost: float = 0.0

    def sales(self, rng: np.random.Generator, count: int) -> tuple[Any, Any]:
        values, floors = super().sales(rng, count)
        for floor in np.unique(floors):
            chance, _ = self._equilibrium(self.past_rule, floor, _FRESH_SALES)
            values[(floors == floor)[:, None] & (rng.random(values.shape) >= chance)] = np.nan
        return values, floors

    def revenue(self, rule: dict[str, Any], sales: int = _FRESH_SALES) -> float:
        floors = self._fresh[1] * ("floor_column" in rule)
        levels, counts = np.unique(floors, return_counts=True)
        revenues = [self._equilibrium(rule, floor, sales)[1] for floor in levels]
        return float(np.average(revenues, weights=counts))

    @cached_property
    def _fresh(self) -> tuple[Any, Any]:
        """As if all came."""
        return self._with(int(self.turnout(np.random.default_rng(0), 1)[0]))

    @cached_property
    def _by_count(self) -> list[Any]:
        most = int(self.turnout(np.random.default_rng(0), 1)[0])
        return [self._with(count)[0] for count in range(1, most + 1)]

    def _with(self, count: int) -> tuple[Any, Any]:
        market = replace(self, turnout=constant(count))
        values, floors = TrueMarket.sales(market, np.random.default_rng(count), _FRESH_SALES // 4)
        return np.sort(-values, axis=1)[:, :_WIDEST] * -1, floors

    @cached_property
    def _solved(self) -> dict[str, tuple[float, float]]:
        return {}

    def _equilibrium(self, rule: dict[str, Any], floor: float, sales: int) -> tuple[float, float]:
        """The chance of coming, and the revenue."""
        if (key := repr((rule, floor, sales))) in self._solved:
            return self._solved[key]
        revenues, payoffs, n = [self.seller_value], [], len(self._by_count)
        for count, ranked in enumerate(self._by_count, 1):
            some = ranked[: sales // 4]
            prices, values = outcomes(rule, some, np.full(len(some), floor))
            revenues.append(np.nan_to_num(prices, nan=self.seller_value).mean())
            payoffs.append(np.nansum(values - prices) / len(some) / count)

        def profit(q: float) -> float:
            return binom.pmf(np.arange(n), n - 1, q) @ payoffs - self.cost

        q = 1.0 if profit(1) >= 0 else 0.0 if profit(0) <= 0 else brentq(profit, 0, 1)
        self._solved[key] = q, float(binom.pmf(np.arange(n + 1), n, q) @ revenues)
        return self._solved[key]
