"""Five-fold cross-validation of the fitted market, and of the rules that are tuned in it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawsweep.advice.estimate.market import MarketFit
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate import intervals
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.evaluate.status_quo import StatusQuo
from drawsweep.advice.history import History
from drawsweep.advice.options import Progress
from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.draw import Draw

FOLDS = 5
TOLERATED_MISS = 0.05
_RESAMPLES = 40


class FitCheck(NamedTuple):
    """How well fits to four fifths of the sales predict the prices of the other fifth."""

    predicted: float
    observed: float
    standard_error: float
    misreads_turnout: bool  # its errors depend on the number of bidders

    @property
    def miss(self) -> float:
        return self.predicted / self.observed - 1 if self.observed else 0.0

    @property
    def is_close(self) -> bool:
        return abs(self.miss) <= TOLERATED_MISS

    @property
    def refutes(self) -> bool:
        is_clear = abs(self.predicted - self.observed) > 2 * self.standard_error
        return self.misreads_turnout or (is_clear and not self.is_close)


class HeldOutGain(NamedTuple):
    gain: Gain  # its low end allows for a floor that may have gone unrecorded
    low_as_logged: float
    gains: Floats  # of each sale, in their order
    spread: float  # the standard deviation of a sale's revenue under the rule
    is_weighted: bool = False  # by the lots' appraisals, as the rule does worse on dear ones


@dataclass(frozen=True)
class CrossValidation:
    estimate: ValueEstimate
    market: MarketFit
    folds: Integers  # each sale's
    fold_markets: list[MarketFit]  # each fitted without one fold
    bidders: int | None

    @staticmethod
    def of(
        estimate: ValueEstimate, bidders: int | None, rng: np.random.Generator
    ) -> "CrossValidation":
        """With dates the folds are periods, so the last is judged by a fit to earlier sales."""
        history = estimate.history
        folds = np.arange(len(history)) * FOLDS // len(history)
        if history.times is None:
            folds = rng.permutation(folds)
        market = MarketFit.of(estimate.refitted(history, rng, cautious=True), bidders)
        markets = [
            MarketFit.of(estimate.refitted(part, rng, cautious=True), bidders, like=market)
            for part in (history.taken(folds != fold) for fold in range(FOLDS))
        ]
        return CrossValidation(estimate, market, folds, markets, bidders)

    @property
    def history(self) -> History:
        return self.estimate.history

    @property
    def draws_values(self) -> bool:
        """Whether a replay needs values that the log does not show."""
        history = self.history
        return history.format != "sealed" or bool((self.bidders or 0) > history.sizes.min())

    def check(self, rng: np.random.Generator) -> FitCheck:
        history, reflected = self.history, self.history.mirror.reflected
        paid = history.standard_prices()
        means, levels = np.empty((2, len(history)))
        for fold, market in enumerate(self.fold_markets):
            held = self.folds == fold
            prices = market.predicted(history.taken(held), rng)
            means[held], levels[held] = prices.mean(axis=0), np.sign(paid[held] - prices).mean(0)
        error = float((paid - means).std() / len(paid) ** 0.5)
        contested = history.sizes > 1
        trend = _correlation(levels[contested], np.log(history.sizes[contested]))
        misreads = abs(trend) > max(0.15, 3.3 / contested.sum() ** 0.5)
        predicted, observed = (float(reflected(each.mean())) for each in (means, paid))
        return FitCheck(predicted, observed, error, misreads)

    def held_out_gains(
        self,
        rules: dict[str, list[Draw]],
        status_quo: StatusQuo,
        possible_floor: float,
        rng: np.random.Generator,
        progress: Progress,
    ) -> dict[str, HeldOutGain]:
        """Each sale under the rule that was tuned without its fold.

        If values have to be drawn, the sales are resampled and all estimation is redone each time,
        so that the interval counts its error (von Hippel and Bartlett, 2021).
        """
        replay = Replay.of(self.estimate, self.bidders, rng)
        reflected = self.history.mirror.reflected
        before, held_out = status_quo.replayed(replay), {}
        unrecorded = np.maximum(possible_floor - before, 0) * (replay.sizes == 1)
        resampled = {}
        if self.draws_values and rules:
            resampled = self._bootstrap(rules, status_quo, rng, progress)
        for name, of_folds in rules.items():
            revenues = np.array([replay.revenue(rule) for rule in of_folds])
            after = revenues[self.folds, np.arange(len(before))]
            gains = after - before
            # The recommended rule is not quite any fold's, so their differences count too.
            between = float(revenues.mean(axis=1).var(ddof=1)) + status_quo.variance
            if resampled:
                means, todays = np.array(resampled[name]).T
                gain = intervals.over_resamples(means, reflected(todays), between)
                if self.history.format == "first-price":
                    gain = intervals.allowing_for_blur(gain, float(gains.mean()))
                least = gain.low - float(unrecorded.mean())
            else:
                gain = intervals.over_sales(gains, reflected(before), between)
                least = intervals.over_sales(gains - unrecorded, reflected(before), between).low
            widened = gain._replace(low=min(gain.low, least))
            held_out[name] = HeldOutGain(widened, gain.low, gains, float(after.std()))
        return held_out

    def _bootstrap(
        self,
        rules: dict[str, list[Draw]],
        status_quo: StatusQuo,
        rng: np.random.Generator,
        progress: Progress,
    ) -> dict[str, list[tuple[float, float]]]:
        """For each resample, the mean gain and the past rule's mean revenue."""
        count, means = len(self.history), defaultdict(list)
        for number in range(1, _RESAMPLES + 1):
            progress(f"Replaying resample {number} of {_RESAMPLES}")
            chosen = rng.integers(count, size=count)
            estimate = self.estimate.refitted(self.history.taken(chosen), rng)
            replay = Replay.of(estimate, self.bidders, rng)
            before = status_quo.replayed(replay).mean()
            for name, of_folds in rules.items():
                revenues = np.array([replay.revenue(rule) for rule in of_folds])
                after = revenues[self.folds[chosen], np.arange(count)]
                means[name].append((after.mean() - before, before))
        return means


def _correlation(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0
