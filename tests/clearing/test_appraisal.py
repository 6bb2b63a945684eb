"""A rule that carries a formula for each lot's worth."""

import pandas as pd
import pytest

from drawsweep import DrawsweepError, clear

FORMULA = {
    "base": 0.5,
    "columns": {
        "size": {"power": 0.5, "at": 4, "seen": [1, 100]},
        "frost": {"rate": 0.693147181, "at": -2, "seen": [-3, 3]},
        "wood": {"factors": {"Red oak": 1, "7": 3}},
    },
}
RULE = {"auction": "reserve", "v_star": 100, "appraisal": FORMULA}


def lot(**changes):
    return pd.DataFrame([{"bid": 5000, "size": 16, "frost": -1, "wood": "Red oak"} | changes])


@pytest.mark.parametrize(
    ("changes", "options", "price"),
    [
        ({}, {}, 200),
        ({"wood": " red  OAK"}, {}, 200),
        ({"wood": "7.0", "size": "1,44"}, {}, 180),
        ({"frost": "-3,0"}, {}, 50),
        ({"estimate": 3}, {"scale_by": "estimate"}, 600),
        ({}, {"floor": 250}, 250),
        ({"estimate": 3}, {"scale_by": "estimate", "floor": 250}, 750),
        ({"bid": 90}, {"lowest_wins": True, "floor": 250}, 200),
    ],
)
def test_amounts_are_multiples_of_the_formula_but_a_floor_is_not(changes, options, price):
    assert clear(lot(**changes), RULE, **options)["price"].tolist() == [price]


@pytest.mark.parametrize(
    ("bids", "message"),
    [
        (lot(wood="Red oka"), "Row 1, column 'wood': 'Red oka'"),
        (lot(size=None), "Row 1, column 'size'"),
        (lot(size=0), "Row 1, column 'size': '0'"),
        (lot(size="big"), "Row 1, column 'size': 'big'"),
        (lot(frost=1e6), "gives no usable appraisal"),
        (lot().drop(columns="size"), "appraisal: .*column 'size'"),
        (pd.concat([lot(), lot(bid=7, size=3)]), "Row 2, column 'size': '3'"),
    ],
)
def test_a_lot_that_cannot_be_appraised_is_refused(bids, message):
    with pytest.raises(DrawsweepError, match=message):
        clear(bids, RULE)


def test_a_number_far_from_those_seen_gets_a_warning():
    with pytest.warns(UserWarning, match="'16000'.* 1 to 100"):
        clear(lot(size=16000), RULE)


@pytest.mark.parametrize(
    "formula",
    [
        "{",
        [],
        {"base": 0, "columns": {}},
        {"base": 1, "columns": {"size": {"power": "2", "at": 1, "seen": [1, 2]}}},
        {"base": 1, "columns": {"size": {"power": 2, "rate": 1, "at": 1, "seen": [1, 2]}}},
        {"base": 1, "columns": {"wood": {"factors": {"oak": 1, "Oak": 2}}}},
    ],
)
def test_a_malformed_formula_is_refused(formula):
    with pytest.raises(DrawsweepError, match="The appraisal: "):
        clear(lot(), RULE | {"appraisal": formula})
