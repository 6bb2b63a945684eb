"""What taking part costs a bidder: shares of what they expect today, all equally likely."""

import numpy as np
from scipy.special import ndtri

from drawsweep.advice.estimate.floor_experiment import FloorExperiment
from drawsweep.advice.evaluate.forecast import EntryForecast, Forecast
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.arrays import Floats

UNEXPLAINED = (
    "Far fewer bidders came under the stricter floors than any cost of taking part explains, so "
    "those may be the sales that were expected to be thin. Set the floors at random to find out."
)
_LEVELS = (np.arange(21) + 0.5) / 21  # the outer two lie two standard errors out


def responding(
    fixed: Forecast, replay: Replay, cost: float | None, experiment: FloorExperiment | None
) -> tuple[EntryForecast | None, str | None]:
    """The forecast with entry, at no cost if none is known, and why a cost cannot be counted."""
    shows_entry = experiment is not None and experiment.shows_entry
    if why := fixed.market.why_no_entry:
        doubt = f"Taking part has a cost, and who would then stay away cannot be told, as {why}."
        return None, doubt if cost or shows_entry else None
    forecast = EntryForecast(fixed.market, fixed.history, np.zeros(1))
    if cost:
        forecast.shares = _of_known_cost(cost, forecast, replay)
    if experiment and shows_entry:
        if (shares := experiment.entry_costs(_LEVELS)) is None:
            return forecast, UNEXPLAINED
        forecast.shares = np.maximum(forecast.shares, shares)
    return forecast, None


def _of_known_cost(cost: float, forecast: EntryForecast, replay: Replay) -> Floats:
    """The cost is known, but what a bidder expects is only estimated."""
    leads = replay.ranked[:, 0] - replay.ranked[:, 1]
    error = leads.std() / (leads.mean() or 1) / len(leads) ** 0.5
    share = cost / max(forecast.payoff_today, 1e-300)
    return np.minimum(share * np.exp(error * ndtri(_LEVELS)), 1.0)
