"""The numerical methods that no output shows, or that take hundreds of logs to judge.

These are the only tests of advice that import private names. Whatever `advise` can show at a fair
cost is tested through it, in the other files.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from benchmarks import trials
from benchmarks.lots import TWO_MODES
from drawsweep.advice import api
from drawsweep.advice.appraise import appraise
from drawsweep.advice.estimate.lineups import Lineup, LoneBidders
from drawsweep.advice.estimate.risk_aversion import risk_aversion_in
from drawsweep.advice.estimate.survival import product_limit
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate import intervals
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.screen.drift import has_faded
from drawsweep.advice.screen.read import history_of
from drawsweep.advice.trial.difference import difference
from drawsweep.bidfiles.options import Reading
from tests.advice.test_covariates import TIMBER
from tests.advice.test_first_price import AVERSE
from tests.advice.test_trials import draw_trial


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def history(log, **keywords):
    options = AdviceOptions(**keywords)
    return history_of(api.read(log, Reading(), options), options)


def test_without_floors_the_product_limit_is_scipys_kaplan_meier(rng):
    values, is_bound = rng.integers(1, 40, 300).astype(float), rng.random(300) < 0.3
    expected = stats.ecdf(stats.CensoredData.right_censored(values, is_bound)).sf
    survival = product_limit(values, is_bound, np.zeros(300))
    assert survival.above(values) == pytest.approx(expected.evaluate(values))


def test_a_replay_keeps_each_sales_floor(rng):
    bids = {"auction": [1, 2, 2, 3, 3, 3], "bid": [30, 50, 40, 200, 25, 20]}
    log = pd.DataFrame(bids | {"floor": [28, 10, 10, 0, 0, 0]})
    sales = Replay.of(ValueEstimate.of(replace(history(log), seller_value=7), None, rng), None, rng)
    assert sales.status_quo().tolist() == [28, 40, 25]
    assert sales.revenue(ds.Draw(k=2, c=100)).tolist() == [28, 10, 100]
    assert sales.revenue(ds.Draw(k=2, c=100, v_star=15)).tolist() == [28, 15, 100]
    assert sales.revenue(ds.Draw(1, 0, v_star=45)).tolist() == [7, 45, 45]


def test_the_interval_holds_a_skewed_mean(rng):
    samples = np.where(rng.random((1000, 150)) < 0.06, 300.0, -10.0)
    found = [intervals.over_sales(gains, np.ones(150), 0) for gains in samples]
    assert 0.94 <= np.mean([gain.low <= 8.6 <= gain.high for gain in found]) <= 0.99


def test_a_gain_that_ends_in_the_latest_sales_has_faded(rng):
    gains = np.where(rng.random(1000) < 0.22, 330.0, -45.0)
    assert not has_faded(gains)
    assert has_faded(np.append(gains, np.full(60, -45.0)))


def test_a_sale_has_no_say_in_its_own_appraisal():
    log = TIMBER.log(0)
    log["dealer"] = [f"d{sale % 150}" for sale in log["auction"]]
    dearer = log.assign(bid=log["bid"] * np.where(log["auction"] == 0, 2, 1))
    options = AdviceOptions(covariates=(*TIMBER.covariates, "dealer"))
    before = appraise(api.read(log, Reading(), options), options).worths
    after = appraise(api.read(dearer, Reading(), options), options).worths
    assert after["0"] == pytest.approx(before["0"], rel=2e-3)
    assert after["150"] > 1.001 * before["150"] or after["300"] > 1.001 * before["300"]


@pytest.mark.parametrize("rho", [0, 0.3, 0.7])
def test_risk_aversion_is_found_from_turnout_under_a_common_factor(rho):
    log = replace(AVERSE, risk_aversion=rho, factor_sd=0.3).log(0, 6000)
    found = risk_aversion_in(history(log, format="first-price"), None)
    assert found.source == "estimated"
    assert found.low <= rho <= found.high < found.low + 0.25


@pytest.mark.parametrize("n, rho, revenue", [(2, 0, 5 / 12), (5, 0.3, 0.704499)])
def test_the_response_to_a_reserve_is_the_engines(n, rho, revenue):
    lineup = Lineup((n, 0), (np.linspace(0, 1, 20_000), np.empty(0)), rho, np.empty(0))
    payment, unsold = lineup.response(half := np.array([0.5]))
    assert unsold == pytest.approx(0.5**n, abs=1e-4)
    assert lineup.mean_price() + payment == pytest.approx(revenue, abs=2e-4)
    assert lineup.above_reserve(half) + half * (1 - unsold) == pytest.approx(revenue, abs=2e-4)


def test_a_lone_bidder_meets_a_reserve_if_their_value_does():
    lone = LoneBidders(np.array([0.2, 0.9]), np.linspace(0, 1, 10_000), np.empty(0))
    payment, unsold = lone.response(np.array([0.6]))
    assert [*payment, *unsold] == pytest.approx([(0.6 / 2 - 0.2) / 2, 1 / 4], abs=1e-3)


@pytest.mark.parametrize("sizes", [(12, 12), (15, 300), (300, 15)])
def test_a_trials_interval_holds_under_skew(sizes):
    rng = np.random.default_rng(0)
    new, old = rng.lognormal(0, 1.2, 100_000), rng.lognormal(0, 0.8, 100_000)
    assert trials.coverage(new, old, sizes, trials=400) >= 0.9


def test_the_planned_trial_finds_the_gain_about_four_times_in_five():
    advice = ds.advise(draw_trial(1500)[["auction", "bid"]])
    rule, rng = advice.rule, np.random.default_rng(1)
    assert f"{advice.trial.sales:,} sales" in repr(advice)
    new = trials.revenues(TWO_MODES, 8, rule.k, rule.c, rule.get("v_star", 0))
    old, each = trials.revenues(TWO_MODES, 8), advice.trial.sales // 2
    found = [difference(rng.choice(new, each), rng.choice(old, each)).sign for _ in range(300)]
    assert 0.7 <= np.mean(found) <= 0.95
