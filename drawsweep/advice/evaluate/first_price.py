"""Evidence from a first-price log, where the values behind the bids depend on risk aversion.

The family "reserve" here keeps first price. The others change the format, and so give up what
risk-averse bidders pay extra. They are tuned and judged at the highest ρ that the log allows.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from drawsweep.advice.estimate.first_price import has_wild_tail
from drawsweep.advice.estimate.groups import FEWEST_IN_A_LINEUP, Groups, with_groups
from drawsweep.advice.estimate.risk_aversion import RiskAversion, knew_turnout, risk_aversion_in
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate.cross_validation import HeldOutGain
from drawsweep.advice.evaluate.evidence import Evidence, evaluate
from drawsweep.advice.evaluate.first_price_evidence import FirstPriceEvidence
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.evaluate.replay import Replay, candidate
from drawsweep.advice.evaluate.reserve_curve import ReserveCurve, changes_if_values_move
from drawsweep.advice.evaluate.tuning import FAMILIES, Tuned
from drawsweep.advice.evaluate.winning_bids import TurnoutCheck, check_of_winning_bids
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.auctions.draw import Draw

_OTHER_FORMATS = [name for name, family in FAMILIES.items() if family.price]


class _Judged(NamedTuple):
    tuned: Tuned
    held_out: HeldOutGain | None  # None if it is no candidate
    gains: list[float]  # at the lowest and the highest risk aversion


def evaluate_first_price(
    history: History, options: AdviceOptions, rng: np.random.Generator, progress: Progress
) -> Evidence:
    given, (history, groups) = history, with_groups(history)
    history = replace(history, knew_turnout=bool(groups) or knew_turnout(history))
    rho = risk_aversion_in(history, options.risk_aversion)

    def under(risk_aversion: float) -> Evidence:
        judged = _OTHER_FORMATS if risk_aversion == rho.high else []
        averse = replace(history, risk_aversion=risk_aversion)
        return evaluate(averse, options, rng, progress, judged=judged)

    progress("Checking the model on held-out winning bids")
    evidence, by_turnout = _checked(under(rho.fitted), rng)
    estimate, doubt = evidence.validation.estimate, _doubt(history, groups, options)
    is_wild = has_wild_tail(estimate.history.shifted(-estimate.shifts), estimate.private)
    found: dict[str, _Judged] = {}
    if not (is_wild or doubt):
        replays = [_replay(estimate, each, options.bidders, rng) for each in rho.ends]
        averse = partial(under, rho.high) if rho.high > rho.fitted else lambda: evidence
        found = _other_formats(evidence, averse, replays)

    curve = None
    can_reserve = options.seller_value is not None or not history.mirror.lowest_wins
    if can_reserve and not (doubt or evidence.entry_doubt):
        progress("Trying first price with each reserve")
        curve = ReserveCurve.of(estimate, rho.ends, options.bidders, rng)
        if np.isnan(curve.halves).any():
            curve, doubt = None, "No equilibrium was found for these two groups of bidders."
        elif evidence.entry_cost:
            rules = [candidate(), *(candidate(v_star=reserve) for reserve in curve.reserves[1:])]
            curve = curve.with_response(np.array(list(map(evidence.stress.response, rules))))
    if can_reserve:
        found = {"reserve": _reserve(evidence, curve, rho), **found}
    gains = {name: each.gains for name, each in found.items()}
    changes = {}
    if curve and (reserve := found["reserve"].tuned.rule.v_star):
        changes = changes_if_values_move(estimate, options.bidders, float(reserve))
    return replace(
        evidence,
        history=given,
        tuned=evidence.tuned | {name: each.tuned for name, each in found.items()},
        held_out={name: each.held_out for name, each in found.items() if each.held_out},
        first_price=FirstPriceEvidence(
            rho, groups, by_turnout, curve, gains, changes, is_wild, doubt
        ),
    )


def _other_formats(
    evidence: Evidence, averse: Callable[[], Evidence], replays: list[Replay]
) -> dict[str, _Judged]:
    """`averse` gives the evidence at the highest ρ, and `replays` are at the lowest and highest."""

    def gains(rule: Draw) -> list[float]:
        return [float(np.mean(each.revenue(rule) - each.status_quo())) for each in replays]

    found = {
        name: _Judged(tuned, None, gains(tuned.rule))
        for name, tuned in evidence.tuned.items()
        if name in _OTHER_FORMATS
    }
    if max(max(each.gains) for each in found.values()) <= evidence.least:
        return found
    worst = averse()
    for name, held_out in worst.held_out.items():
        if name in _OTHER_FORMATS and (gain := held_out.gain).mean > 0:
            rule = worst.tuned[name].rule
            (tuned,) = evidence.tuner.curve(name, rule, np.array([rule.c_multiple or rule.c]))
            more = np.array(ends := gains(rule)) - ends[-1]
            widened = held_out._replace(gain=gain._replace(high=gain.high + float(more.max())))
            found[name] = _Judged(tuned, widened, (gain.mean + more).tolist())
    return found


def _reserve(evidence: Evidence, curve: ReserveCurve | None, rho: RiskAversion) -> _Judged:
    """The best reserve's mean gain over the risk aversions, and an interval that holds for each."""
    replay = evidence.replay
    before = replay.status_quo()
    best, ends = curve.best(evidence.least) if curve else (0, [Gain()] * len(rho.ends))
    rule = candidate(v_star=float(curve.reserves[best]) if curve and best else 0.0)
    # The curve starts from the winning bids, and the log may record higher prices.
    means, lows, highs = np.transpose(ends) + min(before.mean() - evidence.status_quo, 0.0)
    lone = replay.lone_premium(None) - replay.lone_premium(rule)
    fitted = evidence.fitted_status_quo + float(np.interp(rho.fitted, rho.ends, means)) + lone
    if not best:
        return _Judged(Tuned(rule, fitted), None, means.tolist())
    gain = Gain(*map(float, (means.mean(), min(lows), max(highs))))
    # Single sales serve only to see trends, which are second price's, and a rough spread.
    gains, reserve = replay.revenue(rule) - before, float(rule.v_star or 0)
    after = np.where(
        replay.ranked[:, 0] < reserve, replay.history.seller_value, before.clip(reserve)
    )
    held_out = HeldOutGain(
        gain, float(lows.mean()), gains + gain.mean - gains.mean(), float(after.std())
    )
    return _Judged(Tuned(rule, fitted), held_out, means.tolist())


