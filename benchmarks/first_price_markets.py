"""First-price markets whose truth is known: their logs, and what any rule earns in them.

Nothing here uses drawsweep. Alike bidders' equilibrium is a sum over quantiles, and that of two
groups comes from SciPy's integrator, shooting down from the top bid.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp
from scipy.special import ndtri

from benchmarks.true_markets import TrueMarket, constant, lognormal

Quantiles = Callable[[Any], Any]

_EDGES = np.linspace(0, 1, 40_001)
_LEVELS = (_EDGES[1:] + _EDGES[:-1]) / 2
_DEPTH = 12.0  # bids are followed until the chance that all are lower is e^−_DEPTH


@cache
def _equilibrium(
    values: tuple[Quantiles, ...], counts: tuple[int, int], rho: float, reserve: float
) -> tuple[Any, Any, float]:
    """Ascending bids, each group's chance of bidding no more, and the chance of no sale."""
    cdfs = [float(np.mean(group(_LEVELS) < reserve)) for group in values]
    unsold = float(np.prod(np.power(cdfs, counts[: len(values)])))
    if all(counts):
        return *_of_two_groups(values, np.array(counts), rho, reserve), unsold
    power = (sum(counts) - 1) / (1 - rho)
    rivals = np.maximum(values[bool(counts[1])](_LEVELS), reserve)
    bids = np.cumsum(rivals * np.diff(_EDGES**power)) / _EDGES[1:] ** power
    return np.append(bids[0], bids), np.array([_EDGES, _EDGES]), unsold


def _of_two_groups(
    values: tuple[Quantiles, ...], counts: Any, rho: float, reserve: float
) -> tuple[Any, Any]:
    """The groups must share their lowest value. Time is −log P(all bids are lower)."""
    least = max(reserve, values[0](0.0))

    def margins(state: Any) -> Any:
        return np.array([values[i](np.exp(min(state[1 + i], 0))) for i in (0, 1)]) - state[0]

    def slopes(_: float, state: Any) -> Any:
        needed = (1 - rho) / np.maximum(margins(state), 1e-12)
        hazards = np.maximum(counts @ needed / (counts.sum() - 1) - needed, 0)
        return -np.append(1, hazards) / (counts @ hazards)

    ends: list[Any] = [lambda _, state: margins(state).min(), lambda _, state: state[0] - least]
    for end in ends:
        end.terminal = True

    def path(top: float, **more: float) -> Any:
        return solve_ivp(slopes, (0, _DEPTH), [top, 0, 0], events=ends, rtol=1e-8, **more)

    low, high = least, min(group(1.0) for group in values)
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if len(path(middle).t_events[0]) else (middle, high)
    bids, *logs = path(low, max_step=0.01).y[:, ::-1]
    return np.append(least, bids), np.column_stack([[0, 0], np.exp(logs)])


@dataclass(frozen=True)
class FirstPriceMarket:
    """Amounts are values, but for those of logs and rules. Bidders know their lineup."""

    values: tuple[Quantiles, ...]  # of an ordinary bidder, and of a strong one
    lineups: list[tuple[int, int]]  # how many of each come, all equally often
    risk_aversion: float = 0.0
    seller_value: float = 0.0
    costs_below: float | None = None  # in tenders, a cost is this less a value
    factor_sd: float = 0.0  # of the logarithm of a factor on a sale's values
    floor: float = 0.0  # today's reserve. The log hides the bidders whom it keeps away
    names: tuple[int, int] = field(default=(14, 4), repr=False)  # how many firms each group has

    def amount(self, value: Any) -> Any:
        return value if self.costs_below is None else self.costs_below - value

    @property
    def options(self) -> dict[str, Any]:
        return {
            "format": "first-price",
            "floor": self.floor and self.amount(self.floor),
            "lowest_wins": self.costs_below is not None,
            "seller_value": self.amount(self.seller_value),
        }

    def log(self, seed: int, sales: int) -> pd.DataFrame:
        rng, tables = np.random.default_rng(seed), []
        kinds = rng.integers(len(self.lineups), size=sales)
        factors = rng.lognormal(0, self.factor_sd, (sales, 1))
        for kind, counts in enumerate(self.lineups):
            bids, cdfs, _ = _equilibrium(self.values, counts, self.risk_aversion, self.floor)
            these = np.flatnonzero(kinds == kind)
            for group, count in enumerate(counts):
                levels = rng.random((len(these), count))
                made = np.interp(levels, cdfs[group], bids)
                if self.floor and count:
                    made[self.values[group](levels) < self.floor] = np.nan
                firms = rng.random((len(these), self.names[group])).argsort()[:, :count]
                columns = {
                    "auction": these.repeat(count),
                    "bid": self.amount(made * factors[these]).round(2).ravel(),
                    "bidder": [f"Firm {group * 100 + firm}" for firm in firms.ravel()],
                    "size": ("small", "large")[group],
                }
                tables += [pd.DataFrame(columns)] * bool(count)
        return pd.concat(tables).dropna().sort_values("auction", ignore_index=True)

    def revenue(self, rule: dict[str, Any]) -> float:
        """Of a rule as `advise` states it."""
        reserve = self.amount(rule["v_star"]) if rule.get("v_star") else 0.0
        if rule["auction"] == "first-price":
            return float(np.mean([self._first_price(each, reserve) for each in self.lineups]))
        c = rule.get("c", 0.0)
        if self.costs_below is not None:
            c = self.costs_below * (1 - rule.get("c_multiple", 0.0)) - c
        in_values = {**rule, "c": c, "v_star": reserve}
        return float(np.mean([self._truthful(each, in_values) for each in self.lineups]))

    @cached_property
    def today(self) -> float:
        return float(np.mean([self._first_price(each, self.floor) for each in self.lineups]))

    def percent_gain(self, rule: dict[str, Any]) -> float:
        return 100 * (self.revenue(rule) - self.today) / self.amount(self.today)

    def best_reserve_gain(self) -> float:
        reserves = self.amount(self.values[-1](np.linspace(0.05, 0.8, 16)))
        return max(self.percent_gain({"auction": "first-price", "v_star": r}) for r in reserves)

    @property
    def _factors(self) -> Any:
        return np.exp(
            self.factor_sd * ndtri((np.arange(40) + 0.5) / 40 if self.factor_sd else [0.5])
        )

    def _first_price(self, counts: tuple[int, int], reserve: float) -> float:
        def given(factor: float) -> float:
            bids, cdfs, unsold = _equilibrium(
                self.values, counts, self.risk_aversion, reserve / factor
            )
            chances = np.diff(np.maximum(cdfs[0] ** counts[0] * cdfs[1] ** counts[1], unsold))
            return factor * chances @ (bids[1:] + bids[:-1]) / 2 + unsold * self.seller_value

        return float(np.mean([given(factor) for factor in self._factors]))

    def _truthful(self, counts: tuple[int, int], rule: dict[str, Any]) -> float:
        """Bidders are taken as neutral. Averse ones accept Draw's fixed price more readily."""

        def values(rng: np.random.Generator, shape: Any) -> Any:
            seats = [self.values[group] for group in np.repeat([0, 1], counts)]
            return np.column_stack([seat(rng.random(shape[0])) for seat in seats])

        market = TrueMarket(values, constant(sum(counts)), lognormal(1, self.factor_sd))
        tops = market.sales(np.random.default_rng(0), 100_000)[0].max(axis=1)
        return market.revenue(rule) + self.seller_value * float(np.mean(tops < rule["v_star"]))
