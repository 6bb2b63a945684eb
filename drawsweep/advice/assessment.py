"""The steps from a bid file to a recommendation."""

from dataclasses import dataclass

import numpy as np

from drawsweep.advice.appraise import Appraised, appraise
from drawsweep.advice.estimate.heterogeneity import doubt_about_objects
from drawsweep.advice.evaluate.decision import Decision, decide
from drawsweep.advice.evaluate.evidence import Evidence, evaluate
from drawsweep.advice.history import History
from drawsweep.advice.mirror import Mirror
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.advice.screen.read import history_of
from drawsweep.advice.screen.screening import Screened, screen, shortage
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.errors import InputError

_IF_REAL = "That is without the likely typos: if they are real, --trust-outliers may find a gain."


@dataclass(frozen=True)
class Assessment:
    """One log, or one category of it, and what came of it."""

    file: BidFile
    options: AdviceOptions
    screened: Screened
    evidence: Evidence | None  # None for want of data
    decision: Decision
    appraised: Appraised

    @property
    def history(self) -> History:
        return self.screened.history

    @property
    def mirror(self) -> Mirror:
        return self.history.mirror


def assess(file: BidFile, options: AdviceOptions, progress: Progress) -> Assessment:
    """Too small a log is refused. Too small a part of one gets no change, and the reason."""
    rng = np.random.default_rng(options.seed)
    appraised = appraise(file, options)
    file, options = appraised.file, appraised.options
    history = history_of(file, options)
    if "category" not in file.titles and (lack := shortage(history)):
        raise InputError(lack)
    progress("Screening the log")
    screened = screen(history, options, rng)
    if lack := shortage(screened.history) or _mixed_currencies(file):
        since = "Only the sales since the market changed count. " if screened.change else ""
        return Assessment(file, options, screened, None, Decision(None, since + lack), appraised)
    evidence = evaluate(screened.history, options, rng, progress)
    doubt = doubt_about_objects(file, screened.history, options, rng)
    if screened.change and screened.change.is_too_recent:
        doubt = "The market changed too lately to tell what it now is. Run this again later."
    decision = decide(evidence, doubt)
    if decision.reason and screened.typos:
        decision = Decision(None, f"{decision.reason} {_IF_REAL}")
    return Assessment(file, options, screened, evidence, decision, appraised)


def _mixed_currencies(file: BidFile) -> str | None:
    if "currency" not in file.details or "appraisal" in file.titles:
        return None
    is_mixed = len(set(file.details["currency"].dropna()) - {""}) > 1
    return "The categories differ in currency, so no one rule fits them all." if is_mixed else None
