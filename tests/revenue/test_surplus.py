"""Bidders' surplus and risk aversion, for every auction, against enumeration and simulation."""

import warnings
from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, LEAST_SEARCH, added_cube, cells, points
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


def figures(name, values, n, **options):
    """One auction's revenue as "x", with its surplus, and its error if it is simulated."""
    key, search = SEARCHES[name]
    if search:
        return added_cube(values, n, key, search, surplus_weight=1, **options)
    cube = ds.revenue_cube(values, n, surplus_weight=1, **LEAST_SEARCH, **options)
    return cube.rename(
        {key + end: "x" + end for end in ("", "_surplus", "_se") if key + end in cube}
    )


def rules_of(name, values, n, **model):
    """A rule for each cell, as these bidders answer it."""
    key, search = SEARCHES[name]
    kinds = {
        "reserve": ds.Reserve,
        "posted_price": ds.PostedPrice,
        "draw": ds.Draw,
        "bin_tac": ds.BinTac,
    }
    given = [kinds[key](**cell) for cell in cells(search)] if search else []
    if key == "bin_tac" and "known_high" not in model:
        return [rule.among(values, n, model.get("risk_aversion", 0)) for rule in given]
    if key in ("reserve", "posted_price") or (key == "draw" and not model.get("risk_aversion")):
        return given
    with warnings.catch_warnings(action="ignore", category=ds.NotTruthfulWarning):
        table = ds.compare(values, n, auctions=given, simulations=2, **LEAST_SEARCH, **model)
    return table.rule.tolist()[4:] or [table.rule[key]]


@pytest.mark.parametrize("risk_aversion", [0, 0.4])
@pytest.mark.parametrize("name", SEARCHES)
def test_point_masses_give_what_every_bid_vector_does(name, risk_aversion):
    atoms = {0.1: 0.5, 0.2: 0.25, 0.3: 0.15, 0.9: 0.1}
    revenue, surplus = [], []
    for rule in rules_of(name, points(atoms), 4, risk_aversion=risk_aversion):
        outcomes = list(enumerate_outcomes(rule, atoms, 4))
        revenue.append(sum(p * sum(outcome.payments) for p, _, outcome in outcomes))
        value = sum(p * np.dot(outcome.chances, bids) for p, bids, outcome in outcomes)
        surplus.append(value - revenue[-1])
    cube = figures(name, points(atoms), 4, risk_aversion=risk_aversion)
    assert np.ravel(cube.x) == pytest.approx(revenue, abs=1e-8)
    assert np.ravel(cube.x_surplus) == pytest.approx(surplus, abs=1e-8)


MARKETS = {
    "the paper's": (PAPER, 10, {}),
    "curved and averse": (ds.mixture(*CURVED["unbounded"]), 5, {"risk_aversion": 0.6}),
    "untidy": (PAPER, 3, {"turnout": "poisson", "common": {"point": 1.5}, "seller_value": 0.1}),
    "groups": (PAPER, 4, {"known_high": 1}),
}
PAPER_TIMES_THE_FACTOR = ds.mixture((0.97, stats.uniform(0, 0.3)), (0.03, stats.uniform(1.2, 0.3)))


def gains_in(ranked, rule):
    """What the bidders together expect to keep in each sale."""
    prices = np.nan_to_num(rule.prices(ranked))
    return (rule.chances(ranked) * (ranked - prices[:, None])).sum(axis=1)


# Myerson's rule among groups cannot be played from the bids alone.
@pytest.mark.parametrize(
    ("name", "kind"), [case for case in product(SEARCHES, MARKETS) if case != ("Myerson", "groups")]
)
def test_formulas_and_simulation_agree_with_the_rule(name, kind):
    values, n, model = MARKETS[kind]
    few, many = 2000, 40_000
    rules = rules_of(name, values, n, **model)

    @cache
    def rules_among(bidders):
        if (name, kind) == ("BIN-TAC", "untidy"):  # they know how many came, and the factor
            return rules_of(name, PAPER_TIMES_THE_FACTOR, bidders)
        return rules

    class ChargesTheGain:
        """As a user's own rule it meets the same draws, and it earns 1 more than the surplus."""

        def __init__(self, cell):
            self.cell = int(cell)

        def prices(self, ranked):
            return 1 + gains_in(ranked, rules_among(ranked.shape[1])[self.cell])

    search = {"cell": range(len(rules))}
    market = model | {"seller_value": 1}  # which it earns where nobody comes
    played = added_cube(values, n, ChargesTheGain, search, simulations=few, **market)
    gain = played.x.values - 1
    drawn = figures(name, values, n, engine="monte_carlo", simulations=few, **model)
    assert few * np.ravel(drawn.x_surplus) == pytest.approx(few * gain, abs=1e-6)

    if kind != "groups":
        exact = figures(name, values, n, **model)
        drawn = figures(name, values, n, engine="monte_carlo", simulations=many, **model)
        mean_squares = {
            "x": np.ravel(drawn.x**2 + many * drawn.x_se**2),
            "x_surplus": gain**2 + few * played.x_se.values**2,
        }
        for measure, square in mean_squares.items():
            noise = np.sqrt(square / many) + 1 / many
            assert (abs(np.ravel(exact[measure] - drawn[measure])) < 4 * noise).all(), measure


def test_a_heavy_tail_counts_in_full():
    spread = 2 * stats.pareto(1.2).mean() - 2 * stats.pareto(2.4).mean()  # E[x₁ − x₂]
    cube = figures("second price", stats.pareto(1.2), 2)
    assert cube.x_surplus.item() == pytest.approx(spread, abs=1e-7)


def test_the_optimal_auction_leaves_the_textbook_surplus():
    assert figures("Myerson", stats.uniform(), 2).x_surplus.item() == pytest.approx(
        1 / 6, abs=1e-12
    )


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
def test_under_entry_the_sellers_value_is_kept_out_of_draws_surplus(name):
    """Entry takes revenue and surplus in one pass for every count. At so low a cost, all enter."""
    values, cost = ds.mixture(*CURVED["unbounded"]), 1e-7
    for counts in ({1: 0.9, 6: 0.1}, {2: 0.9, 6: 0.1}, {6: 1}):
        model = {"turnout": {"counts": counts}, "common": {"point": 1.5}, "seller_value": 0.1}
        free = figures(name, values, 6, **model)
        costly = figures(name, values, 6, entry={"cost": cost}, **model)
        gross = costly.x_surplus + cost * sum(m * chance for m, chance in counts.items())
        assert costly.x.values == pytest.approx(free.x.values, abs=1e-8)
        assert gross.values == pytest.approx(free.x_surplus.values, abs=1e-8)
