"""Entry once the value is known, against an independent solver's figures and plain simulation."""

from dataclasses import replace

import numpy as np
import pytest
from drawsweep.market.describe import market_of
from scipy import optimize, stats

import drawsweep as ds
from drawsweep.auctions.auction import cells
from drawsweep.auctions.catalogue import BUILT_IN, CEILING
from drawsweep.config.model import Model
from drawsweep.market.sales import Sales
from drawsweep.revenue.break_even import break_even
from drawsweep.revenue.exact import expected
from tests.markets import CURVED, points

PAPER = ds.bimodal(p=0.03, a=0.2, b=0.8)
PRICES = np.array([0, 0.1, 0.3, 0.85, 9])
SEARCHES = {
    **dict.fromkeys(["second_price", "myerson"], ({},)),
    "reserve": ({"v_star": PRICES},),
    "posted_price": ({"price": PRICES},),
    "bin_tac": ({"d": np.array([2]), "price": PRICES[1:4], "v_star": np.array([0, 0.12])},),
    "draw": (
        {"k": np.array([2, 3]), "c": np.array([0.3, 0.5])},
        {
            "k": np.array([2, 4]),
            "c": np.array([0.15, 0.5]),
            "c_multiple": np.array([0.5]),
            "v_star": np.array([0.05]),
        },
    ),
    "first_price": ({"v_star": PRICES[1:4]},),
}


def informed(cost):
    return {"entry": {"cost": cost, "informed": True}}


def market(values, n, cost, **model):
    return market_of(Model.checked(model | informed(cost)), n, values)


MARKETS = {
    "the paper's": lambda: market(PAPER, 6, 0.01),
    "a cutoff in the gap": lambda: market(PAPER, 4, 0.3, turnout={"binomial": 0.8}),
    "point masses": lambda: market(
        points({0.15: 0.5, 0.2: 0.25, 0.3: 0.15, 0.9: 0.1}),
        4,
        0.012,
        turnout={"counts": {0: 0.1, 3: 0.4, 5: 0.5}},
        common={"point": 1.25},
    ),
    "a factor": lambda: market(
        PAPER, 3, 0.03, turnout="poisson", common={"uniform": [0.5, 2]}, seller_value=0.02
    ),
    "curved": lambda: market(ds.mixture(*CURVED["unbounded"]), 4, 0.02, seller_value=0.02),
}


def near(figures):
    return pytest.approx(figures, abs=5.1e-7)


@pytest.mark.parametrize(
    ("cost", "cutoff", "second_price", "draw", "best_draw", "best_reserve"),
    [
        (0.001, 0.121013, 0.187525, 0.236985, (0.238685, 2, 0.48), (0.212000, 0.798)),
        (0.02, 0.163281, 0.141308, 0.156012, (0.173730, 2, 0.49), (0.206298, 0.773)),
    ],
)
def test_the_papers_market(cost, cutoff, second_price, draw, best_draw, best_reserve):
    cube = ds.revenue_cube(PAPER, 10, **informed(cost)).sel(k=3, c=0.57)
    assert (cube.second_price, cube.draw) == near((second_price, draw))
    for chance in (cube.second_price_entry, cube.draw_entry):
        assert 0.2 * (1 - chance.item()) / 0.97 == near(cutoff)
    found = ds.best_parameters(PAPER, 10, **informed(cost))
    assert (found.revenue["draw"], found.k, found.c) == near(best_draw)
    assert (found.revenue["reserve"], found.v_star) == near(best_reserve)


def test_a_point_mass_on_the_cutoff_mixes():
    """Two bidders with the value 1 enter until the chance of being alone is the cost."""
    sale = market(points({1: 1}), 2, 0.3)
    assert expected(BUILT_IN["second_price"], sale, sale, {}, True) == near((0.49, 0, 0.7))


