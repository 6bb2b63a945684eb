"""Procurement against closed forms, and against a plain simulation that never leaves costs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import drawsweep as ds

pytestmark = pytest.mark.filterwarnings("ignore:The best .* one tried")

UNIT = stats.uniform(0, 1)
TWO_MODES = ds.mixture({"weight": 0.1, "uniform": [10, 30]}, {"weight": 0.9, "uniform": [80, 100]})
LONG_TAIL = ds.mixture(
    {"weight": 0.85, "lognormal": [4.5, 0.25]},
    {"weight": 0.1, "uniform": [10, 30]},
    {"weight": 0.05, "point": 70},
)
TENDERS = 60_000


def buying(function, costs, n, without, **options):
    return function(costs, n, lowest_wins=True, seller_value=without, **options)


def test_the_textbook_tender():
    table = buying(ds.compare, UNIT, 2, 1, auctions=["first_price"])
    assert table.revenue.tolist() == pytest.approx([2 / 3, 7 / 12, 7 / 12, 2 / 3, 7 / 12])
    assert table.saving["reserve"] == pytest.approx(1 / 12)
    assert table.bidder_surplus["second_price"] == pytest.approx(1 / 3)
    assert table.sale_chance["reserve"] == pytest.approx(3 / 4)
    assert table.rule["reserve"].v_star == table.rule["myerson"].ceiling == 0.5


@pytest.mark.parametrize("without, ceiling", [(0.6, 0.3), (1.5, 0.75), (50, 1), (0, 0)])
def test_the_best_ceiling_is_half_of_going_without(without, ceiling):
    best = buying(ds.best_parameters, UNIT, 3, without)
    assert best.v_star == ceiling
    assert best.revenue["second_price"] == pytest.approx(1 / 2)
    assert best.revenue["reserve"] == pytest.approx(best.revenue["myerson"])


def second_price(bids, without, ceiling=None):
    """Each rule gives the buyer's cost and the winner's profit, for bids in ascending order."""
    if ceiling is None and bids.shape[1] > 1:
        return bids[:, 1], bids[:, 1] - bids[:, 0]
    limit = without if ceiling is None else ceiling
    price = np.minimum(bids[:, 1:].min(axis=1, initial=np.inf), limit)
    won = bids[:, 0] <= limit
    return np.where(won, price, without), won * (price - bids[:, 0])


def draw(bids, without, k, c, multiple=0.0, ceiling=None, aversion=0.0):
    rows, n = np.arange(len(bids)), bids.shape[1]
    if n == 1:
        return second_price(bids, without, ceiling)
    size = np.full(len(bids), min(k, n - 1))
    if ceiling is not None:
        size = np.minimum((bids <= ceiling).sum(axis=1), k)
        bids = np.minimum(np.column_stack([bids, np.full(len(bids), np.inf)]), ceiling)
    places = np.maximum(size, 1)
    y = bids[rows, places]
    fixed, odds = c + multiple * y, places ** (1 / (1 - aversion))
    one, two = (fixed - bids[:, i] > (y - bids[:, i]) / odds for i in (0, 1))
    price = np.where(two | (places == 1), bids[:, 1], np.where(one, fixed, y))
    winner = np.where(one, bids[:, 0], bids.cumsum(axis=1)[rows, places - 1] / places)
    return np.where(size > 0, price, without), (size > 0) * (price - winner)


def posted(bids, without, price):
    willing = bids <= price
    profit = ((price - bids) * willing).sum(axis=1) / np.maximum(willing.sum(axis=1), 1)
    return np.where(willing[:, 0], price, without), profit


def bin_tac(bids, without, costs, d, price):
    n = bids.shape[1]
    if n == 1:
        return second_price(bids, without)
    d, rivals = min(d, n - 1), np.sort(costs.sample((400_000, n - 1), seed=1))

    def gain_from_taking(cost):
        return price - cost - np.mean(rivals[rivals[:, 0] > cost, d - 1] - cost) / d

    threshold = brentq(gain_from_taking, 0, price) if gain_from_taking(0) > 0 else -1
    one, two = (bids[:, i] <= threshold for i in (0, 1))
    paid = np.where(two, bids[:, 1], np.where(one, price, bids[:, d]))
    return paid, paid - np.where(one, bids[:, 0], bids[:, :d].mean(axis=1))


def myerson(bids, without, ceiling, lotteries):
    cost = second_price(bids, without, ceiling)[0]
    for low, high in lotteries if bids.shape[1] > 1 else ():
        inside = (low < bids) & (bids <= high)
        undercut = low + (high - low) / (inside.sum(axis=1) + 1)
        cost = np.where(inside[:, 1], np.where(inside[:, 0], high, undercut), cost)
    return cost, None


def simulated(costs, turnout, rule):
    """The mean and standard error of the cost, and of the profit."""
    means, variances = np.zeros(2), np.zeros(2)
    for count, chance in turnout.items():
        found = rule(np.sort(costs.sample((TENDERS, count), seed=count)))
        found = np.array([found[0], found[0] * np.nan if found[1] is None else found[1]])
        means += chance * found.mean(axis=1)
        variances += chance**2 * found.var(axis=1) / TENDERS
    return zip(means, variances**0.5, strict=True)


class Between:
    """Pays a share of the way from the lowest bid to the next, and at most 95."""

    def __init__(self, share):
        self.share = share

    def prices(self, ranked):
        price = ranked[:, 0] + self.share * (ranked[:, min(1, ranked.shape[1] - 1)] - ranked[:, 0])
        return np.where(price <= 95, price, np.nan)


@pytest.mark.parametrize("engine", ["exact", "monte_carlo"])
@pytest.mark.parametrize("turnout", [{4: 1}, {1: 0.3, 2: 0.2, 4: 0.5}])
@pytest.mark.parametrize("costs, without", [(TWO_MODES, 100), (TWO_MODES, 92), (LONG_TAIL, 130)])
def test_every_auction_against_a_simulation_in_costs(costs, without, turnout, engine):
    sloped = {"k": 3, "c": [5, 20], "c_multiple": [0.5, 0.6, 1.2], "v_star": [85, 97]}
    auctions = [
        {"name": "sloped", "rule": "draw", "search": sloped},
        {"rule": "posted_price", "search": {"price": [70, 88]}},
        {"rule": "bin_tac", "search": {"d": 2, "price": [55, 60]}},
        {"rule": "first_price", "search": {"v_star": [70, 90]}},
        {"rule": Between, "search": {"share": 0.25}},
    ]
    options = {"turnout": {"counts": turnout}} if len(turnout) > 1 else {}
    cube = buying(
        ds.revenue_cube, costs, 4, without, c=[45, 60, 75], v_star=[25, 70, 90], auctions=auctions,
        engine=engine, simulations=TENDERS, surplus_weight=0.5, **options,
    )  # fmt: skip
    table = buying(ds.compare, costs, 4, without, k=1, c=50, v_star=50)
    designed = table.rule["myerson"].parameters

    def between(bids):
        price = Between(0.25).prices(bids)
        return np.nan_to_num(price, nan=without), np.nan_to_num(price - bids[:, 0])

    def of_sloped(c, multiple):
        at = {"sloped_k": 3, "sloped_c": c, "sloped_c_multiple": multiple, "sloped_v_star": 97}
        return "sloped", at, lambda b: draw(b, without, 3, c, multiple, 97)

    for name, at, rule in [
        ("second_price", {}, lambda b: second_price(b, without)),
        ("reserve", {"v_star": 70}, lambda b: second_price(b, without, 70)),
        ("reserve", {"v_star": 90}, lambda b: second_price(b, without, 90)),
        ("myerson", {}, lambda b: myerson(b, without, **designed)),
        ("draw", {"k": 2, "c": 60}, lambda b: draw(b, without, 2, 60)),
        ("draw", {"k": 3, "c": 45}, lambda b: draw(b, without, 3, 45)),
        *(of_sloped(*terms) for terms in [(5, 0.5), (20, 0.6), (5, 1.2)]),
        ("posted_price", {"posted_price_price": 70}, lambda b: posted(b, without, 70)),
        ("first_price", {"first_price_v_star": 90}, lambda b: second_price(b, without, 90)),
        ("bin_tac", {"bin_tac_price": 60}, lambda b: bin_tac(b, without, costs, 2, 60)),
        ("between", {}, between),
    ]:
        for suffix, (mean, se) in zip(
            ["", "_surplus"], simulated(costs, turnout, rule), strict=True
        ):
            noise = 4 * se * (3 if name + "_se" in cube else 1) + 1e-9
            found = cube[name + suffix].sel(at).item()
            assert np.isnan(mean) or found == pytest.approx(mean, abs=noise), (name + suffix, at)
    if engine == "exact":
        assert cube.myerson <= min(cube[x].min() for x in ("draw", "reserve", "sloped")) + 1e-9


def test_risk_averse_suppliers():
    cube = buying(ds.revenue_cube, UNIT, 2, 1, risk_aversion=0.5, auctions=["first_price"])
    assert cube.first_price.sel(first_price_v_star=1) == pytest.approx(5 / 9)  # 1 − 4/9
    cube = buying(ds.revenue_cube, TWO_MODES, 4, 120, risk_aversion=0.4, c=[40, 50])
    (mean, se), _ = simulated(TWO_MODES, {4: 1}, lambda b: draw(b, 120, 3, 40, aversion=0.4))
    assert cube.draw.sel(k=3, c=40) == pytest.approx(mean, abs=4 * se)


def test_groups_of_suppliers():
    """One U(0, 1) against one U(0, 2) in a sale, whose figures are known, as costs 2 − value."""
    groups = {
        "dear": {"count": 1, "mixture": stats.uniform(1, 1)},
        "cheap": {"count": 1, "mixture": stats.uniform(0, 2)},
    }
    best = buying(ds.best_parameters, None, 2, 2, groups=groups, simulations=1000)
    options = {"groups": groups, "simulations": 1000, "c": 1, "v_star": 2}
    options["auctions"] = [{"rule": "first_price", "search": {"v_star": 2}}]
    cube = buying(ds.revenue_cube, None, 2, 6, **options)
    assert cube.first_price.item() == pytest.approx(2 - 0.459005, abs=1e-5)
    with pytest.raises(ds.DrawsweepError, match="first_price cannot be certified"):
        buying(ds.revenue_cube, None, 2, 100, **options)
    assert best.v_star == 1.25
    costs = [best.revenue[name] for name in ("second_price", "reserve", "myerson")]
    assert costs == pytest.approx([2 - 5 / 12, 2 - 107 / 192, 2 - 31 / 48], abs=1e-6)


@pytest.mark.parametrize("engine, error", [("exact", 1e-8), ("monte_carlo", 0.01)])
@pytest.mark.parametrize("without", [0.8, 1, 1.5])
def test_entry_before_costs_are_known(without, engine, error):
    """Of two, an entrant expects 1/6 against the other, and alone asks what going without costs."""
    alone = without - 1 / 2 if without > 1 else without**2 / 2
    q = (alone - 0.25) / (alone - 1 / 6)
    cube = buying(
        ds.revenue_cube, UNIT, 2, without, entry={"cost": 0.25}, engine=engine, v_star=0.5, c=0.5,
        simulations=200_000,
    )  # fmt: skip
    assert cube.second_price_entry == pytest.approx(q, abs=error)
    assert cube.second_price == pytest.approx(q**2 * 2 / 3 + (1 - q**2) * without, abs=error)
    assert cube.draw.item() == pytest.approx(cube.second_price.item(), abs=error)


@pytest.mark.parametrize("without", [0.8, 1.5])
def test_entry_once_costs_are_known(without):
    """The dearest entrant wins only if alone: (limit − cutoff)(1 − cutoff) = cost."""
    entry = {"cost": 0.1, "informed": True}
    cube = buying(ds.revenue_cube, UNIT, 2, without, entry=entry, v_star=[0.5, 0.6], c=0.5)
    for name, limit in (("second_price", without), ("draw", without), ("reserve", 0.6)):
        q = brentq(lambda x, limit=limit: (limit - x) * (1 - x) - 0.1, 0, min(limit, 1))
        cost = q**2 * 2 * q / 3 + 2 * q * (1 - q) * limit + (1 - q) ** 2 * without
        found = cube.sel(v_star=0.6)
        assert (found[name].item(), found[f"{name}_entry"].item()) == pytest.approx((cost, q))


def test_full_weight_on_surplus_sets_the_ceiling_at_going_without():
    assert buying(ds.best_parameters, UNIT, 3, 0.6, surplus_weight=1).v_star == 0.6


def test_the_best_price_off_the_grid_costs_least():
    best = buying(ds.best_parameters, TWO_MODES, 5, 120, continuous=True)
    cube = buying(ds.revenue_cube, TWO_MODES, 5, 120, c=[best.c, *range(10, 100)])
    assert best.revenue["draw"] == pytest.approx(cube.draw.min().item(), abs=1e-9)
    assert best.revenue["draw"] < best.revenue["second_price"] - 1


def test_variants_move_the_dear_mode_and_the_cheap_one_in_any_order():
    robustness = {"splits": [2], "high_shifts": [-20], "np_factors": [2]}
    cube = buying(ds.revenue_cube, TWO_MODES, 3, 120, robustness=robustness, c=50, v_star=50)
    assert cube.variant_label.values.tolist()[2:] == [
        "dear mode in part 2 of 2",
        "cheap mode -20",
        "cheap mode's chance × 2",
    ]
    assert (cube.low_start[2], cube.low_stop[2]) == (90, 100)
    uniform, point = (lambda w, *ends: {"weight": w, "uniform": ends}), {"weight": 0.05, "point": 0}
    for variant, parts in [
        (2, [uniform(0.1, 10, 30), uniform(0.9, 90, 100)]),
        (3, [point, uniform(0.05, 0, 10), uniform(0.9, 80, 100)]),
        (4, [uniform(0.2, 10, 30), uniform(0.8, 80, 100)]),
    ]:
        stated = buying(ds.revenue_cube, ds.mixture(*parts), 3, 120, c=50, v_star=50)
        assert cube.draw[variant].values == pytest.approx(stated.draw.values)


def test_a_long_tail_shifted_below_zero():
    robustness, costs = {"splits": [], "high_shifts": [-0.5]}, stats.expon()
    cube = buying(ds.revenue_cube, costs, 2, 3, robustness=robustness, c=1, v_star=1)
    assert cube.second_price.values == pytest.approx([1.5, 2 / np.e**0.5 - 0.5 / np.e])


def test_cheats_cost_a_buyer_what_they_cost_the_mirrored_seller():
    values = ds.mixture({"weight": 0.9, "uniform": [0, 20]}, {"weight": 0.1, "uniform": [70, 90]})
    options = {"cheats": {"names": 3, "ring": 2}, "k": 2}
    sale = ds.compare(values, 4, c=45, v_star=10, **options)
    tender = buying(ds.compare, TWO_MODES, 4, 100, c=55, v_star=90, **options)
    for way in ("honest", "false_names", "ring"):
        assert tender[way].values == pytest.approx(100 - sale[way].values, abs=0.2)
    assert tender.ring["draw"] > tender.honest["draw"] + 1


def test_the_rules_of_a_comparison_decide_tenders():
    rules = buying(ds.compare, TWO_MODES, 3, 120, k=2, c=60, v_star=85, auctions=["bin_tac"]).rule
    assert repr(rules["draw"]) == "Draw(k=2, c=60.0), lowest bid wins"
    bids = pd.DataFrame({"lot": 1, "bidder": list("ABC"), "bid": [90, 20, 84]})
    assert rules["draw"].outcome(bids.bid).price == 60
    assert rules["reserve"].prices([[90, 20, 84], [90, 86, np.nan]]) == pytest.approx(
        [84, np.nan], nan_ok=True
    )
    for rule in rules:
        assert rule.outcome(bids.bid).chances == (0, 1, 0)
        assert ds.clear(bids, rule, lowest_wins=True).price[0] == rule.outcome(bids.bid).price
        with pytest.raises(ds.DrawsweepError, match="buyer's rule"):
            ds.clear(bids, rule)


@pytest.mark.parametrize(
    "options, said",
    [
        ({"seller_value": None}, "needs seller_value"),
        ({"common": {"uniform": [0, 2]}}, "common factor"),
        ({"robustness": {"models": [{"lowest_wins": False}]}}, r"models\[0\].lowest_wins"),
        ({"robustness": {"np_factors": [11]}}, "dear mode a negative weight"),
        ({"robustness": {"cheats": {"ring": 2}}, "seller_value": 90}, "must bound every cost"),
        ({"seller_value": 1e9}, "too few digits"),
        ({"entry": {"cost": 1, "informed": True}, "engine": "monte_carlo"}, "informed entry"),
    ],
)
def test_what_cannot_be_solved_is_refused(options, said):
    with pytest.raises(ds.DrawsweepError, match=said):
        ds.revenue_cube(TWO_MODES, 3, **{"lowest_wins": True, "seller_value": 100} | options)
