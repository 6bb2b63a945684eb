import numpy as np
import pandas as pd
import pytest

import drawsweep as ds
from tests.clearing.test_clear import one_auction


@pytest.mark.parametrize(
    "options, bids, chances, price",
    [
        ("", "5|9|7", [0, 1, 0], 9),
        ("", "9|9|7", [0.5, 0.5, 0], 9),
        ("--v-star 9", "5|9", [0, 1], 9),
        ("--v-star 9.5", "5|9", [0, 0], None),
        ("--lowest-wins", "9|5|7", [0, 1, 0], 5),
        ("--lowest-wins --v-star 8", "5", [1], 5),
        ("--lowest-wins --v-star 4", "5|9", [0, 0], None),
    ],
)
def test_the_best_bid_is_the_price(command, options, bids, chances, price):
    (sale,) = command("clear", one_auction(bids), f"--auction first-price {options} --json")
    assert (list(sale["chances"].values()), sale["price"]) == (chances, price)


@pytest.mark.parametrize("lowest_wins, prices", [(False, [5, -1, 5]), (True, [-1, 5, 5])])
def test_each_lot_keeps_its_own_limit_and_0_is_none(lowest_wins, prices):
    bids = pd.DataFrame({"lot": [1, 2, 3], "bid": 5, "own": [4, 6, 0]})
    sales = ds.clear(bids, ds.FirstPrice(), floor_column="own", lowest_wins=lowest_wins)
    assert sales.price.fillna(-1).tolist() == prices


def test_many_sales_at_once():
    rule, bids = ds.FirstPrice(4), [[1, 5, 5], [3, 2, np.nan]]
    np.testing.assert_equal(rule.prices(bids), [5, np.nan])
    assert rule.chances(bids).tolist() == [[0, 0.5, 0.5], [0, 0, 0]]
