"""The checks of the maths that no public call can make. Most plant a fault, to see it caught.

A test belongs here only if it needs a private name, so that a redesign has one file to port.
"""

from contextlib import contextmanager

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import drawsweep as ds
from drawsweep.analysis.self_check import self_check
from drawsweep.api.arguments import question_of
from drawsweep.auctions import first_price_groups
from drawsweep.auctions.draw import DrawAuction
from drawsweep.auctions.first_price_groups import deviation_gain
from drawsweep.cluster.local import local_client
from drawsweep.config.study import Config
from drawsweep.revenue.cheating import Party
from drawsweep.revenue.choice import contenders, winner
from drawsweep.store.folder import Folder
from drawsweep.study.client import open_client
from drawsweep.study.plan import Plan
from tests.markets import added_cube, points
from tests.studies import SMALL

UNIFORM, WIDE = stats.uniform(), stats.uniform(0, 2)
AGAINST_WIDE = {"groups": {"other": {"count": 1, "mixture": WIDE}}, "simulations": 100}


# The self-check


@contextmanager
def self_check_of(config, folder):
    """A function from a study's optima, right or wrong, to the table of the self-check."""
    plan = Plan(Config.checked(config))
    with open_client(plan, Folder(folder), cores=1, seconds=1) as client:
        yield lambda optima: self_check(plan, optima, client)


def test_a_small_error_everywhere_and_a_large_one_somewhere_are_both_caught(paper, tmp_path):
    optima = ds.open_results(paper.results, "optima").load()
    optima["myerson"].values[...] *= 1.01
    optima["draw"].values[0, 0, 0, 0] *= 1.25
    with self_check_of({}, tmp_path) as check:
        failures = check(optima).query("not agrees")
    assert {*zip(failures["scope"], failures["auction"], strict=True)} == {
        ("pooled", "myerson"),
        ("market", "draw"),
    }


@pytest.mark.parametrize(("informed", "cost"), [(False, 0.02), (True, 0.02), (True, 0.3)])
def test_a_wrong_turnout_is_caught(informed, cost, tmp_path):
    """At the last cost the cutoff lies in the gap between the modes."""
    model = {"entry": {"cost": cost, "informed": informed}}
    grid = {"n": 10, "np": 0.3, "a": 0.2, "b": 0.8}
    config = {"grid": grid, "model": model, "robustness": {"splits": []}}
    cell = {"k": 3, "c": 0.57, "v_star": 0.1}
    cube = ds.revenue_cube(ds.bimodal(p=0.03, a=0.2, b=0.8), 10, **cell, **model)
    said = {name: cube[name].item() for name in cube} | {f"tuned_{p}": x for p, x in cell.items()}
    optima = xr.Dataset({name: ((*grid, "variant"), [[[[[x]]]]]) for name, x in said.items()})
    with self_check_of(config, tmp_path) as check:
        assert check(optima)["agrees"].all()
        chance = optima["second_price_entry"].values.copy()
        for wrong in (0.8 * chance, 1.2 * chance):
            optima["second_price_entry"].values[...] = wrong
            failures = check(optima).query("not agrees and scope == 'entry'")
            assert set(failures["auction"]) == {"second_price"}


def test_a_wrong_engine_fails_the_run_before_any_table(tmp_path, monkeypatch):
    right = DrawAuction.expected
    monkeypatch.setattr(DrawAuction, "expected", lambda *given: 1.05 * right(*given))
    with (
        local_client(1, processes=False) as client,
        pytest.raises(ds.DrawsweepError, match=r"self-check.* draw"),
    ):
        ds.run_study(SMALL | {"results": str(tmp_path)}, client)
    assert not (tmp_path / "tables/optima.csv").exists()


# First price between two groups, where no equilibrium is certified


@pytest.fixture
def nothing_is_certified(monkeypatch):
    monkeypatch.setattr(first_price_groups, "MOST_GAIN", -1.0)
    first_price_groups.two_groups.cache_clear()
    yield
    first_price_groups.two_groups.cache_clear()


def test_the_certificate_measures_a_known_gain():
    """Two U(0, 1) bidders bid 3v/4. The top one then earns 1/4, and 1/3 with a bid of 1/2."""
    quantiles = np.linspace(1, 1e-3, 4000)
    path = np.column_stack([0.75 * quantiles, np.log(quantiles), np.log(quantiles)])
    gain = deviation_gain(path, [UNIFORM.isf] * 2, (1, 1), 1.0)
    assert gain == pytest.approx(1 / 12, abs=1e-5)


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
def test_what_is_not_certified_is_nan(nothing_is_certified, engine):
    options = {"engine": engine, "surplus_weight": 1} | AGAINST_WIDE
    with pytest.warns(UserWarning, match="deviating"):
        cube = added_cube(UNIFORM, 2, "first_price", {"v_star": [0, 0.5]}, **options)
    assert np.isnan([cube.x, cube.x_surplus]).all()


def test_a_bid_that_is_not_certified_is_nan(nothing_is_certified):
    with pytest.warns(UserWarning, match="deviating"):
        bid = ds.FirstPrice().bid_function(UNIFORM, 1, others=WIDE, n_others=1)
    assert np.isnan(bid(0.5))


def test_compare_says_why_it_cannot_tell_and_keeps_the_other_auctions(nothing_is_certified):
    auctions = [{"rule": "first_price", "search": {"v_star": [0, 0.5]}}]
    with pytest.warns(UserWarning, match="first_price in 2 of 2 .* deviating"):
        table = ds.compare(UNIFORM, 2, auctions=auctions, **AGAINST_WIDE)
    row = table.loc["first_price"]
    assert np.isnan([row["revenue"], row["parameters"]["v_star"], row["sale_chance"]]).all()
    assert table.loc["second_price", "revenue"] == pytest.approx(5 / 12)


def test_a_nan_cell_is_never_the_best():
    assert contenders(np.array([[np.nan, 1, 2, np.nan]]), 1)[0].cell == (2,)
    assert contenders(np.array([[0, 0], [1, 5], [1, np.nan]]), 1, "worst")[0].cell == (0,)
    assert np.isnan(contenders(np.full((1, 3), np.nan), 1)[0].merit)
    assert winner([np.nan, 1.0, 2.0], 1) == 2


# Cheats of a kind that only the advice simulates, in a market that it has fitted


def test_every_keen_bidder_may_cheat():
    """One keen bidder pays the best other value. Two fill the lottery, and pay the cap."""
    market = question_of(points({0.2: 0.9, 1: 0.1}), 4).scenarios[0].base
    party = Party(ds.Draw(2, 0.5), market, size=1, names=2, keen=1)
    change = party.simulated_change(50_000, np.random.default_rng(0))
    one, more = 4 * 0.1 * 0.9**3, 1 - 0.9**4 - 4 * 0.1 * 0.9**3
    assert one * -0.3 + more * -0.8 - 1e-3 < change < one * -0.3 + more * -0.2
