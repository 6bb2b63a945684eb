"""The survival function of one bidder's value, estimated with no assumption about its shape."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc, expit

from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats

_FEWEST_AT_RISK = 5
_CHANCES = expit(np.linspace(-16, 12, 600))
_LOW_STEPS, _BIDS_A_KNOT = 2000, 10


class Survival(NamedTuple):
    points: Floats  # ascending
    levels: Floats  # P(value ≥ each point), and last what the data leave above them all

    def at_least(self, x: Floats) -> Floats:
        return self.levels[np.searchsorted(self.points, x, "left")]

    def above(self, x: Floats) -> Floats:
        return self.levels[np.searchsorted(self.points, x, "right")]

    def exceeded_with(self, chance: Any) -> Floats:
        """The quantile from the top. No value is put above the highest that was seen."""
        return self.points[np.searchsorted(-self.levels[1:-1], -chance)]

    def quantiles(self, count: int) -> Floats:
        return self.exceeded_with((np.arange(count, 0, -1) - 0.5) / count)


def survival_of(history: History, bids: Flags) -> Survival:
    """The distribution of the values behind these bids."""
    if history.format in ("top-two", "closing"):
        return _from_order_statistics(history)
    floors = history.floors[history.sale]
    return product_limit(history.values[bids], history.is_bound[bids], floors[bids])


def product_limit(values: Floats, is_bound: Flags, floors: Floats) -> Survival:
    """Kaplan–Meier, with each bid at risk only from its floor up, which SciPy's `ecdf` lacks."""
    points, ties = np.unique(values[~is_bound], return_counts=True)
    reaching = len(values) - np.searchsorted(np.sort(values), points, "left")
    hidden = len(floors) - np.searchsorted(
        np.sort(np.where(floors, floors, -np.inf)), points, "right"
    )
    # Under most floors few bids are at risk, and one of them must not take all the mass.
    at_risk = np.maximum(reaching - hidden, np.minimum(reaching, _FEWEST_AT_RISK))
    return Survival(points, np.append(1.0, np.cumprod(np.maximum(1 - ties / at_risk, 0))))


def _from_order_statistics(history: History) -> Survival:
    """The distribution under which as many logged bids are expected above each amount as lie there.

    The j-th best of n values exceeds x if Binomial(n, S(x)) ≥ j.
    """
    seen = np.sort(history.values[~history.is_bound])
    sizes, sales = np.unique(history.sizes, return_counts=True)
    places = (1,) if history.format == "closing" else (0, 1)
    expected = sum(
        sales[sizes > place] @ bdtrc(place, sizes[sizes > place, None], _CHANCES)
        for place in places
    )
    above = np.linspace(len(seen) - 0.5, 0, len(seen) + 1)
    rising = np.append(True, np.diff(expected) > 0)
    levels = np.interp(above, np.asarray(expected)[rising], _CHANCES[rising])
    levels[-1] = 0.0

    # Each of the lowest bids stands for many losers, so that quarter is smoothed. Losers below
    # every logged bid continue at its density.
    quarter = len(seen) // 4
    reach = (1 - levels[0]) * (seen[quarter] - seen[0]) / max(levels[0] - levels[quarter], 1e-9)
    bottom = min(max(seen[0] - reach, history.floors.min()), seen[0])
    knots = np.append(np.arange(0, quarter, _BIDS_A_KNOT), quarter)
    low_levels = np.linspace(1, levels[quarter], _LOW_STEPS, endpoint=False)
    low = np.interp(-low_levels, np.append(-1, -levels[knots]), np.append(bottom, seen[knots]))
    return Survival(np.append(low, seen[quarter:]), np.append(low_levels, levels[quarter:]))
