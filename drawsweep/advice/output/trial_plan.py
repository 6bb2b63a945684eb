"""How to try the advised rule on a random share of sales."""

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.output.section import Section
from drawsweep.advice.output.summary import Summary
from drawsweep.advice.trial.difference import sales_to_show


def trial_section(result: Assessment, summary: Summary) -> Section:
    evidence, choice, gain = result.evidence, result.decision.choice, summary["gain"]
    if not (evidence and choice and gain["mean"] > 0):
        return Section({"trial": None, "arms": None})
    spreads = evidence.held_out[choice].spread, float(result.history.paid().std())
    sales = sales_to_show(gain["mean"], *spreads)
    line = (
        f"To try it first: for the next {sales:,} sales, toss a coin between this rule and "
        "today's, and announce it before the bidding. Log each sale's rule and price, even with "
        "no bid, and run this again with --arm-column and --price-column."
    )
    return Section({"trial": {"sales": sales, "share": 0.5}, "arms": None}, lines=[line])
