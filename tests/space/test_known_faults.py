"""Faults that were once in the engine, each reduced to a small call, with the right answer."""

import warnings

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.space.markets import quietly


def compared(values, n, **options):
    """Only columns that these tests do not read are simulated."""
    return quietly(ds.compare, values, n, simulations=1000, **options)


def scored(rule, values, n, **market):
    """The row of `compare` for this rule."""
    return compared(values, n, auctions={"it": rule}, **market).loc["it"]


def uniform_and_point(low, high, value, chance):
    return ds.mixture(
        {"weight": "rest", "uniform": [low, high]}, {"weight": chance, "point": value}
    )


# Draw with its price on a point mass


def test_draw_with_its_price_on_a_mass_inside_a_support():
    row = scored(ds.Draw(3, 50), uniform_and_point(0, 100, 50, chance=0.3), 5)
    assert row.revenue == pytest.approx(57.237724284, abs=1e-8)


@pytest.mark.parametrize("risk_aversion", [0, 0.5])
def test_draw_with_its_price_on_a_mass_at_the_top(risk_aversion):
    # Nobody accepts, so the price is the lowest of three values: 60 + 40 ∫ (1 − u/10)³ du.
    values = uniform_and_point(60, 100, 100, chance=0.9)
    row = scored(ds.Draw(2, 100), values, 3, risk_aversion=risk_aversion)
    assert row.revenue == pytest.approx(94.39, abs=1e-9)


THREE_MASSES = [
    {"weight": 0.1, "point": 20},
    {"weight": 0.2, "point": 60},
    {"weight": 0.7, "point": 100},
]


def test_draw_with_its_price_on_the_lowest_mass():
    # No bid is below c, so this is second price. Rounding once made it 4.5e12.
    assert scored(ds.Draw(2, 20), THREE_MASSES, 3).revenue == pytest.approx(90.24, abs=1e-9)


def test_draws_surplus_with_its_price_on_the_lowest_mass():
    market = {"turnout": {"binomial": 0.5}}
    second_price = scored(ds.SecondPrice(), THREE_MASSES, 3, **market).bidder_surplus
    draw = scored(ds.Draw(2, 20), THREE_MASSES, 3, **market).bidder_surplus
    assert draw == pytest.approx(second_price, abs=1e-9)


# A threshold on a point mass times a discrete factor


@pytest.mark.parametrize(
    ("rule", "values", "n", "factors", "revenue"),
    [
        (ds.Draw(2, 85, v_star=20), [20, 60], 3, [1, 2], 37.5),
        (ds.Draw(2, 90, v_star=80), [80, 90], 3, [1, 1.5], 104.375),
        (ds.Draw(2, 50, c_multiple=0.5, v_star=60), [30, 80, 100], 3, [1, 2], 320 / 3),
        (ds.BinTac(2, 85, v_star=20), [20, 60], 3, [1, 2], 37.5),
        (ds.Myerson(30, ((30, 40),)), [20, 90], 2, [1.5, 2], 66.875),
    ],
    ids=repr,
)
def test_a_discrete_factor_gives_the_mean_of_its_markets(rule, values, n, factors, revenue):
    each = [scored(rule, factor * np.array(values), n).revenue for factor in factors]
    assert np.mean(each) == pytest.approx(revenue, abs=1e-9)
    row = scored(rule, values, n, common=np.array(factors))
    assert row.revenue == pytest.approx(revenue, abs=1e-9)


def test_myerson_under_a_discrete_factor_earns_what_its_rule_does():
    # Both bidders have 150, or both have 200, and the rule charges them that.
    table = compared([100], 2, common=np.array([1.5, 2]))
    assert [table.rule["myerson"].outcome([x, x]).price for x in (150, 200)] == [150, 200]
    assert table.revenue["myerson"] == pytest.approx(175, abs=1e-9)


