"""What the log shows of the past: its prices, its floors, and its unsold lots."""

import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.forecast import EntryForecast, Forecast
from drawsweep.advice.evaluate.tuning import Tuner
from drawsweep.advice.output.phrases import amount, count, described, plain
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary, as_data, past_rule

_NOTABLY_UNSOLD = 0.02
_RESALE = 0.8  # of the mean price: an example of what an unsold lot may be worth


def section(result: Assessment, summary: Summary) -> OutputSection:
    warnings = [*_about_prices(result), *_about_floors(result)]
    if evidence := result.evidence:
        warnings += _if_unsold_lots_keep_value(result, evidence)
    return OutputSection(lines=list(_what_floors_show(result)), warnings=warnings)


def _about_prices(result: Assessment) -> Iterator[str]:
    title, reflected = result.file.titles.get("price"), result.mirror.reflected
    rule = described(past_rule(result), result.mirror.limit)
    if result.found_past_rule:
        yield (
            f"The prices in {title!r} are not those of plain second price. They are those of "
            f"{rule}, so that is taken as today's rule. State the true one with --past-rule."
        )
    if mismatch := result.mismatch:
        remedy = "Name the past rule with --past-rule"
        if mismatch.is_best_bid:
            remedy = "They are the best bids, so give --format first-price or ascending"
        elif result.options.past_rule is not None:
            remedy = "Check --past-rule"
        yield (
            f"In {mismatch.share:.0%} of sales the price in {title!r} is not what {rule} gives. "
            f"They average {amount(reflected(mismatch.recorded))}, against "
            f"{amount(reflected(mismatch.assumed))}, and a gain counts only if it beats both. "
            f"{remedy}, or remove the column if it holds something else."
        )


def _about_floors(result: Assessment) -> Iterator[str]:
    limit, experiment = result.mirror.limit, result.experiment
    if experiment and experiment.follows_the_lots:
        fewer = " The stricter ones drew fewer bids, so heed the risk of bidders staying away."
        fewer *= experiment.turnout_fell
        appraisal = "with an appraisal"
        if result.history.reserves.all() and "appraisal" not in result.file.details:
            column = shlex.quote(result.file.titles["floor"])
            appraisal = f"{column} --floor-column {column}, to take them for appraisals"
        yield (
            f"Lots with different {limit}s drew different bids, so the {limit}s seem to follow the "
            f"lots' worth. They are no experiment, and do not show what a looser {limit} would "
            f"bring.{fewer} Try --scale-by {appraisal}, or vary them at random."
        )
    if result.options.entry_cost and result.basis.floors.any():
        yield (
            f"The log does not show who paid to take part and then fell short of the {limit}. If "
            "some did, raise --entry-cost to the total that is spent for each bid that is made."
        )


def _what_floors_show(result: Assessment) -> Iterator[str]:
    limit, experiment, evidence = result.mirror.limit, result.experiment, result.evidence
    if not (experiment and evidence and result.basis is experiment.lowest):
        return
    level = experiment.lowest.reserves[0]
    had = f"a {limit} of {amount(result.mirror.reflected(level))} or looser" if level else "none"
    sales = count(len(experiment.lowest) + len(experiment.lowest.unbid), "sale")
    yield (
        f"The {limit}s varied, and the advice rests on the {sales} that had {had}. That holds if "
        f"the {limit}s were set without regard to the lot, and the bids show no sign against it."
    )
    if experiment.shows_entry:
        told = (
            f"Under the strictest {limit}s {1 - experiment.turnout.mean:.0%} fewer bids came than "
            "would have met them, which suggests that bidders stay away from worse terms."
        )
        if cost := evidence.entry_cost:
            told += f" The advice allows for that, at a cost of about {amount(cost)} to take part."
        yield told


def _if_unsold_lots_keep_value(result: Assessment, evidence: Evidence) -> Iterator[str]:
    """Where lots went unsold, it matters that they are taken to be worth nothing."""
    history, forecast = result.history, evidence.tuner.forecast
    is_known = result.options.seller_value is not None or result.mirror.lowest_wins
    unsold = 1 - np.mean(history.tops >= history.reserves) * history.share_with_bids
    may_go_unlogged = history.floors.any() and not len(history.unbid)
    if is_known or not (unsold >= _NOTABLY_UNSOLD or may_go_unlogged):
        return
    told = "An unsold lot is taken to be worth nothing."
    remedy = "If it can be offered again, give what it is then worth with --seller-value."
    sold = history.paid()[history.tops >= history.reserves]
    if evidence.describes_only_prices or evidence.check.refutes or not sold.any():
        yield f"{told} {remedy}"
        return
    worth = float(f"{_RESALE * sold.mean():.2g}")
    market, valued = replace(forecast.market, seller_value=worth), forecast.history
    valued = replace(valued, seller_value=worth)
    if isinstance(forecast, EntryForecast):
        forecast = EntryForecast(market, valued, forecast.shares)
    else:
        forecast = Forecast(market, valued)
    tuner, choice = Tuner(forecast, evidence.replay), result.decision.choice or "reserve"
    best = tuner.best("reserve")
    if choice != "reserve":
        family = choice.removesuffix("_with_reserve") + "_with_reserve"
        best = max(best, tuner.best(family, evidence.tuned[choice].rule), key=lambda t: t.revenue)
    advised = evidence.tuned[choice].rule if result.decision.choice else None
    further = best.revenue - forecast.revenue(advised)
    outcome = "the advice would hardly change"
    if further > evidence.least:
        outcome = (
            f"the fit would favour {described(as_data(result, best.rule), 'reserve')}, which then "
            f"earns about {amount(result.as_gain(further))} a sale more than the advice above"
        )
    yield f"{told} If it were worth {plain(worth)}, {outcome}. {remedy}"
