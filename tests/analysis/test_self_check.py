import numpy as np
import pytest
import xarray as xr

import drawsweep as ds
from drawsweep import bimodal, revenue_cube
from drawsweep.analysis.optima import read_optima
from drawsweep.analysis.self_check import self_check
from drawsweep.auctions.draw import DrawAuction
from drawsweep.cluster.local import local_client
from drawsweep.config.study import Config
from drawsweep.store.folder import Folder
from drawsweep.study.client import open_client
from drawsweep.study.plan import Plan
from tests.studies import SMALL


@pytest.fixture
def checked(paper, tmp_path):
    """The arguments of the self-check."""
    plan = Plan(Config())
    with open_client(plan, Folder(tmp_path), cores=1, seconds=1) as client:
        yield plan, read_optima(plan, Folder(paper.results)), client


def test_a_right_engine_gives_standard_normal_z_scores(checked):
    table = self_check(*checked)
    z = table.query("scope == 'market' and auction == 'draw'")["z"]
    assert table["agrees"].all()
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z))


def test_a_small_error_everywhere_and_a_large_one_somewhere_are_both_caught(checked):
    plan, optima, client = checked
    optima["myerson"].values[...] *= 1.01
    optima["draw"].values[0, 0, 0, 0] *= 1.25
    failures = self_check(plan, optima, client).query("not agrees")
    assert {*zip(failures["scope"], failures["auction"], strict=True)} == {
        ("pooled", "myerson"),
        ("market", "draw"),
    }


@pytest.mark.parametrize(("informed", "cost"), [(False, 0.02), (True, 0.02), (True, 0.3)])
def test_a_wrong_turnout_is_caught(informed, cost, tmp_path):
    """At the last cost the cutoff lies in the gap between the modes."""
    model = {"entry": {"cost": cost, "informed": informed}}
    grid = {"n": 10, "np": 0.3, "a": 0.2, "b": 0.8}
    plan = Plan(Config.checked({"grid": grid, "model": model, "robustness": {"splits": []}}))
    cell = {"k": 3, "c": 0.57, "v_star": 0.1}
    cube = revenue_cube(bimodal(p=0.03, a=0.2, b=0.8), 10, **cell, **model)
    said = {name: cube[name].item() for name in cube} | {f"tuned_{p}": x for p, x in cell.items()}
    optima = xr.Dataset({name: ((*grid, "variant"), [[[[[x]]]]]) for name, x in said.items()})
    with open_client(plan, Folder(tmp_path), cores=1, seconds=1) as client:
        assert self_check(plan, optima, client)["agrees"].all()
        chance = optima["second_price_entry"].values.copy()
        for wrong in (0.8 * chance, 1.2 * chance):
            optima["second_price_entry"].values[...] = wrong
            failures = self_check(plan, optima, client).query("not agrees and scope == 'entry'")
            assert set(failures["auction"]) == {"second_price"}


def test_a_wrong_engine_fails_the_run_before_any_table(tmp_path, monkeypatch):
    right = DrawAuction.plain_revenue
    monkeypatch.setattr(DrawAuction, "plain_revenue", lambda *a, **axes: 1.05 * right(*a, **axes))
    with (
        local_client(1, processes=False) as client,
        pytest.raises(ds.DrawsweepError, match="The self-check failed: for draw"),
    ):
        ds.run_study(SMALL | {"results": str(tmp_path)}, client)
    assert not (tmp_path / "tables/optima.csv").exists()
