"""The market fitted to the estimated values."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.advice.estimate.mixture import MixtureFit, fit
from drawsweep.advice.estimate.survival import survival_of
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.history import History
from drawsweep.arrays import Floats, Integers
from drawsweep.config.model import Model
from drawsweep.market.market import Market, market_of

_MOST_COUNTS = 12  # each costs a run of the engine
_MOST_QUANTILES = 20_000
_DRAWS = 200_000


@dataclass(frozen=True)
class MarketFit:
    values: MixtureFit  # of an ordinary bidder, without the common factor
    sample: Floats  # to which that was fitted
    turnout: dict[int, float]  # of ordinary bidders
    regulars: int
    regular_values: MixtureFit | None  # a regular who stays away has the value 0
    common: tuple[float, float] | None  # the mean and sd of the factor's logarithm

    @staticmethod
    def of(
        estimate: ValueEstimate, bidders: int | None, like: "MarketFit | None" = None
    ) -> "MarketFit":
        """`like` lends its kinds of mixture, which saves choosing them again."""
        private = estimate.private
        ordinary = int((~private.regular).sum())
        hidden = int((private.sizes - private.shown).sum())
        count = max(ordinary, min(ordinary + hidden, _MOST_QUANTILES))
        sample = np.maximum(estimate.survival.quantiles(count), 0.0)
        regulars, regular_values = int(np.bincount(private.sale, private.regular).max()), None
        if regulars:
            present = int(private.regular.sum())
            theirs = np.maximum(survival_of(private, private.regular).quantiles(present), 0.0)
            kind = like.regular_values.kind if like and like.regular_values else None
            regular_values = fit(theirs, kind).with_zeros(1 - present / (regulars * len(private)))
        common = None
        if estimate.factor:
            # Revenue is proportional to the factor, so its mean matters more than its median.
            factors = np.exp(estimate.shifts * (-1 if private.mirror.lowest_wins else 1))
            sd = max(float(estimate.shifts.std()), 1e-3)
            common = float(np.log(factors.mean()) - sd**2 / 2), sd
        values = fit(sample, like.values.kind if like else None)
        turnout = _turnout(_ordinary_counts(estimate, bidders))
        return MarketFit(values, sample, turnout, regulars, regular_values, common)

    @property
    def n(self) -> int:
        return max(max(self.turnout) + self.regulars, 2)

    def keys(self, seller_value: float) -> dict[str, Any]:
        """The `model` section of a config whose `grid.n` is `n`."""
        keys: dict[str, Any] = {"seller_value": seller_value}
        if self.regular_values:
            keys["groups"] = {
                "regulars": {"count": self.regulars, "mixture": self.regular_values.components},
                "others": {"count": "rest", "mixture": self.values.components},
            }
        else:
            keys["mixture"] = self.values.components
        if list(self.turnout) != [self.n - self.regulars]:
            keys["turnout"] = {"counts": {n + self.regulars: p for n, p in self.turnout.items()}}
        if self.common:
            keys["common"] = {"lognormal": list(self.common)}
        return keys

    def market(self, seller_value: float) -> Market:
        return market_of(Model.checked(self.keys(seller_value)), self.n)

    def predicted(self, history: History, rng: np.random.Generator) -> Floats:
        """Rows of prices for these sales, simulated from their turnout and floors alone."""
        shape = min(max(_DRAWS // len(history), 8), 400), len(history)
        shifts = rng.normal(*self.common, shape) if self.common else np.zeros(shape)
        shifts *= -1 if history.mirror.lowest_wins else 1
        floors = np.where(history.floors > 0, history.mirror.shifted(history.floors, -shifts), 0.0)
        present = np.bincount(history.sale, history.regular, len(history))
        best = _best_two(self.values, history.sizes - present, floors, rng)
        if self.regular_values:
            best += _best_two(self.regular_values, present, np.maximum(floors, 1e-300), rng)
            best = [*np.sort(best, axis=0)[:-3:-1]]
        top, second = (history.mirror.shifted(each, shifts) for each in best)
        price = np.maximum(second * (history.sizes > 1), history.reserves)
        unsold = (top < history.reserves) & (history.reserves > history.floors)
        price = np.where(unsold, history.seller_value, price)
        return np.where(history.lone_pays_bid, history.standard_prices(), price)


def _best_two(
    values: MixtureFit, sizes: Any, floors: Floats, rng: np.random.Generator
) -> list[Floats]:
    """The best and the second best of so many values above the floors, or 0 for want of bidders."""
    sample = np.sort(values.distribution.sample(rng, (_DRAWS // 2,)))
    visible, below, best = len(sample) - np.searchsorted(sample, floors), np.ones(floors.shape), []
    for left in (sizes, sizes - 1):
        below = below * rng.random(floors.shape) ** (1 / np.maximum(left, 1))
        higher = ((1 - below) * visible).astype(np.int64)
        best.append(np.maximum(sample[::-1].take(higher, mode="clip"), floors) * (left > 0))
    return best


def _ordinary_counts(estimate: ValueEstimate, bidders: int | None) -> Integers:
    """Each sale's ordinary bidders, with as many as its floor is likely to have kept away."""
    private = estimate.private
    present = np.bincount(private.sale, private.regular, len(private))
    seen = np.maximum((bidders or private.sizes) - (present.mean() if bidders else present), 0)
    if private.format in (
        "top-two",
        "closing",
    ):  # their distribution is of the bidders who were counted
        return np.round(seen * np.ones(len(private))).astype(np.int64)
    visible = estimate.survival.at_least(private.floors)
    away = np.mean(seen) / max(visible.mean(), 0.05) * (1 - visible)
    return np.round(seen + away).astype(np.int64)


def _turnout(counts: Integers) -> dict[int, float]:
    """The share of each count, with large ones that are close together merged."""
    ratio, bands = 1.0, counts
    while len(np.unique(bands)) > _MOST_COUNTS:
        ratio += 0.05
        bands = np.minimum(counts, 4 + np.log(np.maximum(counts, 4) / 4) // np.log(ratio))
    members = (counts[bands == band] for band in np.unique(bands))
    return {round(float(band.mean())): len(band) / len(counts) for band in members}
