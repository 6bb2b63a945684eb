"""The self-check's second part: whether a user's own grid misses a clearly better rule."""

from typing import Any

import pandas as pd
import xarray as xr

from drawsweep.analysis.optima import chosen_parameters
from drawsweep.analysis.self_check import scenarios_checked
from drawsweep.config.grid import Index
from drawsweep.revenue.search import better_off_the_grid
from drawsweep.study.client import StudyClient
from drawsweep.study.plan import Plan

_COLUMNS = ("auction", "gain", "better_rule")


def off_grid_table(plan: Plan, optima: xr.Dataset, client: StudyClient) -> pd.DataFrame:
    """A row for each auction with such a grid, in each scenario checked, as it is assumed."""
    own = [each for each in plan.compared if each.has_own_grid(plan.config.search.continuous)]
    jobs = [
        (index, {each.name: chosen_parameters(optima, each, index) for each in own})
        for index in (scenarios_checked(plan) if own else [])
    ]
    found = client.map("off_grid", "Grids checked", _look, jobs) if jobs else []
    axes = ["grid_" * (axis in _COLUMNS) + axis for axis in plan.axes]
    return pd.DataFrame([row for rows in found for row in rows], columns=[*axes, *_COLUMNS])


def _look(plan: Plan, index: Index, chosen: dict[str, dict[str, Any]]) -> list[list[Any]]:
    scenario, rows = plan.scenario(index), []
    for name, cell in chosen.items():
        better = better_off_the_grid(scenario, plan.alternative(name), cell, "base")
        found = (100 * better.gain, better.rule_in_words) if better else (float("nan"), "")
        rows.append([*plan.point(index).values(), name, *found])
    return rows
