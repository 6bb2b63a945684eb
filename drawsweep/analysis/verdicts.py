"""For each auction of a study: how its revenue was found, and whether a bidder can game it."""

import re
from collections.abc import Iterator

import pandas as pd
import xarray as xr

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import SECOND_PRICE
from drawsweep.revenue.choice import TUNINGS
from drawsweep.revenue.misreports import Case, search_for_false_names, search_for_lies
from drawsweep.study.plan import Plan

_MOST_SCENARIOS = 12


def auctions_table(plan: Plan, optima: xr.Dataset) -> pd.DataFrame:
    markets = [m for index in plan.spread(_MOST_SCENARIOS) for m in plan.scenario(index).models]
    rows = []
    for alternative in plan.alternatives:
        verdict = alternative.auction.verdict(markets)
        if verdict is None:
            verdict = search_for_lies(_cases(plan, optima, alternative), plan.config.seed)
        if alternative.lowest_wins:  # the auctions' own sentences are a seller's
            verdict = verdict._replace(
                why=re.sub(r"(?<= )(value|revenue)(?= )", "cost", verdict.why)
            )
        engine = "monte_carlo" if alternative.name in plan.simulated else "exact"
        names = search_for_false_names(_cases(plan, optima, alternative), plan.config.seed)
        if unsolved := _unsolved(plan, optima, alternative):
            verdict = verdict._replace(why=f"{verdict.why} {unsolved}")
        rows.append((alternative.name, engine, *verdict, *names))
    columns = ["auction", "engine", "truthful", "why", "false_name_proof", "false_name_why"]
    return pd.DataFrame(rows, columns=columns)


def _unsolved(plan: Plan, optima: xr.Dataset, alternative: Alternative) -> str:
    blank = int((optima[alternative.name].isnull() & optima[SECOND_PRICE].notnull()).sum())
    why = alternative.auction.why_unsolved
    return f"We cannot tell its revenue in {blank:,} of the markets: {why}." if blank else ""


def _cases(plan: Plan, optima: xr.Dataset, alternative: Alternative) -> Iterator[Case]:
    """The parameters chosen under any tuning, in scenarios from all over the grid."""
    for index in plan.spread(_MOST_SCENARIOS):
        scenario = plan.scenario(index)
        cells = [chosen_parameters(optima, alternative, index, t) for t in range(len(TUNINGS))]
        for cell in (cell for i, cell in enumerate(cells) if cell not in cells[:i]):
            where = ", ".join(
                f"{name} = {x:g}" for name, x in [*cell.items(), *plan.point(index).items()]
            )
            for market in scenario.models:
                yield f" at {where}", alternative.auction.rule(market, **cell), market
