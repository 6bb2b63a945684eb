"""Two ways in which the bidders of a sale are not independent and alike."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtri

from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.history import History
from drawsweep.arrays import Floats, Integers

_LEAST_CORRELATION = 0.05
_CLEAR, _CLEAR_IN_A_TAIL = 3.3, 6.0  # standard errors; counts of rare pairs are far from normal
_LEAST_ATTENDANCE, _LEAST_STANDING, _MOST_REGULARS = 0.25, 0.65, 8


def correlation_within(estimate: ValueEstimate, rng: np.random.Generator) -> float:
    """How alike two values in one sale are, or 0 unless that is clear and material."""
    history, survival = estimate.history, estimate.survival
    if history.format == "first-price":  # bids are shaded by lineup, so only compare within one
        sale, strong = history.sale, np.bincount(history.sale, history.regular)
        alike = pd.Series(history.values).groupby(
            [history.sizes[sale], strong[sale], history.regular]
        )
        levels = ((alike.rank() - 0.5) / alike.transform("size")).to_numpy()
    else:
        sale, values = estimate.imputed(rng)
        ordinary = np.append(~history.regular, np.ones(len(sale) - len(history.regular), bool))
        sale, values = sale[ordinary], values[ordinary]
        above = (survival.above(values) + survival.at_least(values)) / 2
        levels = 1 - above / np.maximum(survival.at_least(history.floors[sale]), 1e-12)
    return clear_correlation(sale, levels)


def clear_correlation(sale: Integers, levels: Floats) -> float:
    """The intraclass correlation of quantiles, as normal scores and as being in an upper tail.

    A few dear objects hardly move the first, and show in the second.
    """
    sizes = np.bincount(sale)
    pairs = float(sizes @ (sizes - 1))
    tests = [(ndtri(np.clip(levels, 1e-4, 1 - 1e-4)), _CLEAR)]
    tests += [(1.0 * (levels > tail), _CLEAR_IN_A_TAIL) for tail in (0.95, 0.99)]
    for scores, clear in tests:
        if pairs and (spread := scores.std()) > 1e-9:
            scores = (scores - scores.mean()) / spread
            correlation = ((np.bincount(sale, scores) ** 2).sum() - len(scores)) / pairs
            if correlation > max(_LEAST_CORRELATION, clear * np.sqrt(2 / pairs)):
                return min(float(correlation), 1.0)
    return 0.0


def keen_regulars(history: History) -> list[str]:
    """The named bidders who often come, and clearly rank above the others when they do."""
    sizes = history.sizes[history.sale]
    named = (history.bidders != "") & (sizes > 1)
    if history.format != "sealed" or not named.any():
        return []
    places = pd.Series(history.values).groupby(history.sale).rank().to_numpy()
    standing = pd.Series(((places - 0.5) / sizes)[named]).groupby(history.bidders[named])
    mean, count = standing.mean(), standing.size()
    clear = mean > np.maximum(_LEAST_STANDING, 0.5 + 4.5 / np.sqrt(12 * count))
    often = count[clear & (count >= _LEAST_ATTENDANCE * len(history))]
    return sorted(often.nlargest(_MOST_REGULARS).index)


def with_regulars(history: History, names: list[str]) -> History:
    return replace(history, regular=pd.Series(history.bidders).isin(names).to_numpy())
