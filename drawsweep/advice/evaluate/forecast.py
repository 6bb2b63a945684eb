"""What a rule earns in a fitted market, by the study's engines, with or without entry."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.stats import binom

from drawsweep.advice.evaluate.replay import parameters
from drawsweep.advice.history import History
from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Auction, Axes
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.draw import Draw
from drawsweep.auctions.rule import measured
from drawsweep.market.entry import Equilibrium, equilibrium, mixtures_of
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SURPLUS
from drawsweep.market.sales import Sales
from drawsweep.revenue.evaluate import evaluate, exactly_by_count
from drawsweep.revenue.scenario import has_formula
from drawsweep.revenue.simulation import drawn_sales

_SIMULATIONS, _FEWEST_OF_A_COUNT = 20_000, 300
_EVERY_COUNT, _COUNT_STEP = 12, 1.15  # past this many bidders, counts so far apart are interpolated
_DRAW, _RESERVE = BUILT_IN["draw"], BUILT_IN["reserve"]


class Forecast:
    """With today's turnout under every rule.

    The engines give *amounts*, whose last axes are a search's. They may be averaged, as over the
    floors, before `settled` turns them into revenue. Here they are the revenue already.
    """

    def __init__(self, market: Market, history: History) -> None:
        self.market, self.history = market, history
        self.floors, self.reserves = map(_levels, (history.floors, history.reserves))
        self._with_reserve: dict[float, Floats] = {}

    def revenue(self, rule: Draw | None) -> float:
        """Under a rule that keeps the floors. None is the rule of the sales that were fitted."""
        return float(self.settled(self.amounts(rule)))

    def amounts(self, rule: Draw | None) -> Floats:
        if rule is None:
            return self.of_past_rule(self.reserves).mean(axis=-1)
        limits = np.maximum(self.floors, parameters(rule)["v_star"])
        return np.mean([self._of_draw(rule, limit) for limit in limits], axis=0)

    def settled(self, amounts: Floats) -> Floats:
        return amounts

    def of_past_rule(self, reserves: Floats) -> Floats:
        """With each of these reserves."""
        if (past := self.history.past) is None:
            return self.with_reserve(reserves)
        each = []
        for reserve in reserves.tolist():

            def among(n: int, reserve: float = reserve) -> Any:
                return past.on_values(n, self.history.mirror, reserve)

            rule = among(self.market.n)
            is_plain = isinstance(rule, Draw) and not (callable(rule.k) or callable(rule.c))
            each.append(self._of_draw(rule, reserve) if is_plain else self._of_any_rule(among))
        return np.stack(each, axis=-1)

    def with_reserve(self, v_star: Floats) -> Floats:
        known = self._with_reserve
        if new := sorted(set(v_star.tolist()) - set(known)):
            found = self._exact(_RESERVE, {"v_star": np.array(new)})
            known.update(zip(new, np.moveaxis(found, -1, 0), strict=True))
        return np.stack([known[reserve] for reserve in v_star.tolist()], axis=-1)

    def draw(self, axes: Axes) -> Floats:
        """By k, price and reserve. It is simulated where there is no quick exact answer."""
        market, reserves = self.market, axes.get("v_star", np.zeros(1))
        shape = len(axes["c"]) * len(axes.get("c_multiple", [0])), len(reserves)
        if has_formula(_DRAW, market) and not self._is_slow(axes):
            found = self._exact(_DRAW, axes)
            return found.reshape(*found.shape[: -len(axes)], -1, *shape)
        found = self._tallied({**axes, "k": np.append(1, axes["k"])})
        found = found.reshape(*found.shape[: -len(axes)], -1, *shape)
        # Only the difference from second price, which is k = 1, is simulated.
        second_price = self.with_reserve(reserves)[..., None, None, :]
        return found[..., 1:, :, :] - found[..., :1, :, :] + second_price

    def _of_draw(self, rule: Draw, reserve: float) -> Floats:
        if rule.k == 1:
            return self.with_reserve(np.array([reserve]))[..., 0]
        terms = parameters(rule) | {"v_star": reserve}
        axes = {
            name: np.array([x], int if name == "k" else float)
            for name, x in terms.items()
            if x or name == "c"
        }
        return self.draw(axes)[..., 0, 0, 0]

    def _is_slow(self, axes: Axes) -> bool:
        """Under a common factor, a reserve takes an integral for each c and each count."""
        is_many = axes["c"].any() or len(self.market.attendance) > 1
        return self.market.common is not None and "v_star" in axes and is_many

    def _exact(self, auction: Auction, axes: Axes) -> Floats:
        return evaluate(auction, self.market, axes).revenue

    def _tallied(self, axes: Axes) -> Floats:
        return _sum(_DRAW.tally(self.market, axes, REVENUE), self._sales) / _SIMULATIONS

    def _of_any_rule(self, among: Callable[[int], Any]) -> Floats:
        worth = self.market.seller_value
        gains = (among(sales.n).revenue_in(sales, worth) - worth for sales in self._sales)
        return np.array(worth + sum(map(np.sum, gains)) / _SIMULATIONS)

    @cached_property
    def _sales(self) -> list[Sales]:
        return _drawn(self.market, _SIMULATIONS)


class EntryForecast(Forecast):
    """With each of today's bidders coming only as often as repays a cost (Levin and Smith).

    The amounts are revenue and the bidders' surplus, for each count of bidders. The cost is one of
    `shares` of what a bidder expects today, all equally likely.
    """

    def __init__(self, market: Market, history: History, shares: Floats) -> None:
        super().__init__(market, history)
        if history.mirror.lowest_wins and not self.floors[0]:
            # Thin turnout leaves lone suppliers and none. Either is taken to cost the highest bid.
            worst = float(history.values.min())
            self.floors, self.reserves = self.floors.clip(worst), self.reserves.clip(worst)
            self.market = replace(market, seller_value=market.seller_value or worst)
        self.shares, self._mixtures = shares, mixtures_of(market, 0.0)

    @cached_property
    def payoff_today(self) -> float:
        """What a bidder expects of a sale."""
        return float(self._mixtures.shares[-1] @ self._spread @ self.amounts(None)[1])

    def settled(self, amounts: Floats) -> Floats:
        revenue = self.solved(amounts, self.shares).revenue
        return revenue.mean(axis=0).reshape(amounts.shape[2:])

    def solved(self, amounts: Floats, shares: Floats) -> Equilibrium:
        """With a row for each of these costs, and a column for each cell of the amounts."""
        revenue, surplus = self._spread @ amounts.reshape(2, len(self._counts), -1)
        costs = shares * self.payoff_today
        return equilibrium(self._mixtures, revenue, surplus, self.market.seller_value, costs)

    def response(self, amounts: Floats, shares: Floats) -> Floats:
        """How far one rule's revenue moves at each of these costs."""
        revenue = self.solved(amounts, np.append(-1.0, shares)).revenue[:, 0]
        return revenue[1:] - revenue[0]

    def thinned(self, amounts: Floats, staying: Floats) -> Floats:
        """One rule's revenue if each bidder comes with each of these chances."""
        counts, worth = np.array(self._mixtures.counts), self.market.seller_value
        chances = sum(
            chance * binom.pmf(counts, n, staying[:, None])
            for chance, (n,) in self.market.attendance
        )
        return worth + chances @ self._spread @ (amounts[0] - worth)

    @cached_property
    def _counts(self) -> Integers:
        most = self._mixtures.counts[-1]
        steps = np.arange(np.log(max(most / _EVERY_COUNT, 1)) / np.log(_COUNT_STEP))
        return np.union1d(
            np.arange(1, min(most, _EVERY_COUNT) + 1), (most / _COUNT_STEP**steps).round()
        ).astype(np.int64)

    @cached_property
    def _spread(self) -> Floats:
        """From amounts for the counts that are worked out, to amounts for every count."""
        lines = make_interp_spline(np.log(self._counts), np.eye(len(self._counts)), k=1)
        return lines(np.log(self._mixtures.counts))

    def _is_slow(self, axes: Axes) -> bool:
        return self.market.common is not None

    def _exact(self, auction: Auction, axes: Axes) -> Floats:
        found = exactly_by_count(auction, self.market, axes, self._counts.tolist())
        return np.reshape(found, (2, len(self._counts), *map(len, axes.values())))

    def _tallied(self, axes: Axes) -> Floats:
        market = self.market
        return np.array(
            [
                [
                    _sum(_DRAW.tally(market, axes, measure), blocks) / size
                    for size, blocks in self._by_count
                ]
                for measure in (REVENUE, SURPLUS)
            ]
        )

    def _of_any_rule(self, among: Callable[[int], Any]) -> Floats:
        def totals(sales: Sales) -> Floats:
            rule, worth = among(sales.n), self.market.seller_value
            return np.sum([rule.revenue_in(sales, worth), measured(rule, sales, SURPLUS)], axis=1)

        return np.transpose([sum(map(totals, blocks)) / size for size, blocks in self._by_count])

    @cached_property
    def _by_count(self) -> list[tuple[int, list[Sales]]]:
        """Sales of each count: half shared out as at today's turnout, and half as at any."""
        chances = self._mixtures.chances @ self._spread
        sizes = _SIMULATIONS * (chances.mean(axis=0) + chances[-1]) / 2
        return [
            (size, _drawn(self.market.by_count([count]), size))
            for count, size in zip(
                self._counts.tolist(), sizes.clip(_FEWEST_OF_A_COUNT).astype(int), strict=True
            )
        ]


def _drawn(market: Market, count: int) -> list[Sales]:
    return [sales for _, sales in drawn_sales([market], [0], count) if sales.n]


def _sum(tally: Any, blocks: list[Sales]) -> Floats:
    for sales in blocks:
        tally.add(sales)
    return tally.sums()[0]


def _levels(floors: Floats) -> Floats:
    """The floor, or three that stand for the low, middle and high ones."""
    return np.quantile(floors, [1 / 6, 1 / 2, 5 / 6] if np.ptp(floors) else [0], method="lower")
