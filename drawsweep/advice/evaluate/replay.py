"""Running rules on sales whose values are known."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawsweep.advice.estimate.lineups import risk_premium
from drawsweep.advice.estimate.values import LARGEST_K, ValueEstimate
from drawsweep.advice.history import History, ranking
from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.draw import Draw
from drawsweep.market.sales import Sales


def candidate(k: int = 1, c: float = 0.0, c_multiple: float = 0.0, v_star: float = 0.0) -> Draw:
    """Every rule that is tried is a Draw, which with k = 1 is second price. Amounts are values."""
    return Draw(k, c, c_multiple, v_star or None)


def parameters(rule: Draw) -> dict[str, Any]:
    """The arguments of `candidate`."""
    return vars(rule) | {"v_star": rule.v_star or 0.0}


@dataclass(frozen=True)
class Replay:
    history: History
    ranked: Floats  # a row a sale: its best values, then its floor as one more bid
    sizes: Integers  # how many of those are values
    runner_up: Floats  # the second bid, with any increment by which an ascending price topped it
    lone_bids: Floats  # the bid of a lone bidder who paid it, or 0
    premium: Floats | float = 0.0  # what first price fetches over second price, in a log of it

    @staticmethod
    def of(estimate: ValueEstimate, bidders: int | None, rng: np.random.Generator) -> "Replay":
        history, (sale, values) = estimate.history, estimate.in_full(bidders, rng)
        lone_bids = history.tops * history.lone_pays_bid * (not bidders)
        order, counts = ranking(sale, values), np.bincount(sale)
        place = np.arange(len(sale)) - np.repeat(np.cumsum(counts) - counts, counts)
        sizes, kept = np.minimum(counts, LARGEST_K + 1), place <= LARGEST_K
        ranked = np.repeat(history.floors[:, None], sizes.max() + 1, axis=1)
        ranked[sale[order][kept], place[kept]] = np.maximum(values, lone_bids[sale])[order][kept]
        has_increment = (history.format == "ascending" and not bidders) & (history.sizes > 1)
        runner_up = ranked[:, 1] + (history.tops - history.seconds) * has_increment
        replay = Replay(history, ranked, sizes, runner_up, lone_bids)
        if history.format != "first-price":
            return replay
        if not bidders:
            return replace(replay, premium=history.paid() - replay.status_quo())
        factor = history.mirror.factors(estimate.shifts).mean()
        return replace(replay, premium=factor * risk_premium(estimate.private, bidders))

    def revenue(self, rule: Draw) -> Floats:
        """What each sale fetches under a rule that keeps its floor."""
        prices, floors = np.empty(len(self.sizes)), self.history.floors
        raised = parameters(rule)["v_star"] > floors
        widths = np.minimum(self.sizes + (~raised & (floors > 0)), parameters(rule)["k"] + 1)
        for kind in np.unique(kinds := 2 * widths + raised):
            rows, used = kinds == kind, rule if kind % 2 else replace(rule, v_star=None)
            prices[rows] = used.prices_in(Sales(self.ranked[rows, : kind // 2]))
        if rule.k == 1:  # the increment is earned wherever the runner-up still sets the price
            prices = (
                np.maximum(prices, self.runner_up * (prices >= self.ranked[:, 1])) + self.premium
            )
        prices = np.maximum(prices, self._lone_prices(rule))
        return np.nan_to_num(prices, nan=self.history.seller_value)

    def status_quo(self, reserve: float = 0.0) -> Floats:
        """Under the past rule, with each sale's reserve or with this one if it is stricter."""
        history = self.history
        reserves = np.maximum(history.reserves, reserve)
        if history.past:
            is_value = np.arange(self.ranked.shape[1]) < self.sizes[:, None]
            values = np.where(is_value, self.ranked, np.nan)
            prices = history.past.revenue(values, reserves, history.mirror, history.seller_value)
            return np.where(prices == 0, self.lone_bids, prices)
        prices = np.where(self.lone_bids, history.paid(), self.runner_up)
        prices = prices.clip(reserves) + self.premium
        return np.where(self.ranked[:, 0] < reserves, history.seller_value, prices)

    def lone_premium(self, rule: Draw | None) -> float:
        """What lone bidders pay above the reserve, over all sales. None is the past rule."""
        if rule is None:
            paid, reserves = np.minimum(self.history.paid(), self.lone_bids), self.history.reserves
        else:
            paid, reserves = (
                self._lone_prices(rule),
                self.history.floors.clip(float(rule.v_star or 0)),
            )
        return float(np.maximum(paid - reserves, 0).mean())

    def _lone_prices(self, rule: Draw) -> Floats:
        """A lone bid in an open auction is the opening bid, which the seller keeps. Otherwise it
        is the price only as in `clear`: for a supplier who faces no ceiling."""
        if self.history.format in ("ascending", "closing"):
            return self.lone_bids
        has_no_ceiling = self.history.mirror.lowest_wins and not rule.v_star
        return self.lone_bids * (has_no_ceiling & (self.history.floors == 0))
