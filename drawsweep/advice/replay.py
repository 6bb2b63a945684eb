"""Running rules on sales whose values are known."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from drawsweep.advice import engines
from drawsweep.advice.history import History, ranking
from drawsweep.advice.rule import Rule
from drawsweep.arrays import Floats, Integers

LARGEST_K = 32


@dataclass(frozen=True)
class Sales:
    ranked: Floats  # a row a sale: its best values, then its floor as one more bid
    sizes: Integers  # how many of those are values
    floors: Floats
    reserves: Floats  # under the past rule
    increments: Floats  # by which an ascending auction's price topped the runner-up's bid

    @staticmethod
    def of(sale: Integers, values: Floats, history: History, *, as_held: bool) -> "Sales":
        order, counts = ranking(sale, values), np.bincount(sale)
        place = np.arange(len(sale)) - np.repeat(np.cumsum(counts) - counts, counts)
        sizes, kept = np.minimum(counts, LARGEST_K + 1), place <= LARGEST_K
        floors, increments = history.floors, np.zeros(len(history))
        if as_held:
            unknown = history.lone_pays_bid & ((history.format != "sealed") | (floors == 0))
            floors = np.where(unknown, history.tops, floors)
            if history.format == "ascending":
                increments = (history.tops - history.seconds) * (history.sizes > 1)
        ranked = np.repeat(floors[:, None], sizes.max() + 1, axis=1)
        ranked[sale[order][kept], place[kept]] = np.maximum(values, floors[sale])[order][kept]
        return Sales(ranked, sizes, floors, np.maximum(history.reserves, floors), increments)

    def revenue(self, rule: Rule, seller_value: float) -> Floats:
        """What each sale fetches under a rule that keeps its floor."""
        prices = np.empty(len(self.sizes))
        raised = rule.v_star > self.floors
        widths = np.minimum(self.sizes + (~raised & (self.floors > 0)), (rule.k or 1) + 1)
        for kind in np.unique(kinds := 2 * widths + raised):
            rows, used = kinds == kind, rule if kind % 2 else rule._replace(v_star=0.0)
            prices[rows] = engines.prices(used, self.ranked[rows, : kind // 2])
        # An increment is earned wherever rivalry still sets the price.
        kept = prices >= self.ranked[:, 1] if rule.k is None else False
        prices = np.where(kept, np.maximum(prices, self._rivalry), prices)
        return np.nan_to_num(prices, nan=seller_value)

    def share_unsold(self, rule: Rule) -> float:
        return float(np.mean(self.ranked[:, 0] < rule.v_star))

    def status_quo(self, seller_value: float) -> Floats:
        unsold = self.ranked[:, 0] < self.reserves
        return np.where(unsold, seller_value, np.maximum(self._rivalry, self.reserves))

    @cached_property
    def _rivalry(self) -> Floats:
        return self.ranked[:, 1] + self.increments
