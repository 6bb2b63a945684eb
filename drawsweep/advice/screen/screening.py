"""Which sales to build the advice on."""

from dataclasses import dataclass, replace

import numpy as np

from drawsweep.advice.history import Flags, History
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.screen.drift import StructuralBreak, latest_break
from drawsweep.advice.screen.floors import unstated_floor, with_reserves
from drawsweep.advice.screen.typos import Typos, without_typos

FEWEST_AUCTIONS, FEWEST_BIDS = 30, 100
FEWEST_TO_UNSHADE = 30  # first-price bids from auctions of one size
MOST_BIDS = 200_000
_LONE_TO_AN_EMPTY = 20  # sales with one bidder, for each with none: more is seldom seen


@dataclass(frozen=True)
class Screened:
    history: History
    typos: list[Typos]
    change: StructuralBreak | None
    assumed_floor: float | None  # as a value
    logged: int  # sales
    beyond_limit: int
    too_rare: int  # first-price sales of a size that cannot be unshaded
    strays: int  # sales with no bid, too few to be all that there were


def screen(history: History, options: AdviceOptions, rng: np.random.Generator) -> Screened:
    logged, typos = len(history), list[Typos]()
    before = logged  # the sales with a bid, beside which those without were logged
    if not options.trust_outliers:
        history, typos = without_typos(history)
    if typos and history.mirror.lowest_wins:  # or a typo would still set the scale
        history = history.remirrored(options.largest_amount)
    if (change := latest_break(history, rng)) and not change.is_too_recent:
        history, before = change.after, before - len(change.before)
        history = replace(history, unbid=history.unbid[history.unbid_times >= change.when])
    floor = None
    if not knows_the_floor(history, options) and (floor := unstated_floor(history)):
        history = with_reserves(history, np.full(len(history), floor))
        history = replace(history, unbid=np.full(len(history.unbid), floor))
    sound, strays = len(history), 0
    if history.floors.any() and lacks_empty_sales(len(history.unbid), (history.sizes == 1).sum()):
        history, strays = replace(history, unbid=history.unbid[:0]), len(history.unbid)
    if (share := MOST_BIDS / history.sizes.sum()) < 1:
        history = history.taken(rng.permutation(sound) < max(share * sound, 5 * FEWEST_AUCTIONS))
    sampled = len(history)
    if history.format == "first-price" and (usable := _can_unshade(history)).any():
        history = history.taken(usable)
    unbid = history.unbid
    if (count := round(len(unbid) * len(history) / before)) < len(unbid):
        unbid = np.sort(unbid)[((np.arange(count) + 0.5) * len(unbid) / max(count, 1)).astype(int)]
    history = replace(history, unbid=unbid, seller_value=_seller_value(history, options))
    beyond_limit, too_rare = sound - sampled, sampled - len(history)
    return Screened(history, typos, change, floor, logged, beyond_limit, too_rare, strays)


def lacks_empty_sales(empty: int, lone: int) -> bool:
    """A footer or a withdrawn bid passes for a sale with no bid, in a log that lists none."""
    return bool(_LONE_TO_AN_EMPTY * empty < lone)


def knows_the_floor(history: History, options: AdviceOptions) -> bool:
    is_stated = options.floor is not None or options.past_rule is not None
    return is_stated or bool(history.reserves.any())


def _seller_value(history: History, options: AdviceOptions) -> float:
    """In procurement, a contract that is not let costs its ceiling, unless the buyer says."""
    if options.seller_value is not None:
        return float(history.mirror.reflected(options.seller_value))
    ceilings = history.reserves[history.reserves > 0]
    return float(ceilings.min()) if history.mirror.lowest_wins and len(ceilings) else 0.0


def _can_unshade(history: History) -> Flags:
    """The sales of a size that has enough bids. A lone bid needs none: it is only a bound."""
    sizes = history.sizes
    return (sizes == 1) | (np.bincount(sizes)[sizes] * sizes >= FEWEST_TO_UNSHADE)


def shortage(history: History) -> str | None:
    """What is lacking, if there is too little to advise on."""
    usable, sizes = history.sizes, ""
    if history.format == "first-price":
        usable = usable[_can_unshade(history)]
        sizes = f", in sizes that each have {FEWEST_TO_UNSHADE} bids"
    contested, bids = int((usable > 1).sum()), int(usable.sum())
    if contested < FEWEST_AUCTIONS or bids < FEWEST_BIDS:
        return (
            f"Too little data: advice needs at least {FEWEST_AUCTIONS} auctions with two or more "
            f"bidders, and {FEWEST_BIDS} bids in all{sizes}. The log has {contested:,} such "
            f"auctions and {bids:,} bids, counting one for each bidder. Add more past sales."
        )
    if (history.mirror.reflected(history.tops) > 0).sum() < FEWEST_AUCTIONS:
        return f"Too little data: advice needs {FEWEST_AUCTIONS} auctions with a bid above 0."
    return None
