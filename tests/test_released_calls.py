"""Calls that an earlier release took still work, unless their result was wrong.

The expected results are those that 41662c9 gave.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds

SALE = pd.DataFrame({"auction": "vase", "bidder": ["x", "y", "z"], "bid": [120, 90, 70]})
LOW, HIGH = stats.uniform(0, 1), stats.uniform(2, 1)


@pytest.fixture(scope="module")
def log():
    """Sixty auctions of three bids, each from a half to one and a half times the estimate."""
    rng = np.random.default_rng(0)
    estimates = np.repeat(rng.integers(80, 200, 60), 3)
    bids = (rng.uniform(0.5, 1.5, 180) * estimates).round(2)
    return pd.DataFrame({"auction": np.arange(180) // 3, "bid": bids, "estimate": estimates})


def award(bids, rule, **options):
    (sale,) = ds.clear(bids, rule, seed=1, **options).itertuples()
    return sale.winner, sale.price


def test_advice_under_a_floor_that_no_bid_meets_counts_all_revenue_as_gain(log):
    advice = ds.advise(log[["auction", "bid"]], floor=400)
    assert advice.warnings[0].startswith("--floor: no bid meets 400")
    assert advice.change
    assert advice.gain.mean == pytest.approx(144.4, rel=0.02)


def test_advice_under_a_ceiling_that_no_bid_meets_keeps_it(log):
    advice = ds.advise(log[["auction", "bid"]], floor=10, lowest_wins=True)
    assert advice.warnings[0].startswith("--floor: no bid meets 10")
    assert (advice.change, advice.rule.v_star) == (False, 10)


@pytest.mark.parametrize(
    "options, flag, v_star",
    [
        ({"seller_value": 3.5}, "--seller-value", 3.5),
        ({"seller_value": 20, "lowest_wins": True}, "--seller-value", None),
        ({"floor": 200, "lowest_wins": True}, "--floor", 200),
    ],
)
def test_a_large_multiple_of_the_appraisal_is_taken_as_one(log, options, flag, v_star):
    advice = ds.advise(log, scale_by="estimate", **options)
    assert advice.warnings[0].startswith(f"{flag}: with --scale-by, amounts are multiples")
    assert advice.rule.get("v_star") == v_star


def test_a_reserve_that_no_bid_meets_leaves_the_lot_unsold():
    winner, price = award(SALE.assign(least=500), "reserve", floor_column="least")
    assert pd.isna(winner)
    assert pd.isna(price)


@pytest.mark.parametrize("lowest_wins, winner", [(True, "z"), (False, "x")])
def test_a_keyword_replaces_the_direction_of_a_mapping(lowest_wins, winner):
    rule = {"auction": "second-price", "lowest_wins": not lowest_wins}
    with pytest.warns(UserWarning, match="lowest_wins contradicts the rule"):
        assert award(SALE, rule, lowest_wins=lowest_wins) == (winner, 90)


def test_a_keyword_replaces_the_auction_of_a_mapping_only():
    assert award(SALE, {"auction": "second-price"}, auction="reserve", v_star=100) == ("x", 100)
    with pytest.raises(ds.DrawsweepError, match="Remove the keyword auction"):
        award(SALE, "second-price", auction="first-price")


def test_a_few_bids_may_count_up_by_one_beside_large_numbers():
    bids = SALE.assign(bid=[100, 101, 102], account=[12000, 50001, 30003])
    with pytest.warns(UserWarning, match="--bid-column account or --bid-column bid"):
        assert award(bids, "second-price") == ("z", 101)


def test_ranks_beside_large_numbers_were_wrongly_taken_for_bids():
    bids = SALE.assign(bid=[1, 2, 3], kwota=[50001, 30003, 12000])
    with pytest.raises(ds.DrawsweepError, match="'kwota' looks more like the bids"):
        award(bids, "second-price")


def test_a_value_to_leave_out_may_start_with_a_sign_and_be_absent():
    bids = SALE.assign(age=["<5", "<5", ">5"])
    with pytest.warns(UserWarning, match="no row has '>9'"):
        assert award(bids, "second-price", where="age!=>9") == ("x", 90)


@pytest.mark.parametrize("weight", [0, "rest"])
@pytest.mark.parametrize("unweighted", [LOW, [1, 2, 3]], ids=["scipy", "observed"])
def test_a_component_with_no_weight_beside_others_has_all_of_it(unweighted, weight):
    with pytest.warns(UserWarning, match="weight"):
        values = ds.mixture(unweighted, (weight, HIGH))
    assert repr(values) == repr(ds.mixture(unweighted))


@pytest.mark.parametrize(
    "components",
    [
        (LOW, (0.5, HIGH)),  # never taken, since the weights add up to 1.5
        ((0.5, 10), ("rest", HIGH)),  # a weight and a point, wrongly taken for two observed values
    ],
)
def test_other_components_with_no_weight_are_refused(components):
    with pytest.raises(ds.DrawsweepError, match="weight"):
        ds.mixture(*components)
