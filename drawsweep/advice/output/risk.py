"""The `stress` and `break_even` of the advised rule, as data and in a seller's words."""

from collections.abc import Iterator

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.stress import CASES, BreakEven
from drawsweep.advice.output.phrases import amount
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary


def section(result: Assessment, summary: Summary) -> OutputSection:
    evidence, choice = result.evidence, result.decision.choice
    if not (evidence and choice):
        return OutputSection({"stress": dict.fromkeys(CASES, 0.0), "break_even": None})
    rule, gain = evidence.tuned[choice].rule, evidence.held_out[choice].gain
    changes = evidence.stress.changes(rule) | {"false_names": evidence.stress.by_false_names(rule)}
    if evidence.first_price and choice == "reserve":
        changes |= evidence.first_price.changes
    fitted = min(max(evidence.fitted_gain(choice), gain.low, evidence.least), gain.high)

    def after(change: float) -> float:
        """The fit's figure, with as much of the held-out gain's luck as there is gain left."""
        left = fitted + change
        return result.as_gain(left + (gain.mean - fitted) * min(max(left / fitted, 0.0), 1.0))

    stress = {case: after(changes[case]) if case in changes else None for case in CASES}
    limits = evidence.stress.break_even(rule, fitted)
    told = {
        case: (words, outcome)
        for case, words in _cases(result, evidence).items()
        if (outcome := stress[case]) is not None
    }
    today = summary["status_quo"]["revenue"]
    lead = list(_lead(result, told, limits, summary))
    width = max(len(words) for words, _ in told.values())
    rows = [
        f"  {words:{width}}  {amount(outcome):>9}{f' {outcome / today:+z7.1%}' if today else ''}"
        for words, outcome in told.values()
    ]
    return OutputSection(
        {"stress": stress, "break_even": (limits or BreakEven(None, None))._asdict()},
        lead=lead,
        details=[f"The {_noun(result)} if:", *rows, *_entry(result, evidence, limits)],
    )


def _noun(result: Assessment) -> str:
    return "saving" if result.mirror.lowest_wins else "gain"


def _cases(result: Assessment, evidence: Evidence) -> dict[str, str]:
    has_keen = evidence.stress.has_keen_bidders
    theirs = "ordinary " * has_keen + "bidders' " + ("values", "costs")[result.mirror.lowest_wins]
    return {
        "entry": "bidders stay away until taking part pays as well as today",
        "false_names": "keen " * has_keen + "bidders each use up to three names",
        "values_down": f"{theirs} fall by a fifth",
        "values_up": f"{theirs} rise by a fifth",
    } | ({"keen_halved": "half of the keen bidders leave"} if has_keen else {})


def _lead(
    result: Assessment,
    told: dict[str, tuple[str, float]],
    limits: BreakEven | None,
    summary: Summary,
) -> Iterator[str]:
    """Entry is always told, and another case if it is worse. False names are Draw's own risk."""
    today = summary["status_quo"]["revenue"]

    def sentence(case: str) -> str:
        words, outcome = told[case]
        size = f"{abs(outcome) / today:.1%}" if today else amount(abs(outcome))
        ending = f"the {_noun(result)} is {size}" if outcome >= 0 else f"you lose {size}"
        return f"If {words}, {ending}."

    is_refuted = result.experiment is not None and result.experiment.refutes_full_response
    plausible = [case for case in told if case not in ("false_names", *["entry"] * is_refuted)]
    worst = min(plausible, key=lambda case: told[case][1])
    cases = dict.fromkeys([*["entry"] * ("entry" in plausible), worst])
    held = f"Your stricter {result.mirror.limit}s drove few away, if any."
    sentences = [_turnout(result, limits), *[held] * is_refuted, *map(sentence, cases)]
    yield f"Risk: {' '.join(sentences)}"
    if summary["auction"] == "draw":
        yield f"Draw needs verified identities. {sentence('false_names')}"


def _turnout(result: Assessment, limits: BreakEven | None) -> str:
    if limits is None:
        return "what a fall in turnout would cost cannot be told for these bidders."
    if (drop := limits.turnout_drop) is None:
        return f"no fall in turnout would end the {_noun(result)}."
    many = f"{drop:.0%} of the bidders stay"
    if 0 < drop < 0.22:
        many = f"one bidder in {1 / drop:,.0f} stays"
    return f"the {_noun(result)} is gone if {many} away."


def _entry(result: Assessment, evidence: Evidence, limits: BreakEven | None) -> Iterator[str]:
    if limits is None or (entry := evidence.stress.entry) is None:
        return
    told = f"A bidder expects {amount(entry.payoff_today)} from a sale today."
    if limits.entry_cost is None:
        told += f" No cost of taking part would end the {_noun(result)}."
    else:
        told += f" The {_noun(result)} is gone if taking part costs {amount(limits.entry_cost)}."
    is_unknown = result.options.entry_cost is None and not entry.shares.any()
    yield told + " If you know the cost, give --entry-cost." * is_unknown
