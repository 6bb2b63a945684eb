import shutil

import numpy as np
import pytest

from drawsweep.analysis.optima import read_optima
from drawsweep.analysis.self_check import self_check
from drawsweep.config.study import Config
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.pool import Pool
from tests.studies import CHECKOUT, SMALL, Study


@pytest.fixture
def plan_and_optima(paper):
    plan = Plan(Config())
    return plan, read_optima(plan, Folder(paper.results))


def test_a_right_engine_gives_standard_normal_z_scores(plan_and_optima):
    table = self_check(*plan_and_optima, Pool(plan_and_optima[0]))
    z = table.query("scope == 'market' and auction == 'draw'")["z"]
    assert table["agrees"].all()
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z))


def test_a_small_error_everywhere_and_a_large_one_somewhere_are_both_caught(plan_and_optima):
    plan, optima = plan_and_optima
    optima["myerson"][1][...] *= 1.01
    optima["draw"][1][0, 0, 0, 0] *= 1.25
    failures = self_check(plan, optima, Pool(plan)).query("not agrees")
    assert {*zip(failures["scope"], failures["auction"], strict=True)} == {
        ("pooled", "myerson"),
        ("market", "draw"),
    }


def test_a_wrong_engine_fails_the_run_before_any_table(tmp_path):
    for name in ("drawsweep", "workflow"):
        shutil.copytree(CHECKOUT / name, tmp_path / "wrong" / name)
    engine = tmp_path / "wrong/drawsweep/auctions/draw/fixed_price.py"
    engine.write_text(engine.read_text().replace("power(t_cdf, n - 2)", "power(t_cdf, n)"))
    environment = {"PYTHONPATH": str(tmp_path / "wrong"), "NUMBA_CACHE_DIR": str(tmp_path)}
    study = Study(tmp_path / "study", SMALL, environment)
    assert "The self-check failed: for draw" in study.run("tabulate", succeeds=False)
    assert not (study.results / "tables/optima.csv").exists()
