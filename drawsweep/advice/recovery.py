"""From what the log shows to sales in which every value is known.

What was seen is kept. What was not is drawn from the estimated laws, given what was seen.
"""

from dataclasses import dataclass, replace

import numpy as np

from drawsweep.advice.factor import Factor
from drawsweep.advice.history import History, ranking
from drawsweep.advice.law import Law, estimate
from drawsweep.advice.replay import LARGEST_K, Sales
from drawsweep.advice.unshading import unshaded
from drawsweep.arrays import Floats, Integers


@dataclass(frozen=True)
class Recovery:
    history: History
    factor: Factor | None
    shifts: Floats  # each sale's common factor, as a logarithm
    own: History  # without the factor, and unshaded
    law: Law  # of those own values, the regulars' apart

    @staticmethod
    def of(
        history: History, factor: Factor | None, rng: np.random.Generator, *, cautious: bool = False
    ) -> "Recovery":
        shifts = factor.drawn(history, rng) if factor else np.zeros(len(history))
        own = history.shifted(-shifts) if factor else history
        if history.format == "first-price":
            own = unshaded(own, cautious=cautious)
        return Recovery(history, factor, shifts, own, estimate(own, ~own.regular))

    def again(
        self, history: History, rng: np.random.Generator, *, cautious: bool = False
    ) -> "Recovery":
        """The same kind of recovery, estimated from other sales."""
        factor = self.factor and self.factor.refitted(history, rng)
        return Recovery.of(history, factor, rng, cautious=cautious)

    def completed(self, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """The sale and the own value of every bidder: those whom the log shows, then the rest."""
        own, law = self.own, self.law
        values, bounds = own.values.copy(), own.values[own.is_bound]
        drawn = law.exceeded_with(law.above(bounds) * rng.random(len(bounds)))
        values[own.is_bound] = np.maximum(drawn, bounds)

        sale = np.repeat(np.arange(len(own)), own.sizes - own.shown)
        floors, seconds = own.floors[sale], own.seconds[sale]
        least, most = law.above(seconds), law.at_least(floors)
        losers = law.exceeded_with(least + (most - least) * rng.random(len(sale)))
        return np.append(own.sale, sale), np.append(values, np.clip(losers, floors, seconds))

    def staged(self, bidders: int | None, rng: np.random.Generator) -> Sales:
        """The sales in full, with as many bidders as they had or as given."""
        history = self.history
        sale, values = self.completed(rng)
        if bidders:
            kept = self._staying(sale, bidders, rng)
            joined, joining = self._joining(bidders, rng)
            sale, values = np.append(sale[kept], joined), np.append(values[kept], joining)
        if self.factor:
            values = history.money.shifted(values, self.shifts[sale])
        # Exact amounts matter where a bid equals its floor.
        values = np.maximum(values, history.floors[sale])
        return Sales.of(sale, values, history, as_held=not bidders)

    def _staying(self, sale: Integers, bidders: int, rng: np.random.Generator) -> Integers:
        """So many bidders of each sale: its regulars, and others by lot."""
        claims = rng.random(len(sale))
        claims[: len(self.own.regular)] += self.own.regular
        order, sizes = ranking(sale, claims), self.own.sizes
        return order[np.arange(len(sale)) - np.repeat(np.cumsum(sizes) - sizes, sizes) < bidders]

    def _joining(self, bidders: int, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """New bidders to make up that number, or just the best of them, who alone can matter."""
        places = np.arange(min(bidders, LARGEST_K + 1))
        left = (bidders - self.own.sizes)[:, None] - places
        # The best of m values leaves m − 1 below it, and so on down.
        below = np.cumprod(rng.random(left.shape) ** (1 / np.maximum(left, 1)), axis=1)
        chances = (1 - below) * self.law.at_least(self.own.floors)[:, None]
        return np.nonzero(left > 0)[0], self.law.exceeded_with(chances[left > 0])


def prices_only(history: History) -> History:
    """The log as if only its closing prices had been kept."""
    kept = history.keeping(history.place < 2)
    none = np.zeros(len(history))
    prices = history.tops[kept.sale]
    return replace(
        kept, values=prices, sizes=history.sizes, floors=none, reserves=none, format="closing"
    )
