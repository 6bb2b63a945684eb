"""From what the log shows to sales in which every value is known.

What was seen is kept. What was not is drawn from the estimated distribution, given what was seen.
"""

from dataclasses import dataclass, replace

import numpy as np

from drawsweep.advice.estimate.common_factor import FactorFit
from drawsweep.advice.estimate.first_price import unshaded
from drawsweep.advice.estimate.survival import Survival, survival_of
from drawsweep.advice.history import History, ranking
from drawsweep.arrays import Floats, Integers

LARGEST_K = 32  # of any rule that is tried, so only a sale's 33 best values matter


@dataclass(frozen=True)
class ValueEstimate:
    history: History
    factor: FactorFit | None
    shifts: Floats  # each sale's common factor, as a logarithm
    private: History  # without the factor, and unshaded
    survival: Survival  # of those private values, the regulars' apart

    @staticmethod
    def of(
        history: History,
        factor: FactorFit | None,
        rng: np.random.Generator,
        *,
        cautious: bool = False,
    ) -> "ValueEstimate":
        shifts = factor.drawn(history, rng) if factor else np.zeros(len(history))
        private = history.shifted(-shifts) if factor else history
        if history.format == "first-price":
            private = unshaded(private, cautious=cautious)
        return ValueEstimate(
            history, factor, shifts, private, survival_of(private, ~private.regular)
        )

    def refitted(
        self, history: History, rng: np.random.Generator, *, cautious: bool = False
    ) -> "ValueEstimate":
        """The same kind of estimate, from other sales."""
        factor = self.factor and self.factor.refitted(history, rng)
        return ValueEstimate.of(history, factor, rng, cautious=cautious)

    def imputed(self, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Each bidder's sale and private value: those whom the log shows, then the rest."""
        private, survival = self.private, self.survival
        values, bounds = private.values.copy(), private.values[private.is_bound]
        drawn = survival.exceeded_with(survival.above(bounds) * rng.random(len(bounds)))
        values[private.is_bound] = np.maximum(drawn, bounds)

        sale = np.repeat(np.arange(len(private)), private.sizes - private.shown)
        floors, seconds = private.floors[sale], private.seconds[sale]
        least, most = survival.above(seconds), survival.at_least(floors)
        losers = survival.exceeded_with(least + (most - least) * rng.random(len(sale)))
        return np.append(private.sale, sale), np.append(values, np.clip(losers, floors, seconds))

    def in_full(self, bidders: int | None, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """Each bidder's sale and whole value, with as many bidders as there were or as given."""
        history = self.history
        sale, values = self.imputed(rng)
        if bidders:
            kept = self._staying(sale, bidders, rng)
            joined, joining = self._joining(bidders, rng)
            sale, values = np.append(sale[kept], joined), np.append(values[kept], joining)
        if self.factor:
            values = history.mirror.shifted(values, self.shifts[sale])
        # Exact amounts matter where a bid equals its floor.
        return sale, np.maximum(values, history.floors[sale])

    def _staying(self, sale: Integers, bidders: int, rng: np.random.Generator) -> Integers:
        """So many bidders of each sale: its regulars, and others by lot."""
        claims = rng.random(len(sale))
        claims[: len(self.private.regular)] += self.private.regular
        order, sizes = ranking(sale, claims), self.private.sizes
        return order[np.arange(len(sale)) - np.repeat(np.cumsum(sizes) - sizes, sizes) < bidders]

    def _joining(self, bidders: int, rng: np.random.Generator) -> tuple[Integers, Floats]:
        """New bidders to make up that number, or just the best of them, who alone can matter."""
        places = np.arange(min(bidders, LARGEST_K + 1))
        left = (bidders - self.private.sizes)[:, None] - places
        # The best of m values leaves m − 1 below it, and so on down.
        below = np.cumprod(rng.random(left.shape) ** (1 / np.maximum(left, 1)), axis=1)
        chances = (1 - below) * self.survival.at_least(self.private.floors)[:, None]
        return np.nonzero(left > 0)[0], self.survival.exceeded_with(chances[left > 0])


def prices_only(history: History) -> History:
    """The log as if only its closing prices had been kept."""
    kept = history.keeping(history.place < 2)
    none = np.zeros(len(history))
    prices = history.tops[kept.sale]
    return replace(
        kept, values=prices, sizes=history.sizes, floors=none, reserves=none, format="closing"
    )
