"""From screened sales to evidence: fit the market, tune each family of rules, and try them."""

from dataclasses import dataclass

import numpy as np

from drawsweep.advice.estimate.common_factor import FactorFit
from drawsweep.advice.estimate.dependence import correlation_within, keen_regulars, with_regulars
from drawsweep.advice.estimate.mixture import count_modes
from drawsweep.advice.estimate.values import ValueEstimate, prices_only
from drawsweep.advice.evaluate.cross_validation import CrossValidation, FitCheck, HeldOutGain
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.evaluate.tuning import FAMILIES, Tuned, Tuner
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.advice.screen.floors import abrupt_start

LEAST_GAIN = 0.005  # of today's revenue: less is not worth a change, or a further parameter


@dataclass(frozen=True)
class Evidence:
    """Amounts are values, which differ from the file's amounts in procurement."""

    validation: CrossValidation
    check: FitCheck
    check_of_all_bids: FitCheck | None  # if it failed, and the market was fitted to prices alone
    correlation: float
    regulars: list[str]
    modes: int
    replay: Replay
    tuner: Tuner
    status_quo: float  # what the past rule earns
    least: float  # the smallest gain worth having
    fitted_status_quo: float
    offset: float  # what floors add to any rule's revenue, beyond the engine's account of them
    possible_floor: float  # what lone bidders may have paid, for all that the log shows
    tuned: dict[str, Tuned]
    held_out: dict[str, HeldOutGain]  # the families that the fit expects to gain

    def is_supported(self, name: str) -> bool:
        """Whether held-out sales give a family any support."""
        return name in self.held_out and self.held_out[name].gain.mean > 0

    def expected(self, tuned: Tuned) -> float:
        """The fitted revenue, with what the engine does not see."""
        return tuned.revenue + self.offset + self.replay.lone_premium(tuned.rule)

    @property
    def expected_today(self) -> float:
        return self.fitted_status_quo + self.offset + self.replay.lone_premium(None)

    @property
    def optimum(self) -> float:
        """Myerson's revenue. Lone bidders who paid their own bids can take a rule above it."""
        others = [self.expected_today, *map(self.expected, self.tuned.values())]
        return max(self.tuner.myerson() + self.offset, *others)

    def fitted_gain(self, name: str) -> float:
        return self.expected(self.tuned[name]) - self.expected_today


def evaluate(
    history: History, options: AdviceOptions, rng: np.random.Generator, progress: Progress
) -> Evidence:
    progress("Fitting the market")
    regulars = keen_regulars(history)
    if history.format == "sealed":
        history = with_regulars(history, regulars)
    estimate = ValueEstimate.of(history, None, rng)
    correlation = 0.0 if history.format == "closing" else correlation_within(estimate, rng)
    if correlation and history.format != "top-two":  # two bids cannot part a factor from the rest
        estimate = ValueEstimate.of(history, FactorFit.fitted(history, rng), rng)
    validation = CrossValidation.of(estimate, options.bidders, rng)
    check, check_of_all_bids = validation.check(rng), None
    if history.format in ("ascending", "first-price") and not check.is_close:
        prices = ValueEstimate.of(prices_only(history), None, rng)
        second = CrossValidation.of(prices, options.bidders, rng)
        if abs((second_check := second.check(rng)).miss) < abs(check.miss):
            validation, check, check_of_all_bids = second, second_check, check

    replay = Replay.of(validation.estimate, options.bidders, rng)
    today = replay.status_quo() if options.bidders else history.paid()
    least = LEAST_GAIN * abs(history.mirror.reflected(today.mean()))
    market, of_folds = validation.market, [Tuner(each, replay) for each in validation.fold_markets]
    tuner = Tuner(market, replay)
    progress("Tuning the rules. The first run also compiles the engines, in about half a minute")
    fitted = tuner.status_quo()
    can_reserve = options.seller_value is not None or not history.mirror.lowest_wins
    tuned = _tuned(tuner, fitted, least, can_reserve=can_reserve)
    rules = {}
    for name, best in tuned.items():
        if best.revenue - fitted > least / 5 and not check_of_all_bids:
            progress(f"Tuning on four fifths of the sales: {name.replace('_', ' ')}")
            rules[name] = [each.best(name, near=best.rule).rule for each in of_folds]
    is_unstated = options.floor is None and not history.reserves.any()
    may_be_floored = is_unstated and (history.sizes == 1).any() and not history.lone_pays_bid.any()
    possible_floor = (may_be_floored and abrupt_start(history)) or 0.0
    expected = float(today.mean()) if options.bidders else history.mirror.reflected(check.predicted)
    unexplained = expected - fitted - replay.lone_premium(None)
    return Evidence(
        validation=validation,
        check=check,
        check_of_all_bids=check_of_all_bids,
        correlation=correlation,
        regulars=regulars,
        modes=count_modes(market.values, market.sample) + bool(market.regulars),
        replay=replay,
        tuner=tuner,
        status_quo=float(today.mean()),
        least=least,
        fitted_status_quo=fitted,
        offset=unexplained if _is_beyond_the_engine(validation) else 0.0,
        tuned=tuned,
        possible_floor=possible_floor,
        held_out=validation.held_out_gains(rules, possible_floor, rng, progress),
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
            both = tuner.best(name, near=tuned[plain].rule)
            if both.revenue > alone + least:
                tuned[name] = both
    return {name: tuned[name] for name in FAMILIES if name in tuned}


def _is_beyond_the_engine(validation: CrossValidation) -> bool:
    """It knows neither each sale's own floor, nor that sales with no bid go unlogged."""
    history, has_factor = validation.history, validation.market.common is not None
    return bool(
        np.ptp(history.floors)
        or history.tops[history.lone_pays_bid].any()
        or (has_factor and (history.floors.any() or history.mirror.lowest_wins))
    )
