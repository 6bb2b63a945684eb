"""The advice as plain data, in the file's amounts: what `--json` prints."""

from math import ceil
from typing import Any

import numpy as np

from drawsweep.advice import cautions, phrases
from drawsweep.advice.advise import Case
from drawsweep.advice.findings import Findings, seller_value
from drawsweep.advice.intervals import Gain
from drawsweep.advice.rule import Rule
from drawsweep.advice.tuning import FAMILIES, Tuned

Summary = dict[str, Any]

_TO_CONFIRM = 1.645 + 0.842  # standard errors: a one-sided 5% test that passes four times in five
_OF_A_FIT = ("k", "c", "c_multiple", "v_star", "revenue", "held_out", "modes", "mixture")
_ALSO_OF_A_FIT = ("model", "check", "correlation")


def summarize(case: Case) -> Summary:
    history, findings, choice = case.history, case.findings, case.decision.choice
    flipped = history.money.flipped
    paid = float(history.paid(seller_value(history, case.question)).mean())
    rule, gain, to_confirm = past_rule(case), Gain(), None
    unsold = float(np.mean(history.tops < history.reserves))
    if findings and choice:
        rule, replayed = as_options(case, findings.tuned[choice].rule), findings.replayed[choice]
        gain, unsold = replayed.gain, findings.sales.share_unsold(findings.tuned[choice].rule)
        to_confirm = max(ceil((_TO_CONFIRM * replayed.spread / gain.mean) ** 2), 10)
    rule = _completed(case, rule)
    bidders = round(float(case.question.bidders or history.sizes.mean()), 2)
    summary = {
        "auction": rule["auction"],
        "change": choice is not None,
        "reason": case.decision.reason,
        "rule": rule,
        "command": f"drawsweep clear FILE {phrases.options(rule)}",
        "gain": gain._asdict(),
        "status_quo": {
            "revenue": flipped(findings.status_quo if findings else paid),
            "rule": _completed(case, past_rule(case)),
        },
        "sales_to_confirm": to_confirm,
        "unsold": unsold,
        "n": int(bidders) if bidders.is_integer() else bidders,
        "closing_price": flipped(paid),
        "auctions": case.screened.logged - case.screened.beyond_limit - case.screened.too_rare,
        "auctions_used": len(history),
        "scaled_by": case.file.titles.get("appraisal"),
        "by": case.file.titles.get("category"),
        "suspect_rows": sorted(int(row) for each in case.screened.typos for row in each.rows),
        "warnings": cautions.warnings(case),
        "assumptions": cautions.assumptions(case),
    }
    return summary | (
        _of_the_fit(case, findings) if findings else dict.fromkeys(_OF_A_FIT + _ALSO_OF_A_FIT)
    )


def past_rule(case: Case) -> Summary:
    auction = "first-price" if case.question.format == "first-price" else "second-price"
    return _with_reserve(case, {"auction": auction}, 0.0, case.history.reserves)


def _completed(case: Case, rule: Summary) -> Summary:
    """With all that `clear` needs to read its amounts rightly."""
    meaning = {
        "scale_by": case.file.titles.get("appraisal"),
        "lowest_wins": case.history.money.lowest_wins,
    }
    return rule | {key: value for key, value in meaning.items() if value}


def as_options(case: Case, rule: Rule) -> Summary:
    named: Summary = {"auction": "second-price"}
    if rule.k:
        price = {"c_multiple": rule.c_multiple} if rule.c_multiple else {"c": _amount(case, rule.c)}
        named = {"auction": "draw", "k": rule.k, **price}
    return _with_reserve(case, named, rule.v_star, case.history.floors)


def _with_reserve(case: Case, named: Summary, v_star: float, floors: Any) -> Summary:
    limits: Summary = {}
    if np.ptp(floors) and v_star < floors.max():
        limits = {"v_star": _amount(case, v_star)} if v_star else {}
        limits["floor_column"] = case.file.titles["floor"]
    elif reserve := max(v_star, floors.max()):
        limits = {"v_star": _amount(case, reserve)}
    is_second_price = named["auction"] == "second-price"
    return named | limits | ({"auction": "reserve"} if limits and is_second_price else {})


def _amount(case: Case, value: float) -> float:
    return float(f"{case.history.money.flipped(value):.11g}")


def _of_the_fit(case: Case, findings: Findings) -> Summary:
    tuned, choice, market = findings.tuned, case.decision.choice, findings.trial.market
    floor, check = float(case.history.floors.min()), findings.check

    flipped = case.history.money.flipped
    second_price = findings.expected(Tuned(Rule(), findings.tuner.second_price()))
    draw, draw_revenue = {"k": 1, "c": 0.0, "c_multiple": None}, second_price
    if plain := _plain_draw(findings, choice):
        named, draw_revenue = as_options(case, plain.rule), findings.expected(plain)
        draw = {key: named.get(key) for key in draw}
    # `auction` and `v_star` together must be the past rule, when that is the advice.
    v_star, reserve_revenue = float(case.history.reserves.min()), findings.expected_today
    is_plain = past_rule(case) == {"auction": "second-price"}
    if findings.is_hopeful("reserve") and (choice or is_plain):
        v_star = max(tuned["reserve"].rule.v_star, floor)
        reserve_revenue = findings.expected(tuned["reserve"])
    held_out = {"reserve": Gain(), "draw": Gain()} | {
        name: replayed.gain for name, replayed in findings.replayed.items()
    }
    return {
        **draw,
        "v_star": _amount(case, v_star) if v_star else 0.0,
        "revenue": {
            "second_price": flipped(second_price),
            "reserve": flipped(reserve_revenue),
            "myerson": flipped(findings.optimum),
            "draw": flipped(draw_revenue),
        },
        "held_out": {name: gain._asdict() for name, gain in held_out.items()},
        "modes": findings.modes,
        "mixture": market.values.components,
        "model": market.keys(findings.trial.seller_value),
        "check": {"predicted": check.predicted, "observed": check.observed, "miss": check.miss},
        "correlation": findings.correlation,
    }


def _plain_draw(findings: Findings, choice: str | None) -> Tuned | None:
    """The k and c for a program that adds no reserve to Draw: the advised ones, if they will do."""
    best = findings.tuned["draw"] if findings.is_hopeful("draw") else None
    if choice is None or choice == "reserve":
        return best
    advised = findings.tuner.without_reserve(choice, findings.tuned[choice].rule)
    if best and FAMILIES[choice].has_reserve and best.revenue > advised.revenue + findings.least:
        return best
    return advised
