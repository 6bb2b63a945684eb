"""The warnings, each with what to do, and the assumptions."""

import re
from collections.abc import Iterator

import numpy as np

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.output.phrases import amount, count, listed, plain
from drawsweep.advice.screen.drift import StructuralBreak
from drawsweep.advice.screen.screening import (
    FEWEST_AUCTIONS,
    FEWEST_TO_UNSHADE,
    MOST_BIDS,
    knows_the_floor,
)
from drawsweep.arrays import Floats
from drawsweep.auctions.auction import flag

_NOTABLY_ALONE = 0.02
_CLEAR_MOVE = 3  # standard errors
_ASSUMED_OF_FORMAT = {
    "sealed": "Each past bid was the bidder's value, as in a second-price auction.",
    "ascending": "Each loser's best bid was their value, and the winner's was a bound on theirs.",
    "first-price": "Past bids were equilibrium bids, by bidders with the same risk aversion.",
    "top-two": "The two best bids were values, and the other bidders were like these two.",
    "closing": "Each price was the runner-up's value, and values were independent and alike.",
}


def assumptions(result: Assessment) -> list[str]:
    turnout = "A change of rules does not change who turns up."
    if result.evidence and result.evidence.entry_cost:
        turnout = "Bidders pay to take part before they know their values, and only while it pays."
    neutral = "are risk-neutral, " * (result.options.format != "first-price")
    return [
        f"Bidders {neutral}know their own values, and do not collude.",
        "Coming sales are like the sales that the advice was built on.",
        turnout,
        _ASSUMED_OF_FORMAT[result.options.format],
    ]


def warnings(result: Assessment) -> list[str]:
    of_the_fit = _about_the_fit(result, result.evidence) if result.evidence else ()
    of_the_input = *result.file.warnings, *unused_options(result.options)
    return [*of_the_input, *_about_the_log(result), *_about_floors(result), *of_the_fit]


def unused_options(options: AdviceOptions) -> Iterator[str]:
    unused, why = ["risk_aversion", "group_column"], "only first-price bids need it"
    if options.arm_column is not None:
        unused += ["bidders", "entry_cost", "past_rule"]
        why = "a trial is read with no model of the bidders"
    elif options.format == "first-price":
        return
    for name in unused:
        if getattr(options, name) not in (None, 0):
            yield f"--{flag(name)} is not used: {why}."


def _about_the_log(result: Assessment) -> Iterator[str]:
    screened = result.screened
    for factor, rows in screened.typos:
        size = (
            f"{factor:,.0f} times too large" if factor > 1 else f"{1 / factor:,.0f} times too small"
        )
        yield (
            f"Likely typos: {count(len(rows), 'bid')} about {size}, as from a slipped decimal "
            f"point, in row{'s' * (len(rows) > 1)} {listed(rows.tolist())}. Their sales are left "
            "out. Correct them, or give --trust-outliers if they are real."
        )
    if _looks_ascending(result.history):
        yield (
            "The best bid hardly ever tops the second by much, as in an ascending auction, where "
            "it is the price and not a value. If these were such, give --format ascending."
        )
    if screened.change:
        yield _change(screened.change)
    if screened.beyond_limit:
        yield (
            f"{screened.beyond_limit:,} auctions were not used: past {MOST_BIDS:,} bids, a random "
            "sample is taken. Another --seed takes another."
        )
    if screened.strays:
        yield (
            f"Left out {count(screened.strays, 'sale')} with no bid: beside so many with one "
            "bidder, there would usually be more. If there were, add a row for each."
        )
    if screened.too_rare:
        yield (
            f"{screened.too_rare:,} auctions were not used: values can be recovered only for a "
            f"number of bidders that has {FEWEST_TO_UNSHADE} bids. More sales would bring them in."
        )


def _looks_ascending(history: History) -> bool:
    """Among values the top two lie about as far apart as the next two, or further."""
    starts = history.starts[history.shown > 2]
    if history.format != "sealed" or len(starts) < FEWEST_AUCTIONS:
        return False
    first, second, third = (history.values[starts + place] for place in range(3))
    return bool(np.mean(first - second) < np.mean(second - third) / 4)


