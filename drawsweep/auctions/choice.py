"""Choosing an auction's parameters from its revenue, where the optimum may be flat to rounding."""

from typing import Literal, NamedTuple

import numpy as np

from drawsweep.arrays import Floats

TIE = 1e-12  # revenues this close, in units of the top value, are equal

Tuning = Literal["base", "average", "worst"]
TUNINGS: tuple[Tuning, ...] = ("base", "average", "worst")


class Contender(NamedTuple):
    cell: tuple[int, ...]
    merit: float


def judged(by_variant: Floats, tuning: Tuning) -> Floats:
    """The variants that a tuning looks at: the base, or all but the base if there are any."""
    return by_variant[:1] if tuning == "base" or len(by_variant) == 1 else by_variant[1:]


def contenders(by_variant: Floats, scale: float, tuning: Tuning = "base") -> list[Contender]:
    """The cells of a block that could be the first to tie with the best of all blocks.

    A NaN cell never contends. If all are NaN, the first stands for them with a merit of NaN.
    """
    cases = judged(by_variant, tuning)
    merit = cases.min(axis=0) if tuning == "worst" else cases.mean(axis=0)
    flat = np.ravel(merit)
    if np.isnan(flat).all():
        return [Contender((0,) * np.ndim(merit), np.nan)]
    near = np.flatnonzero(flat >= np.fmax.reduce(flat) - TIE * scale)
    records = near[np.diff(np.maximum.accumulate(flat[near]), prepend=-np.inf) > 0]
    return [
        Contender(tuple(map(int, np.unravel_index(i, merit.shape))), float(flat[i]))
        for i in records
    ]


def winner(merits: list[float], scale: float) -> int:
    """Ties go to the first: the least of the first parameter, then of the second."""
    return int(np.argmax(merits >= np.fmax.reduce(merits) - TIE * scale))


def best_cell(revenue: Floats, scale: float) -> tuple[int, ...]:
    return contenders(revenue[None], scale)[0].cell
