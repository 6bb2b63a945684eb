"""Bidders' surplus and risk aversion, for every auction, against enumeration and simulation."""

from dataclasses import replace

import numpy as np
import pytest
from drawsweep.market.describe import market_of
from scipy import stats

import drawsweep as ds
from drawsweep.auctions.auction import cells
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.config.model import Model
from drawsweep.market.sales import sample_sales
from tests.markets import CURVED, points
from tests.oracles import enumerate_outcomes

PAPER = ds.bimodal(p=0.03, a=0.2, b=0.8)
PRICES = np.array([0, 0.1, 0.3, 0.45, 0.7, 2])
SEARCHES = {
    "second price": ("second_price", {}),
    "reserve": ("reserve", {"v_star": PRICES}),
    "posted price": ("posted_price", {"price": PRICES}),
    "Myerson": ("myerson", {}),
    "Draw": ("draw", {"k": np.array([1, 2, 3]), "c": PRICES}),
    "sloped Draw": (
        "draw",
        {
            "k": np.array([2, 4]),
            "c": PRICES[::2],
            "c_multiple": np.array([0, 0.5, 2]),
            "v_star": np.array([0.05, 0.3]),
        },
    ),
    "BIN-TAC": ("bin_tac", {"d": np.array([1, 2, 3]), "price": PRICES, "v_star": PRICES[:3]}),
}


def market(values, n, **model):
    return market_of(Model.checked(model), n, values)


@pytest.mark.parametrize("risk_aversion", [0, 0.4])
@pytest.mark.parametrize("name", SEARCHES)
def test_point_masses_give_what_every_bid_vector_does(name, risk_aversion):
    atoms, (key, axes) = {0.1: 0.5, 0.2: 0.25, 0.3: 0.15, 0.9: 0.1}, SEARCHES[name]
    auction, sale = BUILT_IN[key], market(points(atoms), 4, risk_aversion=risk_aversion)
    revenue, surplus = [], []
    for cell in cells(axes):
        outcomes = list(enumerate_outcomes(auction.rule(sale, sale, **cell), atoms, 4))
        revenue.append(sum(p * sum(outcome.payments) for p, _, outcome in outcomes))
        value = sum(p * np.dot(outcome.chances, bids) for p, bids, outcome in outcomes)
        surplus.append(value - revenue[-1])
    assert np.ravel(auction.exact_revenue(sale, sale, axes)) == pytest.approx(revenue, abs=1e-8)
    assert np.ravel(auction.exact_surplus(sale, sale, axes)) == pytest.approx(surplus, abs=1e-8)


MARKETS = {
    "the paper's": lambda: market(PAPER, 10),
    "curved and averse": lambda: market(ds.mixture(*CURVED["unbounded"]), 5, risk_aversion=0.6),
    "untidy": lambda: market(PAPER, 3, turnout="poisson", common={"point": 1.5}, seller_value=0.1),
    "groups": lambda: market(PAPER, 4, known_high=1),
}


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("name", SEARCHES)
def test_formulas_and_tallies_agree_with_the_rule(name, kind):
    (key, axes), sale, count = SEARCHES[name], MARKETS[kind](), 40_000
    auction = BUILT_IN[key]
    blocks = [each for each in sample_sales(sale, np.random.default_rng(1), count) if each.n]
    tallies = auction.surplus_tally(sale, sale, axes), auction.tally(sale, sale, axes)
    for tally in tallies:
        for block in blocks:
            tally.add(block)
    rules = [auction.rule(sale, sale, **cell) for cell in cells(axes)]
    gains = np.array([np.hstack([rule.surplus_in(block) for block in blocks]) for rule in rules])
    sums = tallies[0].sums().reshape(2, -1)
    assert sums == pytest.approx(np.array([gains.sum(axis=1), (gains**2).sum(axis=1)]), abs=1e-6)
    if auction.has_exact_surplus(sale, sale):
        deserted = (count - sum(map(len, blocks))) * sale.seller_value
        for tally, exact, kept in zip(
            tallies, (auction.exact_surplus, auction.exact_revenue), (0, deserted), strict=True
        ):
            mean, square = tally.sums() / count
            noise = np.sqrt(abs(square) / count) + 1 / count
            assert (abs(exact(sale, sale, axes) - mean - kept / count) < 4 * noise).all()


def test_a_heavy_tail_counts_in_full():
    sale = market(ds.mixture(stats.pareto(1.2)), 2)
    spread = 2 * stats.pareto(1.2).mean() - 2 * stats.pareto(2.4).mean()  # E[x₁ − x₂]
    assert BUILT_IN["second_price"].exact_surplus(sale, sale, {}) == pytest.approx(spread, abs=1e-7)


def test_the_optimal_auction_leaves_the_textbook_surplus():
    sale = market(ds.mixture(stats.uniform()), 2)
    assert BUILT_IN["myerson"].exact_surplus(sale, sale, {}) == pytest.approx(1 / 6, abs=1e-12)


@pytest.mark.parametrize(
    ("risk_aversion", "as_tuned_for_neutral", "best", "cell", "if_neutral"),
    [
        (0.3, 0.253854, 0.273259, (3, 0.66), 0.192340),
        (0.5, 0.253854, 0.288038, (3, 0.72), 0.133195),
    ],
)
def test_draw_as_a_clock(risk_aversion, as_tuned_for_neutral, best, cell, if_neutral):
    variants = {"splits": [], "models": [{"risk_aversion": 0}]}
    draw = ds.revenue_cube(PAPER, 10, risk_aversion=risk_aversion, robustness=variants).draw
    found = ds.best_parameters(PAPER, 10, risk_aversion=risk_aversion)
    assert (found.k, found.c) == cell
    assert draw.sel(k=3, c=0.57)[0] == pytest.approx(as_tuned_for_neutral, abs=5e-7)
    assert draw.sel(k=found.k, c=found.c).values == pytest.approx([best, if_neutral], abs=5e-7)


@pytest.mark.parametrize(("d", "n"), [(1, 2), (1, 4), (2, 4)])
def test_an_averse_bidder_at_bin_tacs_threshold_is_indifferent(d, n):
    """With uniform values, the d-th best rival below t is t times a beta variable."""
    t = ds.BinTac(d, 0.4).among(stats.uniform(), n, risk_aversion=0.5).threshold
    by_lot = t**0.5 * stats.beta(n - d, d).expect(lambda x: (1 - x) ** 0.5, epsabs=1e-12) / d
    assert (t - 0.4) ** 0.5 == pytest.approx(by_lot, abs=1e-9)


@pytest.mark.parametrize("name", [name for name, (key, _) in SEARCHES.items() if key == "draw"])
def test_draws_one_pass_by_count_keeps_the_sellers_value_out_of_the_surplus(name):
    model = {"common": {"point": 1.5}, "seller_value": 0.1}
    draw, (_, axes), counts = BUILT_IN["draw"], SEARCHES[name], [1, 2, 6]
    sale = market(ds.mixture(*CURVED["unbounded"]), 6, **model)
    revenue, surplus = draw.exact_by_count(sale.by_count(counts), sale, axes)
    for row, count in enumerate(counts):
        alone = replace(sale, n=count)
        assert revenue[row] == pytest.approx(draw.exact_revenue(alone, sale, axes), abs=1e-8)
        assert surplus[row] == pytest.approx(draw.exact_surplus(alone, sale, axes), abs=1e-8)
