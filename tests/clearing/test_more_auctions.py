"""`clear` for the auctions beyond the paper's four."""

from collections import Counter
from pathlib import Path

import pytest

from tests.clearing.test_clear import one_auction


@pytest.fixture
def decide(command):
    Path("flat.yaml").write_text("model: {mixture: [{weight: 1, uniform: [0, 30]}]}")
    return lambda bids, rule: command("clear", bids, f"--auction {rule} --seed 1 --json")


# Among three bidders on [0, 30], with d = 2, a value t is indifferent at the price 2t/3.
BIN_TAC = "bin-tac --d 2 --price 16 --configfile flat.yaml"
MIRRORED = BIN_TAC.replace("16", "14") + " --lowest-wins"


@pytest.mark.parametrize(
    "rule, bids, chances, price, said",
    [
        ("ironed --low 2 --high 8", "7|2|1", [0.5, 0.5, 0], 2, "from 2 to under 8"),
        ("ironed --low 2 --high 8", "8|3|1", [1, 0, 0], 5, "8 − (8 − 2)/2"),
        ("ironed --low 2 --high 8 --v-star 4", "7|3|1", [1, 0, 0], 4, "reserve"),
        ("ironed --low 2 --high 8 --lowest-wins", "3|8|9", [0.5, 0.5, 0], 8, "from over 2 to 8"),
        ("ironed --low 2 --high 8 --lowest-wins", "2|7|9", [1, 0, 0], 5, "2 + (8 − 2)/2"),
        ("draw --k 2 --c 5 --v-star 2", "9|3|1", [1, 0, 0], 5, "2 is the reserve"),
        ("draw --k 2 --c 5 --v-star 2", "9|1|1", [1, 0, 0], 2, "only the top bid, 9, meets"),
        ("draw --k 3 --c 9 --v-star 2", "6|3|1", [0.5, 0.5, 0], 2, "k = 2 is used, not 3"),
        ("draw --k 2 --c 5 --v-star 2", "1|1|1", [0, 0, 0], None, "below the reserve of 2"),
        ("draw --k 2 --c 4 --c-multiple 1.5", "20|5|3|1", [1, 0, 0, 0], 8.5, "x − 8.5"),
        ("draw --k 2 --c 5 --v-star 8 --lowest-wins", "1|7|9", [1, 0, 0], 5, "8 is the ceiling"),
        ("posted-price --price 3", "3|9|2", [0.5, 0.5, 0], 3, "2 bids meet"),
        ("posted-price --price 3 --lowest-wins", "4|9|2", [0, 0, 1], 3, "only one bid meets"),
        (BIN_TAC, "24|20|3", [1, 0, 0], 16, "a bid that reaches 24 takes the price of 16"),
        (BIN_TAC, "26|25|3", [1, 0, 0], 25, "2 do"),
        (BIN_TAC, "23.9|20|3", [0.5, 0.5, 0], 3, "the top 2 draw lots"),
        (MIRRORED, "6|10|27", [1, 0, 0], 14, "a bid that reaches 6 takes the price of 14"),
        (MIRRORED, "6.1|10|27", [0.5, 0.5, 0], 27, "the lowest 2 draw lots"),
        (MIRRORED, "7", [1], 7, "paid its own bid"),
    ],
)
def test_known_answers(decide, rule, bids, chances, price, said):
    (sale,) = decide(one_auction(bids), rule)
    assert (list(sale["chances"].values()), sale["price"]) == (chances, price)
    assert said in sale["reason"]


def test_bin_tac_leaves_it_unsold_if_the_lot_falls_below_the_reserve(decide):
    rows = "".join(f"{i},{bid}\n" for i in range(400) for bid in (12, 4, 3))
    sales = decide(f"auction,bid\n{rows}", f"{BIN_TAC} --v-star 5")
    results = Counter((sale["winner"], sale["price"]) for sale in sales)
    assert dict(results) == pytest.approx({("#1", 5): 200, (None, None): 200}, abs=35)


def test_draw_takes_each_lots_own_reserve(decide):
    bids = "lot,bid,reserve\n1,9,2\n1,1,2\n2,9,10\n3,9,\n3,1,"
    sales = decide(bids, "draw --k 2 --c 5 --floor-column reserve")
    assert [sale["price"] for sale in sales] == [2, None, 1]


@pytest.mark.parametrize(
    "rule, message",
    [
        ("bin-tac --d 2 --price 3", "--configfile"),
        ("posted-price", "--price"),
        ("posted-price --price 3 --d 2", "--d .*--auction bin-tac"),
    ],
)
def test_options_must_suit_the_auction(decide, rule, message):
    with pytest.raises(SystemExit, match=message):
        decide("bid\n1", rule)
