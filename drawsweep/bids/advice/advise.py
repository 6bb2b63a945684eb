"""The recommendation: fit, tune, replay on held-out auctions, and prefer second price in doubt."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from drawsweep.auctions.draw.rule import Draw
from drawsweep.auctions.myerson.rule import Myerson
from drawsweep.auctions.reserve import Reserve, SecondPrice
from drawsweep.bids.advice import replay
from drawsweep.bids.advice.fit import Kind, count_modes
from drawsweep.bids.advice.formats import FEWEST_TO_UNSHADE, unshaded, with_winners_filled_in
from drawsweep.bids.advice.history import History
from drawsweep.bids.advice.replay import Gain
from drawsweep.bids.advice.tuning import Attendance, Tuned, tune
from drawsweep.bids.reading.bid_file import BidFile
from drawsweep.errors import InputError

FEWEST_AUCTIONS, FEWEST_BIDS = 30, 100
MOST_BIDS_TO_FIT = 200_000
LEAST_GAIN = 0.005  # of second price's revenue: less is not worth a change of rules
_FOLDS, _REFITS, _REFITS_IN_A_FOLD = 5, 60, 8


@dataclass(frozen=True)
class Question:
    format: Literal["sealed", "ascending", "first-price"] = "sealed"
    bidders: int | None = None
    seller_value: float = 0.0
    scaled_by: str | None = None
    seed: int = 0


@dataclass(frozen=True)
class Advice:
    question: Question
    choice: str  # "second_price", "reserve", "draw", or "multiple": Draw with c a multiple of y
    tuned: Tuned
    multiple: tuple[int, float] | None  # k and c / y, tried only if bids move together
    fitted_gains: dict[str, Gain]
    held_out_gains: dict[str, Gain]
    modes: int
    correlation: float
    attendance: Attendance
    bids: History
    values: History
    left_out: int  # auctions beyond the size limit, or of a size too rare to unshade

    @property
    def gain(self) -> Gain:
        """The recommendation's expected gain. With bids that move together, only replay counts."""
        source = self.held_out_gains if self.correlation else self.fitted_gains
        return source.get(self.choice, Gain(0.0, 0.0, 0.0))

    @property
    def closing_price(self) -> float:
        """What the past auctions fetched on average."""
        if self.question.format == "sealed":
            return float(replay.prices(SecondPrice(), self.bids).mean())
        return float(self.bids.tops.mean())


def advise(file: BidFile, question: Question) -> Advice:
    rng = np.random.default_rng(question.seed)
    bids = everything = _history(file, question, rng)
    if len(bids.pooled) > MOST_BIDS_TO_FIT:
        share = MOST_BIDS_TO_FIT / len(bids.pooled)
        bids = bids.taken(rng.permutation(len(bids)) < max(share * len(bids), 5 * FEWEST_AUCTIONS))
    history = unshaded(bids) if question.format == "first-price" else bids
    _require_enough(history, question)

    evidence = _Evidence(history, question, rng)
    tuned, correlation = evidence.tune(history, _REFITS), evidence.correlation
    fitted = {
        name: Gain.over_refits(tuned.revenue[name] - tuned.revenue["second_price"], refits)
        for name, refits in tuned.gains.items()
    }
    held_out = evidence.held_out_gains(tuned.fit.kind)
    modes = count_modes(tuned.fit, evidence.values.pooled)
    return Advice(
        question=question,
        choice=_choose(fitted, held_out, tuned.revenue["second_price"], modes, correlation),
        tuned=tuned,
        multiple=replay.best_multiple(evidence.staged(history)) if correlation else None,
        fitted_gains=fitted,
        held_out_gains=held_out,
        modes=modes,
        correlation=correlation,
        attendance=evidence.attendance,
        bids=History({n: bids.by_size[n] for n in history.by_size}),
        values=evidence.values,
        left_out=len(everything) - len(history),
    )


