"""What the seller earns today, against which every gain is measured."""

from dataclasses import dataclass, field

import numpy as np

from drawsweep.advice.estimate.floor_experiment import FloorExperiment
from drawsweep.advice.evaluate.forecast import Forecast
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.screen.prices import PriceMismatch
from drawsweep.arrays import Floats

_BANDS = 12  # of the higher floors


@dataclass(frozen=True)
class StatusQuo:
    """A weighted sum of the sales as they were, of the same under other reserves, and a constant.

    By default it is the first alone. Amounts are for a sale that drew a bid.
    """

    own: float = 1.0
    others: dict[float, float] = field(default_factory=dict)  # from a reserve to its weight
    constant: float = 0.0
    variance: float = 0.0  # of the constant

    @staticmethod
    def with_prices(mismatch: PriceMismatch) -> "StatusQuo":
        """The better of the recorded and the assumed prices: a fee, say, would outlast the rule."""
        excess = max(mismatch.recorded - mismatch.assumed, 0.0)
        return StatusQuo(constant=excess, variance=mismatch.error**2)

    @staticmethod
    def with_floors(experiment: FloorExperiment) -> "StatusQuo":
        """For the sales with the lowest floor, when the other sales had higher ones."""
        lowest, higher = experiment.lowest, experiment.higher
        offered, counted = len(lowest) + len(lowest.unbid), 1 / experiment.chance_logged
        weight = float(counted.sum() / (counted.sum() + offered))
        if not experiment.shows_entry:  # so a replay tells what they earn, with far less noise
            order = np.argsort(experiment.reserves)
            middles = (np.arange(_BANDS) + 0.5) / _BANDS * counted.sum()
            bands = np.searchsorted(np.cumsum(counted[order]), middles)
            levels = experiment.reserves[order]
            if len(np.unique(levels)) > _BANDS:
                levels, counted, order = levels[bands], np.ones(_BANDS), np.arange(_BANDS)
            reserves, places = np.unique(levels, return_inverse=True)
            weights = weight * np.bincount(places, counted[order]) / counted.sum()
            return StatusQuo(1 - weight, dict(zip(reserves.tolist(), weights, strict=True)))
        worth, share = lowest.seller_value, lowest.share_with_bids
        gains = np.append(higher.paid() - worth, np.zeros(len(higher.unbid)))
        mean = gains.sum() / counted.sum()
        variance = (gains - mean * counted).var() * len(gains) / counted.sum() ** 2
        variance += mean**2 * (1 - share) / len(lowest)  # the share is an estimate too
        constant = weight * (worth + mean / share)
        return StatusQuo(1 - weight, {}, constant, (weight / share) ** 2 * variance)

    def replayed(self, replay: Replay) -> Floats:
        others = (weight * replay.status_quo(reserve) for reserve, weight in self.others.items())
        return self.own * replay.status_quo() + sum(others) + self.constant

    def fitted(self, forecast: Forecast) -> float:
        revenue = self.own * forecast.revenue(None) + self.constant
        if self.others:
            reserves, weights = np.transpose(list(self.others.items()))
            revenue += float(forecast.settled(forecast.of_past_rule(reserves)) @ weights)
        return revenue
