"""First price between two groups of unlike bidders."""

import numpy as np
import pytest
from drawsweep.arguments import Arguments
from drawsweep.auctions.choice import contenders, winner
from drawsweep.auctions.first_price.deviation import deviation_gain
from scipy import stats

from drawsweep import FirstPrice, bimodal, compare, revenue_cube
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.first_price import two_groups
from drawsweep.errors import InputError
from drawsweep.market.sales import sample_sales

AUCTION = BUILT_IN["first_price"]
UNIFORM, WIDE, PAPER = stats.uniform(), stats.uniform(0, 2), bimodal(p=0.03, a=0.2, b=0.8)


def against(values, count=1):
    return {"groups": {"other": {"count": count, "mixture": values}}}


def market_of(values, n, **model):
    return Arguments(values, n, **model).scenarios[0].base


def exact(market, reserves):
    axes = {"v_star": np.array(reserves, float)}
    return AUCTION.exact_revenue(market, market, axes), AUCTION.exact_surplus(market, market, axes)


@pytest.fixture
def nothing_is_certified(monkeypatch):
    monkeypatch.setattr(two_groups, "MOST_GAIN", -1.0)
    two_groups.two_groups.cache_clear()
    yield
    two_groups.two_groups.cache_clear()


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
    alike = market_of(values, n, risk_aversion=rho, seller_value=0.1)
    split = market_of(values, n, risk_aversion=rho, seller_value=0.1, **against(alike.values))
    top = alike.span[1]
    reserves = np.array([0, 0.1, 0.2, 0.5, 0.6, 0.9, 1, 1.5]) * top
    assert not split.is_alike
    np.testing.assert_allclose(exact(split, reserves), exact(alike, reserves), atol=3e-6 * top)
    points, rule = alike.values.sample(50, seed=0), FirstPrice(0.1 * top)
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


def test_the_certificate_measures_a_known_gain():
    """Two U(0, 1) bidders bid 3v/4. The top one then earns 1/4, and 1/3 with a bid of 1/2."""
    quantiles = np.linspace(1, 1e-3, 4000)
    path = np.column_stack([0.75 * quantiles, np.log(quantiles), np.log(quantiles)])
    gain = deviation_gain(path, [UNIFORM.isf] * 2, (1, 1), 1.0)
    assert gain == pytest.approx(1 / 12, abs=1e-5)


@pytest.mark.parametrize(
    ("values", "model", "reserve"),
    [
        (PAPER, {"known_high": 1, "turnout": {"binomial": 0.6}, "seller_value": 0.05}, 0.3),
        (
            [1, 2, 2, 4],
            against([{"point": x, "weight": 0.5} for x in (2, 3)]) | {"risk_aversion": 0.3},
            2,
        ),
        (UNIFORM, against(WIDE) | {"common": stats.uniform(1, 1), "seller_value": 0.3}, 1.1),
    ],
)
def test_simulation_agrees_with_the_solution(values, model, reserve):
    market, axes = market_of(values, 3, **model), {"v_star": np.array([reserve], float)}
    rule, paid, kept = AUCTION.rule(market, market, v_star=reserve), [], []
    tallies = AUCTION.tally(market, market, axes), AUCTION.surplus_tally(market, market, axes)
    for sales in sample_sales(market, np.random.default_rng(0), 200_000):
        paid.append(rule.revenue_in(sales, market.seller_value))
        kept.append(rule.surplus_in(sales))
        for tally in tallies:
            tally.add(sales)
    samples = map(np.hstack, (paid, kept))
    for sample, tally, figure in zip(samples, tallies, exact(market, [reserve]), strict=True):
        assert abs(sample.mean() - figure) < 4 * stats.sem(sample)
        assert tally.sums()[0] == pytest.approx(sample.sum())


def test_bidders_find_their_new_equilibrium_under_a_variant():
    auctions = [{"rule": "first_price", "search": {"v_star": [0]}}]
    models = [{"risk_aversion": 0.5}, {"groups": against(WIDE)["groups"]}]
    robustness = {"splits": [], "models": models}
    cube = revenue_cube(UNIFORM, 2, auctions=auctions, robustness=robustness, simulations=100)
    assert cube["first_price"].values.ravel() == pytest.approx([1 / 3, 4 / 9, 0.459005], abs=2e-6)


def test_three_groups_are_refused_by_name():
    groups = {name: {"count": 1, "mixture": WIDE} for name in ("near", "far")}
    with pytest.raises(InputError, match=r"first_price .* 3: near, far, the rest"):
        compare(UNIFORM, [2, 3], groups=groups, auctions=["first_price"])


def test_what_is_not_certified_is_nan(nothing_is_certified):
    market = market_of(UNIFORM, 2, **against(WIDE))
    assert np.isnan(exact(market, [0, 0.5])).all()
    (sales,) = sample_sales(market, np.random.default_rng(0), 10)
    for reserve in (0.0, np.nan):
        assert np.isnan(AUCTION.rule(market, market, v_star=reserve).revenue_in(sales, 0)).all()
    with pytest.warns(UserWarning, match="by deviating"):
        bid = FirstPrice().bid_function(UNIFORM, 1, others=WIDE, n_others=1)
    assert np.isnan(bid(0.5))


def test_compare_says_why_it_cannot_tell_and_keeps_the_other_auctions(nothing_is_certified):
    auctions = [{"rule": "first_price", "search": {"v_star": [0, 0.5]}}]
    with pytest.warns(UserWarning, match="cannot tell .* first_price in 2 of 2 .* deviating"):
        table = compare(UNIFORM, 2, auctions=auctions, simulations=100, **against(WIDE))
    row = table.loc["first_price"]
    assert np.isnan([row["revenue"], row["parameters"]["v_star"], row["sale_chance"]]).all()
    assert table.loc["second_price", "revenue"] == pytest.approx(5 / 12)


def test_a_nan_cell_is_never_the_best():
    assert contenders(np.array([[np.nan, 1, 2, np.nan]]), 1)[0].cell == (2,)
    assert contenders(np.array([[0, 0], [1, 5], [1, np.nan]]), 1, "worst")[0].cell == (0,)
    assert np.isnan(contenders(np.full((1, 3), np.nan), 1)[0].merit)
    assert winner([np.nan, 1.0, 2.0], 1) == 2
