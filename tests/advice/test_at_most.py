"""The bound on what is at stake, against gains that are known."""

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds
from benchmarks import logs
from benchmarks.real_bids import FOLDER, timber
from benchmarks.true_markets import TrueMarket, constant, uniform
from tests.advice.known_logs import advice_on, shares_advice

WRITERS = {
    "sealed": logs.sealed,
    "top-two": logs.top_two,
    "ascending": logs.ascending,
    "closing": logs.closing,
    "first-price": logs.first_price,
}


@pytest.mark.parametrize("format_", WRITERS)
def test_two_uniform_bidders_leave_a_twelfth_to_myerson_and_keep_a_third(format_):
    rng = np.random.default_rng(0)
    log = WRITERS[format_](TrueMarket(uniform(0, 120), constant(2)), rng, 4000)
    bounds = ds.advise(log, format=format_).bounds
    # Noise in recovered values looks like lumps that a rule could use, which loosens the bound.
    assert 10 < bounds.if_independent < (16 if format_ == "first-price" else 14)
    assert 40 < bounds.surplus < 45


def test_the_bound_irons_a_market_with_two_modes():
    """Myerson earns 1.764235 here and second price 17/12, where no reserve earns over 7/4."""
    rng = np.random.default_rng(0)
    values = np.interp(rng.random(60_000), [0, 0.75, 1], [0, 3, 8])
    log = pd.DataFrame({"auction": np.arange(len(values)) // 2, "bid": values})
    gain = 1.764235 - 17 / 12
    assert gain <= ds.advise(log).bounds.if_independent < gain + 0.04


def test_sales_that_a_floor_hid_are_bounded_from_turnout():
    market = TrueMarket(uniform(0, 100), constant(3), floor=constant(80.0))
    log = logs.sealed(market, np.random.default_rng(0), 4000)
    hidden = 0.8**3 / (1 - 0.8**3)  # for each sale that drew a bid
    assert 80 * hidden < ds.advise(log).bounds.below_floors < 4 * 80 * hidden

    with_a_bid = log["auction"].nunique()
    empty = pd.DataFrame({"auction": 4000 + np.arange(with_a_bid), "reserve": 80.0})
    half_empty = ds.advise(pd.concat([log, empty]))
    assert half_empty.bounds.below_floors == pytest.approx(80 / 2, rel=1e-12)

    bidders = log.groupby("auction")["bid"].transform("size")
    no_pairs = ds.advise(log[bidders != 2])
    assert no_pairs.bounds.below_floors is None
    assert no_pairs.at_most is None


@shares_advice
def test_no_change_says_what_is_at_stake_and_what_would_settle_it():
    rng = np.random.default_rng(0)
    busy = ds.advise(logs.sealed(TrueMarket(uniform(100, 200), constant(8)), rng, 1500))
    assert not busy.change
    assert 0 <= busy.at_most < 0.01 * busy.status_quo.revenue
    assert "too little for more data" in repr(busy).splitlines()[2]

    unclear = advice_on("Closing prices, dear objects")
    assert not unclear.change
    assert unclear.at_most > 0.1 * unclear.status_quo.revenue
    assert "To settle it: log every bid" in repr(unclear).splitlines()[2]


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the real bid files are not distributed")
def test_all_the_timber_bids_predict_the_winning_bids_of_each_turnout():
    advice = timber(FOLDER)
    assert abs(advice.check.miss) < 0.05
    misses = {row["bidders"]: row["miss"] for row in advice.check_by_turnout}
    assert max(abs(misses[n]) for n in range(2, 8)) < 0.1
    assert not advice.change
    assert advice.at_most is None
    assert "no stricter reserve could gain" in repr(advice)
