"""From screened sales to evidence: fit the market, tune each family of rules, and try them."""

from dataclasses import dataclass

import numpy as np

from drawsweep.advice.dependence import correlation_within, keen_regulars, with_regulars
from drawsweep.advice.factor import Factor
from drawsweep.advice.fit import count_modes
from drawsweep.advice.floors import abrupt_start
from drawsweep.advice.history import History
from drawsweep.advice.question import Question
from drawsweep.advice.recovery import Recovery, prices_only
from drawsweep.advice.replay import Sales
from drawsweep.advice.trial import Check, Progress, Replayed, Trial
from drawsweep.advice.tuning import FAMILIES, Tuned, Tuner

LEAST_GAIN = 0.005  # of today's revenue: less is not worth a change, or a further parameter


@dataclass(frozen=True)
class Findings:
    """Amounts are values, which differ from the file's amounts in procurement."""

    trial: Trial
    check: Check
    check_of_all_bids: Check | None  # if it failed, and the market was fitted to prices alone
    correlation: float
    regulars: list[str]
    modes: int
    sales: Sales
    tuner: Tuner
    status_quo: float  # what the past rule earns
    least: float  # the smallest gain worth having
    fitted_status_quo: float
    offset: float  # what floors add to any rule's revenue, beyond the engine's account of them
    possible_floor: float  # what lone bidders may have paid, for all that the log shows
    tuned: dict[str, Tuned]
    replayed: dict[str, Replayed]  # the families that the fit expects to gain

    def is_hopeful(self, name: str) -> bool:
        """Whether held-out sales give a family any support."""
        return name in self.replayed and self.replayed[name].gain.mean > 0

    def expected(self, tuned: Tuned) -> float:
        """The fitted revenue, with what the engine does not see."""
        return tuned.revenue + self.offset + self.sales.lone_premium(tuned.rule)

    @property
    def expected_today(self) -> float:
        return self.fitted_status_quo + self.offset + self.sales.past_lone_premium

    @property
    def optimum(self) -> float:
        """Myerson's revenue. Lone bidders who paid their own bids can take a rule above it."""
        others = [self.expected_today, *map(self.expected, self.tuned.values())]
        return max(self.tuner.engine.ceiling() + self.offset, *others)

    def fitted_gain(self, name: str) -> float:
        return self.expected(self.tuned[name]) - self.expected_today


def seller_value(history: History, question: Question) -> float:
    """In procurement, a contract that is not let costs its ceiling, unless the buyer says."""
    if question.seller_value is not None:
        return float(history.money.flipped(question.seller_value))
    ceilings = history.reserves[history.reserves > 0]
    return float(ceilings.min()) if history.money.lowest_wins and len(ceilings) else 0.0


def examine(
    history: History, question: Question, rng: np.random.Generator, progress: Progress
) -> Findings:
    progress("Fitting the market")
    unsold, regulars = seller_value(history, question), keen_regulars(history)
    if history.format == "sealed":
        history = with_regulars(history, regulars)
    recovery = Recovery.of(history, None, rng)
    correlation = 0.0 if history.format == "closing" else correlation_within(recovery, rng)
    if correlation and history.format != "top-two":  # two bids cannot part a factor from the rest
        recovery = Recovery.of(history, Factor.fitted(history, rng), rng)
    trial = Trial.of(recovery, question.bidders, unsold, rng)
    check, check_of_all_bids = trial.check(rng), None
    if history.format in ("ascending", "first-price") and not check.is_close:
        prices = Recovery.of(prices_only(history), None, rng)
        second = Trial.of(prices, question.bidders, unsold, rng)
        if abs((second_check := second.check(rng)).miss) < abs(check.miss):
            trial, check, check_of_all_bids = second, second_check, check

    sales = trial.recovery.staged(question.bidders, rng)
    today = sales.status_quo(unsold) if question.bidders else history.paid(unsold)
    least = LEAST_GAIN * abs(history.money.flipped(today.mean()))
    tuner, *of_folds = (
        Tuner(market, trial.history, sales.ranked[:, 0], unsold)
        for market in (trial.market, *trial.markets)
    )
    progress("Tuning the rules. The first run also compiles the engines, in about half a minute")
    fitted = tuner.status_quo()
    can_reserve = question.seller_value is not None or not history.money.lowest_wins
    tuned = _tuned(tuner, fitted, least, can_reserve=can_reserve)
    rules = {}
    for name, best in tuned.items():
        if best.revenue - fitted > least / 5 and not check_of_all_bids:
            progress(f"Tuning on four fifths of the sales: {name.replace('_', ' ')}")
            rules[name] = [each.best(name, near=[best.rule]).rule for each in of_folds]
    is_unstated = question.floor is None and not history.reserves.any()
    may_be_floored = is_unstated and (history.sizes == 1).any() and not history.lone_pays_bid.any()
    possible_floor = (may_be_floored and abrupt_start(history)) or 0.0
    expected = float(today.mean()) if question.bidders else history.money.flipped(check.predicted)
    return Findings(
        trial=trial,
        check=check,
        check_of_all_bids=check_of_all_bids,
        correlation=correlation,
        regulars=regulars,
        modes=count_modes(trial.market.values, trial.market.sample) + bool(trial.market.regulars),
        sales=sales,
        tuner=tuner,
        status_quo=float(today.mean()),
        least=least,
        fitted_status_quo=fitted,
        offset=expected - fitted - sales.past_lone_premium if _is_beyond_the_engine(trial) else 0.0,
        tuned=tuned,
        possible_floor=possible_floor,
        replayed=trial.replay(rules, possible_floor, rng, progress),
    )


def _tuned(tuner: Tuner, status_quo: float, least: float, *, can_reserve: bool) -> dict[str, Tuned]:
    """Draw gets a reserve only if one of the two gains alone, and both together gain more."""
    tuned = {name: tuner.best(name) for name in ("draw", "multiple")}
    if not can_reserve:
        return tuned
    tuned["reserve"] = tuner.best("reserve")
    for plain in ("draw", "multiple"):
        alone = max(tuned[plain].revenue, tuned["reserve"].revenue)
        if alone > status_quo + least:
            name = f"{plain}_with_reserve"
            both = tuner.best(name, near=[tuned[plain].rule])
            if both.revenue > alone + least:
                tuned[name] = both
    return {name: tuned[name] for name in FAMILIES if name in tuned}


def _is_beyond_the_engine(trial: Trial) -> bool:
    """It knows neither each sale's own floor, nor that sales with no bid go unlogged."""
    history, has_factor = trial.history, trial.market.common is not None
    return bool(
        np.ptp(history.floors)
        or history.tops[history.lone_pays_bid].any()
        or (has_factor and (history.floors.any() or history.money.lowest_wins))
    )
