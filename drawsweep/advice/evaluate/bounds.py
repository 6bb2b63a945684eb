"""The most that any truthful rule could gain at today's turnout, with no assumed distribution.

No rule takes more than the winner's value, however the values are related. If they are independent
once the lot's worth is allowed for, none takes more than the highest ironed virtual value (Myerson,
1981). Where a price only bounds the winner's value (Haile and Tamer, 2003), independence gives
that value its upper bound (Aradillas-López, Gandhi and Quint, 2013).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import stdtrit

from drawsweep.advice.estimate.first_price import lineups_in, unshaded
from drawsweep.advice.estimate.survival import Survival, survival_of
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats, Integers

_SPLITS = 8  # into random halves, whose spread is the standard error
_T = float(stdtrit(_SPLITS, 0.975))


class Bound(NamedTuple):
    """On the gain in a sale that drew a bid."""

    estimate: float
    margin: float  # for sampling error

    @property
    def high(self) -> float:
        return max(self.estimate + self.margin, 0.0)


class Bounds(NamedTuple):
    surplus: Bound  # what winners keep today
    if_independent: Bound


def bounds_of(
    estimate: ValueEstimate, risk_aversion: float, bidders: int | None, rng: np.random.Generator
) -> Bounds:
    """For rules that keep the floors. `risk_aversion` is the least that bidders may have."""
    history = replace(estimate.history, risk_aversion=risk_aversion)

    def gains(sales: Flags) -> Floats:
        part, shifts = history.taken(sales), estimate.shifts[sales]
        private = part.shifted(-shifts) if estimate.factor else part
        private = unshaded(private) if part.format == "first-price" else private
        survival = survival_of(private, ~private.regular)
        return _gains(ValueEstimate(part, estimate.factor, shifts, private, survival), bidders, rng)

    # Each half has its share of contested sales, however few they are.
    orders = (np.lexsort((rng.random(len(history)), history.sizes)) for _ in range(_SPLITS))
    halves = [gains(np.argsort(order) % 2 == side) for order in orders for side in (0, 1)]
    found = gains(np.ones(len(history), bool)).tolist(), (_T * np.std(halves, axis=0)).tolist()
    return Bounds(*map(Bound, *found))


def below_the_floors(history: History, unbid: Floats) -> float | None:
    """The most that sales with no bid could add, since each is worth less than its floor.

    `unbid` has their floors, if they were logged. If not, they number at most n₁²/n₂, where nₖ
    sales had k bidders, as turnout is log-concave when bidders come independently. None if n₂ is 0.
    """
    room = np.maximum(history.floors - history.seller_value, 0)
    if len(unbid):
        return float(np.maximum(unbid - history.seller_value, 0).sum() / len(history))
    if not (alone := room[history.sizes == 1].sum()):
        return 0.0
    lone, pairs = (int((history.sizes == k).sum()) for k in (1, 2))
    return float(alone * lone / pairs / len(history)) if pairs else None


def _gains(estimate: ValueEstimate, bidders: int | None, rng: np.random.Generator) -> Floats:
    """Of the best value, and of the best virtual value, over what was paid."""
    history, mirror = estimate.history, estimate.history.mirror
    today = Replay.of(estimate, bidders, rng).status_quo() if bidders else history.paid()
    sale, values = estimate.in_full(bidders, rng) if bidders else estimate.imputed(rng)
    if bidders:
        values = mirror.shifted(values, -estimate.shifts[sale])
    virtual = _virtual_values(estimate.survival, values)
    for bids, survival in [] if bidders else _unlike(estimate.private):
        virtual[bids] = _virtual_values(survival, values[bids])
    gains = []
    for scores in (values, virtual):
        best = np.full(len(history), history.seller_value)
        np.maximum.at(best, sale, mirror.shifted(scores, estimate.shifts[sale]))
        gains.append(np.mean(best - today))
    return np.array(gains)


def _unlike(private: History) -> list[tuple[Integers, Survival]]:
    """The bids whose values have a distribution of their own: the regulars', or each lineup's."""
    kinds = [private.regular]
    if private.format == "first-price" and private.knew_turnout:
        kinds = [
            sales[private.sale] & group & ~private.is_bound
            for sales in lineups_in(private).values()
            for group in (private.regular, ~private.regular)
        ]
    return [(np.flatnonzero(kind), survival_of(private, kind)) for kind in kinds if kind.any()]


def _virtual_values(survival: Survival, values: Floats) -> Floats:
    """The slope of the least concave curve over price × demand. None is put above the top point."""
    points, first = np.unique(survival.points, return_index=True)
    demand = survival.levels[first]
    is_step = np.diff(demand, append=0) < 0
    points, demand = points[is_step], demand[is_step]
    chances = -np.diff(demand, append=0)
    slopes = -np.diff(points * demand, append=0) / chances
    ironed = isotonic_regression(slopes, weights=chances).x
    return ironed[np.maximum(np.searchsorted(points, values, "right") - 1, 0)]
