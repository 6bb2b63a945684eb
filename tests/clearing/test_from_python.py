import pandas as pd
import pytest

from drawsweep import Draw, DrawsweepError, Reserve, clear

BIDS = pd.DataFrame({"lot": [1, 1, 1, 2], "bidder": list("ABCA"), "bid": [0.7, 0.45, 0.3, 0.1]})


@pytest.mark.parametrize(
    "rule, options, winners, prices",
    [
        ("second_price", {}, ["A", "A"], [0.45, 0]),
        ("second-price", {"lowest_wins": True}, ["C", "A"], [0.45, 0.1]),
        ("reserve", {"v_star": 0.5}, ["A", None], [0.5, None]),
        (Reserve(0.4), {"lowest_wins": True}, ["C", "A"], [0.4, 0.4]),
        ("draw", {"k": 2, "c": 0.4}, ["A", "A"], [0.4, 0]),
        (Draw(2, 0.4), {"bid_column": "bid"}, ["A", "A"], [0.4, 0]),
        ("second_price", {"where": "bidder!=B"}, ["A", "A"], [0.3, 0]),
    ],
)
def test_a_frame_and_its_file_give_the_sales(tmp_path, rule, options, winners, prices):
    expected = pd.DataFrame({"auction": ["1", "2"], "winner": winners, "price": prices})
    BIDS.to_csv(path := tmp_path / "bids.csv", index=False)
    for source in (BIDS, BIDS.set_index("lot"), path, str(path)):
        pd.testing.assert_frame_equal(clear(source, rule, **options), expected)


def test_the_seed_repeats_the_lots():
    ties = pd.DataFrame({"lot": list(range(60)) * 3, "bid": [2] * 120 + [1] * 60})
    first = clear(ties, "second_price")
    assert first.equals(clear(ties, "second_price", seed=first.attrs["seed"]))
    assert not first.equals(clear(ties, "second_price"))


def test_only_warnings_are_raised_as_warnings():
    with pytest.warns(UserWarning, match="quantities") as caught:
        sales = clear(BIDS.assign(qty=5, reserve=1), "second_price")
    assert len(caught) == 1
    assert "'reserve' is not used" in sales.attrs["notes"][-1]


@pytest.mark.parametrize(
    "source, rule, options, message",
    [
        (BIDS, "second_price", {"lowest_win": True}, "'lowest_win'.* 'lowest_wins'"),
        (BIDS, "second_price", {"lowest_wins": "no"}, "lowest_wins.* 'no'"),
        (BIDS, "second_price", {"seed": -1}, "seed"),
        (BIDS, "vickrey", {}, "'vickrey'"),
        (BIDS, Draw, {}, "a name or an auction"),
        (BIDS, Draw(2, 1), {"k": 3}, "has its parameters already"),
        (BIDS, "draw", {"k": 0, "c": 1}, "k must be"),
        (BIDS.iloc[:0], "second_price", {}, "has no bids"),
        (pd.DataFrame(), "second_price", {}, "is empty"),
        ([1, 2], "second_price", {}, "a path or a DataFrame"),
    ],
)
def test_mistakes_are_named(source, rule, options, message):
    with pytest.raises(DrawsweepError, match=message):
        clear(source, rule, **options)
