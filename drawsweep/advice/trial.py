"""The model proposes rules, and sales that it has not seen judge both the rules and the model."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawsweep.advice import intervals
from drawsweep.advice.history import History
from drawsweep.advice.intervals import Gain
from drawsweep.advice.market import FittedMarket
from drawsweep.advice.recovery import Recovery
from drawsweep.advice.replay import Sales
from drawsweep.advice.rule import Rule
from drawsweep.arrays import Floats, Integers

FOLDS = 5
TOLERATED_MISS = 0.05
_RESAMPLES = 40

Progress = Callable[[str], None]


class Check(NamedTuple):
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


class Replayed(NamedTuple):
    gain: Gain  # its low end allows for a floor that may have gone unrecorded
    low_as_logged: float
    gains: Floats  # of each sale, in their order
    spread: float  # the standard deviation of a sale's revenue under the rule


@dataclass(frozen=True)
class Trial:
    recovery: Recovery
    market: FittedMarket
    folds: Integers  # each sale's
    markets: list[FittedMarket]  # each fitted without one fold
    bidders: int | None
    seller_value: float

    @staticmethod
    def of(
        recovery: Recovery, bidders: int | None, seller_value: float, rng: np.random.Generator
    ) -> "Trial":
        """With dates the folds are periods, so the last is judged by a fit to earlier sales."""
        history = recovery.history
        folds = np.arange(len(history)) * FOLDS // len(history)
        if history.times is None:
            folds = rng.permutation(folds)
        market = FittedMarket.of(recovery.again(history, rng, cautious=True), bidders)
        markets = [
            FittedMarket.of(recovery.again(part, rng, cautious=True), bidders, like=market)
            for part in (history.taken(folds != fold) for fold in range(FOLDS))
        ]
        return Trial(recovery, market, folds, markets, bidders, seller_value)

    @property
    def history(self) -> History:
        return self.recovery.history

    @property
    def draws_values(self) -> bool:
        """Whether a replay needs values that the log does not show."""
        history = self.history
        return history.format != "sealed" or bool((self.bidders or 0) > history.sizes.min())

    def check(self, rng: np.random.Generator) -> Check:
        history, flipped = self.history, self.history.money.flipped
        paid = history.paid(self.seller_value)
        means, levels = np.empty((2, len(history)))
        for fold, market in enumerate(self.markets):
            held = self.folds == fold
            prices = market.predicted(history.taken(held), self.seller_value, rng)
            means[held], levels[held] = prices.mean(axis=0), np.sign(paid[held] - prices).mean(0)
        error = float((paid - means).std() / len(paid) ** 0.5)
        contested = history.sizes > 1
        trend = _correlation(levels[contested], np.log(history.sizes[contested]))
        misreads = abs(trend) > max(0.15, 3.3 / contested.sum() ** 0.5)
        return Check(float(flipped(means.mean())), float(flipped(paid.mean())), error, misreads)

    def replay(
        self,
        rules: dict[str, list[Rule]],
        possible_floor: float,
        rng: np.random.Generator,
        progress: Progress,
    ) -> dict[str, Replayed]:
        """Each sale under the rule that was tuned without its fold.

        If values have to be drawn, the sales are resampled and all estimation is redone each time,
        so that the interval counts its error (von Hippel and Bartlett, 2021).
        """
        sales, flipped = self.recovery.staged(self.bidders, rng), self.history.money.flipped
        before, replayed = sales.status_quo(self.seller_value), {}
        unrecorded = np.maximum(possible_floor - before, 0) * (sales.sizes == 1)
        resampled = self._resampled(rules, rng, progress) if self.draws_values and rules else {}
        for name, of_folds in rules.items():
            revenues = self._revenues(sales, of_folds)
            after = revenues[self.folds, np.arange(len(before))]
            gains = after - before
            # The recommended rule is not quite any fold's, so their differences count too.
            between = float(revenues.mean(axis=1).var(ddof=1))
            if resampled:
                means, todays = np.array(resampled[name]).T
                gain = intervals.over_resamples(means, flipped(todays), between)
                if self.history.format == "first-price":
                    gain = intervals.allowing_for_blur(gain, float(gains.mean()))
                least = gain.low - float(unrecorded.mean())
            else:
                gain = intervals.over_sales(gains, flipped(before), between)
                least = intervals.over_sales(gains - unrecorded, flipped(before), between).low
            widened = gain._replace(low=min(gain.low, least))
            replayed[name] = Replayed(widened, gain.low, gains, float(after.std()))
        return replayed

    def _resampled(
        self, rules: dict[str, list[Rule]], rng: np.random.Generator, progress: Progress
    ) -> dict[str, list[tuple[float, float]]]:
        """For each resample, the mean gain and the past rule's mean revenue."""
        count, means = len(self.history), defaultdict(list)
        for number in range(1, _RESAMPLES + 1):
            progress(f"Replaying resample {number} of {_RESAMPLES}")
            chosen = rng.integers(count, size=count)
            sales = self.recovery.again(self.history.taken(chosen), rng).staged(self.bidders, rng)
            before = sales.status_quo(self.seller_value).mean()
            for name, of_folds in rules.items():
                after = self._revenues(sales, of_folds)[self.folds[chosen], np.arange(count)]
                means[name].append((after.mean() - before, before))
        return means

    def _revenues(self, sales: Sales, rules: list[Rule]) -> Floats:
        return np.array([sales.revenue(rule, self.seller_value) for rule in rules])


def _correlation(x: Floats, y: Floats) -> float:
    return float(np.corrcoef(x, y)[0, 1]) if np.ptp(x) and np.ptp(y) else 0.0
