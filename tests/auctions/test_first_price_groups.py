"""First price between two groups of unlike bidders."""

import numpy as np
import pytest
from scipy import stats

from drawsweep import DrawsweepError, FirstPrice, bimodal, compare, mixture, revenue_cube
from tests.markets import added_cube

UNIFORM, WIDE, PAPER = stats.uniform(), stats.uniform(0, 2), bimodal(p=0.03, a=0.2, b=0.8)


def against(values, count=1):
    return {"groups": {"other": {"count": count, "mixture": values}}}


def first_price(values, n, reserves, **options):
    options = {"surplus_weight": 1, "simulations": 100} | options
    return added_cube(values, n, "first_price", {"v_star": reserves}, **options)


@pytest.mark.parametrize(
    ("weak", "strong", "top_bid", "first_price", "second_price"),
    [
        (UNIFORM, WIDE, 2 / 3, 0.459005, 5 / 12),  # Griesmer, Levitan and Shubik
        (UNIFORM, stats.powerlaw(4), 0.637376, 0.505430, 0.466667),  # Marshall and others
        (stats.uniform(0, 5), stats.uniform(6, 1), 13 / 3, 3.990993, 2.5),  # Kaplan and Zamir
    ],
)
def test_known_figures(weak, strong, top_bid, first_price, second_price):
    auctions = [{"rule": "first_price", "search": {"v_star": [0]}}]
    cube = revenue_cube(weak, 2, auctions=auctions, simulations=100, **against(strong))
    assert cube["first_price"].item() == pytest.approx(first_price, abs=2e-6)
    assert cube["second_price"].item() == pytest.approx(second_price, abs=5e-7)
    bid = FirstPrice().bid_function(strong, 1, others=weak, n_others=1)
    assert bid(strong.support()[1]) == pytest.approx(top_bid, abs=2e-6)


def test_two_uniform_bidders_have_the_closed_form():
    bids = np.linspace(0.001, 2 / 3, 50)
    for own, other, sign in ((UNIFORM, WIDE, 1), (WIDE, UNIFORM, -1)):
        bid = FirstPrice().bid_function(own, 1, others=other, n_others=1)
        assert bid(2 * bids / (1 + sign * 0.75 * bids**2)) == pytest.approx(bids, abs=1e-5)


@pytest.mark.parametrize(
    ("values", "n", "rho"),
    [(PAPER, 10, 0.5), ([2, 2, 2, 3, 5, 5], 3, 0.3), (stats.pareto(1.5), 3, 0), (UNIFORM, 60, 0.9)],
)
def test_groups_that_are_alike_match_the_formula(values, n, rho):
    values = mixture(values)
    top = values.span[1]
    reserves = np.array([0, 0.1, 0.2, 0.5, 0.6, 0.9, 1, 1.5]) * top
    model = {"risk_aversion": rho, "seller_value": 0.1}
    alike = first_price(values, n, reserves, **model)
    split = first_price(values, n, reserves, **model, **against(values))
    assert not split.x.equals(alike.x)  # or else the solver for two groups took no part
    for name in ("x", "x_surplus"):
        np.testing.assert_allclose(split[name], alike[name], atol=3e-6 * top)
    points, rule = values.sample(50, seed=0), FirstPrice(0.1 * top)
    found = rule.bid_function(values, 1, risk_aversion=rho, others=values, n_others=n - 1)
    wanted = rule.bid_function(values, n, risk_aversion=rho)
    np.testing.assert_allclose(found(points), wanted(points), atol=1e-4 * top)


@pytest.mark.parametrize(
    ("laws", "counts", "rho", "reserve"),
    [
        ((stats.uniform(0.8, 0.2), PAPER), (1, 9), 0, 0),
        ((stats.uniform(0.8, 0.2), PAPER), (2, 5), 0.3, 0.5),
        ((stats.beta(2, 5), WIDE), (3, 2), 0.5, 0.2),
    ],
)
def test_no_bidder_does_better_by_brute_force(laws, counts, rho, reserve):
    grid = np.linspace(0, 2, 200_001)
    bids = [
        FirstPrice(reserve).bid_function(
            laws[g], counts[g], risk_aversion=rho, others=laws[1 - g], n_others=counts[1 - g]
        )
        for g in (0, 1)
    ]
    on_grid = [np.nan_to_num(bid(grid), nan=-1) for bid in bids]

    def utility(group, value, offers):
        below = [laws[g].cdf(grid[np.searchsorted(on_grid[g], offers + 1e-6) - 1]) for g in (0, 1)]
        wins = np.prod([below[g] ** (counts[g] - (g == group)) for g in (0, 1)], axis=0)
        return np.maximum(value - offers, 0) ** (1 - rho) * wins

    for group, bid in enumerate(bids):
        values = np.append(bid.values.sample(12, seed=0), bid.values.span[1])
        for value in values[values > reserve]:
            best = utility(group, value, np.linspace(reserve, value, 2000)).max()
            assert utility(group, value, bid(value)) > best - 1e-4


@pytest.mark.parametrize(
    ("values", "model", "reserve", "surplus_sd"),
    [
        (PAPER, {"known_high": 1, "turnout": {"binomial": 0.6}, "seller_value": 0.05}, 0.3, 0.056),
        (
            [1, 2, 2, 4],
            against([{"point": x, "weight": 0.5} for x in (2, 3)]) | {"risk_aversion": 0.3},
            2,
            0.67,
        ),
        (UNIFORM, against(WIDE) | {"common": stats.uniform(1, 1), "seller_value": 0.3}, 1.1, 0.56),
    ],
)
def test_simulation_agrees_with_the_solution(values, model, reserve, surplus_sd):
    """A cube has no error for surplus, so its spread over the sales is given, rounded down."""
    sales = 200_000
    solved = first_price(values, 3, reserve, **model)
    drawn = first_price(values, 3, reserve, engine="monte_carlo", simulations=sales, **model)
    assert "x_se" not in solved
    assert abs(drawn.x - solved.x) < 4 * drawn.x_se
    assert abs(drawn.x_surplus - solved.x_surplus) < 4 * surplus_sd / np.sqrt(sales)


def test_bidders_find_their_new_equilibrium_under_a_variant():
    auctions = [{"rule": "first_price", "search": {"v_star": [0]}}]
    models = [{"risk_aversion": 0.5}, {"groups": against(WIDE)["groups"]}]
    robustness = {"splits": [], "models": models}
    cube = revenue_cube(UNIFORM, 2, auctions=auctions, robustness=robustness, simulations=100)
    assert cube["first_price"].values.ravel() == pytest.approx([1 / 3, 4 / 9, 0.459005], abs=2e-6)


def test_three_groups_are_refused_by_name():
    groups = {name: {"count": 1, "mixture": WIDE} for name in ("near", "far")}
    with pytest.raises(DrawsweepError, match=r"first_price .* near, far, the rest"):
        compare(UNIFORM, [2, 3], groups=groups, auctions=["first_price"])
