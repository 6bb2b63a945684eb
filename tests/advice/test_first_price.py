"""Advice on first-price logs, against equilibria that are solved without drawsweep."""

import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds
from benchmarks.first_price import KINDS, alike, between, power, skewed
from benchmarks.first_price_markets import FirstPriceMarket

CASES = Path(__file__).parent / "cases"
# The markets behind the two logs there. Near costs run from 0.55 to 1.45, and far ones from 0.73.
AVERSE = FirstPriceMarket((skewed(100, 0.5),), alike(2, 3, 4, 5, 6), 0.5, seller_value=60)
NEAR_AND_FAR = FirstPriceMarket((power(0.72, 1), power(0.9, 4)), [(2, 1)], 0, 0.2, 1.45)
TENDERS = {"format": "first-price", "lowest_wins": True, "scale_by": "estimate"}


def rule_in(command):
    words = shlex.split(command)
    told = {"auction": words[words.index("--auction") + 1]}
    return told | (
        {"v_star": float(words[words.index("--v-star") + 1])} if "--v-star" in words else {}
    )


def holds(advice, earned):
    low, high = (100 * advice.gain[end] / advice.status_quo.revenue for end in ("low", "high"))
    return low - 0.3 <= earned <= high + 0.3


def test_the_oracle_gives_known_equilibria():
    unlike = FirstPriceMarket((between(0, 1), between(0, 2)), [(1, 1)])
    assert unlike.today == pytest.approx(0.459005, abs=1e-4)
    averse = FirstPriceMarket((between(0, 1),), alike(5), 0.5)
    rule = {"auction": "first-price", "v_star": 0.5}
    assert averse.revenue(rule) == pytest.approx(0.731698, abs=1e-4)


@pytest.mark.parametrize("seed", [None, 1, 2])
def test_averse_bidders_keep_first_price_and_the_command_does_no_harm(seed):
    log = CASES / "risk_averse.csv.gz" if seed is None else AVERSE.log(seed, 1500)
    advice = ds.advise(log, **AVERSE.options)
    assert advice.rule == rule_in(advice.command)
    assert advice.auction == "first-price"
    assert advice.groups is None  # the firms have names, but do not differ
    assert advice.risk_aversion.low < 0.5 < advice.risk_aversion.high
    assert (earned := AVERSE.percent_gain(advice.rule)) > -1
    assert holds(advice, earned)


@pytest.mark.parametrize(
    "options, strong", [({"group_column": "distance"}, ["near"]), ({}, ["N0", "N1", "N2"])]
)
def test_near_and_far_firms_get_a_ceiling(options, strong, tmp_path):
    files = {"save_config": tmp_path / "fit.yaml", "plot": tmp_path / "fit.png"} if options else {}
    log = CASES / "near_and_far.csv.gz"
    advice = ds.advise(log, seller_value=1.25, **TENDERS, **options, **files)
    assert advice.groups.strong == strong
    assert (earned := NEAR_AND_FAR.percent_gain(rule_in(advice.command))) >= 0.6 * 4.9
    assert holds(advice, earned)
    assert 100 * advice.at_most / advice.status_quo.revenue > 4.9
    assert "depends on the bidders' risk aversion" in repr(advice).splitlines()[2]
    if files:
        assert "advised" in ds.study_cube(files["save_config"])
        assert "first_price" in files["save_config"].read_text()


def test_a_change_of_format_must_pay_with_averse_bidders_too():
    market = KINDS["Known to be neutral, and keen"].market
    log = market.log(0, 2000)
    unknown = ds.advise(log, **market.options)
    assert unknown.auction == "first-price"
    assert "Draw's gain would depend on the bidders' risk aversion" in repr(unknown)
    assert "--risk-aversion" in repr(unknown).splitlines()[3]
    known = ds.advise(log, **market.options, risk_aversion=0)
    assert market.percent_gain(known.rule) > 20


