"""Each auction at its best parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.choice import Tuning, winner
from drawsweep.revenue.monte_carlo import Request, Sums, every_share, means_and_errors
from drawsweep.revenue.scenario import Cube, Scenario


class Candidate(NamedTuple):
    merit: float
    parameters: dict[str, Any]
    revenue: Floats  # by variant
    error: Floats | None


Shortlist = list[list[Candidate]]  # for each tuning


@dataclass(frozen=True)
class Chosen:
    """Each field runs over the tunings."""

    parameters: list[dict[str, Any]]
    revenue: Floats  # and then over the variants
    error: Floats | None  # likewise, if simulated


def choose(
    scenario: Scenario, cube: Cube, scale: float, tunings: Sequence[Tuning]
) -> dict[Alternative, Chosen]:
    chosen = {
        e: best_of([shortlist(e, cube, scale, tunings)], scale) for e in scenario.alternatives
    }
    requests = fresh_requests(scenario, chosen, scenario.whole.variants)
    shares = every_share(scenario, requests, is_fresh=True)
    rescore(chosen, requests, shares, scenario.method.simulations)
    return chosen


def shortlist(
    alternative: Alternative,
    block: Cube,
    scale: float,
    tunings: Sequence[Tuning],
    first_row: int = 0,
) -> Shortlist:
    """The cells that could be the best, in a block of rows with all the variants."""
    revenue, error = block[alternative.name], block.get(f"{alternative.name}_se")
    axes = alternative.with_rows(slice(first_row, None))

    def candidate(cell: tuple[int, ...], merit: float) -> Candidate:
        parameters = {name: axes[name][i].item() for name, i in zip(axes, cell, strict=True)}
        at: Any = (slice(None), *cell)
        errors = None if error is None else error[at].copy()
        return Candidate(merit, parameters, revenue[at].copy(), errors)

    if not axes:
        return [[candidate((), 0.0)]] * len(tunings)
    return [
        [
            candidate(*each)
            for each in alternative.auction.contenders(alternative.name, block, scale, tuning)
        ]
        for tuning in tunings
    ]


def best_of(shortlists: list[Shortlist], scale: float) -> Chosen:
    """From those of all of an auction's blocks, in order."""
    best = []
    for by_block in zip(*shortlists, strict=True):
        candidates = [candidate for block in by_block for candidate in block]
        best.append(candidates[winner([candidate.merit for candidate in candidates], scale)])
    _, parameters, revenue, error = zip(*best, strict=True)
    return Chosen(
        list(parameters), np.array(revenue), None if error[0] is None else np.array(error)
    )


def fresh_requests(
    scenario: Scenario, chosen: Mapping[Alternative, Chosen], variants: range
) -> list[Request]:
    """The chosen cells whose revenue must be simulated again."""
    return [
        (variant, alternative, {name: np.array([value]) for name, value in cell})
        for variant in variants
        for alternative, choice in chosen.items()
        if scenario.is_rescored(alternative, scenario.markets[variant])
        for cell in dict.fromkeys(tuple(cell.items()) for cell in choice.parameters)
    ]


def rescore(
    chosen: Mapping[Alternative, Chosen],
    requests: list[Request],
    shares: Iterable[Sums],
    count: int,
) -> None:
    found = means_and_errors(shares, count)
    for (variant, alternative, axes), (mean, error) in zip(requests, found, strict=True):
        choice, cell = chosen[alternative], {name: points.item() for name, points in axes.items()}
        tunings = [parameters == cell for parameters in choice.parameters]
        choice.revenue[tunings, variant] = mean.item()
        if choice.error is not None:
            choice.error[tunings, variant] = error.item()
