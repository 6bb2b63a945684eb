"""Gains are measured from what the seller really earns, under whatever rule that was."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds
from benchmarks.logs import KINDS
from tests.advice.saved_studies import revenue_in

UNDER_DRAW = Path(__file__).parent / "cases/under_draw.csv.gz"
DRAW = {"auction": "draw", "k": 3, "c": 450, "v_star": 120}


@pytest.mark.parametrize("options", [{}, {"price_column": "price_paid"}, {"past_rule": DRAW}])
def test_a_past_draw_is_not_taken_for_second_price(options):
    advice = ds.advise(UNDER_DRAW, bid_column="bid", **options)
    paid = pd.read_csv(UNDER_DRAW).groupby("auction")["price_paid"].first().fillna(0).mean()
    assert (advice.change, advice.rule, advice.k, advice.c) == (False, DRAW, 3, 450)
    assert advice.status_quo.revenue == pytest.approx(paid)
    assert any("--past-rule" in each for each in advice.warnings) == ("past_rule" not in options)


def test_the_saved_study_has_the_past_rule_and_the_entry_cost(tmp_path):
    advice = ds.advise(UNDER_DRAW, past_rule=DRAW, entry_cost=2, save_config=tmp_path / "fit.yaml")
    today = revenue_in(tmp_path / "fit.yaml", "today")
    assert today == pytest.approx(advice.status_quo.revenue, rel=0.03)
    assert advice.model.entry.cost == pytest.approx(2)


def test_prices_that_no_known_rule_gives_get_no_claim_and_no_command():
    kind = KINDS["Past Draw, prices that nobody named"]
    log = kind.log(seed=0)
    advice = ds.advise(log)
    assert advice.status_quo.revenue == pytest.approx(log.groupby("auction")["hammer"].max().mean())
    earned = kind.market.revenue(advice.rule or kind.market.past_rule) - kind.market.today
    assert advice.gain.low <= earned and advice.status_quo.rule is None
    assert "'hammer'" in advice.warnings[0] and "--past-rule" in advice.warnings[0]


def test_prices_that_are_the_best_bids_point_to_first_price():
    log = KINDS["First price, one mode"].log(seed=0)
    advice = ds.advise(log.assign(paid=log.groupby("auction")["bid"].transform("max")))
    assert (advice.change, advice.rule, advice.command) == (False, None, None)
    assert "--format first-price" in advice.warnings[0]
    assert repr(advice).startswith("Recommendation: no change. Carry on as you do.")


def test_a_fee_taken_from_the_prices_is_no_gain():
    log = KINDS["One mode"].log(seed=0)
    second = log.groupby("auction")["bid"].transform(lambda bids: bids.nlargest(2).min())
    assert not ds.advise(log.assign(net=0.9 * second), price_column="net").change


@pytest.mark.parametrize(
    "rule",
    [
        {"auction": "posted-price", "price": 40},
        {"auction": "draw", "k_share": 0.5, "c": 20, "c_multiple": 2},
        {"auction": "reserve", "v_star": 50},
        {"auction": "draw", "k": 2, "c": 380, "v_star": 470, "lowest_wins": True},
        {"auction": "draw", "k": 2, "c_multiple": 0.5, "scale_by": "size", "lowest_wins": True},
    ],
    ids=lambda rule: "-".join(rule),
)
def test_today_is_what_clear_gives_under_the_past_rule(command, rule):
    log = KINDS["Clean"].log(seed=0).head(1200)
    options, unsold, size = "", 0, 1
    if rule.get("lowest_wins"):
        log, options, unsold = log.assign(bid=500 - log["bid"]), "--lowest-wins", 470
    if "scale_by" in rule:
        size = 1 + np.arange(200) % 3
        log["size"] = size[log["auction"]]
        log, options = log.assign(bid=log["bid"] * log["size"]), f"{options} --scale-by size"
    Path("past.json").write_text(json.dumps(rule))
    options += " --past-rule past.json --json --no-plot"
    (advice,) = command("advise", log.to_csv(index=False), options)
    paid = (ds.clear(log, rule).price.astype(float).fillna(unsold) / size).mean()
    assert advice["status_quo"] == {"revenue": pytest.approx(paid), "rule": rule}
    assert advice["change"]


@pytest.mark.parametrize(
    "rule, options, message",
    [
        ({"auction": "draw", "k": 2}, {}, "--past-rule: .*--c"),
        ("absent.json", {}, "--past-rule: .*absent.json"),
        (DRAW, {"format": "ascending"}, "--format ascending"),
        ({"auction": "second-price"}, {"format": "first-price"}, "--format first-price"),
        (DRAW | {"lowest_wins": True}, {}, "--lowest-wins"),
        (DRAW | {"scale_by": "size"}, {}, "--scale-by 'size'"),
        (DRAW, {"scale_by": "size"}, "its amounts are money"),
        (DRAW | {"floor_column": "size"}, {}, "--floor-column 'size'"),
    ],
)
def test_a_past_rule_that_does_not_fit_the_log_is_refused(rule, options, message):
    log = pd.DataFrame({"auction": [1, 1], "bid": [1, 2], "size": [3, 3]})
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.advise(log, past_rule=rule, **options)
