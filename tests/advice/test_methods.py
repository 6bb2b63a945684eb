"""Each estimator behind the advice, against SciPy or a known truth."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from benchmarks import logs
from benchmarks.true_markets import TrueMarket, constant, gamma, geometric, lognormal, uniform
from drawsweep import Draw
from drawsweep.advice.estimate.common_factor import FactorFit
from drawsweep.advice.estimate.survival import product_limit
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate import intervals
from drawsweep.advice.evaluate.replay import Replay
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.screen.drift import has_faded
from drawsweep.advice.screen.read import history_of
from drawsweep.advice.screen.screening import screen
from drawsweep.bidfiles.bid_file import read_log
from drawsweep.bidfiles.options import Reading


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def history(log, **options):
    return history_of(read_log(log, Reading()), AdviceOptions(**options))


def test_without_floors_the_product_limit_is_scipys_kaplan_meier(rng):
    values, is_bound = rng.integers(1, 40, 300).astype(float), rng.random(300) < 0.3
    expected = stats.ecdf(stats.CensoredData.right_censored(values, is_bound)).sf
    survival = product_limit(values, is_bound, np.zeros(300))
    assert survival.above(values) == pytest.approx(expected.evaluate(values))


@pytest.mark.parametrize(
    "write, format_, floor",
    [
        (logs.sealed, "sealed", uniform(0, 60)),
        (logs.ascending, "ascending", constant(0.0)),
        (logs.top_two, "top-two", constant(0.0)),
        (logs.closing, "closing", constant(0.0)),
        (logs.first_price, "first-price", constant(0.0)),
    ],
)
def test_every_format_gives_back_the_law_of_values(rng, write, format_, floor):
    def floors(rng, count):
        return floor(rng, count).round(-1)

    market = TrueMarket(uniform(0, 100), lambda rng, count: rng.integers(2, 6, count), floor=floors)
    survival = ValueEstimate.of(
        history(write(market, rng, 5000), format=format_), None, rng
    ).survival
    assert survival.above(np.array([20, 50, 80])) == pytest.approx([0.8, 0.5, 0.2], abs=0.025)


def test_the_common_factor_is_parted_from_the_bidders_own_values(rng):
    market = TrueMarket(lognormal(10, 0.3), constant(4), factor=lognormal(1, 0.5))
    past = history(logs.sealed(market, rng, 2000))
    estimate = ValueEstimate.of(past, FactorFit.fitted(past, rng), rng)
    assert estimate.shifts.std() == pytest.approx(0.5, abs=0.025)
    assert np.log(estimate.private.values).std() == pytest.approx(0.3, abs=0.015)


def test_a_replay_keeps_each_sales_floor(rng):
    bids = {"auction": [1, 2, 2, 3, 3, 3], "bid": [30, 50, 40, 200, 25, 20]}
    log = pd.DataFrame(bids | {"floor": [28, 10, 10, 0, 0, 0]})
    sales = Replay.of(ValueEstimate.of(replace(history(log), seller_value=7), None, rng), None, rng)
    assert sales.status_quo().tolist() == [28, 40, 25]
    assert sales.revenue(Draw(k=2, c=100)).tolist() == [28, 10, 100]
    assert sales.revenue(Draw(k=2, c=100, v_star=15)).tolist() == [28, 15, 100]
    assert sales.revenue(Draw(1, 0, v_star=45)).tolist() == [7, 45, 45]


def test_the_interval_holds_a_skewed_mean(rng):
    samples = np.where(rng.random((1000, 150)) < 0.06, 300.0, -10.0)
    found = [intervals.over_sales(gains, np.ones(150), 0) for gains in samples]
    assert 0.94 <= np.mean([gain.low <= 8.6 <= gain.high for gain in found]) <= 0.99


@pytest.mark.parametrize(
    "values", [uniform(40, 220), gamma(1, 50), gamma(4, 50), lognormal(9, 1.5)]
)
def test_an_honest_log_is_left_whole(rng, values):
    log = logs.sealed(TrueMarket(values, geometric(4)), rng, 1000)
    screened = screen(history(log.assign(date=log["auction"])), AdviceOptions(), rng)
    assert (screened.typos, screened.change, screened.assumed_floor) == ([], None, None)


def test_a_gain_that_ends_in_the_latest_sales_has_faded(rng):
    gains = np.where(rng.random(1000) < 0.22, 330.0, -45.0)
    assert not has_faded(gains)
    assert has_faded(np.append(gains, np.full(60, -45.0)))