def simulated(sale, rule, chance, count=60_000):
    """Each bidder draws a value and a tie-breaker, and the top share enters. Gives the means and
    errors of revenue, net surplus, and the payoffs of the last value in and the first one out."""
    rng = np.random.default_rng(2)
    chances, potential = zip(*replace(sale, entry=None).attendance, strict=True)
    might = rng.choice(np.ravel(potential), count, p=chances)
    values, lots = sale.values.sample((count, might.max()), rng), rng.random((count, might.max()))
    factor = sale.common.sample(count, rng) if sale.common else np.ones(count)

    def value_at(share):
        return optimize.bisect(lambda v: 1 - sale.values.cdf(v) - share or -1, -1, 1e3, xtol=1e-12)

    cutoff = round(value_at(min(chance, 1 - 1e-9)), 10)
    mixing = (chance - 1 + sale.values.cdf(cutoff)) / sale.values.atoms().get(cutoff, 1)
    enters = (values > cutoff) | ((values == cutoff) & (lots < mixing))
    bids = np.where(enters & (np.arange(might.max()) < might[:, None]), values, -1.0)

    def outcomes(bids, own=None):
        ranked, found = -np.sort(-bids) * factor[:, None], np.zeros((3, count))
        for m in np.unique(sizes := (bids >= 0).sum(axis=1)):
            rows = sizes == m
            found[0, rows] = sale.seller_value
            if m:
                sales = Sales(ranked[rows, :m], None, factor[rows] if sale.common else None)
                gains = sales.ranked - np.nan_to_num(rule.prices_in(sales))[:, None]
                gains *= rule.chances_in(sales)
                found[0, rows] = rule.revenue_in(sales, sale.seller_value)
                found[1, rows] = gains.sum(axis=1) - m * sale.entry.cost
                if own is not None:
                    is_own = sales.ranked == own * factor[rows, None]
                    found[2, rows] = (gains * is_own).sum(axis=1) / is_own.sum(axis=1)
        return found

    amounts = list(outcomes(bids)[:2])
    for share in (max(chance - 1e-7, 1e-9), min(chance + 1e-7, 1 - 1e-9)):
        bids[:, 0] = own = round(value_at(share), 10)
        amounts.append(outcomes(bids, own)[2] * might / sale.mean_turnout)
    return np.mean(amounts, axis=1), 4.5 * np.std(amounts, axis=1) / count**0.5 + 1e-5


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("key", BUILT_IN)
def test_every_auction_agrees_with_plain_simulation_and_stays_under_the_ceiling(key, kind):
    auction, sale = BUILT_IN[key], MARKETS[kind]()
    for axes in SEARCHES[key]:
        found = expected(auction, sale, sale, axes, True)
        assert found.revenue.max() <= expected(CEILING, sale, sale, {}).revenue + 1e-12
        for cell, *amounts, chance in zip(cells(axes), *map(np.ravel, found), strict=True):
            rule = auction.rule(sale.with_entrants(chance), sale, **cell)
            (*means, last_in, first_out), limits = simulated(sale, rule, chance, 20_000)
            assert (np.abs(np.subtract(amounts, means)) < limits[:2]).all(), cell
            assert chance == 0 or last_in > sale.entry.cost - limits[2], cell
            assert chance == 1 or first_out < sale.entry.cost + limits[3], cell


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("key", [key for key, auction in BUILT_IN.items() if auction.has_one_price])
def test_prices_solved_together_earn_what_each_ones_entrants_would(key, kind):
    auction, sale, (axes,) = BUILT_IN[key], MARKETS[kind](), SEARCHES[key]
    revenue, surplus, chances = expected(auction, sale, sale, axes, True)
    for i in np.flatnonzero(chances):
        entrants = sale.with_entrants(chances[i])
        alone = expected(auction, entrants, sale, axes, True)
        net = alone.surplus[i] - sale.entry.cost * entrants.mean_turnout
        error = 1e-6 if kind == "a factor" else 1e-9
        assert (revenue[i], surplus[i]) == pytest.approx((alone.revenue[i], net), abs=error)


@pytest.mark.parametrize(("n", "cost"), [(2, 0.1), (10, 0.02), (1000, 0.001)])
def test_the_ceiling_for_uniform_values_is_the_textbooks(n, cost):
    """The best cutoff's virtual value just covers the cost: (2v − 1)·vⁿ⁻¹ = cost."""
    v = optimize.brentq(lambda v: (2 * v - 1) * v ** (n - 1) - cost, 0.5, 1, xtol=1e-15)
    revenue = 2 * n * (1 - v ** (n + 1)) / (n + 1) - (1 - v**n) - n * (1 - v) * cost
    sale = market(ds.mixture((1, stats.uniform())), n, cost)
    found = expected(CEILING, sale, sale, {})
    assert found.revenue == pytest.approx(revenue, abs=1e-11)
    assert found.entry == pytest.approx(1 - v, abs=1e-6)


