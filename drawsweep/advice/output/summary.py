"""The advice as plain data, in the file's amounts: what `--json` prints."""

from dataclasses import replace
from math import ceil
from typing import Any

import numpy as np

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.evaluate.replay import candidate, parameters
from drawsweep.advice.evaluate.tuning import FAMILIES, Tuned
from drawsweep.advice.output import config, phrases, warnings
from drawsweep.advice.past_rule import PastRule
from drawsweep.auctions.draw import Draw

Summary = dict[str, Any]

_TO_CONFIRM = 1.645 + 0.842  # standard errors: a one-sided 5% test that passes four times in five
_PARAMETERS = ("k", "c", "c_multiple", "v_star")
_OF_A_FIT = *_PARAMETERS, "revenue", "held_out", "modes", "mixture", "model", "check", "correlation"


def summarize(result: Assessment) -> Summary:
    history, evidence, choice = result.history, result.evidence, result.decision.choice
    paid = result.mismatch.recorded if result.mismatch else float(history.paid().mean())
    today = _completed(result, past_rule(result))
    if result.mismatch and result.options.past_rule is None:
        today = {}  # the prices refute the assumed rule, and nobody named another
    rule, gain, to_confirm = today, Gain(), None
    sold = float(np.mean(history.tops >= history.reserves)) * history.share_with_bids
    if evidence and choice:
        advised, held_out = evidence.tuned[choice].rule, evidence.held_out[choice]
        rule, gain = _completed(result, as_data(result, advised)), held_out.gain
        reserve = parameters(advised)["v_star"]
        sold = result.as_gain(float(np.mean(evidence.replay.ranked[:, 0] >= reserve)))
        share, lead = result.basis.share_with_bids, evidence.status_quo + gain.mean
        variance = held_out.spread**2 + (1 - share) * (lead - history.seller_value) ** 2
        to_confirm = max(ceil(_TO_CONFIRM**2 * variance / share / gain.mean**2), 10)
    bidders = round(float(result.options.bidders or result.basis.sizes.mean()), 2)
    summary = {
        "auction": rule.get("auction"),
        "change": choice is not None,
        "reason": result.decision.reason,
        "rule": rule or None,
        "command": f"drawsweep clear FILE {phrases.as_flags(rule)}" if rule else None,
        "gain": gain_as_data(result, gain),
        "status_quo": {"revenue": _revenue_today(result, paid), "rule": today or None},
        "sales_to_confirm": to_confirm,
        "unsold": 1 - sold,
        "n": int(bidders) if bidders.is_integer() else bidders,
        "closing_price": history.mirror.reflected(paid),
        "auctions": result.screened.logged
        - result.screened.beyond_limit
        - result.screened.too_rare,
        "auctions_used": len(result.basis),
        "scaled_by": result.file.titles.get("appraisal"),
        "by": result.file.titles.get("category"),
        "suspect_rows": sorted(int(row) for each in result.screened.typos for row in each.rows),
        "warnings": warnings.warnings(result),
        "assumptions": warnings.assumptions(result),
    }
    return summary | (_of_the_fit(result, evidence) if evidence else dict.fromkeys(_OF_A_FIT))


def gain_as_data(result: Assessment, gain: Gain) -> Summary:
    return {name: result.as_gain(end) for name, end in gain._asdict().items()}


def _revenue_today(result: Assessment, paid: float) -> float:
    """What the log shows, unless it is of other sales than the figures are."""
    history, evidence = result.history, result.evidence
    is_whole = result.basis is history or len(history.unbid)
    if evidence and (result.options.bidders or not is_whole):
        return result.as_revenue(evidence.status_quo)
    unbid = (1 - history.share_with_bids) * (paid - history.seller_value)
    return history.mirror.reflected(paid - unbid)


def past_rule(result: Assessment) -> Summary:
    history = result.history
    named = {"auction": "first-price" if history.format == "first-price" else "second-price"}
    reserves, own = np.append(history.reserves, history.unbid), 0.0
    if result.options.past_rule is not None:
        past = history.past or PastRule.read(result.options.past_rule)
        own = past.reserve and result.mirror.reflected(past.reserve)
        if history.past:
            elsewhere = {"floor_column", "scale_by", "lowest_wins", *["v_star"] * bool(own)}
            named = {key: value for key, value in past.keys.items() if key not in elsewhere}
    return _with_reserve(result, named, own, reserves)


