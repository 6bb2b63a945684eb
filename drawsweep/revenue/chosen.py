"""Each auction at its best parameters."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.choice import Tuning, contenders, winner
from drawsweep.auctions.rule import Rule
from drawsweep.revenue.monte_carlo import Request, Sums, estimates, every_share
from drawsweep.revenue.scenario import Cube, Scenario


class Candidate(NamedTuple):
    merit: float
    parameters: dict[str, Any]
    arrays: dict[str, Floats]  # by variant, under the suffix of each one's name


Shortlist = list[list[Candidate]]  # for each tuning


@dataclass(frozen=True)
class Chosen:
    """Each field runs over the tunings."""

    parameters: list[dict[str, Any]]
    arrays: dict[str, Floats]  # and then over the variants; under the suffix of each one's name

    @property
    def revenue(self) -> Floats:
        return self.arrays[""]

    @property
    def error(self) -> Floats | None:
        return self.arrays.get("_se")

    @property
    def entry(self) -> float:
        """The chance that a bidder enters on the base, with the parameters that are best there."""
        return float(self.arrays["_entry"][0, 0]) if "_entry" in self.arrays else 1.0

    def rule(self, scenario: Scenario, alternative: Alternative) -> Rule:
        """With those parameters, among those who come: their values may depend on how many do."""
        entrants = scenario.base.with_entrants(self.entry) if scenario.base.informed else None
        return scenario.rule(alternative, self.parameters[0], entrants)


def choose(
    scenario: Scenario, cube: Cube, scale: float, tunings: Sequence[Tuning]
) -> dict[Alternative, Chosen]:
    chosen = {
        each: best_of([shortlist(each, cube, scale, tunings, scenario.surplus_weight)], scale)
        for each in scenario.alternatives
    }
    requests = fresh_requests(scenario, chosen, scenario.whole.variants)
    shares = every_share(scenario, requests, is_fresh=True)
    rescore(scenario, chosen, requests, shares)
    return chosen


def shortlist(
    alternative: Alternative,
    block: Cube,
    scale: float,
    tunings: Sequence[Tuning],
    surplus_weight: float = 0.0,
    first_row: int = 0,
) -> Shortlist:
    """The cells that could be the best, in a block of rows with all the variants."""
    name, axes = alternative.name, alternative.with_rows(slice(first_row, None))
    suffixes = ["", "_se", *(f"_{quantity}" for quantity in alternative.quantities)]
    arrays = {suffix: block[name + suffix] for suffix in suffixes if name + suffix in block}

    def candidate(cell: tuple[int, ...], merit: float) -> Candidate:
        if np.isnan(merit):  # no cell was solved
            unknown = {key: np.full(len(x), np.nan) for key, x in arrays.items()}
            return Candidate(merit, dict.fromkeys(axes, np.nan), unknown)
        parameters = {p: axes[p][i].item() for p, i in zip(axes, cell, strict=True)}
        at: Any = (slice(None), *cell)
        return Candidate(merit, parameters, {key: x[at].copy() for key, x in arrays.items()})

    if not axes:
        return [[candidate((), 0.0)]] * len(tunings)
    if surplus_weight:
        best = partial(
            contenders, alternative.sign * arrays[""] + surplus_weight * arrays["_surplus"]
        )
    else:
        best = partial(alternative.auction.contenders, name, block)
    return [[candidate(*each) for each in best(scale, tuning)] for tuning in tunings]


def best_of(shortlists: list[Shortlist], scale: float) -> Chosen:
    """From those of all of an auction's blocks, in order."""
    best = []
    for by_block in zip(*shortlists, strict=True):
        candidates = [candidate for block in by_block for candidate in block]
        best.append(candidates[winner([candidate.merit for candidate in candidates], scale)])
    arrays = {key: np.array([each.arrays[key] for each in best]) for key in best[0].arrays}
    return Chosen([each.parameters for each in best], arrays)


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
    scenario: Scenario,
    chosen: Mapping[Alternative, Chosen],
    requests: list[Request],
    shares: Iterable[Sums],
) -> None:
    count = scenario.method.simulations
    for request, found in zip(requests, estimates(requests, shares, count), strict=True):
        variant, alternative, axes = request
        found[""] = scenario.real(found[""])
        choice, cell = chosen[alternative], {name: points.item() for name, points in axes.items()}
        tunings = [parameters == cell for parameters in choice.parameters]
        for suffix, array in choice.arrays.items():
            array[tunings, variant] = found[suffix].item()