@pytest.mark.parametrize("kind", MARKETS)
def test_no_cutoff_earns_more_than_the_ceiling(kind):
    sale = MARKETS[kind]()
    most = expected(CEILING, sale, sale, {})
    for chance in [*np.linspace(0.02, 1, 12), most.entry * 0.999, most.entry * 1.001]:
        entrants = sale.with_entrants(min(chance, 1))
        revenue = CEILING.exact_revenue(entrants, entrants, {})
        assert revenue - sale.entry.cost * entrants.mean_turnout <= most.revenue + 1e-10


class Posted:
    def __init__(self, price):
        self.price = price

    def prices(self, ranked):
        return np.where(ranked[:, 0] >= self.price, self.price, np.nan)

    def chances(self, ranked):
        willing = ranked >= self.price
        return willing / np.maximum(willing.sum(axis=1, keepdims=True), 1)


@pytest.mark.parametrize("model", [{}, {"turnout": "poisson", "common": {"uniform": [1, 2]}}])
def test_a_users_own_rule_meets_the_same_response(model):
    search = {"price": [0.1, 0.5, 3]}
    auctions = [{"name": "own", "rule": Posted}, {"name": "known", "rule": "posted_price"}]
    auctions = [each | {"search": search} for each in auctions]
    asked = {"k": 1, "c": 0, "v_star": 0, "simulations": 50_000, "surplus_weight": 1}
    cube = ds.revenue_cube(PAPER, 6, auctions=auctions, **asked, **model, **informed(0.02))
    assert (abs(cube.own.values - cube.known.values) <= 4 * cube.own_se.values).all()
    assert cube.own_se.max() < 0.002
    for name in ("entry", "surplus"):
        exact = cube[f"known_{name}"].values
        assert cube[f"own_{name}"].values == pytest.approx(exact, abs=0.004)


@pytest.mark.parametrize("start", [0, 0.001])
def test_break_even_is_for_the_studys_own_kind_of_entry(start):
    """Draw(3, 0.57) leads at a cost of 0.02 here, which it does not if bidders enter blind."""
    sale, cell = replace(market(PAPER, 10, start), informed=True), {"k": 3, "c": 0.57}
    cost = break_even(BUILT_IN["draw"], cell, sale, 0, 0)

    def lead(cost):
        cube = ds.revenue_cube(PAPER, 10, v_star=0, **cell, **informed(cost))
        return (cube.draw - cube.second_price).item()

    assert cost > 0.02
    assert lead(cost * 0.9999) > 0 >= lead(cost * 1.0001)


def test_break_even_is_the_first_cost_though_the_lead_returns():
    modes = (0.79, 0.07), (0.17, 0.19), (0.04, 0.55)
    values = ds.mixture(*({"weight": p, "uniform": [low, low + 0.05]} for p, low in modes))
    cost = break_even(BUILT_IN["myerson"], {}, replace(market(values, 2, 0), informed=True), 0, 0)

    def lead(cost):
        sale = market(values, 2, cost)
        own, second_price = (BUILT_IN[key] for key in ("myerson", "second_price"))
        return expected(own, sale, sale, {}).revenue - expected(second_price, sale, sale, {})[0]

    assert min(map(lead, np.linspace(0, cost * 0.9999, 40))) > 0 >= lead(cost * 1.0001)
    assert lead(2 * cost) > 0


def test_a_buyers_ceilings_against_the_closed_form():
    """A cost x enters if (ceiling − x)(1 − x) covers the entry cost. A lone supplier is paid the
    ceiling, the cheaper of two the other's cost, and with none the buyer pays 1.5."""
    ceilings = np.array([0.4, 0.9, 1.5])
    x = (1 + ceilings - np.sqrt((1 - ceilings) ** 2 + 4 * 0.1)) / 2
    paid = 1.5 * (1 - x) ** 2 + 2 * x * (1 - x) * ceilings + x**2 * 2 * x / 3
    model = {"lowest_wins": True, "seller_value": 1.5, **informed(0.1)}
    cube = ds.revenue_cube(stats.uniform(), 2, v_star=ceilings, **model)
    assert (cube.reserve.values, cube.reserve_entry.values) == (near(paid), near(x))
    assert cube.second_price == near(paid[-1])
