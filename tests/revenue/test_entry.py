"""Entry before the value is known. The figures are from an independent solver."""

import numpy as np
import pytest
from scipy import optimize, stats

import drawsweep as ds
from tests.markets import added_cube, break_even_costs

PAPER = ds.bimodal(p=0.03, a=0.2, b=0.8)


def near(figures):
    return pytest.approx(figures, abs=5.1e-7)


@pytest.mark.parametrize(
    ("cost", "second_price", "draw", "best"),
    [
        (0.01, (0.191723, 1), (0.253119, 1), (3, 0.57, 0.253119)),
        (0.0125, (0.191723, 1), (0.215273, 0.811137), (2, 0.45, 0.239790)),
        (0.015, (0.191723, 1), (0.181525, 0.675139), (2, 0.34, 0.214806)),
        (0.02, (0.173822, 0.792533), (0.135322, 0.518197), (1, 0, 0.173822)),
    ],
)
def test_the_papers_market(cost, second_price, draw, best):
    cube = ds.revenue_cube(PAPER, 10, entry={"cost": cost}).sel(k=3, c=0.57, v_star=0.8)
    assert (cube.second_price, cube.second_price_entry) == near(second_price)
    assert (cube.draw, cube.draw_entry) == near(draw)
    assert (cube.reserve, cube.reserve_entry) == (0, 0)
    found = ds.best_parameters(PAPER, 10, entry={"cost": cost})
    assert (found.k, found.c, found.revenue["draw"]) == near(best)


def test_other_markets():
    cube = ds.revenue_cube(stats.uniform(), 10, entry={"cost": 0.02})
    assert (cube.second_price, cube.second_price_entry) == near((0.730321, 0.674165))
    many = ds.bimodal(p=0.01, a=0.2, b=0.8)
    assert ds.best_parameters(many, 50, k=1, c=0, entry={"cost": 0.002}).v_star == 0.591


@pytest.mark.parametrize(
    ("turnout", "rivals"),
    [
        ("poisson", lambda q, j: stats.poisson.pmf(j, 6 * q)),
        ({"binomial": 0.7}, lambda q, j: stats.binom.pmf(j, 5, 0.7 * q)),
        (
            {"counts": {2: 0.5, 6: 0.5}},
            lambda q, j: (stats.binom.pmf(j, 1, q) + 3 * stats.binom.pmf(j, 5, q)) / 4,
        ),
    ],
)
def test_uncertain_turnout_and_a_factor_against_closed_forms(turnout, rivals):
    """With m uniform values second price earns (m − 1)/(m + 1), and leaves 1/(m + 1)."""
    m, potential = np.arange(1, 60), {"p": 6, "b": 4.2, "c": 4}[next(iter(turnout))[0]]
    q = optimize.brentq(lambda q: 1.5 * rivals(q, m - 1) @ (1 / m / (m + 1)) - 0.2, 0, 1)
    revenue = 1.5 * potential * q * rivals(q, m - 1) @ ((m - 1) / m / (m + 1))
    market = {"turnout": turnout, "common": {"uniform": [1, 2]}, "entry": {"cost": 0.2}}
    cube = ds.revenue_cube(stats.uniform(), 6, k=1, c=0, v_star=0, **market)
    assert (cube.second_price, cube.second_price_entry) == near((revenue, q))


@pytest.mark.parametrize("cost", [0.005, 0.015, 0.03, 0.5])
def test_nothing_beats_the_ceiling_and_the_efficient_auction_meets_it(cost):
    market = {"entry": {"cost": cost}, "seller_value": 0.05}
    cube = ds.revenue_cube(PAPER, 10, auctions=["bin_tac", "posted_price"], **market)
    for name in ("second_price", "reserve", "myerson", "draw", "bin_tac", "posted_price"):
        assert cube[name].max() <= cube.myerson_refit + 1e-12
    efficient = cube.sel(v_star=0.05)
    assert (efficient.reserve_entry < 1) == (abs(efficient.reserve - cube.myerson_refit) < 1e-12)


def test_simulation_finds_the_same_equilibrium_within_its_errors():
    asked = {"k": [1, 2, 3], "c": [0.3, 0.57], "v_star": [0, 0.1], "entry": {"cost": 0.015}}
    exact = ds.revenue_cube(PAPER, 10, **asked)
    simulated = ds.revenue_cube(PAPER, 10, engine="monte_carlo", simulations=200_000, **asked)
    for name in ("second_price", "reserve", "myerson", "draw"):
        assert (abs(simulated[name] - exact[name]) < 4 * simulated[f"{name}_se"]).all()
        assert simulated[f"{name}_se"].max() < 0.005


