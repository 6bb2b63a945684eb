"""From screened sales to evidence: fit the market, tune each family of rules, and try them."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from drawsweep.advice.estimate.common_factor import FactorFit
from drawsweep.advice.estimate.dependence import correlation_within, keen_regulars, with_regulars
from drawsweep.advice.estimate.floor_experiment import FloorExperiment
from drawsweep.advice.estimate.market import MarketFit
from drawsweep.advice.estimate.mixture import count_modes
from drawsweep.advice.estimate.values import ValueEstimate, prices_only
from drawsweep.advice.evaluate import entry
from drawsweep.advice.evaluate.cross_validation import CrossValidation, FitCheck, HeldOutGain
from drawsweep.advice.evaluate.first_price_evidence import FirstPriceEvidence
from drawsweep.advice.evaluate.forecast import EntryForecast, Forecast
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.evaluate.replay import Replay, candidate
from drawsweep.advice.evaluate.status_quo import StatusQuo
from drawsweep.advice.evaluate.stress import StressTest
from drawsweep.advice.evaluate.tuning import FAMILIES, Tuned, Tuner
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.advice.screen.floors import abrupt_start
from drawsweep.advice.screen.prices import price_mismatch
from drawsweep.advice.screen.screening import knows_the_floor
from drawsweep.auctions.draw import Draw

LEAST_GAIN = 0.005  # of today's revenue: less is not worth a change, or a further parameter


@dataclass(frozen=True)
class Evidence:
    """Amounts are for a sale that drew a bid, and are values, which procurement mirrors."""

    history: History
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
    stress: StressTest
    entry_doubt: str | None  # why the bidders' response, which must be counted, cannot be
    first_price: FirstPriceEvidence | None = None

    @property
    def entry_cost(self) -> float:
        """The median of those that the rules were tuned under, or 0."""
        forecast = self.tuner.forecast
        if not isinstance(forecast, EntryForecast):
            return 0.0
        return float(np.median(forecast.shares)) * forecast.payoff_today

    @property
    def describes_only_prices(self) -> bool:
        """Whether the fitted market says too little of the values to show other rules' revenues."""
        return bool(self.check_of_all_bids or (self.first_price and self.first_price.has_wild_tail))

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
    history: History,
    options: AdviceOptions,
    rng: np.random.Generator,
    progress: Progress,
    experiment: FloorExperiment | None = None,
    judged: Collection[str] = FAMILIES,
) -> Evidence:
    """With an `experiment`, the history is its sales with the lowest floor.

    Every family is tuned, and those that are `judged` are tried on held-out sales.
    """
    progress("Fitting the market")
    given = history
    regulars = keen_regulars(history)
    if history.format == "sealed":
        history = with_regulars(history, regulars)
    estimate = ValueEstimate.of(history, None, rng)
    correlation = 0.0 if history.format == "closing" else correlation_within(estimate, rng)
    if correlation and history.format != "top-two":  # two bids cannot part a factor from the rest
        estimate = ValueEstimate.of(history, FactorFit.fitted(history, rng), rng)
    validation = CrossValidation.of(estimate, options.bidders, rng)
    check, check_of_all_bids = validation.check(rng), None
    # A floor can hide too much to part a factor from the rest. Where the replay needs no fit, and
    # so still sees how lots differ, a market without one may serve for tuning.
    if estimate.factor and check.refutes and history.floors.any() and not validation.draws_values:
        plain = CrossValidation.of(ValueEstimate.of(history, None, rng), options.bidders, rng)
        if abs((plain_check := plain.check(rng)).miss) < abs(check.miss):
            validation, check = plain, plain_check
    if history.format == "ascending" and not check.is_close:
        prices = ValueEstimate.of(prices_only(history), None, rng)
        second = CrossValidation.of(prices, options.bidders, rng)
        if abs((second_check := second.check(rng)).miss) < abs(check.miss):
            validation, check, check_of_all_bids = second, second_check, check

    replay = Replay.of(validation.estimate, options.bidders, rng)
    status_quo = StatusQuo.with_floors(experiment) if experiment else StatusQuo()
    today = float((replay.status_quo() if options.bidders else history.paid()).mean())
    if experiment:
        today = float(status_quo.replayed(replay).mean())
    elif mismatch := price_mismatch(history):
        status_quo = StatusQuo.with_prices(mismatch)
        today += mismatch.recorded - mismatch.assumed
    least = LEAST_GAIN * history.mirror.reflected(today)

    progress("Tuning the rules. The first run also compiles the engines, in about half a minute")
    market = validation.market
    fixed = _forecast(market, replay.history)
    responding, entry_doubt = entry.responding(fixed, replay, options.entry_cost, experiment)
    stress = StressTest(market, fixed, responding)
    tuner = Tuner(responding if responding and responding.shares.any() else fixed, replay)
    of_folds = [
        Tuner(_forecast(each, replay.history, like=tuner.forecast), replay)
        for each in validation.fold_markets
    ]
    fitted = status_quo.fitted(tuner.forecast)
    can_reserve = options.seller_value is not None or not history.mirror.lowest_wins
    tuned = _tuned(tuner, fitted, least, can_reserve=can_reserve)
    rules = {}
    # Second price may be a change. It needs no cost of going without, and in an experiment, where
    # it was really run, no forecast of the response.
    is_known = experiment and entry_doubt != entry.UNEXPLAINED
    if (is_known and (entry_doubt or not can_reserve)) or (
        history.past and not can_reserve and not entry_doubt
    ):
        tuned["reserve"] = Tuned(candidate(), tuner.second_price())
        rules["reserve"] = [candidate()] * len(of_folds)
    for name, best in tuned.items():
        rival = fitted if name == "reserve" else max(fitted, tuner.second_price())
        is_promising = best.revenue - rival > least / 5 and name in judged and name not in rules
        if is_promising and not (check_of_all_bids or entry_doubt):
            progress(f"Tuning on four fifths of the sales: {name.replace('_', ' ')}")
            rules[name] = [each.best(name, near=best.rule).rule for each in of_folds]
    may_be_floored = (history.sizes == 1).any() and not history.lone_pays_bid.any()
    may_be_floored &= not knows_the_floor(history, options)
    possible_floor = (may_be_floored and abrupt_start(history)) or 0.0
    held_out = validation.held_out_gains(rules, status_quo, possible_floor, rng, progress)
    if options.bidders:
        unexplained = float(replay.status_quo().mean()) - tuner.forecast.revenue(None)
    else:
        standard = tuner.forecast.with_reserve(tuner.forecast.reserves).mean(axis=-1)
        unexplained = history.mirror.reflected(check.predicted) - tuner.forecast.settled(standard)
    unexplained -= replay.lone_premium(None)
    return Evidence(
        history=given,
        validation=validation,
        check=check,
        check_of_all_bids=check_of_all_bids,
        correlation=correlation,
        regulars=regulars,
        modes=count_modes(market.values, market.sample) + bool(market.regulars),
        replay=replay,
        tuner=tuner,
        status_quo=today,
        least=least,
        fitted_status_quo=fitted,
        offset=float(unexplained) if _is_beyond_the_engine(validation) else 0.0,
        tuned=tuned,
        possible_floor=possible_floor,
        held_out={
            name: _with_response(each, stress, tuned[name].rule) for name, each in held_out.items()
        },
        stress=stress,
        entry_doubt=entry_doubt,
    )


def _forecast(fit: MarketFit, history: History, like: Forecast | None = None) -> Forecast:
    if history.mirror.lowest_wins:  # a factor on costs is no factor on mirrored values
        fit = replace(fit, common=None)
    market = fit.market(history.seller_value)
    if isinstance(like, EntryForecast):
        return EntryForecast(market, history, like.shares)
    return Forecast(market, history)


def _with_response(held_out: HeldOutGain, stress: StressTest, rule: Draw) -> HeldOutGain:
    """A replay holds turnout fixed. The fit adds the bidders' response, and its uncertainty."""
    if not (response := stress.response(rule)).any():
        return held_out
    (mean, low, high), usual = held_out.gain, float(response.mean())

    def reach(end: float, extreme: float) -> float:
        return float(np.hypot(end - mean, extreme - usual))

    down, up, centre = reach(low, response.min()), reach(high, response.max()), mean + usual
    return held_out._replace(
        gain=Gain(centre, centre - down, centre + up),
        low_as_logged=centre - reach(held_out.low_as_logged, response.min()),
        gains=held_out.gains + usual,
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
