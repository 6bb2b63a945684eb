import tracemalloc

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, DOLLARS, added_cube, points

MARKETS = {
    "paper": (ds.bimodal(p=0.06, a=0.2, b=0.6), [0.1, 0.18, 0.4, 0.62]),
    "infinite edges": (ds.mixture(*CURVED["infinite edges"]), [0.1, 0.3, 0.5, 0.7]),
    "dollars": (ds.mixture(*DOLLARS), [150, 250, 400, 700]),
    "ties": (points({0.1: 0.6, 0.3: 0.25, 0.7: 0.15}), [0.2, 0.3, 0.4, 0.5]),
}


@pytest.mark.filterwarnings("ignore:The mixture.* mode")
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
    class PlainDraw:
        def __init__(self, k, c):
            self.k, self.c = int(k), c

        def prices(self, ranked):
            x1, x2, y = ranked[:, [0, 1, self.k]].T
            accepts = [x - self.c > (x - y) / self.k for x in (x2, x1)]
            return np.select(accepts, [x2, self.c], y)

    sales = 1500
    values = ds.bimodal(p=0.3 / n, a=width, b=0.6)
    plain = {"name": "plain", "rule": PlainDraw, "search": {"k": range(1, n), "c": c}}
    cube = ds.revenue_cube(
        values, n, c=c, v_star=0, auctions=[plain], engine="monte_carlo", simulations=sales
    )

    def mean_square(name):
        return cube[name].values ** 2 + (sales - 1) * cube[f"{name}_se"].values ** 2

    assert cube.draw.values == pytest.approx(cube.plain.values, rel=1e-9)
    assert mean_square("draw") == pytest.approx(mean_square("plain"), rel=1e-9)


def test_groups_are_drawn_independently():
    class Covariance:
        """1 on average, if the two groups' top values are uncorrelated."""

        def prices(self, ranked):
            return 1 + (ranked[:, 0] - 2.8) * (ranked[:, 4] - 0.8)

    groups = {"high": {"count": 4, "mixture": stats.uniform(2, 1)}}
    cube = added_cube(stats.uniform(), 8, Covariance, {}, groups=groups, simulations=4000)
    assert abs(cube.x - 1) < 4 * cube.x_se


def simulate(**options):
    options = {"simulations": 5000, "robustness": {}} | options
    return ds.revenue_cube(MARKETS["paper"][0], 6, engine="monte_carlo", **options)


def test_all_cells_share_their_draws():
    cube = simulate()
    for same_auction in (cube.draw.sel(k=1), cube.draw.sel(c=0), cube.reserve.sel(v_star=0)):
        assert (same_auction == cube.second_price).all()


def test_the_seed_decides_the_bits_however_variants_are_grouped():
    """With all the variants there are over a million cells, which are not simulated at once."""
    prices = np.linspace(0, 1, 12_001)
    every = simulate(c=prices).sel(variant=[0, *range(15, 21)])
    few = simulate(c=prices, robustness={"splits": [6]})
    for name in few:
        assert np.array_equal(few[name], every[name], equal_nan=True), name
    assert not simulate(seed=1).second_price.equals(simulate().second_price)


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
