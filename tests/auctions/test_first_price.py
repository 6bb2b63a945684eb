"""First price among bidders who are alike."""

from collections import Counter
from itertools import pairwise

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import integrate, stats

from drawsweep import (
    DrawsweepError,
    FirstPrice,
    best_parameters,
    bimodal,
    compare,
    mixture,
    revenue_cube,
)
from tests.markets import added_cube

UNIFORM, PAPER = stats.uniform(), bimodal(p=0.03, a=0.2, b=0.8)
THREE_POINTS = [2, 2, 2, 3, 5, 5]


def exact(values, n, reserve, **model):
    """Revenue, and the bidders' surplus."""
    cube = added_cube(values, n, "first_price", {"v_star": reserve}, surplus_weight=1, **model)
    return cube.x.item(), cube.x_surplus.item()


@pytest.mark.parametrize(
    ("values", "n", "reserve", "known"),
    [
        (UNIFORM, 2, 0, [1 / 3, 0.392157, 4 / 9]),
        (UNIFORM, 5, 0.5, [0.671875, 0.704499, 0.731698]),
        (PAPER, 10, 0, [0.191723, 0.205614, 0.219867]),
    ],
)
def test_known_revenue(values, n, reserve, known):
    auctions = [{"rule": "first_price", "search": {"v_star": [reserve]}}]
    for rho, figure in zip([0, 0.3, 0.5], known, strict=True):
        cube = revenue_cube(values, n, k=1, auctions=auctions, risk_aversion=rho)
        assert cube["first_price"].item() == pytest.approx(figure, abs=5e-7)


@pytest.mark.parametrize("n", [2, 7, 5000])
@pytest.mark.parametrize("rho", [0, 0.3, 0.5, 0.99])
def test_uniform_bidders_bid_a_share_of_their_value(n, rho):
    share = (n - 1) / (n - rho)
    values = np.linspace(0, 1, 41)
    bid = FirstPrice().bid_function(UNIFORM, n, risk_aversion=rho)
    assert bid(values) == pytest.approx(share * values, abs=1e-10)
    revenue, surplus = exact(UNIFORM, n, 0, risk_aversion=rho)
    assert revenue == pytest.approx(share * n / (n + 1), abs=1e-10)
    assert surplus == pytest.approx((1 - share) * n / (n + 1), abs=1e-10)


@pytest.mark.parametrize("law", [stats.lognorm(1), stats.pareto(1.5), stats.beta(0.5, 0.5)])
def test_bids_and_revenue_agree_with_plain_quadrature(law):
    n, rho, reserve = 3, 0.4, law.ppf(0.3)

    def slowly(value):
        def ratio(s):
            return (law.cdf(s) / law.cdf(value)) ** ((n - 1) / (1 - rho))

        return value - integrate.quad(ratio, reserve, value, epsabs=1e-11)[0]

    bid = FirstPrice(reserve).bid_function(law, n, risk_aversion=rho)
    values = law.ppf([0.31, 0.5, 0.9, 0.999])
    assert bid(values) == pytest.approx([slowly(value) for value in values], abs=1e-8)

    def paid(above):
        return bid(law.isf(above)) * n * (1 - above) ** (n - 1)

    cuts = np.geomspace(1e-10, 0.7, 30)
    mean = sum(integrate.fixed_quad(paid, *ends, n=20)[0] for ends in pairwise(cuts))
    revenue, _ = exact(law, n, reserve, risk_aversion=rho)
    assert revenue == pytest.approx(mean, rel=1e-7)


@pytest.mark.parametrize("reserve", [0, 2, 2.5, 3])
def test_no_other_bid_pays_better_where_bidders_mix(reserve):
    n, rho, places = 3, 0.3, (np.arange(20_000) + 0.5) / 20_000
    bid = FirstPrice(reserve).bid_function(THREE_POINTS, n, risk_aversion=rho)
    rivals = np.sort(np.nan_to_num(bid(np.array(THREE_POINTS)[:, None], places), nan=-1), None)

    def utility(value, bids):
        wins = (np.searchsorted(rivals, bids) / len(rivals)) ** (n - 1)
        return np.maximum(value - bids, 0) ** (1 - rho) * wins

    for value in (3, 5):
        best = utility(value, np.linspace(reserve, 5, 5001)).max()
        assert utility(value, bid(value, [0.01, 0.5, 1])) == pytest.approx(best, abs=3e-4)


