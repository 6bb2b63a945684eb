"""The steps from a bid file to a recommendation."""

from dataclasses import dataclass

import numpy as np

from drawsweep.advice import likeness
from drawsweep.advice.decision import Decision, decide
from drawsweep.advice.findings import Findings, examine
from drawsweep.advice.history import History
from drawsweep.advice.intake import history_of
from drawsweep.advice.question import Question
from drawsweep.advice.screening import Screened, screen, shortage
from drawsweep.advice.trial import Progress
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.errors import InputError

_IF_ALIKE = "If all the objects are alike, say so with --alike."
_IF_REAL = "That is without the likely typos: if they are real, --trust-outliers may find a gain."


@dataclass(frozen=True)
class Case:
    """One log, or one category of it, and what came of it."""

    file: BidFile
    question: Question
    screened: Screened
    findings: Findings | None  # None for want of data
    decision: Decision

    @property
    def history(self) -> History:
        return self.screened.history


def work_out(
    file: BidFile, question: Question, progress: Progress, *, lowest_wins: bool, is_part: bool
) -> Case:
    """Too small a log is refused. Too small a part of one gets no change, and the reason."""
    rng = np.random.default_rng(question.seed)
    history = history_of(file, question, lowest_wins=lowest_wins)
    if not is_part and (lack := shortage(history)):
        raise InputError(lack)
    progress("Screening the log")
    screened = screen(history, question, rng)
    if lack := shortage(screened.history) or _mixed_currencies(file):
        since = "Only the sales since the market changed count. " if screened.change else ""
        return Case(file, question, screened, None, Decision(None, since + lack))
    findings = examine(screened.history, question, rng, progress)
    doubt = _doubt_about_objects(file, screened.history, question, rng)
    if screened.change and screened.change.is_too_recent:
        doubt = "The market changed too lately to tell what it now is. Run this again later."
    decision = decide(findings, doubt)
    if decision.reason and screened.typos:
        decision = Decision(None, f"{decision.reason} {_IF_REAL}")
    return Case(file, question, screened, findings, decision)


def _mixed_currencies(file: BidFile) -> str | None:
    if "currency" not in file.details or "appraisal" in file.details:
        return None
    is_mixed = len(set(file.details["currency"].dropna()) - {""}) > 1
    return "The categories differ in currency, so no one rule fits them all." if is_mixed else None


def _doubt_about_objects(
    file: BidFile, history: History, question: Question, rng: np.random.Generator
) -> str | None:
    """A high bid may be a keen bidder or a dear object. Only its rivals' bids can tell."""
    if question.format == "closing":
        if question.alike or likeness.prices_show_alike_objects(history, rng):
            return None
        return (
            "These closing prices cannot tell keen bidders from dear objects, and a rule for the "
            f"one loses on the other. Log the two best bids, or use --scale-by. {_IF_ALIKE}"
        )
    if file.auctions is not None or not (n := question.bidders):
        return None
    if likeness.order_shows_sales(file.values, n):
        return None
    if likeness.moves_in_runs(file.values, n):
        return (
            "High bids come in runs of rows, as when some objects are dearer, and the file does "
            "not say which bids were rivals. Add an auction column."
        )
    if question.alike:
        return None
    return (
        "With no auction column, keen bidders cannot be told from dear objects, and a rule for the "
        f"one loses on the other. Add an auction column. {_IF_ALIKE}"
    )
