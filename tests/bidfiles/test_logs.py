"""What advice reads in a log.

Most logs here are read as trials, which take a log of any size and report its means with no fit.
"""

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds

LOG = pd.DataFrame(
    {
        "lot": [1, 1, 2, 3],
        "bid": [10, 8, None, 30],
        "Opening bid": ["$4", "$4", "$6", ""],
        "Sale date": ["02/01/2026", "02/01/2026", "13/01/2026", "14/01/2026"],
        "bidders": [5, 5, 0, 1],
        "kind": ["oil", "oil", "oil", "print"],
        "estimate": [2, 2, 3, 10],
    }
)


def trial(log, **options):
    return ds.advise(log, arm_column="kind", **options)


def of_each_arm(advice, key):
    return {name: arm[key] for name, arm in advice.arms.items()}


def test_details_go_with_each_bid_and_each_auction_without_one():
    advice = trial(LOG, format="top-two", by="kind", scale_by="estimate")
    assert of_each_arm(advice, "revenue") == {"oil": (4 + 0) / 2, "print": 0}
    assert of_each_arm(advice, "bidders") == {"oil": (5 + 0) / 2, "print": 1}
    assert of_each_arm(advice, "unsold") == {"oil": 1 / 2, "print": 0}
    # An arm has a rule only if all its sales, with a bid or without, had the same floor.
    assert advice.status_quo.rule == {"auction": "reserve", "v_star": 2, "scale_by": "estimate"}
    assert {name: part.auctions for name, part in advice.segments.items()} == {"oil": 2, "print": 1}
    assert not advice.warnings


@pytest.mark.parametrize(
    "option, column, cell",
    [
        ("time_column", "Sale date", "02/01/2026"),  # the day or the month may be first
        ("time_column", "Sale date", "spring"),
        ("floor_column", "Opening bid", "yes"),
        ("count_column", "bidders", 2.5),
    ],
)
def test_an_unreadable_detail_is_refused_only_if_asked_for(option, column, cell):
    log = LOG.assign(**{column: cell})
    named = f"Row 1, column '{column}': '{cell}'"
    advice, without = trial(log), trial(log.drop(columns=column))
    assert named in advice.warnings.pop(0)
    assert advice == without
    with pytest.raises(ds.DrawsweepError, match=named):
        trial(log, **{option: column})


def test_currencies_are_never_pooled():
    log = LOG.drop(columns="Opening bid").assign(ccy=["USD", "USD", "USD", "EUR"])
    with pytest.raises(ds.DrawsweepError, match=r"Row 4.* EUR.* USD.* --where or --by"):
        ds.advise(log)
    apart = trial(log, format="first-price", by="kind").segments
    assert {name: part.status_quo.revenue for name, part in apart.items()} == {
        "oil": (10 + 0) / 2,
        "print": 30,
    }
    in_euros = trial(log, format="first-price", where={"ccy": "EUR"})
    assert of_each_arm(in_euros, "revenue") == {"print": 30}
    assert "EUR, USD" in trial(log, scale_by="estimate").warnings[0]


@pytest.mark.parametrize(
    "format_, prices", [("sealed", {"x": 5.5, "y": 2}), ("first-price", {"x": 9.125, "y": 7})]
)
def test_each_row_of_a_wide_log_is_a_sale_with_its_floor(format_, prices):
    log = pd.DataFrame(
        {"lot": [1, 2], "a": [9.125, 7], "b": ["5,5", None], "floor": [1, 2], "kind": ["x", "y"]}
    )
    advice = trial(log, format=format_, bid_column=["a", "b"])
    assert of_each_arm(advice, "revenue") == prices
    assert of_each_arm(advice, "bidders") == {"x": 2, "y": 1}


def test_a_wide_log_has_no_regular_bidders():
    """The first column always wins, as where each row is sorted."""
    bids = np.sort(np.random.default_rng(0).uniform(0, 100, (100, 4)))[:, ::-1]
    advice = ds.advise(pd.DataFrame(bids, columns=list("abcd")), bid_column=list("abcd"), floor=0)
    assert advice.n == 4
    assert "groups" not in advice.model


@pytest.mark.parametrize(
    "earlier, cell",
    [
        (1767312000, 1768262400),
        (1767312000000, 1768262400000),
        (46024, 46035),
        (20260102, 20260113),
        ("1/2/2026 1:00 AM CET", "1/13/2026 1:00 AM CET"),
        ("1/2/2026 1:00 AM CET", "1/14/2026 12:59 AM CET"),
        ("1/2/26", "1/13/26"),
        ("02.01.2026", "13.01.2026"),
        ("02/01/2026", "13/01/2026"),
        ("Jan 2, 2026", "Jan 13, 2026"),
        ("2026-01-02T01:00+01:00", "2026-01-13T01:00+01:00"),
        ("2026-01-02T01:00+01:00", "2026-01-14T00:59+01:00"),
    ],
)
def test_dates_as_people_write_them(earlier, cell):
    """Advice gives the day, in UTC, on which bids rose. These are too few for it to fit them."""
    log = pd.DataFrame(
        {
            "lot": np.arange(50),
            "bid": np.repeat([10, 30], 25) + np.arange(50) % 5,
            "Sale date": [earlier] * 25 + [cell] * 25,
            "kind": "oil",
        }
    )
    warnings = ds.advise(log, by="kind", floor=0).warnings
    assert any("2026-01-13" in warning for warning in warnings)


def test_an_arm_may_stand_on_one_row_of_a_sale_with_or_without_a_bid():
    advice = ds.advise(LOG.assign(arm=[None, "new", "old", None]), arm_column="arm")
    assert of_each_arm(advice, "bidders") == {"new": 2, "old": 0}
    assert (advice.auctions, advice.auctions_used) == (3, 2)


def test_an_appraisal_or_category_may_stand_on_one_row():
    log = LOG.assign(estimate=[None, 2, 3, 10], kind=["oil", "", "oil", ""], arm="all")
    options = {"format": "first-price", "by": "kind", "scale_by": "estimate"}
    parts = ds.advise(log, arm_column="arm", **options).segments
    revenues = {name: part.status_quo.revenue for name, part in parts.items()}
    assert revenues == {"oil": (5 + 0) / 2, "(blank)": 3}
    assert parts["oil"].arms["all"].bidders == (2 + 0) / 2