def played(values, n, factor, reserve, rng, sales):
    """The price, or NaN, and the winner's value, where n averse bidders bid as they are told to."""
    if n == 0:
        return np.full((2, sales), np.nan)
    bid = FirstPrice(reserve / factor).bid_function(values, n, risk_aversion=0.5)
    drawn = values.sample((sales, n), rng)
    top = drawn.max(axis=1)
    # Of those who tie at a point mass, the one who mixes highest wins.
    place = np.where(drawn == top[:, None], rng.random(drawn.shape), 0).max(axis=1)
    return factor * np.array([bid(top, place), top])


@pytest.mark.parametrize(
    ("values", "model", "reserve"),
    [
        (PAPER, {"turnout": "poisson", "seller_value": 0.05}, 0.1),
        (THREE_POINTS, {}, 3),
        (THREE_POINTS, {"common": stats.uniform(1, 1)}, 3.5),
    ],
)
def test_simulation_agrees_with_the_formula(values, model, reserve):
    rng, count = np.random.default_rng(0), 200_000
    turnouts = rng.poisson(3, count) if "turnout" in model else np.full(count, 3)
    # The reserve passes a point mass at factors of 7/6 and 7/4, and both are edges of these strata.
    strata = 1 + (np.arange(24) + 0.5) / 24
    factors = rng.choice(strata, count) if "common" in model else np.ones(count)
    kinds = Counter(zip(turnouts.tolist(), factors.tolist(), strict=True))
    prices, winners = np.hstack(
        [played(mixture(values), *kind, reserve, rng, sales) for kind, sales in kinds.items()]
    )
    paid = np.nan_to_num(prices, nan=model.get("seller_value", 0))
    kept = np.nan_to_num(winners - prices)
    figures = exact(values, 3, reserve, risk_aversion=0.5, **model)
    for sample, figure in zip((paid, kept), figures, strict=True):
        assert abs(sample.mean() - figure) < 4 * stats.sem(sample)

    options = {"k": 1, "auctions": ["first_price"], "risk_aversion": 0.5} | model
    formula = revenue_cube(values, 3, **options)["first_price"]
    drawn = revenue_cube(values, 3, engine="monte_carlo", simulations=100_000, **options)
    assert (abs(drawn["first_price"] - formula) <= 4.5 * drawn["first_price_se"] + 1e-4).all()


def test_neutral_bidders_pay_what_they_do_under_second_price():
    best = best_parameters(THREE_POINTS, 2, auctions=["first_price"])
    assert best.parameters["first_price"] == {"v_star": 5}
    assert best.revenue["first_price"] == pytest.approx(25 / 9)


def test_compare_gives_the_rule_for_real_bids_and_does_not_warn():
    row = compare(UNIFORM, 2, auctions=[FirstPrice], risk_aversion=0.5).loc["first_price"]
    assert row["truthful"] is False or row["truthful"] is np.False_
    assert row["rule"] == FirstPrice(row["parameters"]["v_star"])
    assert row["revenue"] > 4 / 9


def test_a_bid_function_keeps_shapes_and_has_no_bid_below_the_reserve():
    bid = FirstPrice(0.5).bid_function(UNIFORM, 2)
    np.testing.assert_allclose(bid([[0.4, 0.5], [1, 99]]), [[np.nan, 0.5], [0.625, 0.625]])
    assert FirstPrice(0.5).bid_function(UNIFORM, 1)(0.9) == 0.5
    x, y = bid.plot(Figure().subplots()).lines[0].get_data()
    assert y[x > 0.5] == pytest.approx((x / 2 + 0.125 / np.maximum(x, 0.5))[x > 0.5])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: FirstPrice().bid_function(UNIFORM, 0), r"\bn\b"),
        (lambda: FirstPrice().bid_function(UNIFORM, 2, risk_aversion=1), "risk_aversion"),
        (lambda: FirstPrice().bid_function(UNIFORM, 2)(-1), "finite amount"),
        (lambda: FirstPrice().bid_function(UNIFORM, 2)("high"), "as numbers"),
        (lambda: FirstPrice().bid_function(UNIFORM, 2)(0.5, 2), "quantile"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(DrawsweepError, match=words):
        call()
