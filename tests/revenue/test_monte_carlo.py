import tracemalloc
from itertools import product

import numpy as np
import pytest
from drawsweep.auctions.draw.tally import draw_tally
from drawsweep.revenue.draws import drawn_sales

import drawsweep as ds
from drawsweep.market.market import Group, Market
from drawsweep.revenue import monte_carlo
from tests.markets import CURVED, DOLLARS, points

MARKETS = {
    "paper": (ds.bimodal(p=0.06, a=0.2, b=0.6), [0.1, 0.18, 0.4, 0.62]),
    "infinite edges": (ds.mixture(*CURVED["infinite edges"]), [0.1, 0.3, 0.5, 0.7]),
    "dollars": (ds.mixture(*DOLLARS), [150, 250, 400, 700]),
    "ties": (points({0.1: 0.6, 0.3: 0.25, 0.7: 0.15}), [0.2, 0.3, 0.4, 0.5]),
}


@pytest.mark.parametrize("name", MARKETS)
def test_errors_are_as_large_as_the_standard_errors_claim(name):
    values, prices = MARKETS[name]
    options = {"c": prices, "v_star": prices, "seller_value": 0.05, "robustness": {"splits": 2}}
    exact = ds.revenue_cube(values, 5, **options)
    seeds = 120
    runs = [
        ds.revenue_cube(values, 5, engine="monte_carlo", simulations=5000, seed=seed, **options)
        for seed in range(seeds)
    ]
    for auction in ["draw", "reserve", "second_price", "myerson", "myerson_refit"]:
        means, errors = (np.array([run[auction + end] for run in runs]) for end in ("", "_se"))
        z = (means - exact[auction].values) / errors
        # Over the seeds each cell's z is standard normal: 4 standard errors of its mean and its sd.
        assert np.abs(z.mean(axis=0)).max() < 4 / np.sqrt(seeds)
        assert np.abs(z.std(axis=0) - 1).max() < 4 / np.sqrt(2 * seeds)


@pytest.mark.parametrize("n, width", [(3, 0.2), (20, 0.02), (60, 0.2), (60, 0.001)])
@pytest.mark.parametrize("c", [np.linspace(0, 1, 21), np.array([0.0005, 0.19, 0.199, 0.4, 0.7])])
def test_batches_of_like_sales_add_up_to_the_rule_sale_by_sale(n, width, c):
    market = Market(n, (Group("all", None, ds.bimodal(p=0.3 / n, a=width, b=0.6)),))
    axes = {"k": np.arange(1, n), "c": c}
    tally, expected = draw_tally(axes, 0.0), np.zeros((2, n - 1, len(c)))
    for _, sales in drawn_sales({0: market}, [0], 1500):
        tally.add(sales)
        for (row, k), (column, price) in product(enumerate(range(1, n)), enumerate(c)):
            x1, x2, y = sales.ranked[:, [0, 1, k]].T
            paid = np.select([x - price > (x - y) / k for x in (x2, x1)], [x2, price], y)
            expected[:, row, column] += paid.sum(), np.square(paid).sum()
    assert tally.sums() == pytest.approx(expected, rel=1e-9)


def test_groups_are_drawn_independently():
    values = ds.mixture({"weight": 1, "uniform": [0, 1]})
    market = Market(8, (Group("one", 4, values), Group("other", 4, values)))
    _, sales = next(drawn_sales({0: market}, [0], 4000))
    tops = [np.where(sales.group == group, sales.ranked, 0).max(axis=1) for group in (0, 1)]
    assert abs(np.corrcoef(tops)[0, 1]) < 4 / np.sqrt(len(sales))


def simulate(**options):
    options = {"simulations": 5000, "robustness": {}} | options
    return ds.revenue_cube(MARKETS["paper"][0], 6, engine="monte_carlo", **options)


def test_all_cells_share_their_draws():
    cube = simulate()
    for same_auction in (cube.draw.sel(k=1), cube.draw.sel(c=0), cube.reserve.sel(v_star=0)):
        assert (same_auction == cube.second_price).all()


def test_the_seed_decides_the_bits_however_variants_are_grouped(monkeypatch):
    together = simulate()
    monkeypatch.setattr(monte_carlo, "_CELLS_AT_ONCE", 1)
    assert simulate().identical(together)
    assert not simulate(seed=1).second_price.equals(together.second_price)


def test_memory_does_not_grow_with_simulations():
    def peak(simulations):
        tracemalloc.start()
        simulate(simulations=simulations, robustness=None)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(1_000_000) < 1.2 * peak(20_000)
