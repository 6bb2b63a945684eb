"""The fitted market, in the config's terms."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.advice import engines
from drawsweep.advice.fit import Fit, fit
from drawsweep.advice.history import History
from drawsweep.advice.law import Law, estimate
from drawsweep.advice.recovery import Recovery
from drawsweep.arrays import Floats, Integers

_MOST_COUNTS = 12  # each costs a run of the engine
_MOST_QUANTILES = 20_000
_DRAWS = 200_000


@dataclass(frozen=True)
class FittedMarket:
    values: Fit  # of an ordinary bidder, without the common factor
    sample: Floats  # to which that was fitted
    turnout: dict[int, float]  # of ordinary bidders
    regulars: int
    regular_values: Fit | None  # a regular who stays away has the value 0
    common: tuple[float, float] | None  # the mean and sd of the factor's logarithm

    @staticmethod
    def of(
        recovery: Recovery, bidders: int | None, like: "FittedMarket | None" = None
    ) -> "FittedMarket":
        """`like` lends its kinds of mixture, which saves choosing them again."""
        own = recovery.own
        ordinary = int((~own.regular).sum())
        hidden = int((own.sizes - own.shown).sum())
        count = max(ordinary, min(ordinary + hidden, _MOST_QUANTILES))
        sample = np.maximum(recovery.law.quantiles(count), 0.0)
        regulars, regular_values = len(set(own.bidders[own.regular])), None
        if regulars:
            present = int(own.regular.sum())
            theirs = np.maximum(estimate(own, own.regular).quantiles(present), 0.0)
            kind = like.regular_values.kind if like and like.regular_values else None
            regular_values = fit(theirs, kind).with_zeros(1 - present / (regulars * len(own)))
        common = None
        if recovery.factor:
            # Revenue is proportional to the factor, so its mean matters more than its median.
            factors = np.exp(recovery.shifts * (-1 if own.money.lowest_wins else 1))
            sd = max(float(recovery.shifts.std()), 1e-3)
            common = float(np.log(factors.mean()) - sd**2 / 2), sd
        values = fit(sample, like.values.kind if like else None)
        turnout = _turnout(_ordinary_counts(recovery, bidders))
        return FittedMarket(values, sample, turnout, regulars, regular_values, common)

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

    def predicted(self, history: History, seller_value: float, rng: np.random.Generator) -> Floats:
        """Rows of prices for these sales, simulated from their turnout and floors alone."""
        shape = min(max(_DRAWS // len(history), 8), 400), len(history)
        shifts = rng.normal(*self.common, shape) if self.common else np.zeros(shape)
        shifts *= -1 if history.money.lowest_wins else 1
        floors = np.where(history.floors > 0, history.money.shifted(history.floors, -shifts), 0.0)
        present = np.bincount(history.sale, history.regular, len(history))
        best = _best_two(self.values, history.sizes - present, floors, rng)
        if self.regular_values:
            best += _best_two(self.regular_values, present, np.maximum(floors, 1e-300), rng)
        second, top = history.money.shifted(np.sort(best, axis=0)[-2:], shifts)
        price = np.maximum(second * (history.sizes > 1), history.reserves)
        unsold = (top < history.reserves) & (history.reserves > history.floors)
        return np.where(
            history.lone_pays_bid, history.paid(seller_value), np.where(unsold, seller_value, price)
        )


def _best_two(values: Fit, sizes: Any, floors: Floats, rng: np.random.Generator) -> list[Floats]:
    """The best and the second best of so many values above the floors, or 0 for want of bidders."""
    law = Law.of_sample(engines.sample(values.components, _DRAWS // 2, rng))
    visible, below, best = law.at_least(floors), np.ones(floors.shape), []
    for left in (sizes, sizes - 1):
        below = below * rng.random(floors.shape) ** (1 / np.maximum(left, 1))
        best.append(np.maximum(law.exceeded_with((1 - below) * visible), floors) * (left > 0))
    return best


def _ordinary_counts(recovery: Recovery, bidders: int | None) -> Integers:
    """Each sale's ordinary bidders, with as many as its floor is likely to have kept away."""
    own = recovery.own
    present = np.bincount(own.sale, own.regular, len(own))
    seen = np.maximum((bidders or own.sizes) - (present.mean() if bidders else present), 0)
    if own.format in ("top-two", "closing"):  # their law is of the bidders who were counted
        return np.round(seen * np.ones(len(own))).astype(np.int64)
    visible = recovery.law.at_least(own.floors)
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
