"""Floors that varied, as an experiment: the sales with the lowest show what the others hid.

That holds only if the floors were set without regard to the lot. Then the bids above any amount are
alike under every floor beneath it, and a higher floor brings no more of them.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.stats import rankdata

from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.history import History, ranking
from drawsweep.advice.screen.screening import shortage
from drawsweep.arrays import Floats, Integers

_CLEAR, _LIKELY = 3.0, 2.0  # standard errors. A response needs fewer, as to miss one does harm
_LEAST_CHANGE = 0.03  # in turnout
_LOWEST_SHARE, _ENOUGH_LOWEST = 0.2, 300  # of the sales, that stand for the lowest floor
_FEWEST_HIGHER = 30
_LEVELS = 24  # of the higher floors, at which the response is worked out
_MODEL_ERROR = 0.1  # of the fall in turnout
_SHARES = np.linspace(0, 1, 101)


class TurnoutRatio(NamedTuple):
    """The bids under the higher floors, over as many as would have cleared them."""

    mean: float
    error: float

    def is_below(self, ratio: float, errors: float = _CLEAR) -> bool:
        return ratio - self.mean > max(errors * self.error, _LEAST_CHANGE)

    def is_above(self, ratio: float) -> bool:
        return self.mean - ratio > max(_CLEAR * self.error, _LEAST_CHANGE)


@dataclass(frozen=True)
class FloorExperiment:
    lowest: History  # the sales with the lowest floors, as if each had the highest of those
    higher: History  # the others
    sale: Integers  # of each bidder in the lowest
    values: Floats  # and their value, drawn if the log does not show it
    logs_empty_sales: bool
    bids_follow_floors: bool

    @staticmethod
    def of(history: History, rng: np.random.Generator) -> "FloorExperiment | None":
        """None if the floors hardly varied, or the log shows too little of the values."""
        reserves = np.sort(np.append(history.reserves, history.unbid))
        # Without the winners' values, there is no telling how many empty sales went unlogged.
        is_whole = history.format == "ascending" and len(history.unbid)
        if not (history.format == "sealed" or is_whole) or not np.ptp(reserves):
            return None
        enough = min(int(_LOWEST_SHARE * len(reserves)), _ENOUGH_LOWEST)
        level = float(min(reserves[enough], reserves[reserves < reserves[-1]][-1]))
        is_low, is_low_unbid = history.reserves <= level, history.unbid <= level
        higher = replace(history.taken(~is_low), unbid=history.unbid[~is_low_unbid])
        low = history.taken(is_low)
        floors = np.full(len(low), level * history.floors.any())
        low = replace(low, floors=floors, reserves=np.full(len(low), level))
        lowest = low.keeping(low.values >= floors[low.sale])
        lowest = replace(lowest, unbid=np.full(is_low_unbid.sum() + len(low) - len(lowest), level))
        if shortage(lowest) or len(higher) + len(higher.unbid) < _FEWEST_HIGHER:
            return None
        sale, values = ValueEstimate.of(lowest, None, rng).imputed(rng)
        follow = abs(_log_rank(history)) > _CLEAR
        return FloorExperiment(lowest, higher, sale, values, len(history.unbid) > 0, follow)

    @property
    def follows_the_lots(self) -> bool:
        return self.bids_follow_floors or self._plain_turnout.is_above(1)

    @property
    def shows_entry(self) -> bool:
        return self.turnout_fell and not self.follows_the_lots

    @property
    def turnout_fell(self) -> bool:
        """By more than the floors hide."""
        return self.turnout.is_below(1, _LIKELY) or self._plain_turnout.is_below(1)

    @property
    def refutes_full_response(self) -> bool:
        """Whether turnout held up too well for a cost as high as what a bidder expects."""
        return not self.follows_the_lots and self.turnout.is_above(float(self._predicted[-1]))

    def entry_costs(self, levels: Floats) -> Floats | None:
        """These quantiles of the cost, as a share of what a bidder expects under the lowest floor.

        None if turnout fell by more than twice what any cost explains.
        """
        seen, error = self.turnout
        if self.turnout.is_below(2 * self._predicted[-1] - 1):
            return None
        misses = (self._predicted - seen) / np.hypot(error, _MODEL_ERROR * (1 - seen) + 1e-9)
        weights = np.exp((np.min(misses**2) - misses**2) / 2)
        # Any cost that thins today's turnout too is a share of 1, which so gets half of the prior.
        weights[-1] *= len(_SHARES)
        return _SHARES[np.searchsorted(np.cumsum(weights) / weights.sum(), levels)]

    @cached_property
    def reserves(self) -> Floats:
        """Of the higher sales: those with a bid, and then those without."""
        return np.append(self.higher.reserves, self.higher.unbid)

    @cached_property
    def chance_logged(self) -> Floats:
        """Of each of those, since a log may leave out the sales that drew no bid."""
        if self.logs_empty_sales:
            return np.ones(len(self.reserves))
        return np.maximum(_at_least(self._tops, self._floors), 1) / self._offered

    def chance_logged_at(self, cost: float) -> Floats:
        """The same if bidders stayed away, at a cost that is this share of what they expect."""
        return self.chance_logged * self._still_logged[np.searchsorted(_SHARES, cost)]

    @cached_property
    def turnout(self) -> TurnoutRatio:
        """With most weight on the sales in which a response would be greatest."""
        return self._ratio(self._weights)

    @cached_property
    def _plain_turnout(self) -> TurnoutRatio:
        return self._ratio(np.ones(len(self.reserves)))

    def _ratio(self, weights: Floats) -> TurnoutRatio:
        expected, chance = weights * self._expected_bids, self.chance_logged
        if not expected.any():
            return TurnoutRatio(1.0, np.inf)
        seen = weights * np.append(self.higher.sizes, np.zeros(len(self.higher.unbid)))
        # How far each of the lowest sales moves what is expected.
        influence = np.zeros(self._offered)
        np.add.at(influence, self.sale, _summed_up_to(self.values, self._floors, weights / chance))
        if not self.logs_empty_sales:
            of_sales = _summed_up_to(self._tops, self._floors, expected / chance)
            influence[: len(self.lowest)] -= of_sales
        variance = len(seen) * (seen - expected).var() + influence.var() / self._offered
        error = variance**0.5 / expected.sum()
        return TurnoutRatio(float(seen.sum() / expected.sum()), max(float(error), 1e-9))

    @cached_property
    def _expected_bids(self) -> Floats:
        """In each higher sale, if a floor only hides bids."""
        return _at_least(self.values, self._floors) / self._offered / self.chance_logged

    @property
    def _weights(self) -> Floats:
        return 1.001 - self._to_sales(self._staying[-1:])[0]

    @cached_property
    def _predicted(self) -> Floats:
        """`turnout` at each cost."""
        ratios = self._to_sales(self._staying) / self._still_logged
        expected = self._weights * self._expected_bids
        return ratios @ expected / expected.sum() if expected.any() else np.ones(len(_SHARES))

    @cached_property
    def _still_logged(self) -> Floats:
        """By cost and higher sale: where fewer come, more sales drop out of such a log."""
        if self.logs_empty_sales:
            return np.ones((len(_SHARES), len(self.reserves)))
        shares = []
        for level, staying in zip(self._levels, self._staying.T, strict=True):
            counts = np.bincount(self.sale[self.values >= level * self._floors.any()], minlength=1)
            sizes, sales = np.unique(counts[counts > 0], return_counts=True)
            some = 1 - (1 - staying[:, None]) ** sizes
            shares.append(some @ sales / sales.sum() if len(sales) else staying)
        return self._to_sales(np.transpose(shares))

    @cached_property
    def _levels(self) -> Floats:
        return np.unique(np.quantile(self.reserves, np.linspace(0, 1, _LEVELS), method="lower"))

    def _to_sales(self, by_level: Floats) -> Floats:
        return np.array([np.interp(self.reserves, self._levels, row) for row in by_level])

    @cached_property
    def _staying(self) -> Floats:
        """The share of bidders who would still come, by cost and by level of the higher floors.

        Under second price the bidders gain the gap below a sale's j-th value if just one of its
        best j came. So the lowest sales tell what a bidder expects at any turnout, with no fit.
        """
        order = ranking(self.sale, self.values)
        sale, values = self.sale[order], self.values[order]
        places = np.arange(len(sale)) - np.searchsorted(sale, sale)
        below = np.append(np.where(np.diff(sale), 0.0, values[1:]), 0.0)
        least = max(self.lowest.reserves[0], values.min() * self.lowest.mirror.lowest_wins)
        j = np.arange(places.max() + 1)
        alone = (j + 1) * _SHARES[:, None] ** j  # by the share who stay away

        def payoffs(reserve: float) -> Floats:
            reserve = max(reserve, least)
            return alone @ np.bincount(places, values.clip(reserve) - below.clip(reserve))

        costs = _SHARES * payoffs(least)[0]
        staying = []
        for level in self._levels:
            best = np.maximum.accumulate(payoffs(level))
            staying.append(1 - np.interp(costs, best, _SHARES) * (costs > best[0]))
        return np.maximum(np.transpose(staying), 1e-9)

    @property
    def _offered(self) -> int:
        return len(self.lowest) + len(self.lowest.unbid)

    @property
    def _floors(self) -> Floats:
        """What the higher reserves hid: nothing, if the log shows the bids that failed."""
        hides = self.higher.floors.any() or not len(self.higher)
        return self.reserves * hides

    @cached_property
    def _tops(self) -> Floats:
        tops = np.zeros(len(self.lowest))
        np.maximum.at(tops, self.sale, self.values)
        return tops


def _at_least(values: Floats, amounts: Floats) -> Integers:
    return len(values) - np.searchsorted(np.sort(values), amounts)


def _summed_up_to(
    amounts: Floats, points: Floats, weights: Floats, side: Literal["left", "right"] = "right"
) -> Floats:
    """For each amount, the sum of the weights at the points up to it, or with "left" below it."""
    order = np.argsort(points)
    places = np.searchsorted(points[order], amounts, side)
    return np.append(0, np.cumsum(weights[order]))[places]


def _log_rank(history: History) -> float:
    """In standard errors, how far a bid's reserve foretells its size, beyond what it hides.

    This is the score test of Cox's model with late entry. Its variance is summed by sale, since a
    sale's bids may move together (Lin and Wei, 1989).
    """
    values, floors = history.values, history.floors[history.sale]
    ranks, is_exact = rankdata(history.reserves)[history.sale], ~history.is_bound

    def at_risk(weights: Floats) -> Floats:
        entered = _summed_up_to(values, floors, weights)
        return entered - _summed_up_to(values, values, weights, "left")

    def while_at_risk(weights: Floats) -> Floats:
        before = _summed_up_to(floors, values, weights, "left")
        return _summed_up_to(values, values, weights) - before

    count = np.maximum(at_risk(np.ones(len(values))), 1)
    usual, hazard = at_risk(ranks) / count, is_exact / count
    scores = is_exact * (ranks - usual)
    residuals = scores - ranks * while_at_risk(hazard) + while_at_risk(hazard * usual)
    spread = float(np.linalg.norm(np.bincount(history.sale, residuals)))
    return float(scores.sum()) / spread if spread > 1e-6 * len(history) else 0.0