@pytest.mark.parametrize("unit", [0.01, 1.1])
def test_myerson_under_a_discrete_factor_is_the_same_in_any_unit(unit):
    def revenue(unit):
        eighty, ninety = round(80 * unit, 9), round(90 * unit, 9)
        values = ds.mixture(
            {"weight": 13 / 16, "uniform": [0, ninety]},
            {"weight": 1 / 16, "point": eighty},
            {"weight": 2 / 16, "point": ninety},
        )
        return compared(values, 2, common=np.array([1, 1.5])).revenue["myerson"] / unit

    assert revenue(unit) == pytest.approx(revenue(1), abs=1e-7)


# Variants that change nothing


@pytest.mark.parametrize(
    ("key", "no_change", "change"),
    [("splits", 1, 2), ("np_factors", 1, 2), ("high_shifts", 0, 0.1)],
)
def test_a_variant_that_changes_nothing_among_unlike_bidders(key, no_change, change):
    values = ds.bimodal(p=0.03, a=0.2, b=0.8)
    robustness = {"splits": []} | {key: [no_change, change]}
    options = {"known_high": 1, "robustness": robustness, "simulations": 20_000}
    assert ds.compare(values, 5, **options).average.notna().all()
    cube = ds.revenue_cube(values, 5, **options)
    for name in ("second_price", "myerson"):
        base, unchanged = cube[name].values[:2]
        noise = 5.5 * cube[f"{name}_se"].values[1] if f"{name}_se" in cube else 0
        assert unchanged == pytest.approx(base, abs=1e-9 + noise)


# Procurement


def test_a_tender_among_averse_suppliers_returns_the_clock_form():
    market = {"lowest_wins": True, "seller_value": 100, "risk_aversion": 0.5}
    table = ds.compare(stats.uniform(0, 100), 3, k=[2], c=[50], **market)
    # With a cost of 30, a sure √20 beats half of √60. A neutral supplier would take half of 60.
    outcome = table.rule["draw"].outcome([30, 80, 90])
    assert (outcome.chances, outcome.price) == ((1, 0, 0), 50)


def test_a_lone_supplier_in_a_variant_asks_that_variants_seller_value():
    # With no ceiling, the rule has no amount of its own that could stay as it was.
    market = {"lowest_wins": True, "turnout": {"binomial": 0.5}}
    variant = {"splits": [], "models": [{"seller_value": 80}]}
    as_a_base = ds.revenue_cube([60, 90], 3, seller_value=80, **market).second_price.item()
    assert as_a_base == pytest.approx(80.3125, abs=1e-9)
    cube = ds.revenue_cube([60, 90], 3, seller_value=100, robustness=variant, **market)
    assert cube.second_price.values[1] == pytest.approx(as_a_base, abs=1e-9)


def test_a_tender_with_a_common_factor():
    # Costs are U(0, 1) or U(0, 2). The ceiling and what going without costs do not scale.
    market = {"lowest_wins": True, "seller_value": 1, "common": np.array([1.0, 2.0])}
    cube = ds.revenue_cube(stats.uniform(0, 1), 2, v_star=[0.5], **market)
    assert cube.second_price.item() == pytest.approx(1.5 * 2 / 3, abs=1e-9)
    with_the_ceiling = (7 / 12 + 37 / 48) / 2
    assert cube.reserve.item() == pytest.approx(with_the_ceiling, abs=1e-9)
    # Told either factor, the buyer's best ceiling is half of what going without costs.
    assert cube.myerson_refit.item() == pytest.approx(with_the_ceiling, abs=1e-9)


@pytest.mark.parametrize("lowest_wins", [False, True])
@pytest.mark.parametrize(("value", "factor", "price"), [(0.7, 3.0, 2.1), (0.1, 3.0, 0.3)])
def test_a_simulated_bid_meets_a_price_of_the_factor_times_it(value, factor, price, lowest_wins):
    market = {"lowest_wins": lowest_wins, "seller_value": 7.3, "common": np.array([factor])}
    cube = ds.revenue_cube(
        [value, value], 2, v_star=[price], engine="monte_carlo", simulations=100, **market
    )
    assert cube.reserve.item() == pytest.approx(price)


