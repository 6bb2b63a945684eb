import numpy as np
import pytest

import drawsweep as ds
from drawsweep.config.study import Config
from drawsweep.study.plan import Plan
from drawsweep.study.tasks import scenarios_in, tasks


def steps(start, count):
    return [start + i / 1000 for i in range(count)]


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (3, 7, 5, 11), (2, 50, 10, 10)])
def test_few_tasks_cover_each_scenario_once(shape, engine):
    n, high, a, b = shape
    grid = {"n": range(3, 3 + n), "np": steps(0.1, high), "a": steps(0.2, a), "b": steps(0.6, b)}
    plan = Plan(Config.checked({"grid": grid, "engine": engine, "robustness": {"splits": []}}))
    covered = [index for task in tasks(plan) for index in scenarios_in(plan, task.region)]
    assert sorted(covered) == list(np.ndindex(shape))
    assert len(tasks(plan)) <= 200


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
def test_the_tasks_of_a_huge_scenario_are_small_and_cover_it_once(engine):
    plan = Plan(
        Config.checked({"grid": {"n": 50_000, "np": 1, "a": 0.2, "b": 0.6}, "engine": engine})
    )
    cells = [[(v, b) for v in t.piece.variants for b in t.piece.blocks] for t in tasks(plan)]
    assert sorted(cell for task in cells for cell in task) == list(np.ndindex(21, 196))
    assert max(map(len, cells)) * 256 * 101 * 8 < 2**24


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"grid": {"np": steps(0.1, 900), "a": steps(0.1, 300)}}, "grid: 2,160,000 scenarios"),
        (
            {"search": {"c": {"step": 1.25e-5}}, "robustness": {"splits": [*range(90, 100)]}},
            "cannot be split",
        ),
        ({"grid": {"n": 10_000, "np": steps(0.1, 5000)}}, "grid: 4.24e.11 Draw cells"),
    ],
)
def test_grids_past_a_limit_are_refused(settings, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        Plan(Config.checked(settings))
