"""Whether the market changed while the log was kept."""

from typing import Any, NamedTuple

import numpy as np
from scipy.stats import rankdata

from drawsweep.advice.history import History
from drawsweep.arrays import Floats

_SHORTEST = 20  # sales in a period
_LEAST_SHIFT = 0.2  # standard deviations
_SETTLED = 200  # sales, or a twentieth of the period before
_SHUFFLES = 199
_MOST_SALES = 4000  # to scan


class StructuralBreak(NamedTuple):
    when: Any
    before: History  # the period that ended then
    after: History

    @property
    def is_too_recent(self) -> bool:
        """Whether so few sales have followed that they may be a passing spell."""
        return len(self.after) < min(_SETTLED, len(self.before) / 20)


def latest_break(history: History, rng: np.random.Generator) -> StructuralBreak | None:
    """The last of the breaks that binary segmentation finds, each at p = 0.005."""
    change = None
    while history.times is not None and (start := _break(history, rng)):
        later = np.arange(len(history)) >= start
        change = StructuralBreak(history.times[start], history.taken(~later), history.taken(later))
        history = change.after
    return change


def has_faded(gains: Floats) -> bool:
    """Whether a rule loses on the latest sales, by more than luck explains."""
    for count in (len(gains) // part for part in (5, 10, 20)):
        if count >= _SHORTEST and (latest := gains[-count:].mean()) < 0:
            error = gains.std() * (1 / count + 1 / (len(gains) - count)) ** 0.5
            if gains[:-count].mean() - latest > 2.6 * error:
                return True
    return False


def _break(history: History, rng: np.random.Generator) -> int:
    """The first sale after the clearest break, or 0. A CUSUM scan, against shuffled orders."""
    assert history.times is not None
    scanned = np.arange(0, len(history), -(-len(history) // _MOST_SALES))
    count, times = len(scanned), history.times[scanned]
    splits = np.flatnonzero(times[1:] != times[:-1]) + 1
    splits = splits[(splits >= _SHORTEST) & (splits <= count - _SHORTEST)]
    traits = _traits(history)[:, scanned]
    traits = traits[np.ptp(traits, axis=1) > 0]
    if not len(splits) or not len(traits):
        return 0
    traits = (traits - traits.mean(axis=1, keepdims=True)) / traits.std(axis=1, keepdims=True)
    weights = splits * (count - splits) / count

    def scores(order: Any) -> Floats:
        return np.abs(np.cumsum(traits[:, order], axis=1)[:, splits - 1]) / np.sqrt(weights)

    by_luck = np.array([scores(rng.permutation(count)).max(axis=1) for _ in range(_SHUFFLES)])
    usual, observed = np.quantile(by_luck, 0.95, axis=0) + 1e-9, scores(slice(None))
    clarity = observed * (observed >= _LEAST_SHIFT * np.sqrt(weights)) / usual[:, None]
    if clarity.max() <= (by_luck / usual).max():
        return 0
    return int(np.searchsorted(history.times, times[splits[clarity.max(axis=0).argmax()]]))


def _traits(history: History) -> Floats:
    """Ranks of each sale's top bid, second bid and turnout, and whether its top bid is high."""
    top, second, size = (
        rankdata(each) / len(history) for each in (history.tops, history.seconds, history.sizes)
    )
    return np.array([top, second, size, top > 0.8, top > 0.95])