def _completed(result: Assessment, rule: Summary) -> Summary:
    """With all that `clear` needs to read its amounts rightly."""
    scale = {"scale_by": column} if (column := result.file.titles.get("appraisal")) else {}
    return (
        result.appraised.carried_by(rule)
        | scale
        | ({"lowest_wins": True} if result.mirror.lowest_wins else {})
    )


def as_data(result: Assessment, rule: Draw) -> Summary:
    k, c, c_multiple, v_star = parameters(rule).values()
    price = {"c_multiple": c_multiple} if c_multiple else {"c": _amount(result, c)}
    plain = "first-price" if result.history.format == "first-price" else "second-price"
    named = {"auction": "draw", "k": k, **price} if k > 1 else {"auction": plain}
    return _with_reserve(result, named, v_star, result.basis.floors)


def _with_reserve(result: Assessment, named: Summary, v_star: float, floors: Any) -> Summary:
    limits: Summary = {}
    if np.ptp(floors) and v_star < floors.max():
        limits = {"v_star": _amount(result, v_star)} if v_star else {}
        limits |= result.appraised.own_floor()
    elif reserve := max(v_star, floors.max()):
        limits = {"v_star": _amount(result, reserve)}
    is_second_price = named["auction"] == "second-price"
    return named | limits | ({"auction": "reserve"} if limits and is_second_price else {})


def _amount(result: Assessment, value: float) -> float:
    return float(f"{result.mirror.reflected(value):.11g}")


def _of_the_fit(result: Assessment, evidence: Evidence) -> Summary:
    tuned, choice = evidence.tuned, result.decision.choice
    model = config.study_settings(result, evidence)["model"]
    floor, check = float(result.basis.floors.min()), evidence.check
    second_price = evidence.expected(Tuned(candidate(), evidence.tuner.second_price()))
    draw, draw_revenue = {"k": 1, "c": 0.0, "c_multiple": None}, second_price
    if plain := _plain_draw(evidence, choice):
        named, draw_revenue = as_data(result, plain.rule), evidence.expected(plain)
        draw = {key: named.get(key) for key in draw}
    if not choice and (past := past_rule(result))["auction"] == "draw" and "k" in past:
        draw, draw_revenue = {key: past.get(key) for key in draw}, evidence.expected_today
    # `auction` and `v_star` together must be the past rule, when that is the advice.
    v_star, reserve_revenue = float(result.history.reserves.min()), evidence.expected_today
    is_plain = past_rule(result) == {"auction": "second-price"}
    if result.history.past:
        reserve_revenue = evidence.expected(
            evidence.tuner.curve("reserve", candidate(), np.array([v_star]))[0]
        )
    if evidence.is_supported("reserve") and (choice or is_plain):
        v_star = max(parameters(tuned["reserve"].rule)["v_star"], floor)
        reserve_revenue = evidence.expected(tuned["reserve"])
    held_out = {"reserve": Gain(), "draw": Gain()} | {
        name: each.gain for name, each in evidence.held_out.items()
    }
    return {
        **draw,
        "v_star": _amount(result, v_star) if v_star else 0.0,
        "revenue": {
            "second_price": result.as_revenue(second_price),
            "reserve": result.as_revenue(reserve_revenue),
            "myerson": result.as_revenue(evidence.optimum),
            "draw": result.as_revenue(draw_revenue),
        },
        "held_out": {name: gain_as_data(result, gain) for name, gain in held_out.items()},
        "modes": evidence.modes,
        "mixture": model.get("groups", {}).get("others", model)["mixture"],
        "model": model,
        "check": {"predicted": check.predicted, "observed": check.observed, "miss": check.miss},
        "correlation": evidence.correlation,
    }


def _plain_draw(evidence: Evidence, choice: str | None) -> Tuned | None:
    """The k and c for a program that adds no reserve to Draw: the advised ones, if they will do."""
    best = evidence.tuned["draw"] if evidence.is_supported("draw") else None
    if choice is None or choice == "reserve":
        return best
    rule = replace(evidence.tuned[choice].rule, v_star=None)
    (advised,) = evidence.tuner.curve(choice, rule, np.array([rule.c_multiple or rule.c]))
    if best and FAMILIES[choice].has_reserve and best.revenue > advised.revenue + evidence.least:
        return best
    return advised
