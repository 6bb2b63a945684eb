from pathlib import Path

import pandas as pd
import pytest

import drawsweep as ds
from tests.clearing.test_clear import one_auction

CASES = Path(__file__).parent / "cases"


def test_the_earlier_of_two_equal_bids_wins(command):
    content = (CASES / "tie_time.csv").read_text()
    for seed in range(8):
        output = command("clear", content, f"--auction second-price --ties earliest --seed {seed}")
        assert "zoe wins and pays 300. Why: 2 bidders tie at the top, so the earliest" in output
    assert "Warning" not in command.messages


def test_times_outrank_rows_and_a_disagreement_is_told():
    newest_first = pd.read_csv(CASES / "tie_time.csv")[::-1]
    options = {"rule": "first_price", "ties": "earliest"}
    assert ds.clear(newest_first, time_column="created_at", **options).winner.item() == "zoe"
    with pytest.warns(UserWarning, match="'created_at' ranks them otherwise"):
        assert ds.clear(newest_first, **options).winner.item() == "ann"


@pytest.mark.parametrize(
    "rows, warning",
    [
        ("date,saapui\nA,9,2026-03-05,2026-03-02\nB,9,2026-03-05,2026-03-01", "'saapui' ranks"),
        ("at\nA,9,02/03/2026 09:00\nB,9,01/03/2026 15:00", "by row, not by time. Row 2"),
        ("at\nA,9,02/03/2026 09:00\nB,8,01/03/2026 15:00", None),
    ],
)
def test_times_are_found_by_their_contents(command, rows, warning):
    command("clear", f"bidder,bid,{rows}", "--auction first-price --ties earliest")
    assert warning in command.messages if warning else "Warning" not in command.messages


@pytest.mark.parametrize("column", ["day", "clock"])
def test_a_day_and_its_time_of_day_are_one_time(column):
    bids = pd.DataFrame(
        [("A", "2026-03-02", "09:00"), ("B", "2026-03-01", "16:00"), ("C", "2026-03-01", "15:00")],
        columns=["bidder", "day", "clock"],
    )
    sales = ds.clear(bids.assign(bid=9), "first_price", ties="earliest", time_column=column)
    assert sales.winner.item() == "C"


@pytest.mark.parametrize(
    "rows, winner",
    [
        ("A,5,1\nB,9,2\nA,9,3", "B"),  # A came first, but reached 9 later
        ("A,9,1\nB,9,2\nA,9,3", "A"),
        ("A,9,\nB,9,2", "B"),
        ("A,9,2026-03-01 4:05 PM\nB,9,2026-03-01 12:30 PM", "B"),
        ("A,9,1 Mar 2026 4:05 pm\nB,9,1 Mar 2026 12:30 pm", "B"),
        ("B,9,2\nA,9,2", "B"),
        ("A,9,2026-03-01T10:00Z\nB,9,2026-03-01T11:00+02:00", "B"),
    ],
)
def test_a_bidder_ranks_by_when_they_first_made_their_best_bid(command, rows, winner):
    options = "--auction second-price --ties earliest --time-column at --json"
    assert command("clear", f"bidder,bid,at\n{rows}", options)[0]["chances"][winner] == 1


@pytest.mark.parametrize(
    "rule, bids, chances",
    [
        ("draw --k 2 --c 9", "4|6|4|1", [0.5, 0.5, 0, 0]),
        ("draw --k 2 --c 9", "4|4|4|4", [0.5, 0.5, 0, 0]),
        ("draw --k 2 --c 9", "1|4|4", [0, 0.5, 0.5]),
        ("draw --k 2 --c 2", "1|9|9", [0, 1, 0]),
        ("draw --k 2 --c 1 --lowest-wins", "7|5|7|7", [0.5, 0.5, 0, 0]),
        ("posted-price --price 3", "5|5|2", [0.5, 0.5, 0]),
        ("first-price --lowest-wins", "7|5|5", [0, 1, 0]),
        ("reserve --v-star 8", "5|5", [0, 0]),
    ],
)
def test_ties_decide_who_enters_a_lottery_and_not_who_wins_it(command, rule, bids, chances):
    (sale,) = command("clear", one_auction(bids), f"--auction {rule} --ties earliest --json")
    assert list(sale["chances"].values()) == chances


def test_a_price_is_rounded_down_to_the_cent(command):
    content, rule = (CASES / "cents.csv").read_text(), "--auction draw --k 2 --c-multiple 2.278"
    assert "ann wins and pays 433.3895." in command("clear", content, rule)
    assert "ann wins and pays 433.38." in command("clear", content, f"{rule} --tick 0.01")
    sales = ds.clear(CASES / "cents.csv", "draw", k=2, c_multiple=2.278, tick=0.01)
    assert sales.price.item() == 433.38


@pytest.mark.parametrize(
    "rule, bids, price",
    [
        ("second-price", "30|19", 15),
        ("second-price", "30|20", 20),
        ("second-price --lowest-wins", "3|16", 20),
        ("second-price --lowest-wins", "16", 20),
        ("first-price", "19|3", 15),
        ("first-price --lowest-wins", "19|33", 20),
        ("first-price --v-star 16", "19|3", None),
        ("first-price --v-star 20", "19|3", None),
        ("reserve --v-star 16", "30|19", 20),
        ("reserve --v-star 16", "30", 20),
        ("reserve --v-star 16", "19", None),
        ("reserve --v-star 19 --lowest-wins", "3|16", 15),
        ("reserve --v-star 19 --lowest-wins", "16", None),
        ("draw --k 2 --c 99 --v-star 11", "30|25|12", 15),
        ("draw --k 2 --c 99", "30|25|12", 10),
        ("posted-price --price 12", "30", 10),
    ],
)
def test_rounding_favours_the_winner_but_passes_no_reserve_and_no_bid(command, rule, bids, price):
    (sale,) = command("clear", one_auction(bids), f"--auction {rule} --tick 5 --json")
    assert (sale["price"], sale["winner"] is None) == (price, price is None)


def test_the_tick_is_money_and_respects_floors_and_scaled_reserves():
    bids = pd.DataFrame({"lot": [1, 2, 3], "bid": 90, "est": [33, 33, 70], "own": [0, 20.1, 0]})
    options = {"scale_by": "est", "floor_column": "own", "tick": 1}
    assert ds.clear(bids, "reserve", v_star=0.5, **options).price.tolist() == [17, 21, 35]
    assert ds.clear(bids, "posted_price", price=0.5, **options).price.tolist() == [16, 21, 35]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"tick": 0}, "--tick.* 0"),
        ({"tick": "a cent"}, "--tick.*a cent"),
        ({"ties": "first"}, "lot, earliest"),
        ({"time_column": "created_at"}, "--ties earliest"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.clear(CASES / "tie_time.csv", "second_price", **options)
