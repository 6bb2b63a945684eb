"""What first price gains with each reserve, for each risk aversion that the log allows.

The values are recovered afresh from random halves of the sales. The halves' mean is a smooth
curve, and their spread is its standard error (Politis and Romano, 1994). A reserve that is chosen
in one half and tried in the other shows how much the choosing flatters it.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.special import stdtrit

from drawsweep.advice.estimate.first_price import Counts, lineups_in, unshaded
from drawsweep.advice.estimate.lineups import (
    Lineup,
    LoneBidders,
    UnknownTurnout,
    lineups_of,
    solved,
)
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats, Integers

_SPLITS = 20
_T = float(stdtrit(_SPLITS - 1, 0.975))
_TYPICAL_SALES = 64  # stand for a lineup's, whose factors and floors differ
_RESERVES, _MOST_UNSOLD = 40, 0.95
_SOLVED_AT = np.array([0.003, 0.03, 0.1, 0.2, 0.35, 0.55, 0.8])  # chances of no sale

Correction = Callable[[Floats], Floats]


@dataclass(frozen=True)
class ReserveCurve:
    reserves: Floats  # as values, from today's up
    halves: Floats  # the gain by split, half, risk aversion and reserve
    unsold: Floats  # the share of sales that each reserve loses, at the highest risk aversion

    @staticmethod
    def of(
        estimate: ValueEstimate,
        risk_aversions: list[float],
        bidders: int | None,
        rng: np.random.Generator,
    ) -> "ReserveCurve":
        history, shifts = estimate.history, estimate.shifts
        bids = [replace(history.shifted(-shifts), risk_aversion=rho) for rho in risk_aversions]
        wholes = [unshaded(each) for each in bids]
        reserves = _candidates(history, history.mirror.shifted(wholes[0].tops, shifts))
        corrections = [_corrections(lineups_of(whole, bidders)) for whole in wholes]
        halves = [
            [
                _gains(unshaded(each.taken(half)), shifts[half], reserves, bidders, these)[0]
                for each, these in zip(bids, corrections, strict=True)
            ]
            for first in (_half(history, rng) for _ in range(_SPLITS))
            for half in (first, ~first)
        ]
        unsold = _gains(wholes[-1], shifts, reserves, bidders, corrections[-1])[1]
        shape = _SPLITS, 2, len(risk_aversions), len(reserves)
        return ReserveCurve(reserves, np.reshape(halves, shape), unsold)

    def with_response(self, responses: Floats) -> "ReserveCurve":
        """With what entry adds at each reserve, in a column for each cost that it may have."""
        costs = np.arange(_SPLITS) * responses.shape[1] // _SPLITS
        return replace(self, halves=self.halves + (responses - responses[0]).T[costs, None, None])

    @property
    def gains(self) -> Floats:
        """By risk aversion and reserve."""
        return self.halves.mean(axis=(0, 1))

    @property
    def margins(self) -> Floats:
        """Half the width of each gain's 95% interval."""
        return _T * self.halves.std(axis=(0, 1))

    def best(self, tolerated_loss: float) -> tuple[int, list[Gain]]:
        """The reserve with the best mean gain, of those that no risk aversion may make harmful.

        With it, its gain at each risk aversion.
        """
        margins = self.margins

        def choice(gains: Floats) -> int:
            is_safe = (gains - margins).min(axis=0) > -tolerated_loss
            return int(np.argmax(np.where(is_safe, gains.mean(axis=0), -np.inf)))

        flattery = np.mean(
            [
                (own - other)[:, choice(own)]
                for pair in self.halves
                for own, other in (pair, pair[::-1])
            ],
            axis=0,
        )
        # Twice the sales flatter half as much, and their smooth curve half as much again.
        gains = self.gains - np.maximum(flattery, 0)[:, None] / 4 * (margins > 0)
        best = choice(gains)
        pairs = zip(gains[:, best].tolist(), margins[:, best].tolist(), strict=True)
        return best, [Gain(gain, gain - margin, gain + margin) for gain, margin in pairs]


