"""The best of an auction's cells, where the optimum may be flat to rounding."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import SECOND_PRICE
from drawsweep.auctions.rule import Rule
from drawsweep.compiled.tolerances import TIE
from drawsweep.revenue.scenario import Cube, Scenario

Tuning = Literal["base", "average", "worst"]
TUNINGS: tuple[Tuning, ...] = ("base", "average", "worst")


class Contender(NamedTuple):
    cell: tuple[int, ...]
    merit: float


def judged(by_variant: Any, tuning: Tuning) -> Any:
    """The variants that a tuning looks at: the base, or all but the base if there are any."""
    return by_variant[:1] if tuning == "base" or len(by_variant) == 1 else by_variant[1:]


def merit(by_variant: Floats, tuning: Tuning) -> Any:
    cases = judged(by_variant, tuning)
    return cases.min(axis=0) if tuning == "worst" else cases.mean(axis=0)


def contenders(by_variant: Floats, scale: float, tuning: Tuning = "base") -> list[Contender]:
    """The cells of a block that could be the first to tie with the best of all blocks.

    A NaN cell never contends. If all are NaN, the first stands for them with a merit of NaN.
    """
    merits = merit(by_variant, tuning)
    flat = np.ravel(merits)
    if np.isnan(flat).all():
        return [Contender((0,) * np.ndim(merits), np.nan)]
    near = np.flatnonzero(flat >= np.fmax.reduce(flat) - TIE * scale)
    records = near[np.diff(np.maximum.accumulate(flat[near]), prepend=-np.inf) > 0]
    return [
        Contender(tuple(map(int, np.unravel_index(i, merits.shape))), float(flat[i]))
        for i in records
    ]


def winner(merits: list[float], scale: float) -> int:
    """Ties go to the first: the least of the first parameter, then of the second."""
    return int(np.argmax(merits >= np.fmax.reduce(merits) - TIE * scale))


def best_cell(revenue: Floats, scale: float) -> tuple[int, ...]:
    return contenders(revenue[None], scale)[0].cell


def _best_reserve(
    second_price: Floats, sign: Floats, log_gain: Floats, scale: float, tuning: Tuning
) -> int:
    """From each one's gain over no reserve, which is given as a sign and a logarithm."""
    second_price, sign, log_gain = (judged(a, tuning) for a in (second_price, sign, log_gain))
    if tuning == "worst":
        revenue = second_price[:, None] + sign * np.exp(log_gain)
        tied = np.flatnonzero(revenue.min(axis=0) >= revenue.min(axis=0).max() - TIE * scale)
        worst = revenue.argmin(axis=0)[tied]
        return int(tied[_largest(sign[worst, tied], log_gain[worst, tied])])
    peak = np.nan_to_num(log_gain.max(axis=0), neginf=0.0)
    summed = (sign * np.exp(log_gain - peak)).sum(axis=0)
    with np.errstate(divide="ignore"):
        return _largest(np.sign(summed), peak + np.log(np.abs(summed)))


def _largest(sign: Floats, log_size: Floats) -> int:
    """The first of the largest numbers."""
    among = np.flatnonzero(sign == sign.max())
    if sign.max() == 0:
        return int(among[0])
    merit = sign.max() * log_size[among]
    return int(among[np.argmax(merit >= merit.max() - TIE)])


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

    def with_tuning(self, place: int, parameters: dict[str, Any], arrays: Cube) -> "Chosen":
        """With another cell for one of the tunings."""
        changed = {suffix: array.copy() for suffix, array in self.arrays.items()}
        for suffix, array in changed.items():
            array[place] = arrays[suffix]
        return Chosen(
            [*self.parameters[:place], parameters, *self.parameters[place + 1 :]], changed
        )

    def rule(self, scenario: Scenario, alternative: Alternative) -> Rule:
        """With those parameters, among those who come: their values may depend on how many do."""
        base = scenario.base
        market = base.with_entrants(self.entry) if base.informed else base
        return alternative.auction.rule(market, **self.parameters[0])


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
    best = partial(best_cells, alternative, block, scale, surplus_weight=surplus_weight)
    return [[candidate(*each) for each in best(tuning)] for tuning in tunings]


def best_cells(
    alternative: Alternative, block: Cube, scale: float, tuning: Tuning, surplus_weight: float = 0.0
) -> list[Contender]:
    name, sign = alternative.name, alternative.sign
    if alternative.gains and not surplus_weight:
        signs, logs = (block[f"{name}_{kind}"] for kind in alternative.gains)
        if np.isnan(signs).all():
            return []
        best = _best_reserve(sign * block[SECOND_PRICE], signs, logs, scale, tuning)
        return [Contender((best,), 0.0)]
    merits = -block[name] if alternative.lowest_wins else block[name]
    if surplus_weight:
        merits = merits + surplus_weight * block[f"{name}_surplus"]
    return contenders(merits, scale, tuning)


def best_of(shortlists: list[Shortlist], scale: float) -> Chosen:
    """From those of all of an auction's blocks, in order."""
    best = []
    for by_block in zip(*shortlists, strict=True):
        candidates = [candidate for block in by_block for candidate in block]
        best.append(candidates[winner([candidate.merit for candidate in candidates], scale)])
    arrays = {key: np.array([each.arrays[key] for each in best]) for key in best[0].arrays}
    return Chosen([each.parameters for each in best], arrays)
