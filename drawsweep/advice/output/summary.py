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
from drawsweep.advice.output import phrases, warnings
from drawsweep.auctions.draw.rule import Draw

Summary = dict[str, Any]

_TO_CONFIRM = 1.645 + 0.842  # standard errors: a one-sided 5% test that passes four times in five
_PARAMETERS = ("k", "c", "c_multiple", "v_star")
_OF_A_FIT = *_PARAMETERS, "revenue", "held_out", "modes", "mixture", "model", "check", "correlation"


def summarize(result: Assessment) -> Summary:
    history, evidence, choice = result.history, result.evidence, result.decision.choice
    reflected = history.mirror.reflected
    paid = float(history.paid().mean())
    rule, gain, to_confirm = past_rule(result), Gain(), None
    unsold = float(np.mean(history.tops < history.reserves))
    if evidence and choice:
        advised, held_out = evidence.tuned[choice].rule, evidence.held_out[choice]
        rule, gain = as_data(result, advised), held_out.gain
        unsold = float(np.mean(evidence.replay.ranked[:, 0] < parameters(advised)["v_star"]))
        to_confirm = max(ceil((_TO_CONFIRM * held_out.spread / gain.mean) ** 2), 10)
    rule = _completed(result, rule)
    bidders = round(float(result.options.bidders or history.sizes.mean()), 2)
    summary = {
        "auction": rule["auction"],
        "change": choice is not None,
        "reason": result.decision.reason,
        "rule": rule,
        "command": f"drawsweep clear FILE {phrases.as_flags(rule)}",
        "gain": gain._asdict(),
        "status_quo": {
            "revenue": reflected(evidence.status_quo if evidence else paid),
            "rule": _completed(result, past_rule(result)),
        },
        "sales_to_confirm": to_confirm,
        "unsold": unsold,
        "n": int(bidders) if bidders.is_integer() else bidders,
        "closing_price": reflected(paid),
        "auctions": result.screened.logged
        - result.screened.beyond_limit
        - result.screened.too_rare,
        "auctions_used": len(history),
        "scaled_by": result.file.titles.get("appraisal"),
        "by": result.file.titles.get("category"),
        "suspect_rows": sorted(int(row) for each in result.screened.typos for row in each.rows),
        "warnings": warnings.warnings(result),
        "assumptions": warnings.assumptions(result),
    }
    return summary | (_of_the_fit(result, evidence) if evidence else dict.fromkeys(_OF_A_FIT))


def past_rule(result: Assessment) -> Summary:
    auction = "first-price" if result.options.format == "first-price" else "second-price"
    return _with_reserve(result, {"auction": auction}, 0.0, result.history.reserves)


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
    named = {"auction": "draw", "k": k, **price} if k > 1 else {"auction": "second-price"}
    return _with_reserve(result, named, v_star, result.history.floors)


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
    tuned, choice, market = evidence.tuned, result.decision.choice, evidence.validation.market
    floor, check = float(result.history.floors.min()), evidence.check
    reflected = result.mirror.reflected
    second_price = evidence.expected(Tuned(candidate(), evidence.tuner.second_price()))
    draw, draw_revenue = {"k": 1, "c": 0.0, "c_multiple": None}, second_price
    if plain := _plain_draw(evidence, choice):
        named, draw_revenue = as_data(result, plain.rule), evidence.expected(plain)
        draw = {key: named.get(key) for key in draw}
    # `auction` and `v_star` together must be the past rule, when that is the advice.
    v_star, reserve_revenue = float(result.history.reserves.min()), evidence.expected_today
    is_plain = past_rule(result) == {"auction": "second-price"}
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
            "second_price": reflected(second_price),
            "reserve": reflected(reserve_revenue),
            "myerson": reflected(evidence.optimum),
            "draw": reflected(draw_revenue),
        },
        "held_out": {name: gain._asdict() for name, gain in held_out.items()},
        "modes": evidence.modes,
        "mixture": market.values.components,
        "model": market.keys(result.history.seller_value),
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
