"""Running rules on past auctions, with no model of values."""

from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc, ndtri

from drawsweep.arrays import Floats
from drawsweep.auctions.draw.rule import Draw
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.reserve import SecondPrice
from drawsweep.bids.advice.history import History
from drawsweep.market.sales import Sales

_MULTIPLES = np.unique((1 + np.geomspace(0.02, 9, 40)).round(2))
_LARGEST_K = 12


@dataclass(frozen=True)
class Gain:
    """A gain for each auction over second price, with a 95% bootstrap interval."""

    mean: float
    low: float
    high: float

    @staticmethod
    def over_refits(mean: float, refits: Floats) -> "Gain":
        low, high = np.quantile(refits, [0.025, 0.975]).tolist()
        return Gain(mean, min(low, mean), max(high, mean))

    @staticmethod
    def over_auctions(gains: Floats, rng: np.random.Generator) -> "Gain":
        count = len(gains)
        rounds = min(max(20_000_000 // count, 100), 1000)
        means = [gains[rng.integers(count, size=count)].mean() for _ in range(rounds)]
        return Gain.over_refits(float(gains.mean()), np.array(means))


def prices(rule: Draw | Myerson, history: History, seller_value: float = 0.0) -> Floats:
    return np.nan_to_num(
        np.concatenate([rule.prices_in(Sales(rows)) for rows in history]), nan=seller_value
    )


def gains(rule: Draw | Myerson, history: History, seller_value: float) -> Floats:
    return prices(rule, history, seller_value) - prices(SecondPrice(), history)


def best_multiple(history: History) -> tuple[int, float]:
    """The k and the c / y that would have earned most in these auctions."""
    sizes = range(2, min(max(history.by_size), _LARGEST_K + 1))
    tries = [(1, 1.0), *((k, float(m)) for k in sizes for m in _MULTIPLES)]
    return max(tries, key=lambda pair: prices(Draw(pair[0], 0, pair[1]), history).sum())


def correlation_within(history: History) -> float:
    """How alike two values in one auction are, or 0 unless that is clear and material.

    It is the intraclass correlation of the values' normal scores, from an analysis of variance.
    """
    pooled = history.pooled

    def scores(rows: Floats) -> Floats:
        ranks = np.searchsorted(pooled, rows, "left") + np.searchsorted(pooled, rows, "right")
        return ndtri(ranks / (2 * len(pooled)))

    groups = [scores(rows) for rows in history]
    sizes, means = history.sizes, np.concatenate([group.mean(axis=1) for group in groups])
    total, count = sizes.sum(), len(sizes)
    between = sizes @ (means - sizes @ means / total) ** 2 / (count - 1)
    within = sum(group.var(axis=1).sum() * group.shape[1] for group in groups) / (total - count)
    typical_size = (total - sizes @ sizes / total) / (count - 1)
    if between <= 1e-12 or fdtrc(count - 1, total - count, between / (within + 1e-12)) > 1e-3:
        return 0.0
    correlation = float((between - within) / (between + (typical_size - 1) * within))
    return correlation if correlation >= 0.1 else 0.0
