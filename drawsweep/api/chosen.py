"""Each auction at its best parameters, with the warnings that a caller should hear."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from drawsweep.arguments import Arguments
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW
from drawsweep.auctions.procurement.offered import offered
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError, NotTruthfulWarning, warn
from drawsweep.market.tender import Tender
from drawsweep.revenue.chosen import Chosen, choose
from drawsweep.revenue.engines import compute
from drawsweep.revenue.misreports import search_for_lies
from drawsweep.revenue.scenario import Cube, Scenario


@dataclass(frozen=True)
class AtBest:
    cell: dict[str, Any]
    rule: Rule  # as the engines take it
    shown: Any  # and as users do
    revenue: float
    error: float | None
    truthful: bool | None
    choice: Chosen


def at_their_best(
    asked: Arguments, scenario: Scenario, continuous: bool
) -> dict[Alternative, AtBest]:
    base, scale, found = scenario.base, scenario.stated[0].span[1], {}
    options = {"entry": base.entry, "surplus_weight": scenario.surplus_weight}
    options["robustness"] = len(scenario.variants) > 1
    for key in (key for key, is_given in options.items() if continuous and is_given):
        raise InputError(f"continuous: it cannot be combined with {key}. Use a finer grid of c.")
    cube = compute(scenario, asked.simulated)
    warn_if_unsolved(scenario, cube)
    chosen = choose(scenario, cube, scale, ["base"])
    for alternative in scenario.alternatives[:-1]:
        choice = chosen[alternative]
        cell, revenue = choice.parameters[0], choice.revenue[0, 0].item()
        error = None if choice.error is None else choice.error[0, 0].item()
        if continuous and alternative.name == DRAW:
            cell, revenue = alternative.auction.best_off_the_grid(base, scenario.axes(alternative))
            revenue, error, choice = (
                scenario.real(revenue),
                None,
                replace(choice, parameters=[cell]),
            )
        _warn_at_the_edge(alternative, cell, scenario)
        rule = choice.rule(scenario, alternative)
        shown = getattr(rule, "instance", rule)  # a user's own object
        if isinstance(base, Tender):
            shown = offered(alternative.auction, rule, cell, base, scale)
        verdict = alternative.auction.verdict([base]) or search_for_lies(
            [("", rule, base)], scenario.seed
        )
        if verdict.holds is False and alternative.auction.assumes_sincere_bids:
            what = f"The {alternative.measure} of {alternative.name}"
            warning = f"{what} assumes sincere bids. {verdict.why}"
            warn(warning, NotTruthfulWarning)
        found[alternative] = AtBest(cell, rule, shown, revenue, error, verdict.holds, choice)
    return found


def warn_if_unsolved(scenario: Scenario, cube: Cube) -> None:
    for alternative in scenario.alternatives:
        revenue, why = cube[alternative.name], alternative.auction.why_unsolved
        if why and (blank := np.isnan(revenue).sum()):
            where = f"in {blank:,} of {revenue.size:,} cells, which are NaN and never chosen"
            what = f"the {alternative.measure} of {alternative.name}"
            warning = f"We cannot tell {what} {where}: {why}."
            warn(warning)


def _warn_at_the_edge(alternative: Alternative, cell: dict[str, Any], scenario: Scenario) -> None:
    base = scenario.stated[0]
    greatest = max(part.support[1] for part in base.values.present)
    greatest *= base.common.present[0].support[1] if base.common else 1
    least = base.span[0]
    if scenario.lowest_wins:
        greatest = min(greatest, base.seller_value)
    for parameter in alternative.parameters:
        tried, name = alternative.axes[parameter.name], alternative.dimensions[parameter.name]
        is_last = len(tried) > 1 + alternative.is_added and cell[parameter.name] == tried[-1]
        limit = {"number": np.inf, "price": greatest, "places": 0}[parameter.kind]
        if is_last and tried[-1] < limit:
            warn(f"The best {name} is the last one tried. Try higher ones.")
        is_first = len(tried) > 1 and cell[parameter.name] == tried[0] > least * (1 + 1e-9)
        if is_first and scenario.lowest_wins and parameter.kind == "price" and cell.get("k") != 1:
            warn(f"The best {name} is the first one tried. Try lower ones.")
