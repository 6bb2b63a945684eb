"""Any number of the model as an axis of the grid."""

import re

import pytest
import yaml

import drawsweep as ds
from drawsweep.config.load import layered_config
from drawsweep.config.study import Config
from drawsweep.pipeline.outputs import fingerprint
from drawsweep.study.dataset import grid_coordinates
from drawsweep.study.plan import Plan
from tests.studies import CHECKOUT

DOLLARS = """
grid: {n: [5, 10], share: [0.02, 0.05], top: {start: 600, stop: 1000, step: 200}}
model:
  mixture: [{weight: rest, uniform: [0, 300]}, {weight: share, uniform: [500, top]}]
"""
TRIANGLE = """
grid: {n: 4, a: [100, 200, 300], b: [150, 250]}
model: {mixture: [{weight: 0.9, uniform: [0, a]}, {weight: 0.1, uniform: [a, b]}]}
"""


def plan(text, **more):
    return Plan(Config.checked(yaml.safe_load(text) | more))


def test_each_point_is_the_model_with_its_numbers():
    study = plan(DOLLARS)
    assert list(study.axes) == ["n", "share", "top"]
    expected = ds.mixture(
        {"weight": 0.95, "uniform": [0, 300]}, {"weight": 0.05, "uniform": [500, 800]}
    )
    assert study.market((0, 1, 1)).values == expected
    assert study.alternative("draw").axes["c"][[0, -1]].tolist() == [0, 1000]
    assert Config.checked(study.config.plain()).fingerprint == study.config.fingerprint


def test_the_numbers_of_a_market_can_be_axes_beside_the_papers():
    study = plan(
        "{grid: {n: 4, q: [0.5, 1], spread: 0.2, known: [0, 1]},"
        " model: {turnout: {binomial: q}, known_high: known},"
        " robustness: {models: [{common: {lognormal: [0, spread]}}]}}"
    )
    base, variant = study.scenario((0, 0, 0, 0, 0, 0, 1)).models
    assert (base.turnout.binomial, base.known_high) == (0.5, 1)
    assert repr(variant.common) == "Values(lognormal(0, 0.2))"
    assert study.simulated == {"draw", "myerson"}


def test_a_scenario_keeps_its_key_in_a_wider_grid_unless_the_search_moves():
    def key(**axes):
        study = plan(DOLLARS, grid={"n": 5, "share": 0.02, "top": 600} | axes)
        return study.scenario_key((0, 0, 0)), study.auction_key(study.alternative("draw"), 5)

    assert key() == key(n=[5, 7], share=[0.02, 0.5]) != key(top=[600, 700])
    assert key(share=0.03) != key()


@pytest.mark.parametrize(
    "name", ["ring", "names", "cost", "entry", "risk_aversion", "surplus_weight"]
)
def test_an_axis_named_as_a_key_means_only_what_the_model_makes_it(name):
    ours, usual = (
        plan(text).scenario((0, 1, 1)) for text in (DOLLARS.replace("share", name), DOLLARS)
    )
    assert ours.base.values == usual.base.values
    assert not (ours.base.entry or ours.base.risk_aversion or ours.surplus_weight or ours.cheats)


@pytest.mark.parametrize(
    "settings",
    [
        {"model": {"turnout": "poisson"}},
        {"model": {"common": {"uniform": [1, 2]}}},
        {"model": {"entry": {"cost": 0.01}}},
        {"auctions": ["first_price"]},
    ],
    ids=str,
)
def test_simulated_welfare_goes_stale_with_the_draws_though_revenue_is_exact(settings):
    changes = {}, {"seed": 1}, {"simulations": 99}
    plans = [Plan(Config.checked(settings | change)) for change in changes]
    assert len({fingerprint("measure_welfare", each.config) for each in plans}) == 3
    reused = {(p.scenario_key((0,) * 4), p.auction_key(p.alternative("draw"), 10)) for p in plans}
    assert len(reused) == 1


def test_a_triangular_grid_skips_and_counts():
    with pytest.raises(ds.DrawsweepError, match="at a = 200, b = 150; `skip_impossible: true`"):
        plan(TRIANGLE)
    study = plan(TRIANGLE, skip_impossible=True)
    assert (study.possible, len(study.impossible)) == ([(0, 0, 0), (0, 0, 1), (0, 1, 1)], 3)
    dimensions, stops = grid_coordinates(study)["low_stop"]
    assert dimensions == ("a", "variant")
    assert stops[:, 0] == pytest.approx([100, 200, float("nan")], nan_ok=True)
    assert plan("{grid: {a: [0.2, 0.7]}, skip_impossible: true}").count == 4 * 5 * 3


def test_observed_counts_set_n_even_over_a_config_that_has_one():
    layers = [yaml.safe_load((CHECKOUT / "config.yaml").read_text())]
    layers.append({"model": {"turnout": {"counts": {"1": "rest", "6": 0.7}}}})
    config = layered_config(layers)
    assert config.axes["n"] == (6,)
    assert Config.checked(config.plain()).model.turnout.counts == pytest.approx({1: 0.3, 6: 0.7})


@pytest.mark.parametrize(
    "text, message",
    [
        (DOLLARS.replace("[500, top]", "[500, 900]"), "grid.top: unknown key, and an axis that"),
        (DOLLARS.replace("top]", "tpo]"), "Did you mean 'tpo'?"),
        (DOLLARS.replace("share", "variant"), "grid.variant: the results already use the name"),
        (DOLLARS.replace("share", "'a/b'"), "grid.a/b: that cannot name an axis"),
        (DOLLARS.replace("0.05]", "1.5]"), "the other weights add up to 1.5"),
        (
            DOLLARS.replace("weight: share", "weight: rest").replace("share: [0.02, 0.05], ", ""),
            "only one",
        ),
        ("model: {epsilon: little}", "the name of an axis of grid"),
        ("{grid: {a: 0.9}, skip_impossible: true}", "No scenario is possible"),
        (
            "model: {groups: {a: {count: 3, mixture: [{weight: 1, point: 1}]}}}",
            "hold 3 of the n = 10",
        ),
        (
            "{grid: {n: 5}, model: {mixture: [{weight: 1, point: 1}], known_high: 1}}",
            "no high mode",
        ),
    ],
    ids=range(10),
)
def test_mistakes_are_refused_by_key(text, message):
    with pytest.raises(ds.DrawsweepError, match=re.escape(message)):
        plan(text)
