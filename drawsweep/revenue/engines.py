"""A scenario's cube: exact where an auction knows how and the config allows, or else simulated."""

from functools import cache, partial

import numpy as np

from drawsweep.revenue.monte_carlo import simulate
from drawsweep.revenue.scenario import Cube, Scenario, array_names


def compute(scenario: Scenario, simulated: set[str]) -> Cube:
    """The auctions named in `simulated` get standard errors, which are 0 where they are exact."""
    axes = {entry: scenario.axes(entry) for entry in scenario.entries}
    cube = {
        name: np.zeros((len(scenario.variants), *map(len, axes[entry].values())))
        for name, entry in array_names(scenario.entries, simulated).items()
    }
    requests = []
    for variant, market in enumerate(scenario.markets):
        for entry in scenario.entries:
            auction = entry.auction
            exact = cache(partial(auction.exact_revenue, market, scenario.base, axes[entry]))
            if scenario.is_simulated(entry, market):
                requests.append((variant, entry, axes[entry]))
            else:
                cube[entry.name][variant] = exact()
            for kind, array in auction.gather_evidence(market, axes[entry], exact).items():
                cube[f"{entry.name}_{kind}"][variant] = array
    for (variant, entry, _), mean, error in simulate(scenario, requests):
        cube[entry.name][variant], cube[f"{entry.name}_se"][variant] = mean, error
    return cube
