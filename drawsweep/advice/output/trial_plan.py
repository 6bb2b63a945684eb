"""How to try the advised rule on a random share of sales."""

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary
from drawsweep.advice.trial.difference import sales_to_show


def trial_section(result: Assessment, summary: Summary) -> OutputSection:
    evidence, choice, gain = result.evidence, result.decision.choice, summary["gain"]
    if not (evidence and choice and gain["mean"] > 0):
        return OutputSection({"trial": None, "arms": None})
    held_out, history = evidence.held_out[choice], result.history

    def spread(among_bid_for: float, mean: float, share: float) -> float:
        """Over all sales, of which only `share` draw a bid."""
        apart = mean - history.seller_value
        return float(share * (among_bid_for**2 + (1 - share) * apart**2)) ** 0.5

    new_mean, paid = evidence.status_quo + held_out.gain.mean, history.paid()
    new = spread(held_out.spread, new_mean, result.basis.share_with_bids)
    sales = sales_to_show(
        gain["mean"], new, spread(paid.std(), paid.mean(), history.share_with_bids)
    )
    line = (
        f"To try it first: for the next {sales:,} sales, toss a coin between this rule and "
        "today's, and announce it before the bidding. Log each sale's rule and price, even with "
        "no bid, and run this again with --arm-column and --price-column."
    )
    return OutputSection({"trial": {"sales": sales, "share": 0.5}, "arms": None}, lines=[line])
