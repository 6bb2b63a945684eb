import json
import random
from pathlib import Path

import pytest
from scipy.optimize import brentq
from scipy.stats import expon


def tender(bids):
    return "bidder,bid\n" + "".join(f"{'ABCDE'[i]},{bid}\n" for i, bid in enumerate(bids.split()))


@pytest.fixture
def awarded(command):
    def awarded(bids, rule):
        (sale,) = command("clear", tender(bids), f"--auction {rule} --lowest-wins --json")
        return sale

    return awarded


@pytest.mark.parametrize(
    "rule, bids, chances, price, said",
    [
        ("second-price", "9 5 7", [0, 1, 0], 7, "is 5, and the price is the second-lowest"),
        ("second-price", "5 5 7", [0.5, 0.5, 0], 5, "2 bidders tie for the lowest bid"),
        ("second-price", "0 0", [0.5, 0.5], 0, "tie"),
        ("second-price", "9", [1], 9, "it is paid its own bid"),
        ("reserve --v-star 8", "5", [1], 8, "only the lowest bid, 5, meets the ceiling of 8"),
        ("reserve --v-star 8", "8 9", [1, 0], 8, "meets the ceiling"),
        ("reserve --v-star 0", "9 10", [0, 0], None, "9, is above the ceiling of 0"),
        ("draw --k 2 --c 60", "30 40 70", [1, 0, 0], 40, "is paid the second-lowest bid"),
        ("draw --k 2 --c 60", "30 55 70", [1, 0, 0], 60, "60 − x > (70 − x)/2"),
        ("draw --k 2 --c 60", "50 55 70", [0.5, 0.5, 0], 70, "the lowest 2 draw lots"),
        ("draw --k 2 --c-multiple 0.8", "30 55 70", [1, 0, 0], 56, "is paid the fixed price"),
        ("draw --k 2 --c 60", "90", [1], 90, "its own bid"),
    ],
)
def test_known_answers(awarded, rule, bids, chances, price, said):
    sale = awarded(bids, rule)
    assert (list(sale["chances"].values()), sale["price"]) == (chances, price)
    assert said in sale["reason"]


def test_a_firms_lowest_bid_counts_against_its_tenders_ceiling(command):
    content = "contract,supplier,bid,cap\nx,A,9,8\nx,A,5,8\nx,B,10,8\ny,A,7,6"
    output = command("clear", content, "--auction reserve --floor-column cap --lowest-wins")
    assert "Auction x: A wins and is paid 8." in output
    assert "Auction y: not awarded." in output


def test_myerson_for_costs_mirrors_myerson_for_values(command):
    def sales(bids, parts, outside, options):
        model = {"mixture": parts, "seller_value": outside}
        Path("market.yaml").write_text(json.dumps({"model": model}))
        content = "lot,bid\n" + "".join(f"{i // 3},{bid}\n" for i, bid in enumerate(bids))
        return command("clear", content, f"--auction myerson --configfile market.yaml {options}")

    def parts(common, rare, point):
        uniforms = [{"weight": 0.8, "uniform": common}, {"weight": 0.1, "uniform": rare}]
        return [*uniforms, {"weight": 0.1, "point": point}]

    bids = random.Random(0).choices([*range(40), *range(0, 100, 3)], k=300)
    selling = sales(bids, parts([0, 30], [60, 100], 25), 2, "--json")
    costs = [100 - bid for bid in bids]
    buying = sales(costs, parts([70, 100], [0, 40], 75), 98, "--json --lowest-wins")
    for sold, bought in zip(selling, buying, strict=True):
        assert bought["chances"] == sold["chances"]
        assert bought["price"] == (sold["price"] and pytest.approx(100 - sold["price"]))
    assert any("undercuts" in sale["reason"] for sale in buying)


@pytest.mark.parametrize(
    "model, ceiling",
    [
        # The best ceiling r solves r + F(r)/f(r) = what the buyer would pay elsewhere.
        ("mixture: [{weight: 1, uniform: [0, 10]}], seller_value: 8", 4),
        ("mixture: [{weight: 1, uniform: [0, 10]}]", 10),
        (
            "mixture: [{weight: 1, exponential: 1}], seller_value: 5",
            brentq(lambda r: r + expon.cdf(r) / expon.pdf(r) - 5, 0, 5),
        ),
    ],
)
def test_myersons_ceiling(awarded, model, ceiling):
    Path("costs.yaml").write_text(f"model: {{{model}}}")
    price = awarded("1", "myerson --configfile costs.yaml")["price"]
    assert price == pytest.approx(ceiling, rel=1e-8)


@pytest.mark.parametrize("side, bid, prices", [("", 9, [5, 7]), ("--lowest-wins", 1, [3, 5])])
def test_the_stricter_of_two_reserves_applies(command, side, bid, prices):
    options = f"--auction reserve --v-star 5 --floor-column own --json {side}"
    sales = command("clear", f"lot,bid,own\n1,{bid},3\n2,{bid},7", options)
    assert [sale["price"] for sale in sales] == prices


@pytest.mark.parametrize("ceiling, price, is_warned", [(1.5, 150, False), (150, 15_000, True)])
def test_a_ceiling_in_money_beside_a_scale_is_pointed_out(command, ceiling, price, is_warned):
    options = f"--auction reserve --v-star {ceiling} --scale-by worth --lowest-wins --json"
    (sale,) = command("clear", "bid,worth\n90,100", options)
    assert (sale["price"], "If you meant money" in command.messages) == (price, is_warned)
