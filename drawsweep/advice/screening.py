"""Which sales to build the advice on."""

from dataclasses import dataclass

import numpy as np

from drawsweep.advice.drift import Change, latest_change
from drawsweep.advice.floors import unstated_floor, with_reserves
from drawsweep.advice.history import History
from drawsweep.advice.question import Question
from drawsweep.advice.typos import Typos, without_typos
from drawsweep.advice.unshading import FEWEST_TO_UNSHADE, can_unshade

FEWEST_AUCTIONS, FEWEST_BIDS = 30, 100
MOST_BIDS = 200_000


@dataclass(frozen=True)
class Screened:
    history: History
    typos: list[Typos]
    change: Change | None
    assumed_floor: float | None  # as a value
    logged: int  # sales
    beyond_limit: int
    too_rare: int  # first-price sales of a size that cannot be unshaded


def screen(history: History, question: Question, rng: np.random.Generator) -> Screened:
    logged, typos = len(history), list[Typos]()
    if not question.trust_outliers:
        history, typos = without_typos(history)
    if typos and history.money.lowest_wins:  # or a typo would still set the scale
        history = history.remirrored(question.largest_amount)
    if (change := latest_change(history, rng)) and not change.is_too_recent:
        history = change.after
    floor = None
    is_unstated = question.floor is None and not history.reserves.any()
    if is_unstated and (floor := unstated_floor(history)):
        history = with_reserves(history, np.full(len(history), floor))
    sound = len(history)
    if (share := MOST_BIDS / history.sizes.sum()) < 1:
        history = history.taken(rng.permutation(sound) < max(share * sound, 5 * FEWEST_AUCTIONS))
    sampled = len(history)
    if history.format == "first-price" and (usable := can_unshade(history)).any():
        history = history.taken(usable)
    return Screened(history, typos, change, floor, logged, sound - sampled, sampled - len(history))


def shortage(history: History) -> str | None:
    """What is lacking, if there is too little to advise on."""
    usable, sizes = history.sizes, ""
    if history.format == "first-price":
        usable = usable[can_unshade(history)]
        sizes = f", in sizes that each have {FEWEST_TO_UNSHADE} bids"
    contested, bids = int((usable > 1).sum()), int(usable.sum())
    if contested < FEWEST_AUCTIONS or bids < FEWEST_BIDS:
        return (
            f"Too little data: advice needs at least {FEWEST_AUCTIONS} auctions with two or more "
            f"bidders, and {FEWEST_BIDS} bids in all{sizes}. The log has {contested:,} such "
            f"auctions and {bids:,} bids, counting one for each bidder. Add more past sales."
        )
    if (history.money.flipped(history.tops) > 0).sum() < FEWEST_AUCTIONS:
        return f"Too little data: advice needs {FEWEST_AUCTIONS} auctions with a bid above 0."
    return None
