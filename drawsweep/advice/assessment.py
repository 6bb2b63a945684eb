"""The steps from a bid file to a recommendation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawsweep.advice.appraise import Appraised, appraise
from drawsweep.advice.estimate.floor_experiment import FloorExperiment
from drawsweep.advice.estimate.heterogeneity import doubt_about_objects
from drawsweep.advice.evaluate.decision import Decision, decide
from drawsweep.advice.evaluate.evidence import Evidence, evaluate
from drawsweep.advice.evaluate.first_price import evaluate_first_price
from drawsweep.advice.evaluate.in_money import in_money
from drawsweep.advice.history import History
from drawsweep.advice.mirror import Mirror
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.advice.past_rule import under_past_rule
from drawsweep.advice.screen.arms import doubt_about_rules
from drawsweep.advice.screen.prices import (
    PriceMismatch,
    price_mismatch,
    rule_behind_prices,
    with_unnamed_prices,
)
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
    found_past_rule: bool = False  # from the recorded prices. It is then among the options
    mismatch: PriceMismatch | None = None
    experiment: FloorExperiment | None = None

    @property
    def history(self) -> History:
        return self.screened.history

    @property
    def mirror(self) -> Mirror:
        return self.history.mirror

    @property
    def basis(self) -> History:
        """The sales that the evidence rests on: all, or those with the lowest floor."""
        return self.evidence.history if self.evidence else self.history

    def as_gain(self, gain: float) -> float:
        """From a sale that drew a bid to a sale in the log, which may have drawn none."""
        return float(self.basis.share_with_bids * gain)

    def as_revenue(self, value: Any) -> Any:
        """The same for a revenue, which also becomes an amount of the file's."""
        worth = self.history.seller_value
        return self.mirror.reflected(value - (1 - self.basis.share_with_bids) * (value - worth))


def assess(file: BidFile, options: AdviceOptions, progress: Progress) -> Assessment:
    """Too small a log is refused. Too small a part of one gets no change, and the reason."""
    rng = np.random.default_rng(options.seed)
    appraised = appraise(with_unnamed_prices(file, options), under_past_rule(file, options))
    file, options = appraised.file, appraised.options
    history, found = history_of(file, options), None
    if "category" not in file.titles and (lack := shortage(history)):
        raise InputError(lack)
    progress("Screening the log")
    is_open = options.past_rule is None and not appraised.formula
    if is_open and price_mismatch(history) and (found := rule_behind_prices(history)):
        options = replace(options, past_rule=found)
        history = history_of(file, options)
    screened = screen(history, options, rng)
    history, mismatch = screened.history, price_mismatch(screened.history)
    result = Assessment(
        file, options, screened, None, Decision(None), appraised, bool(found), mismatch
    )
    if lack := shortage(history) or _mixed_currencies(file):
        since = "Only the sales since the market changed count. " if screened.change else ""
        return replace(result, decision=Decision(None, since + lack))
    # One floor for all lots varies as a share of their worth, but that is no experiment.
    experiment = None if mismatch or appraised.had_one_floor else FloorExperiment.of(history, rng)
    tried = [in_money(one, file) for one in _evaluated(history, experiment, options, rng, progress)]
    doubt = doubt_about_rules(file, history) or doubt_about_objects(file, history, options, rng)
    if screened.change and screened.change.is_too_recent:
        doubt = "The market changed too lately to tell what it now is. Run this again later."
    evidence, decision = max(((each, decide(each, doubt)) for each in tried), key=_sure_gain)
    if decision.reason and screened.typos:
        decision = Decision(None, f"{decision.reason} {_IF_REAL}")
    return replace(result, evidence=evidence, decision=decision, experiment=experiment)


def _evaluated(
    history: History,
    experiment: FloorExperiment | None,
    options: AdviceOptions,
    rng: np.random.Generator,
    progress: Progress,
) -> Iterator[Evidence]:
    """Rules that keep the floors are tried on all sales, and others on those with the lowest."""
    shows_entry = experiment is not None and experiment.shows_entry
    if history.format == "first-price":
        yield evaluate_first_price(history, options, rng, progress)
    elif not shows_entry:
        yield evaluate(history, options, rng, progress)
    if experiment and not experiment.follows_the_lots and (shows_entry or history.floors.any()):
        yield evaluate(experiment.lowest, options, rng, progress, experiment)


def _sure_gain(tried: tuple[Evidence, Decision]) -> float:
    evidence, (choice, _) = tried
    low = evidence.held_out[choice].gain.low if choice else -np.inf
    return low * evidence.history.share_with_bids


def _mixed_currencies(file: BidFile) -> str | None:
    if "currency" not in file.details or "appraisal" in file.titles:
        return None
    is_mixed = len(set(file.details["currency"].dropna()) - {""}) > 1
    return "The categories differ in currency, so no one rule fits them all." if is_mixed else None