class _Evidence:
    """Past auctions in which every bid is a value, except the winners' if they were ascending."""

    def __init__(self, history: History, question: Question, rng: np.random.Generator) -> None:
        self._history, self._question, self._rng = history, question, rng
        self.values = self._to_values(history)
        self.correlation = replay.correlation_within(self.values)
        sizes = np.array([question.bidders]) if question.bidders else history.sizes
        self.attendance = Attendance.of(sizes)

    def tune(self, part: History, refits: int, kind: Kind | None = None) -> Tuned:
        v0 = self._question.seller_value
        return tune(part, self._to_values, self.attendance, v0, self._rng, refits, kind)

    def staged(self, part: History) -> History:
        """Auctions with the number of bidders asked about."""
        if not (n := self._question.bidders):
            return part
        return part.thinned(n, self._rng) if self.correlation else part.redealt(n, self._rng)

    def held_out_gains(self, kind: Kind) -> dict[str, Gain]:
        """Each auction is replayed once, under rules that were tuned without it."""
        # Filling in winners assumes independence; without it their lower bounds have to do.
        replayable = self._history if self.correlation else self.values
        folds = self._rng.permutation(len(replayable)) % _FOLDS
        gains = defaultdict(list)
        for fold in range(_FOLDS):
            sales = self.staged(replayable.taken(folds == fold))
            for name, rule in self._rules(self._history.taken(folds != fold), kind).items():
                gains[name].append(replay.gains(rule, sales, self._question.seller_value))
        return {
            name: Gain.over_auctions(replayed, self._rng)
            for name, parts in gains.items()
            if len(replayed := np.concatenate(parts)) >= FEWEST_AUCTIONS
        }

    def _rules(self, part: History, kind: Kind) -> dict[str, Draw | Myerson]:
        tuned = self.tune(part, _REFITS_IN_A_FOLD, kind)
        rules: dict[str, Draw | Myerson] = {
            "reserve": Reserve(tuned.v_star),
            "draw": Draw(tuned.k, tuned.c),
        }
        if self.correlation:
            k, multiple = replay.best_multiple(self.staged(part))
            rules["multiple"] = Draw(k, 0, multiple)
        return rules

    def _to_values(self, part: History) -> History:
        is_ascending = self._question.format == "ascending"
        return with_winners_filled_in(part, self._rng) if is_ascending else part


def _choose(
    fitted: dict[str, Gain],
    held_out: dict[str, Gain],
    revenue: float,
    modes: int,
    correlation: float,
) -> str:
    """The best auction whose gain is clear both in replay and, where it applies, under the fit."""
    judge = held_out if correlation else fitted
    clear = [
        name
        for name, gain in held_out.items()
        if gain.low > 0 and judge[name].low > 0 and judge[name].mean >= LEAST_GAIN * revenue
    ]
    if "draw" in clear and (correlation or modes == 1):
        clear.remove("draw")  # a fixed c needs a high mode that is about bidders, not objects
    return max(clear, key=lambda name: judge[name].mean, default="second_price")


def _history(file: BidFile, question: Question, rng: np.random.Generator) -> History:
    if file.auctions is not None:
        return History.of(file)
    if question.format != "sealed" or not question.bidders:
        remedy = ", or give --bidders" if question.format == "sealed" else ""
        raise InputError(f"The file has no auction column. Name it with --auction-column{remedy}.")
    return History.of(file).redealt(question.bidders, rng)


def _require_enough(history: History, question: Question) -> None:
    contested, bids = int((history.sizes > 1).sum()), len(history.pooled)
    if contested < FEWEST_AUCTIONS or bids < FEWEST_BIDS:
        sizes = f", in sizes that each have {FEWEST_TO_UNSHADE} bids" * (
            question.format == "first-price"
        )
        raise InputError(
            f"Too little data: advice needs at least {FEWEST_AUCTIONS} auctions with two or more "
            f"bidders, and {FEWEST_BIDS} bids in all{sizes}. The file has {contested:,} such "
            f"auctions and {bids:,} bids, counting one for each bidder. Add more past sales."
        )
    if (history.tops > 0).sum() < FEWEST_AUCTIONS:
        raise InputError(
            f"Too little data: advice needs {FEWEST_AUCTIONS} auctions with a bid above 0."
        )
