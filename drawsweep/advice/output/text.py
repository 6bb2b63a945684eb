"""The advice for people to read: the decision, then the warnings, then the evidence."""

from collections.abc import Iterator
from typing import NamedTuple

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.output import phrases
from drawsweep.advice.output.phrases import amount, count
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary, as_data, gain_as_data

_TITLES = {
    "reserve": "Reserve",
    "draw": "Draw",
    "multiple": "Draw, c a multiple",
    "draw_with_reserve": "Draw, with reserve",
    "multiple_with_reserve": "Multiple, with reserve",
}


class Line(NamedTuple):
    text: str
    is_warning: bool = False


def as_lines(
    result: Assessment, summary: Summary, sections: list[OutputSection], category: str = ""
) -> Iterator[Line]:
    yield from map(Line, _decision(result, summary, sections))
    for warning in summary["warnings"]:
        yield Line(f"Warning{category and f' for {category}'}: {warning}", is_warning=True)
    if evidence := result.evidence:
        yield from map(Line, ["", *_fit(evidence, summary)])
        if not evidence.describes_only_prices:
            yield from map(Line, ["", *_table(result, evidence, summary)])
    for section in sections:
        yield from map(Line, ["", *section.details] if section.details else [])


def assumed(summary: Summary) -> Iterator[Line]:
    yield from map(Line, ["", "The advice assumes:"])
    yield from (Line(f"- {sentence}") for sentence in summary["assumptions"])


def verdict(result: Assessment, summary: Summary) -> str:
    if summary["rule"] is None:
        return "no change. Carry on as you do."
    rule = phrases.described(summary["rule"], result.mirror.limit)
    if summary["change"]:
        return f"{rule}."
    if result.options.format in ("ascending", "closing"):
        return f"no change. Carry on as you do, which in theory earns the same as {rule}."
    return f"no change. Carry on with {rule}."


def _decision(result: Assessment, summary: Summary, sections: list[OutputSection]) -> Iterator[str]:
    today, gain = summary["status_quo"]["revenue"], summary["gain"]
    lowest_wins = result.mirror.lowest_wins
    yield f"Recommendation: {verdict(result, summary)}"
    if summary["change"]:
        share = f", or {gain['mean'] / today:.1%}" if today else ""
        yield (
            f"{'Saving' if lowest_wins else 'Gain'} over today's {amount(today)} a sale: "
            f"{amount(gain['mean'])}{share} (95% interval {_range(gain)})."
        )
    else:
        yield f"Why: {summary['reason']}"
    yield from (line for section in sections for line in section.lead)
    if summary["command"]:
        yield f"To hold the sale: {summary['command']}"
    if summary["scaled_by"]:
        yield f"Amounts are multiples of each lot's {summary['scaled_by']!r}."
    if summary["change"] and summary["unsold"]:
        yield _unsold(result, summary["unsold"])
    yield from (line for section in sections for line in section.lines)


def _unsold(result: Assessment, share: float) -> str:
    worth = result.mirror.reflected(result.history.seller_value)
    fate = "end with no contract" if result.mirror.lowest_wins else "go unsold"
    many = "Under 1%" if share < 0.01 else f"About {share:.0%}"
    return f"{many} would {fate}: count each as {amount(worth)}, as the figures here do."


def _fit(evidence: Evidence, summary: Summary) -> Iterator[str]:
    market, check = evidence.validation.market, evidence.check
    kinds = (
        "2 groups" if market.regulars and evidence.first_price else count(evidence.modes, "mode")
    )
    parts = [kinds, f"{summary['n']} bidders"]
    if len(market.turnout) > 1:
        parts[-1] += " on average"
    if market.regulars and not evidence.first_price:
        parts.append(count(market.regulars, "keen regular"))
    if market.common:
        parts.append(f"a common factor (sd {market.common[1]:.2f} in logs)")
    yield f"Fitted to {summary['auctions_used']:,} auctions: {', '.join(parts)}."
    price = "second price" if evidence.history.past else "price"
    yield (
        f"On held-out sales the fit predicts a mean {price} of {amount(check.predicted)}, against "
        f"{amount(check.observed)} ({check.miss:+z.1%})."
    )


def _table(result: Assessment, evidence: Evidence, summary: Summary) -> Iterator[str]:
    def row(title: str, fitted: str, gain: str = "", parameters: str = "") -> str:
        return f"{title:23}{fitted:>14}   {gain:32}  {parameters}".rstrip()

    heads = ("cost", "saving") if result.mirror.lowest_wins else ("revenue", "gain")
    yield row("", f"Fitted {heads[0]}", f"Held-out {heads[1]} (95% interval)", "Parameters")
    yield row("Today's rule", amount(result.as_revenue(evidence.expected_today)))
    for name, held_out in evidence.held_out.items():
        tuned, gain = evidence.tuned[name], gain_as_data(result, held_out.gain)
        shown = f"{amount(gain['mean'])} ({_range(gain)})"
        if evidence.is_supported(name):
            rule = as_data(result, tuned.rule)
            del rule["auction"]
            fitted = amount(result.as_revenue(evidence.expected(tuned)))
            yield row(_TITLES[name], fitted, shown, phrases.as_flags(rule))
        else:
            yield row(_TITLES[name], "refuted", shown)
    yield row("Myerson (the limit)", amount(summary["revenue"]["myerson"]))
    if not summary["change"] and any(one.gain.low > 0 for one in evidence.held_out.values()):
        yield "No gain in this table is claimed, for the reason given at the top."
    gains = {name: held_out.gain.mean for name, held_out in evidence.held_out.items()}
    if (choice := result.decision.choice) and gains[choice] < max(gains.values()):
        yield (
            "Another row has a larger held-out gain, but the advised rule does best once the fit, "
            "simplicity and the risks below are weighed too."
        )


def _range(gain: dict[str, float]) -> str:
    return f"{amount(gain['low'])} to {amount(gain['high'])}"
