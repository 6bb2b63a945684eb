"""A factor that multiplies all the values of a sale: its distribution, and each sale's own.

In logs a bid is the sale's shift plus the bidder's own part. Both distributions are histograms on
one grid, fitted by EM with a smoothing step (Silverman, Jones, Wilson and Nychka, 1990).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d

from drawsweep.advice.history import History
from drawsweep.arrays import Floats, Integers

_CELLS = 200
_STEPS, _STEPS_OF_A_REFIT = 50, 4
_MOST_SALES = 3000  # to fit to
_OWN_BLUR, _SHIFT_BLUR = 0.4, 1.0  # in cells
_STRAY = 1e-4  # the chance of a bid that is anywhere at all


@dataclass(frozen=True)
class FactorFit:
    origin: float
    width: float  # of a cell
    shifts: Floats  # the chance of each shift
    private: Floats  # the chance of each difference between a bid's cell and the shift's

    @staticmethod
    def fitted(history: History, rng: np.random.Generator) -> "FactorFit":
        logs = history.mirror.logs(history.values)
        low, high = np.quantile(logs[history.mirror.reflected(history.values) > 0], [0.002, 0.999])
        grid = FactorFit(low, (high - low) / _CELLS or 1.0, np.empty(0), np.empty(0))
        cells = grid._cells(logs)
        middles = cells[history.starts + history.shown // 2]
        first, last = np.quantile(middles, [0.001, 0.999]).astype(int)
        middles, count = np.clip(middles, first, last) - first, last - first + 1
        private = np.bincount(
            cells - middles[history.sale] + count - 1, minlength=_CELLS + count - 1
        )
        start = replace(
            grid, shifts=_blurred(np.bincount(middles), 3), private=_blurred(private, 3)
        )
        return start.refitted(history, rng, _STEPS)

    def refitted(
        self, history: History, rng: np.random.Generator, steps: int = _STEPS_OF_A_REFIT
    ) -> "FactorFit":
        if len(history) > _MOST_SALES:
            history = history.taken(rng.choice(len(history), _MOST_SALES, replace=False))
        tallies, factor = self._tallies(history), self
        by_cell, differences = tallies.T.tocsr(), self._differences().ravel()
        for _ in range(steps):
            chances = factor._posterior(tallies)
            expected = (by_cell @ chances).reshape(3, -1)
            exact, bounds, floors = (np.bincount(differences, row) for row in expected)
            at_risk = _from_here_up(exact + bounds - floors) - bounds / 2 + floors
            hazard = np.minimum(exact / np.maximum(at_risk, 1), 1)
            private = hazard * np.append(1, np.cumprod(1 - hazard)[:-1])
            factor = replace(
                factor,
                shifts=_blurred(chances.sum(axis=0), _SHIFT_BLUR),
                private=_blurred(private, _OWN_BLUR),
            )
        return factor

    def drawn(self, history: History, rng: np.random.Generator) -> Floats:
        """A shift for each sale, drawn given its bids. The best guesses would vary too little."""
        below = np.cumsum(self._posterior(self._tallies(history)), axis=1)
        cells = (below < rng.random((len(history), 1))).sum(axis=1) + rng.random(len(history))
        return (cells - 0.5 - self.shifts @ np.arange(len(self.shifts))) * self.width

    def _cells(self, logs: Floats) -> Integers:
        return np.clip((logs - self.origin) / self.width, 0, _CELLS - 1).astype(np.int64)

    def _differences(self) -> Integers:
        return np.arange(_CELLS)[:, None] + np.arange(len(self.shifts))[::-1]

    def _tallies(self, history: History) -> Any:
        """For each sale, how many bids, bounds and bidders' floors lie in each cell."""
        bids = self._cells(history.mirror.logs(history.values)) + _CELLS * history.is_bound
        # A floor cuts off values. First-price bids it also raises, so those are taken as they are.
        is_cut = (history.floors > 0) & (history.format != "first-price")
        floored = history.sale[is_cut[history.sale]]
        floors = self._cells(history.mirror.logs(history.floors))[floored] + 2 * _CELLS
        places = np.append(history.sale, floored), np.append(bids, floors)
        ones = np.ones(len(places[0]), np.float32)
        return sparse.csr_array((ones, places), shape=(len(history), 3 * _CELLS))

    def _posterior(self, tallies: Any) -> Floats:
        at_least = _from_here_up(self.private)
        terms = np.log([self.private, at_least - self.private / 2, 1 / at_least], dtype=np.float32)
        logs = tallies @ terms[:, self._differences()].reshape(3 * _CELLS, -1)
        logs += np.log(self.shifts, dtype=np.float32)
        logs -= logs.max(axis=1, keepdims=True)
        chances = np.exp(np.maximum(logs, -40))  # subnormal numbers are slow
        return chances / chances.sum(axis=1, keepdims=True)


def _from_here_up(counts: Floats) -> Floats:
    return np.cumsum(counts[::-1])[::-1]


def _blurred(counts: Any, cells: float) -> Floats:
    smooth = gaussian_filter1d(counts.astype(float), cells)
    return (1 - _STRAY) * smooth / (smooth.sum() or 1) + _STRAY / len(smooth)