def _change(change: StructuralBreak) -> str:
    def traits(part: History) -> dict[str, Floats]:
        best, second = (
            part.mirror.reflected(np.sort(part.tops)),
            part.mirror.reflected(part.seconds),
        )
        return {
            "mean best bid": best,
            "mean best bid in the keenest tenth of sales": best[-max(len(best) // 10, 2) :],
            "mean second bid": second[part.sizes > 1],
            "mean turnout": 1.0 * part.sizes,
        }

    def clarity(name: str) -> float:
        old, new = before[name], after[name]
        error = (old.var() / len(old) + new.var() / len(new)) ** 0.5
        return float(abs(new.mean() - old.mean()) / (error or 1e-300))

    before, after = traits(change.before), traits(change.after)
    clarities = {name: clarity(name) for name in after if len(before[name]) and len(after[name])}
    moves = [
        f"the {name} went from {amount(before[name].mean())} to {amount(after[name].mean())}"
        for name, each in clarities.items()
        if each >= min(_CLEAR_MOVE, max(clarities.values()))
    ]
    is_date = isinstance(change.when, np.datetime64)
    when = np.datetime_as_string(change.when, "D") if is_date else plain(change.when)
    since = count(len(change.after), "sale")
    sequel = f"The advice rests on the {since} since. If the change was passing, leave them out."
    if change.is_too_recent:
        sequel = f"The figures are for all dates. For the {since} since, leave the others out."
    return f"The market changed around {when}: {'; '.join(moves)}. {sequel}"


def _about_floors(result: Assessment) -> Iterator[str]:
    history, lowest_wins = result.history, result.mirror.lowest_wins
    limit = result.mirror.limit
    alone = float(np.mean(history.sizes == 1))
    if (floor := result.screened.assumed_floor) is not None:
        edge = plain(round(history.mirror.reflected(floor), 10))
        yield (
            f"Bids pile up against {edge}, as they do under a {limit} that hides the others, so "
            f"that is taken as today's {limit}. State the true one with --floor or --floor-column, "
            "or give --floor 0 if there was none."
        )
    elif not knows_the_floor(history, result.options) and alone >= _NOTABLY_ALONE:
        price = "their bid" if history.lone_pays_bid.any() else "0"
        if result.evidence and (floor := result.evidence.possible_floor):
            price += f", or {plain(floor)} for the low end of the interval"
        yield (
            f"{alone:.0%} of sales had one bidder, whose price is taken to be {price}. Give any "
            f"past {limit} with --floor or --floor-column, or --floor 0 if there was none."
        )
    share = np.mean((history.sizes == 1) & (history.reserves == 0))
    if lowest_wins and history.format in ("sealed", "top-two") and share >= _NOTABLY_ALONE:
        yield (
            f"In {share:.0%} of sales a lone supplier faced no ceiling, and is taken to ask, and "
            "be paid, just their cost. A ceiling would be paid in full, which counts against it. "
            "If lone suppliers ask more than their cost, a ceiling saves more than is shown."
        )
    if lowest_wins and result.options.seller_value is None:
        yield (
            "No stricter ceiling was tried, as it would leave some contracts unlet. To try one, "
            "give the cost of going without with --seller-value."
        )


def _about_the_fit(result: Assessment, evidence: Evidence) -> Iterator[str]:
    if evidence.correlation:
        others = result.file.other_columns
        likely = [name for name in others if re.search("apprais|estimat|valu", name, re.IGNORECASE)]
        example = f" (perhaps {likely[0]!r})" if likely else ""
        remedy = "try" if "appraisal" in result.file.details else f"use --scale-by{example},"
        allowance = (
            "Two bids a sale cannot measure that, so Draw's gain may be understated"
            if result.options.format == "top-two"
            else "The fit and the replay allow for that"
            if evidence.validation.market.common or evidence.check_of_all_bids
            else "The replay allows for that, but the fit does not"
        )
        yield (
            f"Bids within an auction move together (correlation {evidence.correlation:.2f}), as "
            f"when objects differ. {allowance}. For prices that suit each object, {remedy} "
            "--covariates or --by."
        )
    choice = result.decision.choice
    if any(each.is_weighted for name, each in evidence.held_out.items() if choice in (name, None)):
        yield (
            "A new rule does worse on dear lots than on cheap ones, so its held-out gain is "
            "weighted by the appraisal, to hold in money. The fit and a saved config count each "
            "sale equally. For a rule for each size of lot, part them with --where or --by."
        )
    if evidence.regulars:
        yield (
            f"These regular bidders outbid the rest: {listed(evidence.regulars)}. A rule aimed at "
            "them fails if they leave or learn to bid low, so watch the first sales, and see the "
            "market without them with --where."
        )
    check, first = evidence.check, evidence.check_of_all_bids
    if first:
        yield (
            f"A market fitted to all bids misses held-out prices by {first.miss:+.0%}. Likely why: "
            f"{_likely_why(result, evidence)}. The fit shown is to the prices alone, and misses "
            f"by {check.miss:+.1%}. Use it to describe prices, not to set them."
        )
    elif check.refutes or not check.is_close:
        how = f"misses their mean price of {amount(check.observed)} by {check.miss:+.1%}"
        if check.misreads_turnout:
            also = "" if check.is_close else f", and {how}"
            how = f"misjudges how prices vary with turnout{also}"
        yield (
            f"On held-out sales the fit {how}. Likely why: {_likely_why(result, evidence)}. "
            "Distrust the fitted revenues and a saved config, and try --by or --where for more "
            "even sales."
        )
    if result.options.format == "closing" and choice and not result.options.alike:
        yield (
            "Closing prices cannot prove that high prices came from keen bidders and not from dear "
            "objects. If they differ this rule can lose heavily, so use --scale-by or --by first."
        )


def _likely_why(result: Assessment, evidence: Evidence) -> str:
    if not (evidence.check_of_all_bids or evidence.check.refutes):
        return "chance, as a few high prices sway the mean"
    reasons = []
    if result.options.format == "ascending":
        reasons.append(
            "early bidders stop below their values, and late ones with low values never bid"
        )
    if (evidence.check_of_all_bids or evidence.check).misreads_turnout:
        reasons.append("turnout depends on the object or on its opening bid")
    if evidence.correlation:
        reasons.append("objects differ by more than one factor")
    return "; ".join(reasons) or "the bidders are not alike"
