"""The result of a trial, as data and in words."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.output import phrases, text
from drawsweep.advice.output.advice import Advice, _as_fields
from drawsweep.advice.output.phrases import amount, count
from drawsweep.advice.output.summary import Summary
from drawsweep.advice.output.text import Line
from drawsweep.advice.output.warnings import unused_options
from drawsweep.advice.trial.difference import Difference, sales_to_show
from drawsweep.advice.trial.result import Trial
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.text import shown

_OF_A_MODEL = (
    *("k", "c", "c_multiple", "v_star", "revenue", "held_out", "modes", "mixture", "model"),
    *("check", "correlation", "stress", "break_even", "at_most", "appraisal", "trial"),
    *("sales_to_confirm", "unsold", "n", "closing_price"),
)


class TrialAdvice(Advice):
    """Advice from `--arm-column`. The log mixes rules, so no model is fitted to it."""

    def __init__(self, file: BidFile, options: AdviceOptions, *, is_part: bool = False) -> None:
        self._trial = Trial.of(file, options)
        self.update(_as_fields(_summary(self._trial)))
        parts = file.by_category() if "category" in file.titles and not is_part else {}
        self["segments"] = {
            name: TrialAdvice(part, options, is_part=True) for name, part in parts.items()
        }

    def lines(self) -> Iterator[Line]:
        yield from _lines(self._trial, self)
        for name, part in self["segments"].items():
            yield from map(Line, ["", f"== {self['by']}: {name} =="])
            yield from _lines(part._trial, part)
        yield from text.assumed(self)

    def config_caveats(self) -> list[str]:
        return []

    def _save(self, save: Any, path: Path) -> list[Path]:
        return []


def _summary(trial: Trial) -> Summary:
    arms = {name: _arm(trial, name) for name in trial.arms}
    is_better = not trial.obstacle and trial.beats(trial.leader, trial.control)
    chosen = trial.leader if is_better else trial.control
    gain = trial.difference(chosen, trial.control) if is_better else Difference(0.0, 0.0, 0.0)
    if is_better and trial.options.lowest_wins:
        gain = trial.difference(trial.control, chosen)
    rule = trial.rule(chosen)
    return dict.fromkeys(_OF_A_MODEL) | {
        "auction": rule and rule["auction"],
        "change": is_better,
        "reason": None if is_better else _verdict(trial),
        "rule": rule,
        "command": rule and f"drawsweep clear FILE {phrases.as_flags(rule)}",
        "gain": gain._asdict(),
        "status_quo": {
            "revenue": arms[trial.control]["revenue"],
            "rule": trial.rule(trial.control),
        },
        "arms": arms,
        "winner": trial.winner,
        "auctions": len(trial.sales) + trial.unassigned,
        "auctions_used": len(trial.sales),
        "scaled_by": trial.file.titles.get("appraisal"),
        "by": trial.file.titles.get("category"),
        "suspect_rows": [],
        "warnings": [*trial.file.warnings, *unused_options(trial.options), *_warnings(trial)],
        "assumptions": list(_assumptions(trial)),
    }


def _arm(trial: Trial, name: str) -> Summary:
    sales, is_known = trial.arms[name], not trial.why_no_revenue
    is_control = name == trial.control
    difference = Difference(0.0, 0.0, 0.0) if is_control else trial.difference(name, trial.control)
    return {
        "sales": len(sales),
        "revenue": float(sales["revenue"].mean()) if is_known else None,
        "bidders": float(sales["bidders"].mean()) if sales["bidders"].notna().all() else None,
        "unsold": float(1 - sales["is_sold"].mean()) if is_known else None,
        "difference": difference._asdict() if is_known else None,
    }


def _verdict(trial: Trial) -> str:
    if trial.obstacle:
        return f"The trial cannot tell yet. {trial.obstacle}"
    rivals = [name for name in trial.arms if name != trial.leader]
    rivals = [name for name in rivals if not trial.beats(trial.leader, name)] or rivals
    rival = min(rivals, key=lambda name: abs(trial.difference(trial.leader, name).mean))
    lowest_wins = trial.options.lowest_wins
    better, worse = (rival, trial.leader) if lowest_wins else (trial.leader, rival)
    lead, base = trial.difference(better, worse), trial.arms[rival]["revenue"].mean()
    how_much = f"{amount(lead.mean)} a sale{f', or {lead.mean / base:.1%},' if base else ''}"
    figures = (
        f"{'costs' if lowest_wins else 'earns'} {how_much} {'less' if lowest_wins else 'more'} "
        f"than {rival!r} (95% interval {_range(lead._asdict())})."
    )
    if trial.winner:
        return f"The arm {trial.winner!r} won. It {figures}"
    verdict = f"The trial cannot tell yet which arm is best. So far {trial.leader!r} {figures}"
    if trial.beats(trial.leader, trial.control):
        verdict += f" It does clearly beat {trial.control!r}."
    if lead.mean > 1e-6 * base:
        spreads = (trial.arms[name]["revenue"].std() for name in (better, worse))
        needed = sales_to_show(lead.mean, *spreads) // 2
        verdict += f" A true lead of that size takes about {needed:,} sales in each arm to show."
    return verdict


def _range(difference: Summary) -> str:
    return f"{amount(difference['low'])} to {amount(difference['high'])}"


def _lines(trial: Trial, summary: Summary) -> Iterator[Line]:
    yield Line(_verdict(trial))
    if summary["command"] and (summary["change"] or trial.winner):
        yield Line(f"To hold the sale: {summary['command']}")
    if summary["scaled_by"]:
        yield Line(f"Amounts are multiples of each lot's {summary['scaled_by']!r}.")
    if trial.is_appraised:
        yield Line("Amounts are for an average lot: each is divided by the lot's appraisal.")
    yield from (Line(f"Warning: {warning}", is_warning=True) for warning in summary["warnings"])
    width = max(len(shown(name)) for name in ("Arm", *trial.arms))

    def row(arm: str, sales: str, bidders: str, unsold: str, mean: str, difference: str) -> Line:
        cells = f"{shown(arm):{width}}{sales:>8}{bidders:>9}{unsold:>8}{mean:>12}   {difference}"
        return Line(cells.rstrip())

    yield Line("")
    measure = "Cost" if trial.options.lowest_wins else "Revenue"
    yield row("Arm", "Sales", "Bidders", "Unsold", measure, "Difference (95% interval)")
    for name, arm in summary["arms"].items():
        difference = arm["difference"] if name != trial.control else None
        interval = (
            f" ({_range(difference)})" if difference and difference["low"] is not None else ""
        )
        yield row(
            name,
            f"{arm['sales']:,}",
            "" if arm["bidders"] is None else f"{arm['bidders']:.2f}",
            "" if arm["unsold"] is None else f"{arm['unsold']:.0%}",
            "" if arm["revenue"] is None else amount(arm["revenue"]),
            amount(difference["mean"]) + interval if difference else "",
        )


def _warnings(trial: Trial) -> Iterator[str]:
    sales = trial.sales
    if trial.unassigned:
        yield f"Left out {count(trial.unassigned, 'sale')} with no arm. If any had one, fill it in."
    if len(unpriced := sales.index[sales["plain_price"].gt(0) & ~sales["is_sold"]]):
        yield (
            f"{count(len(unpriced), 'sale')} drew a bid but had no price (first: auction "
            f"{unpriced[0]}). Each counts as unsold, so fill in the price of any that sold."
        )
    if trial.may_lack_empty_sales:
        yield (
            "Many sales had one bidder, but the log shows few or none with no bid. If it lacks "
            "some, add a row with an empty bid for each: a rule that keeps bidders away looks too "
            "good without them."
        )


def _assumptions(trial: Trial) -> Iterator[str]:
    yield "Each sale was given its arm at random, and the log has every one, sold or not."
    yield "One sale's rule does not move bidders to another, and they have had time to adjust."
    yield "You read the trial once. Looking again until an arm wins will find false winners."
    if "price" not in trial.sales and not trial.why_no_revenue:
        if trial.options.format in ("sealed", "top-two"):
            yield "Every arm was second price with the logged floor. If not, give --price-column."
        else:
            yield "In every arm the best bid was the price. If not, give --price-column."
    if not trial.why_no_revenue and not trial.sales["is_sold"].all():
        yield f"An unsold lot counts as {amount(trial.options.seller_value or 0)} (--seller-value)."