def changes_if_values_move(
    estimate: ValueEstimate, bidders: int | None, reserve: float
) -> dict[str, float]:
    """How a reserve's gain moves if ordinary bidders' values, or costs, fall or rise by a fifth."""
    private, reflected = estimate.private, estimate.history.mirror.reflected
    reserves = np.array([private.reserves.min(), reserve])

    def gain(factor: float) -> float:
        moved = reflected(reflected(private.values) * np.where(private.regular, 1, factor))
        gains, _ = _gains(replace(private, values=moved), estimate.shifts, reserves, bidders, {})
        return float(gains[1])

    return {"values_down": gain(0.8) - gain(1), "values_up": gain(1.2) - gain(1)}


def _candidates(history: History, tops: Floats) -> Floats:
    """Today's reserve, and then from the lowest bids to where nearly nothing would sell."""
    today, steps = history.reserves.min(), np.linspace(0, 1, _RESERVES)
    usual = np.quantile(tops, _MOST_UNSOLD * np.append(steps**3, steps))
    even = np.linspace(np.quantile(history.values, 0.01), usual[-1], _RESERVES)
    tried = history.mirror.rounded(np.concatenate([usual, even, [history.seller_value]]))
    return np.append(today, tried[tried > today])


def _half(history: History, rng: np.random.Generator) -> Flags:
    """Half of each lineup's sales."""
    half = np.zeros(len(history), bool)
    for sales in lineups_in(history).values():
        half[sales] = rng.permutation(np.arange(sales.sum()) + rng.integers(2)) % 2
    return half


def _corrections(lineups: dict[Counts, Lineup]) -> dict[Counts, Correction]:
    """What the engine's equilibrium of two groups adds to the response of alike bidders."""

    def correction(lineup: Lineup) -> Correction:
        knots = np.unique(np.append(0, lineup.points[np.searchsorted(lineup.top_cdf, _SOLVED_AT)]))
        more = lineup.above_reserve(knots) - lineup.as_alike().above_reserve(knots)
        if np.isnan(more[0]) or np.isnan(more).sum() > 2:
            return lambda reserves: np.full(reserves.shape, np.nan)
        knots[0] = min(lineup.points[0], knots[-1] * (1 - 1e-9))
        # Above every value nobody pays, whether alike or not.
        knots, more = np.append(knots, lineup.points[-1]), np.append(more, 0) - more[0]
        is_kept = np.isfinite(more) & (np.diff(knots, prepend=-1) > 0)
        curve = PchipInterpolator(knots[is_kept], more[is_kept])
        return lambda reserves: curve(np.clip(reserves, knots[0], knots[-1]))

    return {counts: correction(lineups[counts]) for counts in solved(lineups)}


def _gains(
    private: History,
    shifts: Floats,
    reserves: Floats,
    bidders: int | None,
    corrections: dict[Counts, Correction],
) -> tuple[Floats, Floats]:
    """The mean gain a sale from each reserve, and the share of sales that it loses."""
    mirror, totals = private.mirror, np.zeros((2, len(reserves)))
    kinds: dict[Counts, Lineup | LoneBidders | UnknownTurnout] = {**lineups_of(private, bidders)}
    if not (private.knew_turnout or bidders):
        kinds = {(0, 0): UnknownTurnout.of(private)}
    elif private.is_bound.any() and not bidders:
        kinds[1, 0] = LoneBidders.of(private)
    for counts, each in kinds.items():
        sales = np.flatnonzero(each.sales)
        weight, sales = len(sales) / len(private), _typical(sales, shifts, private.reserves)
        shift, today = shifts[sales, None], private.reserves[sales, None]
        applied = mirror.shifted(np.maximum(reserves, today), -shift)
        payment, unsold = each.response(applied)
        if counts in corrections:
            payment = payment + corrections[counts](applied)
        revenue = payment + unsold * mirror.shifted(np.array(private.seller_value), -shift)
        revenue *= mirror.factors(shift)
        totals += [weight * (x - x[:, :1]).mean(axis=0) for x in (revenue, unsold)]
    return totals[0], totals[1]


def _typical(sales: Integers, shifts: Floats, floors: Floats) -> Integers:
    if not np.ptp(shifts[sales]) and not np.ptp(floors[sales]):
        return sales[:1]
    ordered = sales[np.lexsort((floors[sales], shifts[sales]))]
    return ordered[((np.arange(_TYPICAL_SALES) + 0.5) / _TYPICAL_SALES * len(sales)).astype(int)]
