"""What the reader gives to advice."""

import numpy as np
import pandas as pd
import pytest

from drawsweep import DrawsweepError
from drawsweep.bidfiles.bid_file import read_log
from drawsweep.bidfiles.options import Reading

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


def test_details_go_with_each_bid_and_each_auction_without_one():
    file = read_log(LOG, Reading(by="kind", scale_by="estimate"))
    assert (file.rows.tolist(), file.values.tolist()) == ([1, 2, 4], [5, 4, 3])
    np.testing.assert_equal(file.details["floor"].to_numpy(), [2, 2, np.nan])
    assert file.details["time"].dt.day.tolist() == [2, 2, 14]
    assert file.details["count"].tolist() == [5, 5, 1]
    assert file.unbid[["floor", "count"]].to_dict("index") == {"2": {"floor": 2, "count": 0}}
    parts = {k: (f.rows.tolist(), f.auctions_without_bids) for k, f in file.by_category().items()}
    assert parts == {"oil": ([1, 2], ["2"]), "print": ([4], [])}
    assert not file.warnings


@pytest.mark.parametrize(
    "role, column, cell, problem",
    [
        ("time", "Sale date", "02/01/2026", "day or month first"),
        ("time", "Sale date", "spring", "not a date"),
        ("floor", "Opening bid", "yes", "not an amount"),
        ("count", "bidders", 2.5, "not a number of bidders"),
    ],
)
def test_an_unreadable_detail_is_refused_only_if_asked_for(role, column, cell, problem):
    log = LOG.assign(**{column: cell})
    file = read_log(log, Reading())
    assert role not in file.details and problem in file.warnings[0]
    with pytest.raises(DrawsweepError, match=f"Row 1, column '{column}'.*{problem}"):
        read_log(log, Reading(**{f"{role}_column": column}))


def test_currencies_are_never_pooled():
    log = LOG.drop(columns="Opening bid").assign(ccy=["USD", "USD", "USD", "EUR"])
    with pytest.raises(DrawsweepError, match=r"Row 4.* advice would pool them"):
        read_log(log, Reading())
    assert read_log(log, Reading(by="kind")).details["currency"].tolist() == ["USD", "USD", "EUR"]
    assert read_log(log, Reading(where={"ccy": "EUR"})).values.tolist() == [30]
    assert "appraisal's currency" in read_log(log, Reading(scale_by="estimate")).warnings[0]


def test_a_wide_log_has_no_regular_bidders():
    log = pd.DataFrame({"a": [9.125, 7], "b": ["5,5", None], "floor": [1, 2]})
    file = read_log(log, Reading(bid_column=["a", "b"]))
    assert file.values.tolist() == [9.125, 5.5, 7]
    assert (file.rows.tolist(), file.details["floor"].tolist()) == ([1, 1, 2], [1, 1, 2])
    assert len(set(file.bidder_codes())) == 3


@pytest.mark.parametrize(
    "cell",
    [
        1768262400,
        1768262400000,
        46035,
        20260113,
        "1/13/2026 1:00 AM CET",
        "1/13/26",
        "13.01.2026",
        "Jan 13, 2026",
        "2026-01-13T01:00+01:00",
    ],
)
def test_dates_as_people_write_them(cell):
    times = read_log(LOG.assign(**{"Sale date": cell}), Reading()).details["time"]
    assert set(times) == {pd.Timestamp("2026-01-13")}


def test_any_further_column_can_be_asked_for():
    log = LOG.assign(slope=["-1,5", None, "2", "0"], arm=[None, "new", "old", None])
    file = read_log(log, Reading())
    assert file.other_columns == ["kind", "estimate", "slope", "arm"]
    for role in ("slope", "arm"):
        file = file.with_detail(role, role, "number or label", of_auction=role == "arm")
    np.testing.assert_equal(file.details["slope"].to_numpy(), [-1.5, np.nan, 0])
    assert file.details["arm"].tolist() == ["new", "new", "(blank)"]
    assert file.unbid.loc["2", ["slope", "arm"]].tolist() == [2, "old"]
    assert file.other_columns == ["kind", "estimate"]


def test_an_appraisal_or_category_may_stand_on_one_row():
    log = LOG.assign(estimate=[None, 2, 3, 10], kind=["oil", "", "oil", ""])
    file = read_log(log, Reading(by="kind", scale_by="estimate"))
    assert file.values.tolist() == [5, 4, 3]
    assert file.details["category"].tolist() == ["oil", "oil", "(blank)"]
