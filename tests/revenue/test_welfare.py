import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, DOLLARS, LEAST_SEARCH, points
from tests.oracles import enumerate_outcomes

MEASURES = ["sale_chance", "highest_wins", "bidder_surplus", "price_sd"]


def samples(bids, outcome):
    """Sold, the highest value's chance, the winner's surplus, and the price."""
    chances, bids = np.array(outcome.chances), np.array(bids)
    price = np.nan if outcome.price is None else outcome.price
    surplus = chances @ bids - sum(outcome.payments)
    return chances.sum(), chances[bids == bids.max()].sum(), surplus, price


def test_second_price_with_uniform_values():
    welfare = ds.compare(stats.uniform(), 4, **LEAST_SEARCH).loc["second_price", MEASURES]
    assert welfare.tolist() == pytest.approx([1, 1, 1 / 5, stats.beta(3, 2).std()], abs=1e-12)


def test_surplus_counts_the_whole_of_a_heavy_tail():
    shape = 1.2
    second = np.prod([i / (i - 1 / shape) for i in (2, 3)])
    welfare = ds.compare(stats.pareto(shape), 3, **LEAST_SEARCH).loc["second_price"]
    assert welfare.bidder_surplus == pytest.approx(second / (shape - 1), abs=1e-7)


@pytest.mark.parametrize(
    "rule",
    [
        ds.SecondPrice(),
        ds.Reserve(3),
        ds.Draw(2, 4),
        ds.Draw(3, 3),
        ds.Draw(4, 6),
        ds.Draw(2, 0.5),
        ds.Myerson(1, ((1, 4), (4, 8))),
        ds.Myerson(2, ((3, 7),)),
    ],
    ids=repr,
)
def test_point_masses_match_enumeration(rule):
    atoms = {1: 0.5, 3: 0.3, 4: 0.1, 7: 0.1}
    cases = list(enumerate_outcomes(rule, atoms, 5))
    chance = np.array([case[0] for case in cases])
    *others, price = np.array([samples(*case[1:]) for case in cases]).T
    sold = ~np.isnan(price)
    sd = np.cov(price[sold], aweights=chance[sold], ddof=0) ** 0.5
    expected = (*(np.array(others) @ chance), sd)
    table = ds.compare(points(atoms), 5, auctions={"x": rule}, **LEAST_SEARCH)
    assert tuple(table.loc["x", MEASURES]) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "values",
    [ds.bimodal(p=0.05, a=0.2, b=0.6), ds.mixture(*CURVED["three modes"]), ds.mixture(*DOLLARS)],
    ids=["paper", "three modes", "dollars"],
)
def test_the_chosen_auctions_match_simulation(values):
    sales = 4000
    bids = values.sample(np.random.default_rng(3), (sales, 6))
    for row in ds.compare(values, 6).itertuples():
        price, chances = row.rule.prices(bids), row.rule.chances(bids)
        is_highest = bids == bids.max(axis=1, keepdims=True)
        gains = bids - np.nan_to_num(price)[:, None]
        others = [(chances * each).sum(axis=1) for each in (1, is_highest, gains)]
        exact = (row.sale_chance, row.highest_wins, row.bidder_surplus)
        for sample, expected in zip(others, exact, strict=True):
            assert abs(sample.mean() - expected) <= 4.5 * (sample.std() + 0.01) / np.sqrt(sales)
        squares = (price[~np.isnan(price)] - np.nanmean(price)) ** 2
        assert abs(squares.mean() - row.price_sd**2) < 4.5 * squares.std() / np.sqrt(len(squares))


@pytest.mark.parametrize("n, k", [(100, 12), (2000, 40)])
def test_draws_price_spread_in_a_large_auction_matches_the_monte_carlo_engine(n, k):
    values, sales = ds.bimodal(p=0.4 / n, a=0.2, b=0.6), 40_000
    cube = ds.revenue_cube(values, n, k=k, c=0.55, engine="monte_carlo", simulations=sales)
    sd = ds.compare(values, n, k=k, c=0.55, v_star=0).price_sd["draw"]
    assert sd == pytest.approx(cube.draw_se.item() * np.sqrt(sales), rel=0.015)
