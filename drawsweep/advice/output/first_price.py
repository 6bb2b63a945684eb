"""What is said of a first-price log: risk aversion, unlike bidders, and each reserve's gain."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.estimate.groups import FEWEST_IN_A_LINEUP, Groups
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.first_price_evidence import FirstPriceEvidence
from drawsweep.advice.evaluate.reserve_curve import ReserveCurve
from drawsweep.advice.output.phrases import count, listed
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary

_KEYS = "risk_aversion", "groups", "check_by_turnout", "reserve_curve"
_MOST_NAMES, _FEWEST_TO_SHOW = 8, 30


def section(result: Assessment, summary: Summary) -> OutputSection:
    evidence = result.evidence
    if not (evidence and (found := evidence.first_price)):
        return OutputSection(dict.fromkeys(_KEYS))
    keys = {
        "risk_aversion": found.risk_aversion._asdict(),
        "groups": found.groups and found.groups._asdict(),
        "check_by_turnout": [
            {"bidders": n, "sales": sales, "predicted": one.predicted, "observed": one.observed}
            | {"miss": one.miss}
            for n, sales, one in found.by_turnout
        ],
        "reserve_curve": found.curve and reserve_table(result, evidence, found.curve),
    }
    return OutputSection(
        keys,
        lead=list(_at_each_end(result, evidence, found)),
        details=[
            *_risk_aversion(evidence, found),
            *_groups(result, found.groups),
            *_turnouts(found),
        ],
        warnings=list(_left_out(found.groups)),
    )


def reserve_table(result: Assessment, evidence: Evidence, curve: ReserveCurve) -> dict[str, Any]:
    """First price's revenue at each reserve, with a 95% band that holds for each risk aversion."""
    today = evidence.replay.status_quo().mean()
    low, high = (curve.gains - curve.margins).min(axis=0), (curve.gains + curve.margins).max(axis=0)
    band = np.sort([result.as_revenue(today + gains) for gains in (low, high)], axis=0)
    return {
        "v_star": result.mirror.reflected(curve.reserves[1:]).round(11).tolist(),
        "revenue": result.as_revenue(today + curve.gains.mean(axis=0))[1:].tolist(),
        "low": band[0, 1:].tolist(),
        "high": band[1, 1:].tolist(),
        "unsold": curve.unsold[1:].tolist(),
    }


def _at_each_end(
    result: Assessment, evidence: Evidence, found: FirstPriceEvidence
) -> Iterator[str]:
    """How the advised rule, or one that risk aversion rules out, depends on it."""
    ends, choice = found.risk_aversion.ends, result.decision.choice
    name = choice or max(found.gains, key=lambda name: found.gains[name][0], default=None)
    today = result.as_revenue(evidence.status_quo)
    if name is None or len(ends) == 1 or not today:
        return
    first, last = (f"{result.as_gain(gain) / today:+z.1%}" for gain in found.gains[name])
    least = f"ρ = {ends[0]:g}" if ends[0] else "no aversion"
    noun = "saving" if result.mirror.lowest_wins else "gain"
    spread = f"{first} with {least}, and {last} with ρ = {ends[1]:g}"
    if choice:
        yield f"The {noun} depends on the bidders' risk aversion: {spread}."
    elif name != "reserve" and found.gains[name][0] > evidence.least > found.gains[name][1]:
        yield f"Draw's {noun} would depend on the bidders' risk aversion: about {spread}."


def _risk_aversion(evidence: Evidence, found: FirstPriceEvidence) -> Iterator[str]:
    fitted, low, high, source = found.risk_aversion
    if not evidence.validation.history.knew_turnout:
        yield "Bids do not rise with turnout, so bidders are taken not to know how many will bid."
    if source == "assumed":
        yield (
            f"The log cannot show the bidders' risk aversion, so any ρ up to {high:g} is allowed "
            "for. If you know it, give --risk-aversion."
        )
    elif source == "estimated":
        told = f"From how bids rise with turnout, risk aversion is from ρ = {low:g} to {high:g}."
        yield told + " Bidders unsure of their rivals' number look the same." * (fitted > 0)


def _groups(result: Assessment, groups: Groups | None) -> Iterator[str]:
    if groups:
        strong, ordinary = (
            listed([label or "those unnamed or seldom seen" for label in labels], _MOST_NAMES)
            for labels in (groups.strong, groups.ordinary)
        )
        what = "Costs" if result.mirror.lowest_wins else "Values"
        yield f"{what} are recovered for strong bidders ({strong}) and for the others ({ordinary})."


def _turnouts(found: FirstPriceEvidence) -> Iterator[str]:
    misses = [
        f"{one.miss:+z.1%} with {n}"
        for n, sales, one in found.by_turnout
        if sales >= _FEWEST_TO_SHOW
    ]
    if len(misses) > 1:
        yield f"By number of bidders, the fit misses held-out prices by {listed(misses, 10)}."


def _left_out(groups: Groups | None) -> Iterator[str]:
    if groups and groups.left_out:
        yield (
            f"Values could not be recovered in {count(groups.left_out, 'auction')}: each lineup of "
            f"strong and other bidders needs {FEWEST_IN_A_LINEUP}. More sales would bring them in."
        )