def _replay(
    estimate: ValueEstimate, risk_aversion: float, bidders: int | None, rng: np.random.Generator
) -> Replay:
    history = replace(estimate.history, risk_aversion=risk_aversion)
    return Replay.of(ValueEstimate.of(history, estimate.factor, rng), bidders, rng)


def _checked(evidence: Evidence, rng: np.random.Generator) -> tuple[Evidence, list[TurnoutCheck]]:
    """With the check of the lineups' own values, and the fitted revenues set level with them.

    The tuner's market pools the lineups, and its status quo is second price.
    """
    check, by_turnout = check_of_winning_bids(evidence.validation, rng)
    replay = evidence.replay
    miss = replay.history.mirror.reflected(check.predicted) - replay.history.paid().mean()
    today = evidence.status_quo + (0.0 if evidence.validation.bidders else float(miss))
    fitted = evidence.fitted_status_quo + float(np.mean(replay.premium))
    offset = today - fitted - replay.lone_premium(None)
    return replace(evidence, check=check, fitted_status_quo=fitted, offset=offset), by_turnout


def _doubt(history: History, groups: Groups | None, options: AdviceOptions) -> str | None:
    if groups and not history.regular.any():
        return (
            "The bidders differ, and their values can be recovered only for a lineup of strong and "
            f"ordinary bidders that has {FEWEST_IN_A_LINEUP} sales. Run this again with more sales."
        )
    if groups and options.bidders:
        return "The bidders differ, and --bidders does not say which would come. Leave it out."
    return None
