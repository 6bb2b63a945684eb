"""Who gains under each scenario's chosen auctions, on the base values."""

import pandas as pd

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.revenue.welfare import welfare
from drawsweep.sweep.labels import Labelled
from drawsweep.sweep.plan import Plan


def welfare_table(plan: Plan, optima: Labelled) -> pd.DataFrame:
    rows = []
    for index in plan.possible:
        scenario = plan.scenario(index)
        rules = {
            e.name: scenario.rule(e, chosen_parameters(optima, e, index)) for e in plan.compared
        }
        for name, measures in welfare(scenario, rules).items():
            revenue = optima[name][1][index][0]
            rows.append(plan.point(index) | {"auction": name, "revenue": revenue} | measures)
    table = pd.DataFrame(rows)
    return table.astype({"sales": "Int64"}) if "sales" in table else table
