"""Each auction at its best parameters."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.choice import Tuning
from drawsweep.auctions.lineup import Entry
from drawsweep.revenue.monte_carlo import Request, simulate
from drawsweep.revenue.scenario import Cube, Scenario


@dataclass(frozen=True)
class Chosen:
    """Each field runs over the tunings."""

    parameters: list[dict[str, Any]]
    revenue: Floats  # and then over the variants
    error: Floats | None  # likewise, if simulated


def choose(
    scenario: Scenario, cube: Cube, scale: float, tunings: Sequence[Tuning]
) -> dict[Entry, Chosen]:
    chosen = {entry: _from_cube(entry, cube, scale, tunings) for entry in scenario.entries}
    _score_afresh(scenario, {e: c for e, c in chosen.items() if e.axes and c.error is not None})
    return chosen


def _from_cube(entry: Entry, cube: Cube, scale: float, tunings: Sequence[Tuning]) -> Chosen:
    cells = [
        entry.auction.contenders(entry.name, cube, scale, tuning)[0].cell if entry.axes else ()
        for tuning in tunings
    ]

    def picked(array: Any) -> Floats:
        return np.array([array[:, *cell] for cell in cells])

    parameters = [
        {name: points[i].item() for (name, points), i in zip(entry.axes.items(), cell, strict=True)}
        for cell in cells
    ]
    error = cube.get(f"{entry.name}_se")
    return Chosen(parameters, picked(cube[entry.name]), None if error is None else picked(error))


def _score_afresh(scenario: Scenario, chosen: dict[Entry, Chosen]) -> None:
    """The best of many noisy cells is the luckiest too, so its revenue is simulated again.

    `engine: monte_carlo` keeps the paper's method for the paper's auctions, where they are exact.
    """
    requests: list[Request] = [
        (variant, entry, {name: np.array([value]) for name, value in cell})
        for entry, choice in chosen.items()
        for variant in scenario.simulated_variants(entry)
        if entry.is_added or not entry.auction.is_exact(scenario.markets[variant], scenario.base)
        for cell in dict.fromkeys(tuple(cell.items()) for cell in choice.parameters)
    ]
    requests.sort(key=lambda request: request[0])
    for (variant, entry, axes), mean, error in simulate(scenario, requests, is_fresh=True):
        choice, cell = chosen[entry], {name: points.item() for name, points in axes.items()}
        tunings = [parameters == cell for parameters in choice.parameters]
        choice.revenue[tunings, variant] = mean.item()
        if choice.error is not None:
            choice.error[tunings, variant] = error.item()
