"""Advice that counts the bidders' response, against markets that are solved without drawsweep."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from benchmarks.logs import KINDS, Kind, as_sale, tenders
from benchmarks.true_markets import (
    MarketWithEntry,
    TrueMarket,
    constant,
    lognormal,
    one_of,
    sometimes,
    uniform,
)
from tests.advice.known_logs import advice_on, shares_advice

pytestmark = shares_advice

CASES = Path(__file__).parent / "cases"
LOW, HIGH = uniform(50, 190), uniform(600, 900)
ENTRY = MarketWithEntry(sometimes(LOW, 0.04, HIGH), constant(18), cost=18.9)


def percent(market, rule):
    return 100 * (market.revenue(rule) / market.today - 1)


def claimed(advice, gain):
    return 100 * gain / advice.status_quo.revenue


def binomial(n, chance):
    return lambda rng, count: rng.binomial(n, chance, count)


@pytest.fixture(scope="module")
def blind():
    """Advice on a log whose floors never varied, and so cannot show the entry cost."""
    return ds.advise(CASES / "entry.csv.gz", floor=0)


def test_the_loss_under_entry_is_foretold_beside_the_gain(blind):
    loss = claimed(blind, blind.stress.entry)
    assert loss == pytest.approx(percent(ENTRY, blind.rule), abs=5) and loss < -5
    _, gain, risk, names, *_ = repr(blind).splitlines()
    assert gain.startswith("Gain") and f"you lose {-loss:.1f}%" in risk
    assert "verified identities" in names


@pytest.mark.parametrize(
    "case, values",
    [
        ("values_down", sometimes(uniform(40, 152), 0.04, HIGH)),
        ("values_up", sometimes(uniform(60, 228), 0.04, HIGH)),
        ("keen_halved", sometimes(LOW, 0.02, HIGH)),
    ],
)
def test_each_stress_is_the_gain_in_that_market(blind, case, values):
    market = TrueMarket(values, binomial(18, 8 / 18))
    gain = market.revenue(blind.rule) - market.today
    assert blind.stress[case] == pytest.approx(gain, abs=blind.gain.high - blind.gain.mean)


def test_the_gain_is_gone_at_the_break_even_points(blind):
    cost, drop = blind.break_even.entry_cost, blind.break_even.turnout_drop
    today = TrueMarket(ENTRY.values, binomial(18, 8 / 18))
    fewer = replace(today, turnout=binomial(18, 8 / 18 * (1 - drop)))
    # Today's 8 bidders are those who might come at that cost.
    costly = replace(ENTRY, turnout=constant(8), cost=cost)
    for revenue in (fewer.revenue(blind.rule), costly.revenue(blind.rule)):
        assert revenue == pytest.approx(today.today, rel=0.04)


def test_a_known_cost_that_thins_turnout_today_leaves_nothing_to_gain():
    advice = ds.advise(CASES / "entry.csv.gz", floor=0, entry_cost=18.9)
    assert percent(ENTRY, advice.rule) > -1
    assert (advice.break_even, set(advice.stress.values())) == (None, {0})


def test_floors_that_drove_bidders_away_are_dropped():
    today = np.mean([ENTRY.revenue({"v_star": floor}) for floor in (0, 0, 120, 160, 190)])
    advice = ds.advise(CASES / "entry_floors.csv.gz", floor_column="floor")
    assert "floor_column" not in advice.rule
    earned = 100 * (ENTRY.revenue(advice.rule) / today - 1)
    assert earned >= 0.7 * 22.6 and claimed(advice, advice.gain.low) <= earned
    assert advice.status_quo.revenue == pytest.approx(today, rel=0.05)
    assert advice.model.entry.cost > 0 and "worse terms" in repr(advice)


def test_a_floor_that_hurts_is_dropped():
    counts = 1, 1, 2, 2, 3, 3, 4, 4, 5  # as in the sales that had no floor
    turnout = one_of(*counts)
    market = TrueMarket(lognormal(100, 0.5), turnout, floor=one_of(0, 200), seller_value=50)
    advice = ds.advise(CASES / "floor_trial.csv.gz", floor_column="floor", seller_value=50)
    earned = percent(market, advice.rule)
    assert earned >= 0.85 * 25.1
    assert claimed(advice, advice.gain.low) <= earned <= claimed(advice, advice.gain.high)
    under = stats.lognorm(0.5, scale=100).cdf(advice.v_star)
    assert advice.unsold == pytest.approx(np.mean(under ** np.array(counts)), abs=0.04)


@pytest.mark.parametrize(
    "name, follows, shows_entry",
    [
        ("Floors that follow the lot", True, False),
        ("Floors that follow the lot, one mode", True, False),
        ("Floors at random, each its own", False, False),
        ("A floor that hurts, no empty sales", False, False),
        ("Entry, floors that vary, no empty sales", False, True),
    ],
)
def test_what_floors_that_vary_are_taken_for(name, follows, shows_entry):
    advice = advice_on(name)
    assert any("--scale-by reserve" in warning for warning in advice.warnings) == follows
    # An experiment is read from the sales with the lowest floor.
    assert (advice.auctions_used == advice.auctions) == follows
    assert ("entry" in advice.model) == shows_entry


def test_a_footer_does_not_pass_for_the_list_of_empty_sales():
    log = KINDS["Past floor"].log(seed=0)
    footer = pd.DataFrame({"auction": ["Exported on 1 May"]})
    plain, footed = ds.advise(log), ds.advise(pd.concat([log, footer]))
    assert footed.warnings.pop(0).startswith("Left out 1 sale")
    assert footed == plain


def test_floors_that_were_set_for_thin_sales_are_kept():
    """Without the floor, their lone bidders would pay nothing."""
    values = uniform(50, 150)
    busy = Kind(TrueMarket(values, constant(6)), 400).log(seed=0).assign(floor=0)
    thin = Kind(TrueMarket(values, one_of(1, 2)), 400).log(seed=1).assign(floor=50)
    advice = ds.advise(pd.concat([busy, thin.assign(auction=thin["auction"] + 400)]))
    assert not advice.change and "expected to be thin" in advice.reason


def test_the_advice_says_what_a_lot_that_comes_back_would_change():
    log = {"frame_or_path": CASES / "relisted.csv.gz", "auction_column": "auction", "floor": 90}
    (told,) = [each for each in ds.advise(**log).warnings if "--seller-value" in each]
    worth, reserve = (float(told.split(words)[1].split(",")[0]) for words in ("were worth", " of "))
    advice = ds.advise(**log, seller_value=worth)
    assert advice.change and advice.rule.v_star == pytest.approx(reserve, rel=0.05)


def test_of_two_rules_that_nearly_tie_the_sturdier_is_advised():
    advice = ds.advise(Path(__file__).parents[2] / "examples/synthetic_past_bids.csv")
    assert advice.rule.keys() == {"auction", "k", "c"} and "draw_with_reserve" in advice.held_out
    assert "the risks below are weighed too" in repr(advice)


def test_a_buyer_hears_of_entry_too():
    market = KINDS["Entry"].market
    log = Kind(market, 1000, tenders).log(seed=0)
    advice = ds.advise(log, lowest_wins=True, floor=490, seller_value=500)
    rule = as_sale(advice.rule) | {"v_star": 500 - advice.rule.v_star}
    loss = market.revenue(rule) - market.revenue({"v_star": 10})
    assert advice.stress.entry == pytest.approx(loss, abs=0.05 * market.today) and loss < 0
    assert not ds.advise(log, lowest_wins=True, floor=490, seller_value=500, entry_cost=10).change


def test_entry_is_counted_under_a_common_factor():
    market = replace(KINDS["Entry"].market, factor=lognormal(1, 0.3))
    log = Kind(market, 800).log(seed=0)
    advice = ds.advise(log, floor=0)
    earned = percent(market, advice.rule)
    assert claimed(advice, advice.stress.entry) == pytest.approx(earned, abs=5) and earned < -5
    assert percent(market, ds.advise(log, floor=0, entry_cost=10).rule) > -1
