"""What the seller earns today, against which every gain is measured."""

from dataclasses import dataclass, field, replace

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
        if not experiment.shows_entry:
            return _replayed_floors(experiment)
        costs = experiment.entry_costs(np.array([0.16, 0.5]))
        least, usual = (0.0, 0.0) if costs is None else costs
        found, other = (_observed_floors(experiment, cost) for cost in (usual, least))
        # How many empty sales went unlogged hangs on the cost.
        paid = experiment.lowest.paid().mean()
        doubt = (found.own - other.own) * paid + found.constant - other.constant
        return replace(found, variance=found.variance + doubt**2)

    def replayed(self, replay: Replay) -> Floats:
        others = (weight * replay.status_quo(reserve) for reserve, weight in self.others.items())
        return self.own * replay.status_quo() + sum(others) + self.constant

    def fitted(self, forecast: Forecast) -> float:
        revenue = self.own * forecast.revenue(None) + self.constant
        if self.others:
            reserves, weights = np.transpose(list(self.others.items()))
            revenue += float(forecast.settled(forecast.of_past_rule(reserves)) @ weights)
        return revenue


def _replayed_floors(experiment: FloorExperiment) -> StatusQuo:
    """If no bidder stayed away, a replay tells what the higher floors earn, with little noise."""
    order = np.argsort(experiment.reserves)
    reserves, offered = experiment.reserves[order], 1 / experiment.chance_logged[order]
    weight = _share_of_higher(experiment, offered)
    if len(np.unique(reserves)) > _BANDS:
        middles = (np.arange(_BANDS) + 0.5) / _BANDS * offered.sum()
        reserves, offered = reserves[np.searchsorted(np.cumsum(offered), middles)], np.ones(_BANDS)
    levels, places = np.unique(reserves, return_inverse=True)
    weights = weight * np.bincount(places, offered) / offered.sum()
    return StatusQuo(1 - weight, dict(zip(levels.tolist(), weights.tolist(), strict=True)))


def _observed_floors(experiment: FloorExperiment, cost: float) -> StatusQuo:
    """Otherwise only their own sales can."""
    lowest, higher = experiment.lowest, experiment.higher
    offered = 1 / experiment.chance_logged_at(cost)
    weight = _share_of_higher(experiment, offered)
    worth, share = lowest.seller_value, lowest.share_with_bids
    gains = np.append(higher.paid() - worth, np.zeros(len(higher.unbid)))
    mean = float(gains.sum() / offered.sum())
    variance = float((gains - mean * offered).var() * len(gains) / offered.sum() ** 2)
    variance += mean**2 * (1 - share) / len(lowest)  # the share is an estimate too
    if not experiment.logs_empty_sales:  # and so is the chance of a bid, from the lowest sales
        logged = len(gains) / offered.sum()
        variance += mean**2 * (1 - logged) / (logged * len(lowest))
    constant = weight * (worth + mean / share)
    return StatusQuo(1 - weight, {}, constant, (weight / share) ** 2 * variance)


def _share_of_higher(experiment: FloorExperiment, offered: Floats) -> float:
    """`offered` is how many sales each logged one stands for."""
    lowest = experiment.lowest
    return float(offered.sum() / (offered.sum() + len(lowest) + len(lowest.unbid)))
