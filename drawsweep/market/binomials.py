"""How many might enter, as a mixture of binomials, which entry then thins."""

from typing import NamedTuple

import numpy as np
from scipy.special import xlog1py, xlogy

from drawsweep.arrays import Floats
from drawsweep.config.model import Turnout

_POISSON_TRIALS = 1e18  # a binomial with so many is Poisson to rounding


class Binomials(NamedTuple):
    weights: Floats
    trials: Floats
    rates: Floats

    @staticmethod
    def of(n: int, turnout: Turnout) -> "Binomials":
        if turnout.counts:
            trials, weights = np.array(list(turnout.counts.items()), float).T.copy()
            return Binomials(weights / weights.sum(), trials, np.ones(len(trials)))
        most = _POISSON_TRIALS if turnout.poisson else float(n)
        rate = (turnout.mean or n) / most * (turnout.binomial or 1)
        return Binomials(np.ones(1), np.array([most]), np.array([rate]))

    def rivals(self) -> "Binomials":
        """The others who might enter, as one of them sees it."""
        seen = self.weights * self.trials * self.rates
        return Binomials(seen / seen.sum(), np.maximum(self.trials - 1, 0), self.rates)

    def log_ways(self, most: int) -> Floats:
        """log(weight·C(trials, j)·rateʲ), with a row for each binomial and j from 0 to `most`."""
        steps = np.maximum(self.trials[:, None] - np.arange(most), 0) * self.rates[:, None]
        with np.errstate(divide="ignore"):
            return np.log(np.column_stack([self.weights, steps / np.arange(1, most + 1)])).cumsum(1)

    def chances(self, entering: Floats, most: int) -> Floats:
        """That 0 to `most` enter, with a row for each chance of entering."""
        found = np.zeros((len(entering), most + 1))
        for log_ways, trials, rate in zip(self.log_ways(most), *self[1:], strict=True):
            low, high = trials * rate * entering.min(), trials * rate * entering.max()
            last = min(high + 8 * high**0.5 + 16, trials, most)
            counts = np.arange(int(max(low - 8 * low**0.5 - 16, 0)), int(last) + 1)
            come = xlogy(counts, entering[:, None])
            stay_out = xlog1py(trials - counts, -rate * entering[:, None])
            found[:, counts] += np.exp(log_ways[counts] + come + stay_out)
        return found / found.sum(axis=1, keepdims=True)
