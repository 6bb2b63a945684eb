"""Who gains under each scenario's chosen auctions, on the base values."""

from typing import Any

import pandas as pd

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.config.grid import Index
from drawsweep.revenue.estimate import welfare_seconds
from drawsweep.revenue.welfare import welfare
from drawsweep.study.labels import Labelled
from drawsweep.study.plan import Plan
from drawsweep.study.pool import Pool
from drawsweep.study.progress import progress

_SECONDS_FOR_A_TASK = 0.5


def welfare_table(plan: Plan, optima: Labelled, pool: Pool) -> pd.DataFrame:
    each = max(int(_SECONDS_FOR_A_TASK / welfare_seconds(plan.scenario(plan.possible[-1]))), 1)
    groups = [plan.possible[start : start + each] for start in range(0, plan.count, each)]
    jobs = (
        ({index: [chosen_parameters(optima, e, index) for e in plan.compared] for index in group},)
        for group in groups
    )
    with progress("Parts measured", len(groups)) as advance:
        table = pd.DataFrame(
            plan.point(index) | {"auction": name, "revenue": optima[name][1][index][0]} | measures
            for found in pool.map(_measure, jobs, advance)
            for index, by_auction in found.items()
            for name, measures in by_auction.items()
        )
    return table.astype({"sales": "Int64"}) if "sales" in table else table


def _measure(
    plan: Plan, chosen: dict[Index, list[dict[str, Any]]]
) -> dict[Index, dict[str, dict[str, float]]]:
    found = {}
    for index, cells in chosen.items():
        scenario, pairs = plan.scenario(index), zip(plan.compared, cells, strict=True)
        found[index] = welfare(scenario, {e.name: scenario.rule(e, cell) for e, cell in pairs})
    return found
