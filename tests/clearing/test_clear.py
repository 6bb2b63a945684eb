import re
from collections import Counter
from pathlib import Path

import pytest

DRAW = "draw --k 2 --c 0.4"


def one_auction(bids):
    return "bidder;bid\n" + "".join(
        f"{'ABCDE'[i]};{bid}\n" for i, bid in enumerate(bids.split("|"))
    )


@pytest.mark.parametrize(
    "rule, bids, chances, price, said",
    [
        (DRAW, "0.7|0.6|0.3|0.1", [1, 0, 0, 0], 0.6, "2 of the top 2 do"),
        (DRAW, "0.7|0.45|0.3|0.1", [1, 0, 0, 0], 0.4, "x − 0.4 > (x − 0.3)/2"),
        (DRAW, "0.7|0.3|0.3|0.1", [1, 0, 0, 0], 0.4, "pays the fixed price"),
        (DRAW, "0.45|0.4|0.3|0.1", [0.5, 0.5, 0, 0], 0.3, "the top 2 draw lots"),
        ("draw --k 2 --c 0.30", "0.40|0.25|0.20", [0.5, 0.5, 0], 0.2, "not even the top bid"),
        ("draw --k 2 --c 9", "6|4|4|1", [0.5, 0.25, 0.25, 0], 4, "draw lots"),
        ("second-price", "10|10|5", [0.5, 0.5, 0], 10, "2 bidders tie"),
        ("second-price", "10|5|10", [0.5, 0, 0.5], 10, "2 bidders tie"),
        ("second-price", "5|10|10", [0, 0.5, 0.5], 10, "2 bidders tie"),
        ("second-price", "0|0", [0.5, 0.5], 0, "tie"),
        ("reserve --v-star 5", "5", [1], 5, "meets the reserve of 5"),
        ("reserve --v-star 5", "4|3", [0, 0], None, "below the reserve of 5"),
        ("second-price", "$1,000|999", [1, 0], 999, "second-highest"),
        ("second-price", "1.355,90 €|1.200,00 €", [1, 0], 1200, "second-highest"),
        ("draw --k 5 --c 9", "6|4|1", [0.5, 0.5, 0], 1, "k = 2 is used, not 5"),
        ("draw --k 2 --c 9", "20", [1], 0, "one bidder"),
        ("draw --k-share 0.7 --c-multiple 2", "20|5|4|3|1", [1, 0, 0, 0, 0], 6, "(x − 3)/3"),
    ],
)
def test_known_answers(command, rule, bids, chances, price, said):
    (sale,) = command("clear", one_auction(bids), f"--auction {rule} --json")
    assert (list(sale["chances"].values()), sale["price"]) == (chances, price)
    assert sale["winner"] is None if price is None else sale["chances"][sale["winner"]] > 0
    assert said in sale["reason"]


def test_a_bidders_own_bid_is_no_rival(command):
    output = command("clear", "bidder,bid\nA,10\nA,9\nB,4", "--auction second-price")
    assert output.startswith("Auction 1: A wins and pays 4. Why:")


def test_unnamed_bidders_are_rivals(command):
    (sale,) = command("clear", "bidder,bid\nNA,10\n,9\n#1,4", "--auction second-price --json")
    assert (sale["price"], len(sale["chances"])) == (9, 3)


def test_an_auction_with_no_bid_is_unsold(command):
    sales = command("clear", "auction,bid\nA,\nB,4", "--auction second-price --json")
    assert {sale["auction"]: sale["price"] for sale in sales} == {"A": None, "B": 0}


def test_amounts_keep_every_digit(command):
    bids = one_auction("9007199254740993.02|9007199254740993.01")
    assert "A wins and pays 9007199254740993.01. " in command(
        "clear", bids, "--auction second-price"
    )


def test_myerson_takes_its_values_from_a_config(command):
    points = "{weight: 1/2, point: 2}, {weight: 1/6, point: 3}, {weight: 1/3, point: 5}"
    Path("three.yaml").write_text(f"model: {{mixture: [{points}]}}")
    Path("flat.yaml").write_text("model: {mixture: [{weight: 1, uniform: [0, 0.6]}]}")
    Path("many.yaml").write_text("grid: {n: 10}")
    for config, bids, price in [("three", "5|3", 3.5), ("three", "3|2", 2), ("flat", "0.3", 0.3)]:
        options = f"--auction myerson --configfile {config}.yaml --json"
        assert command("clear", one_auction(bids), options)[0]["price"] == price
    with pytest.raises(SystemExit, match=r"grid\.np: Myerson's auction needs one market"):
        command("clear", one_auction("1"), "--auction myerson --configfile many.yaml")


def test_lots_are_fair_and_repeat_from_the_printed_seed(command):
    rows = [
        f"{i},{name},{bid}" for i in range(2000) for name, bid in zip("ABCD", "6441", strict=True)
    ]

    def winners(rows, seed=""):
        options = f"--auction draw --k 2 --c 9 --json {seed}"
        sales = command("clear", "\n".join(["auction,bidder,bid", *rows]), options)
        return {sale["auction"]: sale["winner"] for sale in sales}

    shares = {
        name: count / 2000 for name, count in Counter(winners(rows, "--seed 1").values()).items()
    }
    assert shares == pytest.approx({"A": 0.5, "B": 0.25, "C": 0.25}, abs=0.04)
    first = winners(rows)
    seed = re.search(r"--seed \d+", command.messages)[0]
    assert winners(rows[::-1], seed) == first != winners(rows)


@pytest.mark.parametrize(
    "options, message",
    [
        ("draw --k 2", "--c .*--c-multiple"),
        ("second-price --k 2", "--k .*--auction draw"),
    ],
)
def test_options_must_suit_the_auction(command, options, message):
    with pytest.raises(SystemExit, match=message):
        command("clear", "bid\n1", f"--auction {options}")


def test_names_stay_text(command):
    bids = "bidder,bid\n=1+1,5\n<b>,5\n[red]\x1b[2J,5"
    (sale,) = command("clear", bids, "--auction second-price --json")
    assert list(sale["chances"]) == ["=1+1", "<b>", "[red]\x1b[2J"]
    assert r"=1+1 1/3, <b> 1/3, [red]\x1b[2J 1/3" in command(
        "clear", bids, "--auction second-price"
    )
