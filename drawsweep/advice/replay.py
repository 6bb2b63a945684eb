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
    lone_paid: Floats  # the bid of a lone bidder who paid it, or 0
    lone_kept: Floats  # the same, if they would pay it under a new rule too
    is_lost_to_a_ceiling: bool  # since a lone supplier is then paid the ceiling

    @staticmethod
    def of(sale: Integers, values: Floats, history: History, *, as_held: bool) -> "Sales":
        order, counts = ranking(sale, values), np.bincount(sale)
        place = np.arange(len(sale)) - np.repeat(np.cumsum(counts) - counts, counts)
        sizes, kept = np.minimum(counts, LARGEST_K + 1), place <= LARGEST_K
        floors, lone = history.floors, history.tops * history.lone_pays_bid * as_held
        increments = np.zeros(len(history))
        if as_held and history.format == "ascending":
            increments = (history.tops - history.seconds) * (history.sizes > 1)
        # In an open auction that price is the opening bid, which the seller keeps. A lone supplier
        # with no ceiling is always paid their bid. A lone first-price bid is otherwise lost.
        is_open, lowest_wins = history.format in ("ascending", "closing"), history.money.lowest_wins
        lone_kept = lone * (is_open | (lowest_wins & (floors == 0)))
        is_price = (history.format not in ("sealed", "top-two")) | (history.reserves == 0)
        ranked = np.repeat(floors[:, None], sizes.max() + 1, axis=1)
        values = np.maximum(values, np.maximum(floors, lone)[sale])
        ranked[sale[order][kept], place[kept]] = values[order][kept]
        reserves = np.maximum(history.reserves, floors)
        is_lost = lowest_wins and not is_open
        return Sales(
            ranked, sizes, floors, reserves, increments, lone * is_price, lone_kept, is_lost
        )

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
        return np.nan_to_num(np.maximum(prices, self._lone_prices(rule)), nan=seller_value)

    def lone_premium(self, rule: Rule) -> float:
        """What lone bidders would pay above the reserve, for each sale."""
        reserves = np.maximum(self.floors, rule.v_star)
        return float(np.maximum(self._lone_prices(rule) - reserves, 0).mean())

    @property
    def past_lone_premium(self) -> float:
        return float(np.maximum(self.lone_paid - self.reserves, 0).mean())

    def _lone_prices(self, rule: Rule) -> Floats:
        return self.lone_kept * (not (rule.v_star and self.is_lost_to_a_ceiling))

    def share_unsold(self, rule: Rule) -> float:
        return float(np.mean(self.ranked[:, 0] < rule.v_star))

    def status_quo(self, seller_value: float) -> Floats:
        unsold = self.ranked[:, 0] < self.reserves
        return np.where(
            unsold, seller_value, np.max([self._rivalry, self.reserves, self.lone_paid], 0)
        )

    @cached_property
    def _rivalry(self) -> Floats:
        return self.ranked[:, 1] + self.increments
