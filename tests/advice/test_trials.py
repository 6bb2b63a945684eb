"""Reading a randomised trial with no model, and planning one."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from benchmarks.lots import TWO_MODES, prices

COLUMNS = ["auction", "arm", "floor", "bidder", "bid"]
# Arm b: 60, its floor of 50, and no bid. Arm a: 30 (ann bids twice), a lone bidder's 0, and 20.
SMALL = pd.DataFrame(
    [
        *([1, "b", 50, "ann", 80], [1, "b", 50, "bob", 60], [2, "b", 50, "ann", 70]),
        *([3, "b", 50, None, None], [4, "a", 0, "ann", 90], [4, "a", 0, "ann", 85]),
        *([4, "a", 0, "bob", 30], [5, "A", 0, "cy", 40], [6, "a", 0, "ann", 25]),
        [6, "a", 0, "bob", 20],
    ],
    columns=COLUMNS,
)


def draw_trial(sales, seed=0):
    rng = np.random.default_rng(seed)
    values, is_new = -np.sort(-TWO_MODES(rng, (sales, 8))), rng.random(sales) < 0.5
    old, new = (prices(values, k, 450, 0, np.zeros(sales)) for k in (1, 3))
    lots = pd.DataFrame(
        {"arm": np.where(is_new, "draw", "control"), "paid": np.where(is_new, new, old)}
    )
    return lots.loc[lots.index.repeat(8)].assign(
        auction=np.arange(8 * sales) // 8, bid=values.ravel()
    )


def revenues(advice):
    return {name: arm["revenue"] for name, arm in advice.arms.items()}


def test_every_sale_counts_and_an_unsold_one_at_the_sellers_value():
    advice = ds.advise(SMALL, arm_column="arm", seller_value=10)
    assert revenues(advice) == pytest.approx({"a": 50 / 3, "b": 40})
    assert [(arm["sales"], arm["bidders"]) for arm in advice.arms.values()] == [(3, 5 / 3), (3, 1)]
    assert advice.arms.b.difference == {"mean": pytest.approx(70 / 3), "low": None, "high": None}
    assert not advice.change and "Each arm needs 10 sales" in advice.reason


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"format": "first-price"}, {"a": 155 / 3, "b": 50}),
        ({"scale_by": "worth"}, {"a": 5 / 3, "b": 11 / 3}),
        ({"scale_by": "worth", "price_column": "paid"}, {"a": 0.7, "b": 1.4 / 3}),
        ({"lowest_wins": True, "floor_column": "floor", "seller_value": 99}, {"a": 50, "b": 99}),
        ({"lowest_wins": True, "floor_column": "floor"}, {"a": None, "b": None}),
    ],
)
def test_revenue_follows_the_format_the_scale_and_the_direction(options, expected):
    log = SMALL.assign(worth=10, paid=7 * SMALL["bid"].notna())
    log = log if "price_column" in options else log.drop(columns="paid")
    assert revenues(ds.advise(log, arm_column="arm", **options)) == pytest.approx(expected)


def test_the_better_arm_wins_and_no_model_is_fitted(command):
    log = draw_trial(800)
    (advice,) = command(
        "advise", log.to_csv(index=False), "--arm-column arm --price-column paid --json"
    )
    means = log.groupby("arm")["paid"].mean()
    assert advice["gain"] == advice["arms"]["draw"]["difference"]
    assert advice["gain"]["mean"] == pytest.approx(means["draw"] - means["control"])
    assert (advice["winner"], advice["change"]) == ("draw", True)
    assert advice["model"] is advice["rule"] is None
    with pytest.raises(ds.DrawsweepError, match="has no rule"):
        ds.clear(log, advice)


def test_in_procurement_the_cheaper_arm_wins():
    log = draw_trial(800).assign(
        bid=lambda log: 1000 - log["bid"], paid=lambda log: 1000 - log["paid"]
    )
    advice = ds.advise(log, arm_column="arm", price_column="paid", lowest_wins=True)
    assert advice.winner == "draw" and advice.gain.low > 0 > advice.arms.draw.difference.high
    assert "less than 'control'" in repr(advice)


def test_an_arm_that_leads_only_on_cheap_lots_has_not_won():
    log = draw_trial(3000)
    is_keen = log.groupby("auction")["bid"].transform("max") > 500
    dear = (log["auction"] % 2 == 0) & ~is_keen  # where Draw only loses

    def trial(worth):
        lots = log.assign(worth=worth, bid=log["bid"] * worth, paid=log["paid"] * worth)
        in_money = lots.groupby("arm")["paid"].mean().idxmax()
        advice = ds.advise(lots, arm_column="arm", price_column="paid", scale_by="worth")
        return in_money, advice.winner

    assert trial(1 + 30 * dear) == ("control", None)
    assert trial(1 + 30 * (log["auction"] % 2)) == ("draw", "draw")


def test_options_that_a_trial_does_not_use_are_named():
    told = ds.advise(SMALL, arm_column="arm", entry_cost=1, bidders=4).warnings
    assert [re.findall(r"--[\w-]+", each) for each in told] == [["--bidders"], ["--entry-cost"]]


def test_a_short_trial_cannot_tell_yet():
    advice = ds.advise(draw_trial(40), arm_column="arm", price_column="paid")
    assert advice.winner is None and repr(advice).startswith("The trial cannot tell yet")


def test_sealed_bids_alone_give_no_revenue():
    advice = ds.advise(draw_trial(100), arm_column="arm")
    assert revenues(advice) == {"control": None, "draw": None}
    assert "--price-column" in advice.reason and "'paid'" in advice.reason


def test_arms_that_were_not_held_side_by_side_have_no_winner():
    log = draw_trial(800)
    log["year"] = 2024 + (log["arm"] == "draw")
    advice = ds.advise(log, arm_column="arm", price_column="paid")
    assert not advice.change and "'year'" in advice.reason


def test_a_sale_in_two_arms_is_refused():
    with pytest.raises(ds.DrawsweepError, match="Row 2, column 'arm'"):
        ds.advise(SMALL.assign(arm=["a", "b"] * 5), arm_column="arm")


def test_a_trials_log_is_not_taken_for_one_rules():
    advice = ds.advise(draw_trial(600).drop(columns="paid"))
    assert not advice.change and "--arm-column arm" in advice.reason


def test_with_no_skew_and_large_equal_arms_the_interval_is_welchs():
    new, control = np.arange(3000.0), 3 * np.arange(3000.0)
    log = pd.DataFrame(
        {
            "auction": np.arange(6000),
            "arm": np.repeat(["new", "control"], 3000),
            "bid": np.concatenate([new, control]),
        }
    )
    found = ds.advise(log, arm_column="arm", format="first-price").arms.new.difference
    welch = stats.ttest_ind(new, control, equal_var=False).confidence_interval()
    assert (found.low, found.high) == pytest.approx(tuple(welch), abs=0.1)