def test_a_users_own_rule_meets_the_same_response():
    class Floor:
        def prices(self, ranked):
            return np.where(ranked[:, 0] >= 0.1, ranked[:, 1:].max(axis=1, initial=0.1), np.nan)

    market = {"entry": {"cost": 0.02}, "v_star": 0.1, "simulations": 200_000}
    cube = ds.revenue_cube(PAPER, 10, auctions=[Floor], **market).squeeze()
    assert abs(cube.floor - cube.reserve) < 4 * cube.floor_se < 0.02
    assert cube.floor_entry == pytest.approx(cube.reserve_entry.item(), abs=0.03)


def test_the_cost_that_ends_draws_lead(tmp_path):
    costs = break_even_costs(
        tmp_path,
        grid={"n": [10, 50], "np": [0.3, 0.5], "a": 0.2, "b": 0.8},
        auctions=[
            {"name": "of_three", "rule": "draw", "search": {"k": 3, "c": 0.57}},
            {"name": "of_eight", "rule": "draw", "search": {"k": 8, "c": 0.72}},
        ],
    )
    assert costs[10, 0.3, 0.2, 0.8, "of_three"] == pytest.approx(0.0141657, abs=5.1e-8)
    assert costs[50, 0.5, 0.2, 0.8, "of_eight"] == pytest.approx(0.0027108, abs=5.1e-8)
    assert np.isnan(costs[10, 0.3, 0.2, 0.8, "draw"])  # with k = 1 it has no lead


@pytest.mark.parametrize(
    ("n", "key", "cell", "model"),
    [
        (600, "draw", {"k": 40, "c": 0.8}, {}),
        (60, "draw", {"k": 8, "c": 0.72}, {"turnout": "poisson", "seller_value": 0.1}),
        (60, "bin_tac", {"d": 8, "price": 0.7}, {"entry": {"cost": 0.001}}),
        (30, "myerson", {}, {"common": {"uniform": [1, 2]}}),
    ],
)
def test_the_lead_is_gone_at_the_break_even_cost_with_every_count_computed(
    n, key, cell, model, tmp_path
):
    grid = {"n": n, "np": 0.5, "a": 0.2, "b": 0.8}
    auctions = [{"name": "x", "rule": key, "search": cell}]
    costs = break_even_costs(tmp_path, grid=grid, model=model, auctions=auctions)
    cost = costs.xs("x", level="auction").item()
    values = ds.bimodal(p=0.5 / n, a=0.2, b=0.8)
    for factor, leads in ((0.5, True), (1 - 1e-5, True), (1 + 1e-5, False)):
        cube = added_cube(values, n, key, cell, **model | {"entry": {"cost": cost * factor}})
        assert (cube.x.item() > cube.second_price.item()) == leads


@pytest.mark.parametrize("informed", [False, True])
def test_any_cost_ends_the_lead_of_a_rule_that_leaves_bidders_nothing(informed, tmp_path):
    model = {
        "mixture": [{"weight": 0.7, "point": 0.1}, {"weight": 0.3, "point": 1}],
        "entry": {"cost": 0, "informed": informed},
    }
    search = {"k": 1, "c": 0, "v_star": 1}
    costs = break_even_costs(tmp_path, grid={"n": 3}, model=model, search=search)
    assert 0 <= costs[3, "reserve"] < 1e-12


@pytest.mark.parametrize(("weight", "reserve"), [(0, 0.5), (0.5, 1 / 3), (1, 0)])
def test_a_weight_on_surplus_lowers_the_reserve_as_the_textbook_says(weight, reserve):
    """The best reserve solves r = (1 − weight)·(1 − r)."""
    best = ds.best_parameters(stats.uniform(), 2, surplus_weight=weight)
    assert best.v_star == pytest.approx(reserve, abs=5e-4)


@pytest.mark.parametrize("other", [{"risk_aversion": 0.5}, {"known_high": 1}])
def test_what_cannot_be_solved_is_refused_by_name(other):
    with pytest.raises(ds.DrawsweepError, match=f"entry.*{next(iter(other))}"):
        ds.compare(PAPER, 10, entry={"cost": 0.01}, **other)
