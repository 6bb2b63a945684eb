"""Entry once the value is known, against an independent solver's figures and plain simulation."""

from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pytest
from scipy import optimize, stats

import drawsweep as ds
from tests.markets import (
    CURVED,
    LEAST_SEARCH,
    added_cube,
    break_even_costs,
    cells,
    points,
    uniform_modes,
)

PAPER = ds.bimodal(p=0.03, a=0.2, b=0.8)
PRICES = np.array([0, 0.1, 0.3, 0.85, 9])
SEARCHES = {
    "second_price": ("second_price", {}),
    "myerson": ("myerson", {}),
    "floor": ("reserve", {"v_star": PRICES}),
    "posted_price": ("posted_price", {"price": PRICES}),
    "bin_tac": ("bin_tac", {"d": [2], "price": PRICES[1:4], "v_star": [0, 0.12]}),
    "fixed_draw": ("draw", {"k": [2, 3], "c": [0.3, 0.5]}),
    "sloped_draw": ("draw", {"k": [2, 4], "c": [0.15, 0.5], "c_multiple": [0.5], "v_star": [0.05]}),
    "first_price": ("first_price", {"v_star": PRICES[1:4]}),
}
RULES = {
    "second_price": ds.SecondPrice,
    "reserve": ds.Reserve,
    "posted_price": ds.PostedPrice,
    "draw": ds.Draw,
    "first_price": ds.Reserve,  # under which every neutral bidder expects to pay the same
}


def informed(cost):
    return {"entry": {"cost": cost, "informed": True}}


def above(law, cutoff):
    """A continuous distribution, given that it passes the cutoff."""
    low, high = law.support()
    if cutoff <= low:
        return law
    if law.dist.name == "uniform":
        return stats.uniform(cutoff, high - cutoff)
    share = law.sf(cutoff)

    class Above(stats.rv_continuous):
        def _pdf(self, x):
            return law.pdf(x) / share

        def _sf(self, x):
            return law.sf(x) / share

        def _cdf(self, x):
            return 1 - self._sf(x)

        def _isf(self, q):
            return law.isf(q * share)

        def _ppf(self, q):
            return self._isf(1 - q)

        def _stats(self):
            return law.expect(lb=cutoff) / share, None, None, None

    return Above(a=cutoff, b=high)()


@dataclass(eq=False)
class Market:
    """Described twice: for drawsweep, and plainly enough to be simulated and cut off here."""

    parts: list  # each a weight, with a SciPy distribution or a point
    n: int
    cost: float
    turnout: object = "fixed"
    factors: tuple = ()  # the least and the greatest, between which the common factor is uniform
    seller_value: float = 0.0

    @cached_property
    def values(self):
        return self.mixture(self.parts)

    @staticmethod
    def mixture(parts):
        return ds.mixture(
            [{"weight": w, "point": law} if np.isscalar(law) else (w, law) for w, law in parts]
        )

    @property
    def model(self):
        """Without entry."""
        model = {"turnout": self.turnout, "seller_value": self.seller_value}
        if self.factors:
            low, high = self.factors
            model["common"] = {"point": low} if low == high else {"uniform": [low, high]}
        return model

    @cached_property
    def potential(self):
        """The chance of each number who might enter, from 0 up."""
        match self.turnout:
            case "poisson":
                return stats.poisson.pmf(np.arange(30), self.n)
            case {"binomial": chance}:
                return stats.binom.pmf(np.arange(self.n + 1), self.n, chance)
            case {"counts": counts}:
                return np.bincount(list(counts), list(counts.values()))
        return np.eye(self.n + 1)[self.n]

    @property
    def mean_potential(self):
        return self.potential @ np.arange(len(self.potential))

    @cached_property
    def cube(self):
        """Every auction of SEARCHES."""
        auctions = [
            {"name": name, "rule": rule, "search": search}
            for name, (rule, search) in SEARCHES.items()
            if search
        ]
        options = LEAST_SEARCH | self.model | informed(self.cost)
        return ds.revenue_cube(self.values, self.n, auctions=auctions, surplus_weight=1, **options)

    def value_at(self, share):
        """The value that this share of the bidders reach."""
        found = optimize.bisect(lambda v: 1 - self.values.cdf(v) - share or -1, -1, 1e3, xtol=1e-14)
        return round(found, 13)

    def entrants_values(self, chance):
        """Of the top share. A point mass on the cutoff has the weight that the others leave."""
        cutoff = self.value_at(min(chance, 1 - 1e-15))
        parts = [
            (w, law) if np.isscalar(law) else (w * law.sf(cutoff), above(law, cutoff))
            for w, law in self.parts
            if (law > cutoff if np.isscalar(law) else law.sf(cutoff) > 1e-12)
        ]
        if cutoff in self.values.atoms():
            parts.insert(0, (max(chance - sum(w for w, _ in parts), 0), cutoff))
        total = sum(w for w, _ in parts)
        return self.mixture([(w / total, law) for w, law in parts])

    def of_entrants(self, chance):
        """The arguments for a market without entry, to which just the top share come."""
        if self.turnout == "poisson":
            n, turnout = self.n, {"poisson": self.n * chance}
        else:
            counts = np.arange(len(self.potential))
            thinned = stats.binom.pmf(counts[:, None], counts, chance) @ self.potential
            n, turnout = counts[-1], {"counts": dict(enumerate(thinned.tolist()))}
        return self.model | {"values": self.entrants_values(chance), "n": n, "turnout": turnout}


