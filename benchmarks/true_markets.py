"""Markets whose truth is known, and what any rule earns in them, by plain simulation.

Nothing here uses drawsweep, so it can judge the advice.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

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


@dataclass(frozen=True)
class TrueMarket:
    values: Sampler
    turnout: Sampler
    factor: Sampler = constant(1.0)  # noqa: RUF009
    dealer: Sampler | None = None  # the first bidder's values, if they differ
    floor: Sampler = constant(0.0)  # noqa: RUF009

    def sales(self, rng: np.random.Generator, count: int) -> tuple[Any, Any]:
        """A row of values for each sale, with NaN for no bidder, and each sale's floor."""
        sizes = self.turnout(rng, count)
        values = self.values(rng, (count, int(sizes.max()))).astype(float)
        if self.dealer:
            values[:, 0] = self.dealer(rng, count)
        values *= self.factor(rng, (count, 1))
        values[np.arange(values.shape[1]) >= sizes[:, None]] = np.nan
        return values, self.floor(rng, count)

    @cached_property
    def _fresh(self) -> tuple[Any, Any]:
        values, floors = self.sales(np.random.default_rng(2024), _FRESH_SALES)
        return np.sort(-values, axis=1)[:, :_WIDEST] * -1, floors

    def revenue(self, rule: dict[str, Any], sales: int = _FRESH_SALES) -> float:
        """Of a rule as `advise` states it. Only `floor_column` keeps a sale's own floor.

        First price earns what second price does, as its bidders are risk-neutral and alike.
        """
        ranked, floors = (part[:sales] for part in self._fresh)
        reserve = np.maximum(rule.get("v_star", 0.0), floors * ("floor_column" in rule))
        real = (ranked >= reserve[:, None]).sum(axis=1)
        k = np.maximum(np.minimum(rule.get("k", 1), real - (reserve == 0)), 1)
        bids = np.fmax(np.column_stack([ranked[:, : k.max() + 1], reserve]), reserve[:, None])
        first, second, y = bids[:, 0], bids[:, 1], bids[np.arange(len(k)), k]
        c = rule.get("c", 0.0) + rule.get("c_multiple", 0.0) * y
        accepts = [bid - c > (bid - y) / k for bid in (second, first)]
        prices = np.where(k == 1, second, np.select(accepts, [second, c], y))
        return float(np.mean(prices * (real > 0)))

    @cached_property
    def today(self) -> float:
        return self.revenue({"floor_column": "floor"})

    @cached_property
    def attainable(self) -> float:
        """The revenue of the best reserve, or Draw with a fixed c or a multiple."""
        high = float(np.nanquantile(self._fresh[0][:, 0], 0.99))
        searches = [(1, "v_star", 0.0, high)]
        searches += [(k, "c", 0.0, high) for k in (2, 3, 4, 5)]
        searches += [(k, "c_multiple", 1.0, 12.0) for k in (2, 3, 4, 5)]
        best = []
        for k, name, low, high in searches:
            for points in (20, 9):
                grid = np.linspace(low, high, points)
                rules = [{"k": k, name: price, "floor_column": "floor"} for price in grid]
                place = int(np.argmax([self.revenue(rule, _SALES_TO_SEARCH) for rule in rules]))
                low, high = grid[max(place - 1, 0)], grid[min(place + 1, points - 1)]
            best.append(self.revenue(rules[place]))
        return max(self.today, *best)