@pytest.mark.parametrize("name", ["A reserve to find, common factor", "A ceiling to find"])
def test_the_band_of_the_reserve_curve_holds_the_true_revenue(name):
    market = KINDS[name].market
    advice = ds.advise(market.log(0, 1500), **market.options)
    curve = pd.DataFrame(advice.reserve_curve).query("unsold < 0.5").iloc[::6]
    gains = [market.percent_gain({"auction": "first-price", "v_star": r}) for r in curve["v_star"]]
    true = 1 + np.array(gains) / 100 * (1 if market.costs_below is None else -1)
    low, high = (curve[end] / advice.status_quo.revenue for end in ("low", "high"))
    assert ((low - 0.003 < true) & (true < high + 0.003)).all()
    assert market.percent_gain(advice.rule) > 0.8 * max(gains)


def test_bidders_whom_a_floor_hid_from_each_other_are_not_taken_for_averse():
    kind = KINDS["A floor that is too low"]
    advice = kind.advice(0)
    assert advice.risk_aversion.source == "assumed"
    assert "taken not to know how many will bid" in repr(advice)
    assert abs(advice.check.miss) < 0.01
    assert (earned := kind.market.percent_gain(advice.rule)) > kind.share * kind.attainable()
    assert holds(advice, earned)


def test_a_reserve_that_loses_dear_lots_is_judged_in_money():
    """Values are uniform up to a top that grows more slowly than the estimate."""
    rng = np.random.default_rng(1)
    estimate = 100 * rng.lognormal(0, 1.3, 100_000)
    top = 200 * (estimate / 100) ** 0.75
    sale = np.arange(2000) // 2
    log = {"auction": sale, "bid": top[sale] * rng.random(2000) / 2, "worth": estimate[sale]}
    advice = ds.advise(pd.DataFrame(log), format="first-price", scale_by="worth", risk_aversion=0)
    r = np.minimum(advice.rule.get("v_star", 0) * estimate / top, 1)
    earned = np.mean(top * (r**2 - 4 * r**3 / 3)) / estimate.mean()
    assert advice.gain.low <= earned and earned >= 0
    assert any("worse on dear lots" in warning for warning in advice.warnings)


def test_a_cost_of_taking_part_lowers_the_reserve_or_ends_it():
    market = KINDS["A reserve to find"].market
    log = market.log(0, 1000)
    free, costly = (ds.advise(log, **market.options, entry_cost=cost) for cost in (0, 20))
    assert costly.rule.get("v_star", 0) < 0.9 * free.rule.v_star
    assert costly.gain.mean < free.gain.mean


def test_risk_aversion_is_assumed_where_turnout_cannot_tell():
    assumed = {"fitted": 0, "low": 0, "high": 0.5, "source": "assumed"}
    always_four = replace(AVERSE, lineups=alike(4)).log(0, 2000)
    assert ds.advise(always_four, format="first-price").risk_aversion == assumed

    log = AVERSE.log(0, 2000)
    bidders = log.groupby("auction")["bid"].transform("size")
    dear_lots_draw_more = log.assign(bid=log["bid"] * np.exp(0.2 * bidders))
    assert ds.advise(dear_lots_draw_more, format="first-price").risk_aversion == assumed


def test_each_groups_values_are_recovered():
    market = FirstPriceMarket((power(70, 1), power(100, 3)), [(2, 1), (1, 1)], 0.3)
    advice = ds.advise(market.log(0, 6000), format="first-price", risk_aversion=0.3)
    assert advice.groups.strong == [f"Firm {100 + firm}" for firm in range(4)]
    levels = np.array([0.2, 0.5, 0.8])
    for group, true in zip(("others", "regulars"), market.values, strict=True):
        values = ds.mixture(*advice.model.groups[group].mixture)
        assert values.ppf(levels) == pytest.approx(true(levels), abs=3)


def test_unlike_bidders_cannot_be_advised_for_another_turnout():
    market = FirstPriceMarket((power(70, 1), power(100, 3)), [(2, 1)])
    log = market.log(0, 600)
    advice = ds.advise(log, **market.options, bidders=5)
    assert not advice.change
    assert "--bidders" in advice.reason
