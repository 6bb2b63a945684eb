"""Rules take bids as people pass them, or refuse."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drawsweep as ds

DRAW = ds.Draw(2, 0.4)
NAN = float("nan")


@pytest.mark.parametrize(
    "bids",
    [
        [0.1, 0.2, 0.9],
        (0.1, 0.2, 0.9),
        np.array([0.1, 0.2, 0.9], dtype=np.float32),
        [Decimal("0.1"), "0.2", 0.9],
        {7: 0.1, 8: 0.2, 1: 0.9},
        pd.Series([0.1, 0.2, 0.9], index=[5, 3, 1]),
        pd.DataFrame([[0.1, 0.2, 0.9]], columns=list("ABC")),
        np.array([[0.1, 0.2, 0.9]]),
        xr.DataArray([0.1, 0.2, 0.9]),
    ],
    ids=range(9),
)
def test_one_auction_in_any_container_and_order(bids):
    outcome = DRAW.outcome(bids)
    assert (outcome.chances, outcome.price) == ((0, 0, 1), 0.4)
    assert DRAW.prices(bids).tolist() == [0.4]
    assert DRAW.chances(bids).tolist() == [[0, 0, 1]]


@pytest.mark.parametrize("absent", [NAN, None, pd.NA, Decimal("NaN"), np.ma.masked], ids=repr)
def test_an_absent_bidder_keeps_their_place_and_has_no_chance(absent):
    outcome = DRAW.outcome([0.3, absent, 0.45, 0.4])
    assert (outcome.chances, outcome.price) == ((0, 0, 0.5, 0.5), 0.3)
    assert DRAW.prices([[0.3, absent, 0.45, 0.4], [absent, 0.9, absent, 0.1]]).tolist() == [
        0.3,
        0.1,
    ]


TABLE = [[0.1, 0.2, 0.9], [0.9, NAN, 0.5], [NAN, 0.7, NAN], [NAN, NAN, NAN]]


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        np.array(TABLE),
        np.ma.masked_equal(np.nan_to_num(TABLE, nan=5), 5),
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).astype("Float64"),
        pd.Series([[0.1, 0.2, 0.9], [0.9, 0.5], [0.7], []]),
    ],
    ids=range(6),
)
def test_rows_with_different_numbers_of_bids(table):
    assert DRAW.prices(table) == pytest.approx([0.4, 0.5, 0, NAN], nan_ok=True)
    assert ds.Reserve(0.6).prices(table) == pytest.approx([0.6, 0.6, 0.6, NAN], nan_ok=True)


def test_the_callers_array_is_left_alone():
    DRAW.prices(bids := np.array(TABLE))
    assert np.array_equal(bids, TABLE, equal_nan=True)


@pytest.mark.parametrize("method", ["outcome", "prices"])
@pytest.mark.parametrize(
    "bids",
    [
        "0.9",
        0.9,
        None,
        [],
        {0.9, 0.4},
        [0.9, -1],
        [0.9, np.inf],
        [0.9, "high"],
        [True, False],
        np.ones((2, 2, 2)),
        {"A": [1, 2], "B": [3, 4]},
        pd.DataFrame({"auction": [1, 1], "bid": [0.9, 0.4]}),
        pd.DataFrame({"Bidder ID": [12], "bid": [0.9]}),
    ],
    ids=range(13),
)
def test_what_is_no_bids_or_could_be_misread_is_refused(method, bids):
    with pytest.raises(ds.DrawsweepError):
        getattr(DRAW, method)(bids)


def test_one_outcome_is_not_made_of_several_auctions():
    with pytest.raises(ds.DrawsweepError, match="use prices"):
        DRAW.outcome(np.ones((3, 2)))
