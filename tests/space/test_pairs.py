"""Every pair of features runs through `compare`, or is refused for a documented reason, by name."""

import re
from itertools import combinations

import numpy as np
import pytest

import drawsweep as ds
from tests.space.markets import OwnCeiling, OwnReserve, quietly

VALUES = [
    {"weight": 0.4, "uniform": [0, 0.3]},
    {"weight": 0.2, "point": 0.3},
    {"weight": 0.4, "uniform": [0.7, 1]},
]
DEALERS = {"dealers": {"count": 1, "mixture": [{"weight": 1, "uniform": [0.2, 0.9]}]}}
PRICES = [0.3, 0.5, 0.7]
SMALL = {"values": VALUES, "n": 3, "c": PRICES, "v_star": PRICES, "simulations": 400}


def searched(rule, **search):
    return {"auctions": [{"name": f"my_{rule}", "rule": rule, "search": search}]}


def varied(**keys):
    return {"robustness": {"splits": []} | keys}


FEATURES = {
    "binomial": {"turnout": {"binomial": 0.7}},
    "poisson": {"turnout": {"poisson": 1.5}},
    "counts": {"turnout": {"counts": {1: 0.3, 3: 0.7}}},
    "common": {"common": {"uniform": [0.8, 1.2]}},
    "observed_common": {"common": np.array([0.8, 1.2])},
    "known_high": {"known_high": 1},
    "groups": {"groups": DEALERS},
    "seller_value": {"seller_value": 0.3},
    "entry": {"entry": {"cost": 0.08}},
    "informed": {"entry": {"cost": 0.02, "informed": True}},
    "risk_aversion": {"risk_aversion": 0.5},
    "lowest_wins": {"lowest_wins": True, "seller_value": 1.5},
    "bin_tac": searched("bin_tac", d=[2], price=PRICES),
    "posted_price": searched("posted_price", price=PRICES),
    "first_price": searched("first_price", v_star=[0.3]),
    "fuller_draw": searched("draw", k=[2], c=[0.3], c_multiple=[0, 0.5], v_star=[0.3]),
    "own_rule": {"auctions": [{"name": "own", "rule": OwnReserve, "search": {"v_star": [0.3]}}]},
    "given_rules": {"auctions": [ds.Draw(2, 0.3), ds.Reserve(0.3), ds.BinTac(2, 0.5)]},
    # A split of 1, a shift of 0 and a factor of 1 are variants that change nothing.
    "splits": varied(splits=[1, 2]),
    "high_shifts": varied(high_shifts=[0, 0.1]),
    "np_factors": varied(np_factors=[1, 2]),
    "models": varied(models=[{"turnout": "fixed"}, {"turnout": {"binomial": 0.5}}]),
    "cheats": {"cheats": {"names": 2, "ring": 2}},
    "surplus_weight": {"surplus_weight": 0.5},
    "continuous": {"continuous": True},
    "monte_carlo": {"engine": "monte_carlo"},
}

# Pairs of keys that may be refused. Any other refusal is a feature lost.
MAY_BE_REFUSED = [
    {"known_high", "groups"},
    {"entry", "groups"},
    {"entry", "known_high"},
    {"entry", "risk_aversion"},
    {"entry", "engine"},
]


def together(first, second):
    """The options of both features. None if they are two settings of one key."""
    options = FEATURES[first] | FEATURES[second]
    for key in FEATURES[first].keys() & FEATURES[second].keys():
        ours, theirs = FEATURES[first][key], FEATURES[second][key]
        if key == "auctions":
            options[key] = ours + theirs
        elif key == "robustness":
            options[key] = ours | theirs | {"splits": ours["splits"] + theirs["splits"]}
        elif key != "seller_value":
            return None
    if {first, second} == {"lowest_wins", "own_rule"}:
        options["auctions"] = [options["auctions"][0] | {"rule": OwnCeiling}]
    if {first, second} == {"lowest_wins", "seller_value"}:
        options["seller_value"] = 0.3
    return options


def named(error, keys):
    return {key for key in keys if re.search(rf"\b{key}\b", str(error))}


PAIRS = [pair for pair in combinations(FEATURES, 2) if together(*pair)]


@pytest.mark.parametrize(("first", "second"), PAIRS)
def test_a_pair_runs_or_is_refused_by_name(first, second):
    options = together(first, second)
    try:
        table = quietly(ds.compare, **SMALL | options)
    except ds.DrawsweepError as error:
        assert named(error, options) in MAY_BE_REFUSED, error
        return
    assert len(table) == 4 + len(options.get("auctions", []))
    columns = ["revenue", "bidder_surplus"]
    columns += ["average", "worst"] if "robustness" in options else []
    columns += ["false_names"] if "cheats" in options else []
    figures = table[columns].to_numpy(float)
    assert np.all((figures > -0.1) & (figures < 2)), table[columns]  # which no NaN is


@pytest.mark.parametrize(
    ("options", "keys"),
    [
        (FEATURES["common"] | FEATURES["informed"], {"lowest_wins", "common", "entry"}),
        (FEATURES["common"] | FEATURES["cheats"], {"lowest_wins", "common", "cheats"}),
        ({"common": {"uniform": [0, 2]}}, {"lowest_wins", "common"}),
        ({"common": np.array([0.0, 1.0])}, {"lowest_wins", "common"}),
    ],
    ids=["informed entry", "cheats", "a factor from 0", "a factor of 0"],
)
def test_what_a_tender_with_a_common_factor_refuses(options, keys):
    with pytest.raises(ds.DrawsweepError) as refusal:
        quietly(ds.compare, **SMALL | options, lowest_wins=True, seller_value=3)
    assert named(refusal.value, keys) == keys
