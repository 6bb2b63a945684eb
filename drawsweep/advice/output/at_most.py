"""How much could be at stake, and for no change, what data would settle it."""

import numpy as np

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.bounds import Bound, below_the_floors, bounds_of
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.output.phrases import amount
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary

_LITTLE = 4  # in least gains


def section(result: Assessment, summary: Summary) -> OutputSection:
    if not (evidence := result.evidence):
        return OutputSection({"at_most": None, "bounds": None})
    first_price, history = evidence.first_price, evidence.history
    rng = np.random.default_rng(result.options.seed)
    rho = first_price.risk_aversion.low if first_price else 0.0
    bounds = bounds_of(evidence.validation.estimate, rho, result.options.bidders, rng)
    is_independent = _is_independent(result, evidence)
    bound = bounds.if_independent if is_independent else bounds.surplus
    # The bounds are over the sales as they were, and today's revenue may be more or less.
    paid = float(evidence.validation.history.paid().mean())
    level = 0.0 if result.options.bidders else paid - evidence.status_quo
    tried = [each.gain.high for each in evidence.held_out.values()]
    if first_price and (curve := first_price.curve):
        tried.append(float((curve.gains + curve.margins).max()))
    kept = max(bound.high + level, *tried, 0.0)
    below = below_the_floors(history, history.unbid)
    is_wild = bool(first_price and first_price.has_wild_tail)

    def told(gain: float) -> str:
        gain, today = result.as_gain(gain), summary["status_quo"]["revenue"]
        return f"{amount(gain)} a sale" + (f", or {gain / today:.1%}" if today else "")

    verb, limit = ("save", "ceiling") if result.mirror.lowest_wins else ("gain", "reserve")
    at_most = None if is_wild or below is None else result.as_gain(kept + below)
    if is_wild:
        stake = "a few bids are so high that the log cannot bound what another format would gain."
        if tried:
            most = f"more than {told(max(tried))}"
            most = "as much as 0.1%" if max(tried) < evidence.least / 5 else most
            stake = f"no stricter {limit} could {verb} {most}. But {stake}"
    elif below is None:
        stake = (
            f"no truthful rule that keeps the {limit} could {verb} more than {told(kept)}. The log "
            "cannot bound what a looser one would."
        )
    else:
        stake = f"no truthful rule could {verb} more than {told(kept + below)}, at today's turnout."
    keys = {
        "at_most": at_most,
        "bounds": {
            "surplus": result.as_gain(bounds.surplus.high + level),
            "if_independent": result.as_gain(bounds.if_independent.high + level),
            "below_floors": None if below is None else result.as_gain(below),
        },
    }
    if summary["change"]:
        return OutputSection(keys)
    if at_most is not None and kept + (below or 0) < _LITTLE * evidence.least:
        remedy = "That is too little for more data to be worth gathering."
    elif below is None or below > kept:
        remedy = f"To settle it: hold some sales, at random, with a looser {limit} or none."
    else:
        remedy = f"To settle it: {_wanted(result, evidence, bound)}."
    basis = (
        "if bidders' values are independent" if is_independent else "as that is what winners keep"
    )
    details = [f"The limit on what is at stake holds {basis}.{_unseen(result)}"]
    if is_independent:
        details[0] += f" If not, it is what winners keep: {told(bounds.surplus.high + level)}."
    if is_wild:
        details = ["No other format is judged, and a saved config would mislead."]
    return OutputSection(keys, lead=[f"At stake: {stake} {remedy}"], details=details)


def _is_independent(result: Assessment, evidence: Evidence) -> bool:
    """Whether independent values, with any common factor that was fitted, describe the log."""
    is_unfitted = evidence.correlation and not evidence.validation.estimate.factor
    is_unplaced = result.options.bidders and evidence.validation.market.regulars
    return not (evidence.check.refutes or evidence.check_of_all_bids or is_unfitted or is_unplaced)


def _unseen(result: Assessment) -> str:
    if result.options.format in ("ascending", "closing"):
        return " No winner is taken to value a lot beyond the best price in the log."
    return ""


def _wanted(result: Assessment, evidence: Evidence, bound: Bound) -> str:
    """The data that would narrow the bound most, or let a rule take some of it."""
    options, first_price = result.options, evidence.first_price
    is_poor = evidence.check.refutes or evidence.check_of_all_bids
    if options.format in ("closing", "top-two") or result.file.auctions is None:
        return "log every bid, with its sale"
    if options.format == "ascending" or (first_price and (is_poor or first_price.has_wild_tail)):
        return "hold some sales, at random, by sealed second price, where each bid is a value"
    if options.lowest_wins and options.seller_value is None:
        return "give the cost of going without with --seller-value, so that a ceiling can be tried"
    if evidence.entry_cost:
        return "hold a trial, as the cost of taking part is what stands in the way"
    if any(each.is_weighted for each in evidence.held_out.values()):
        return "ask for cheap and for dear lots apart, with --where or --by"
    if first_price and first_price.risk_aversion.source == "assumed":
        return (
            "give --risk-aversion if you know it, or log like lots whose bidders knew that they "
            "had different numbers of rivals, which measures it"
        )
    if evidence.correlation and bound.estimate > bound.margin:
        return "log what makes lots differ, and name those columns with --covariates"
    return f"log more sales. With {4 * len(result.history):,} in all, the uncertainty would halve"