def test_nobody_takes_a_buyers_price_whose_threshold_lies_below_every_cost():
    costs = ds.mixture((0.125, stats.uniform(10, 60)), (0.875, [70]))
    market = {"lowest_wins": True, "seller_value": 70, "risk_aversion": 0.5}
    table = quietly(ds.compare, costs, 3, auctions={"it": ds.BinTac(2, 5)}, **market)
    assert table.rule["it"].outcome([10, 25, 30]).chances == (0.5, 0.5, 0.0)


@pytest.mark.parametrize("factor", [0.25, 1.75])
def test_entry_in_a_tender_is_the_same_under_a_constant_factor(factor):
    market = {"lowest_wins": True, "seller_value": 30, "entry": {"cost": 0.5}, "v_star": [20]}
    costs = np.array([0.0, 0.0, 30.0, 90.0])
    plain = ds.revenue_cube(factor * costs, 2, **market)
    scaled = ds.revenue_cube(costs, 2, common=np.array([factor]), **market)
    assert scaled.second_price_entry.item() == plain.second_price_entry.item() == 1
    assert scaled.reserve.item() == pytest.approx(plain.reserve.item(), abs=1e-9)


def test_myerson_in_a_tender_is_designed_for_the_cost_times_the_factor():
    market = {"lowest_wins": True, "seller_value": 100}
    with_factor = compared([20, 60], 3, common=np.array([1, 1.5]), **market)
    rule = with_factor.rule["myerson"]
    designed = compared([20, 30, 60, 90], 3, **market).rule["myerson"]
    paid = []
    for factor in (1, 1.5):
        for cheap, chance in enumerate([1 / 8, 3 / 8, 3 / 8, 1 / 8]):
            bids = [factor * 20] * cheap + [factor * 60] * (3 - cheap)
            assert rule.outcome(bids) == designed.outcome(bids)
            paid.append(chance / 2 * (rule.outcome(bids).price or 100))
    assert with_factor.revenue["myerson"] == pytest.approx(sum(paid), abs=1e-9)


# What used to pass in silence

LOW, HIGH = {"weight": 0.94, "uniform": [0, 0.3]}, {"weight": 0.06, "uniform": [0.7, 1]}
NEEDS_THE_ORDER = [
    {"known_high": 1},
    {"robustness": {"splits": [2]}},
    {"robustness": {"splits": [], "high_shifts": [0.1]}},
    {"robustness": {"splits": [], "np_factors": [0.5]}},
]


@pytest.mark.parametrize("options", NEEDS_THE_ORDER, ids=str)
def test_a_mixture_out_of_order_warns_where_the_order_matters(options):
    with pytest.warns(UserWarning, match="mixture"):
        ds.compare(ds.mixture(HIGH, LOW), 6, simulations=1000, **options)


def test_a_mixture_does_not_warn_where_all_is_well():
    with warnings.catch_warnings(action="error"):
        in_order = ds.compare(ds.mixture(LOW, HIGH), 6, known_high=1, simulations=1000)
        ds.compare(ds.mixture(HIGH, LOW), 6)
        tender = {"lowest_wins": True, "seller_value": 1, "known_high": 1, "simulations": 1000}
        ds.compare(ds.mixture(HIGH, LOW), 6, **tender)
    assert in_order.revenue["second_price"] == pytest.approx(0.398, abs=5e-4)


@pytest.mark.parametrize("mean", [1, 2.3], ids=["16%", "1.07%"])
def test_mass_that_is_lost_below_zero_warns(mean):
    with pytest.warns(UserWarning, match=r"below (0|zero)|negative"):
        ds.compare(stats.norm(mean, 1), 2)


def test_less_than_a_hundredth_below_zero_does_not_warn():
    with warnings.catch_warnings(action="error"):
        ds.compare(stats.norm(2.35, 1), 2)  # 0.94%


@pytest.mark.parametrize("auction", ["bin_tac", ds.BinTac(2, 0.45)], ids=["searched", "given"])
def test_bin_tac_is_not_called_truthful_and_draws_no_warning(auction):
    with warnings.catch_warnings(action="error", category=ds.NotTruthfulWarning):
        table = ds.compare(ds.bimodal(p=0.1, a=0.2, b=0.8), 4, auctions=[auction], simulations=1000)
    assert table.truthful.tolist() == [True, True, True, True, False]