MODES = uniform_modes(p=0.03, a=0.2, b=0.8)
MARKETS = {
    "the paper's": Market(MODES, 6, 0.01),
    "a cutoff in the gap": Market(MODES, 4, 0.3, turnout={"binomial": 0.8}),
    "point masses": Market(
        [(0.5, 0.15), (0.25, 0.2), (0.15, 0.3), (0.1, 0.9)],
        5,
        0.012,
        turnout={"counts": {0: 0.1, 3: 0.4, 5: 0.5}},
        factors=(1.25, 1.25),
    ),
    "a factor": Market(MODES, 3, 0.03, turnout="poisson", factors=(0.5, 2), seller_value=0.02),
    "curved": Market(CURVED["unbounded"], 4, 0.02, seller_value=0.02),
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
    cube = ds.revenue_cube(points({1: 1}), 2, surplus_weight=1, **LEAST_SEARCH, **informed(0.3))
    found = cube.second_price, cube.second_price_surplus, cube.second_price_entry
    assert found == near((0.49, 0, 0.7))


def simulated(market, play, chance, count=20_000):
    """Each bidder draws a value and a tie-breaker, and the top share enters. Gives the means and
    errors of revenue, net surplus, and the payoffs of the last value in and the first one out.

    `play` takes sales of one size with their factors, and gives their prices and chances.
    """
    rng = np.random.default_rng(2)
    might = rng.choice(len(market.potential), count, p=market.potential)
    shape = count, might.max()
    values, lots = market.values.sample(shape, rng), rng.random(shape)
    factor = rng.uniform(*market.factors, count) if market.factors else np.ones(count)

    cutoff = market.value_at(min(chance, 1 - 1e-9))
    mixing = (chance - market.values.sf(cutoff)) / market.values.atoms().get(cutoff, 1)
    enters = (values > cutoff) | ((values == cutoff) & (lots < mixing))
    bids = np.where(enters & (np.arange(might.max()) < might[:, None]), values, -1.0)

    def outcomes(bids, own=None):
        ranked, found = -np.sort(-bids) * factor[:, None], np.zeros((3, count))
        for m in np.unique(sizes := (bids >= 0).sum(axis=1)):
            rows = sizes == m
            found[0, rows] = market.seller_value
            if m:
                sales = ranked[rows, :m]
                prices, chances = play(sales, factor[rows])
                prices, sold = np.nan_to_num(prices), chances.sum(axis=1)
                gains = (sales - prices[:, None]) * chances
                found[0, rows] = sold * prices + (1 - sold) * market.seller_value
                found[1, rows] = gains.sum(axis=1) - m * market.cost
                if own is not None:
                    is_own = sales == own * factor[rows, None]
                    found[2, rows] = (gains * is_own).sum(axis=1) / is_own.sum(axis=1)
        return found

    amounts = list(outcomes(bids)[:2])
    for share in (max(chance - 1e-7, 1e-9), min(chance + 1e-7, 1 - 1e-9)):
        bids[:, 0] = own = market.value_at(share)
        amounts.append(outcomes(bids, own)[2] * might / market.mean_potential)
    return np.mean(amounts, axis=1), 4.5 * np.std(amounts, axis=1) / count**0.5 + 1e-5


def by_rule(rule, sales, factors):
    return rule.prices(sales), rule.chances(sales)


def by_bin_tac(rule, market, chance):
    """Entrants know how many came and the factor, here to within one of a few bands."""
    entrants = market.entrants_values(max(chance, 1e-6))
    low, high = market.factors or (1, 1)
    bands = 1 if low == high else 12
    middles = low + (high - low) * (np.arange(bands) + 0.5) / bands

    @cache
    def in_equilibrium(bidders, z):
        threshold = (
            ds.BinTac(rule.d, rule.price / z, rule.v_star / z).among(entrants, bidders).threshold
        )
        return ds.BinTac(rule.d, rule.price, rule.v_star, threshold=z * threshold)

    def play(sales, factors):
        prices, chances = np.zeros(len(sales)), np.zeros(sales.shape)
        nearest = np.abs(factors[:, None] - middles).argmin(axis=1)
        for band in np.unique(nearest):
            rows, answered = nearest == band, in_equilibrium(sales.shape[1], middles[band])
            prices[rows], chances[rows] = by_rule(answered, sales[rows], factors[rows])
        return prices, chances

    return play


def way_to_play(key, cell, market, chance):
    if key == "myerson":  # which is designed as if all came
        table = ds.compare(market.values, market.n, simulations=2, **LEAST_SEARCH, **market.model)
        return partial(by_rule, table.rule["myerson"])
    if key == "bin_tac":
        return by_bin_tac(ds.BinTac(**cell), market, chance)
    return partial(by_rule, RULES[key](**cell))


def figures(cube, name):
    """Revenue, net surplus and the chance of entering, with a row for each cell."""
    return np.column_stack([np.ravel(cube[name + end]) for end in ("", "_surplus", "_entry")])


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("name", SEARCHES)
def test_every_auction_agrees_with_plain_simulation_and_stays_under_the_ceiling(name, kind):
    market, (key, search) = MARKETS[kind], SEARCHES[name]
    assert market.cube[name].max() <= market.cube.myerson_refit + 1e-12
    for cell, (*amounts, chance) in zip(cells(search), figures(market.cube, name), strict=True):
        play = way_to_play(key, cell, market, chance)
        (*means, last_in, first_out), limits = simulated(market, play, chance)
        assert (np.abs(np.subtract(amounts, means)) < limits[:2]).all(), cell
        assert chance == 0 or last_in > market.cost - limits[2], cell
        assert chance == 1 or first_out < market.cost + limits[3], cell


@pytest.mark.parametrize("kind", MARKETS)
@pytest.mark.parametrize("name", ["second_price", "floor", "posted_price", "first_price"])
def test_prices_solved_together_earn_what_each_ones_entrants_would(name, kind):
    market, (key, search) = MARKETS[kind], SEARCHES[name]
    error = 1e-6 if kind == "a factor" else 1e-9
    for cell, (*amounts, chance) in zip(cells(search), figures(market.cube, name), strict=True):
        if chance:
            entrants = market.of_entrants(chance)
            alone = added_cube(rule=key, search=cell, surplus_weight=1, **entrants)
            net = alone.x_surplus.item() - market.cost * market.mean_potential * chance
            assert amounts == pytest.approx([alone.x.item(), net], abs=error), cell


@pytest.mark.parametrize(("n", "cost"), [(2, 0.1), (10, 0.02), (1000, 0.001)])
def test_the_ceiling_for_uniform_values_is_the_textbooks(n, cost):
    """The best cutoff's virtual value just covers the cost: (2v − 1)·vⁿ⁻¹ = cost."""
    v = optimize.brentq(lambda v: (2 * v - 1) * v ** (n - 1) - cost, 0.5, 1, xtol=1e-15)
    revenue = 2 * n * (1 - v ** (n + 1)) / (n + 1) - (1 - v**n) - n * (1 - v) * cost
    cube = ds.revenue_cube(stats.uniform(), n, **LEAST_SEARCH, **informed(cost))
    assert cube.myerson_refit.item() == pytest.approx(revenue, abs=1e-11)
    assert cube.myerson_refit_entry.item() == pytest.approx(1 - v, abs=1e-6)


@pytest.mark.parametrize("kind", MARKETS)
def test_no_cutoff_earns_more_than_the_ceiling(kind):
    market = MARKETS[kind]
    most, best = market.cube.myerson_refit.item(), market.cube.myerson_refit_entry.item()
    for chance in [*np.linspace(0.02, 1, 12), best * 0.999, min(best * 1.001, 1)]:
        revenue = ds.revenue_cube(**market.of_entrants(chance), **LEAST_SEARCH).myerson_refit.item()
        assert revenue - market.cost * market.mean_potential * chance <= most + 1e-10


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


def test_break_even_is_for_the_studys_own_kind_of_entry(tmp_path):
    """Draw(3, 0.57) leads at a cost of 0.02 here, which it does not if bidders enter blind."""
    grid = {"n": 10, "np": 0.3, "a": 0.2, "b": 0.8, "start": [0, 0.001]}
    search = {"k": 3, "c": 0.57, "v_star": 0}
    costs = break_even_costs(tmp_path, grid=grid, model=informed("start"), search=search)

    def lead(cost):
        cube = ds.revenue_cube(PAPER, 10, **search, **informed(cost))
        return (cube.draw - cube.second_price).item()

    for start in grid["start"]:
        cost = costs[10, 0.3, 0.2, 0.8, start, "draw"]
        assert cost > 0.02
        assert lead(cost * 0.9999) > 0 >= lead(cost * 1.0001)


def test_break_even_is_the_first_cost_though_the_lead_returns(tmp_path):
    modes = (0.79, 0.07), (0.17, 0.19), (0.04, 0.55)
    parts = [{"weight": p, "uniform": [low, low + 0.05]} for p, low in modes]
    costs = break_even_costs(tmp_path, grid={"n": 2}, model={"mixture": parts} | informed(0))
    cost = costs[2, "myerson"]

    def lead(cost):
        cube = ds.revenue_cube(ds.mixture(parts), 2, **LEAST_SEARCH, **informed(cost))
        return (cube.myerson - cube.second_price).item()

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
