import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, DOLLARS, points, uniform_modes
from tests.oracles import Oracle, enumerated_revenue, simulated_revenue


def test_textbook_uniform():
    values = ds.mixture({"weight": 1, "uniform": [0, 1]})
    two = ds.revenue_cube(values, 2)
    assert two.second_price == pytest.approx(1 / 3, abs=1e-12)
    assert two.reserve.sel(v_star=[0.5, 1]).values == pytest.approx([5 / 12, 0], abs=1e-12)
    assert two.myerson == pytest.approx(5 / 12, abs=1e-12)
    assert ds.revenue_cube(values, 10).second_price == pytest.approx(9 / 11, abs=1e-12)


def test_irregular_values_of_duetting_et_al():
    values = ds.mixture({"weight": 0.75, "uniform": [0, 3]}, {"weight": 0.25, "uniform": [3, 8]})
    best = ds.best_parameters(values, 2)
    assert best.v_star == 2
    expected = {"second_price": 17 / 12, "reserve": 7 / 4, "myerson": 1.764235033, "draw": 17 / 12}
    assert best.revenue == pytest.approx(expected, abs=1e-9)
    rule = ds.Myerson.optimal(values)
    assert rule.reserve == pytest.approx(2, abs=1e-12)
    assert np.array(rule.lotteries) == pytest.approx((np.array([[7, 11]]) - 5**0.5) / 2, abs=1e-12)


def test_three_points():
    best = ds.best_parameters(points({2: 1 / 2, 3: 1 / 6, 5: 1 / 3}), 2)
    assert best.v_star == 5
    expected = {"second_price": 89 / 36, "reserve": 25 / 9, "myerson": 3, "draw": 89 / 36}
    assert best.revenue == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("n", [3, 4, 10, 100, 1000, 10_000])
@pytest.mark.parametrize("epsilon", [0, 0.02])
def test_uniform_modes_match_the_oracle(n, epsilon):
    rng = np.random.default_rng(n)
    p, a, b = 0.4 / n, 0.3, 0.65
    sizes = sorted({2, min(7, n - 1), max(n // 2, 2), n - 1})
    prices = [0.049, 0.28, 0.2995, 0.45, 0.55, 0.64, 0.65, 0.8, 1.0]
    values = ds.bimodal(p=p, a=a, b=b, epsilon=epsilon)
    cube = ds.revenue_cube(values, n, k=sizes, c=prices, v_star=prices, robustness={})
    for variant, low in {0: (0, 1), 15: (0, 1 / 6), 8: (2 / 4, 3 / 4), 20: (5 / 6, 1)}.items():
        oracle, ours = Oracle(uniform_modes(p, a, b, epsilon, low), n), cube.sel(variant=variant)
        for k, c in zip(sizes, rng.choice(prices, len(sizes)), strict=True):
            assert ours.draw.sel(k=k, c=c) == pytest.approx(oracle.draw(k, c), abs=1e-9)
        assert ours.reserve.values == pytest.approx([oracle.reserve(v) for v in prices], abs=1e-9)
        assert ours.second_price == pytest.approx(oracle.reserve(0), abs=1e-9)


@pytest.mark.parametrize("n", [2, 10, 10_000])
@pytest.mark.parametrize(
    "p, a, b, epsilon", [(0.02, 0.47, 0.61, 0.25), (0.3, 0.1, 0.3, 0), (5e-5, 0.4, 0.8, 0)]
)
def test_ironing_of_uniform_modes_matches_a_numerical_hull(n, p, a, b, epsilon):
    values = ds.bimodal(p=p, a=a, b=b, epsilon=epsilon)
    cube = ds.revenue_cube(values, n, k=1, robustness={"splits": 3})
    for variant, low in enumerate([(0, 1), (0, 1 / 3), (1 / 3, 2 / 3), (2 / 3, 1)]):
        expected = Oracle(uniform_modes(p, a, b, epsilon, low), n).myerson()
        assert cube.myerson_refit[variant] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("name", CURVED)
@pytest.mark.parametrize("n", [3, 40])
def test_curved_values_match_the_oracle(name, n):
    oracle, prices = Oracle(CURVED[name], n, levels=24), [0.15, 0.5, 0.7]
    cube = ds.revenue_cube(ds.mixture(*CURVED[name]), n, c=prices, v_star=prices, seller_value=0.05)
    for k, c in zip([2, min(5, n - 1), n - 1], np.roll(prices, n), strict=True):
        assert cube.draw.sel(k=k, c=c) == pytest.approx(oracle.draw(k, c), abs=1e-7)
    assert cube.reserve.values == pytest.approx([oracle.reserve(v, 0.05) for v in prices], abs=1e-7)
    assert cube.myerson == pytest.approx(oracle.myerson(0.05, points=200_000), abs=1e-7)


@pytest.mark.parametrize("shape", [1.1, 1.5, 3])
def test_heavy_tails_match_the_pareto_closed_forms(shape):
    n, k = 6, 3
    cube = ds.revenue_cube(ds.mixture(stats.pareto(shape)), n, k=k, c=[1, 1e200])

    def order_statistic(rank):
        return np.prod([i / (i - 1 / shape) for i in range(rank, n + 1)])

    assert cube.second_price == pytest.approx(order_statistic(2), abs=1e-8)
    assert cube.myerson == pytest.approx(order_statistic(2), abs=1e-8)
    assert cube.draw.sel(k=k, c=1) == pytest.approx(order_statistic(2), abs=1e-8)


@pytest.mark.parametrize("n", [3, 6])
@pytest.mark.parametrize(
    "atoms", [{0.1: 0.5, 0.3: 0.3, 0.4: 0.1, 0.7: 0.1}, {0: 0.6, 0.6: 0.4}, {0.5: 1}]
)
def test_point_masses_match_enumeration_with_ties_and_indifference(atoms, n):
    prices = {"start": 0, "stop": 0.8, "step": 0.05}
    cube = ds.revenue_cube(points(atoms), n, c=prices, v_star=prices, seller_value=0.2)

    def revenue(rule):
        return enumerated_revenue(rule, atoms, n, 0.2)

    draw = [[revenue(ds.Draw(k, c)) for c in cube.c.values] for k in cube.k.values]
    assert cube.draw.values == pytest.approx(np.array(draw), abs=1e-12)
    reserve = [revenue(ds.Reserve(v)) for v in cube.v_star.values]
    assert cube.reserve.values == pytest.approx(reserve, abs=1e-12)
    assert cube.myerson == pytest.approx(revenue(ds.Myerson.optimal(points(atoms), 0.2)), abs=1e-12)


def test_every_auction_and_kind_of_variant_matches_simulation_of_the_rules():
    base, n = ds.bimodal(p=0.04, a=0.2, b=0.6), 8
    robustness = {"splits": 2, "high_shifts": [-0.1], "np_factors": [2]}
    cube = ds.revenue_cube(base, n, robustness=robustness)
    markets = [
        base,
        ds.mixture(*uniform_modes(0.04, 0.2, 0.6, low=(0, 0.5))),
        ds.mixture(*uniform_modes(0.04, 0.2, 0.6, low=(0.5, 1))),
        ds.mixture((0.96, stats.uniform(0, 0.2)), (0.04, stats.uniform(0.5, 0.4))),
        ds.bimodal(p=0.08, a=0.2, b=0.6),
    ]
    for variant, values in enumerate(markets):
        rules = {
            "draw": ds.Draw(3, 0.45),
            "reserve": ds.Reserve(0.12),
            "second_price": ds.SecondPrice(),
            "myerson": ds.Myerson.optimal(base),
            "myerson_refit": ds.Myerson.optimal(values),
        }
        cell = cube.sel(variant=variant, k=3, c=0.45, v_star=0.12)
        for name, rule in rules.items():
            mean, error = simulated_revenue(rule, values, n)
            assert abs(cell[name] - mean) < 4.5 * error, (name, variant)


def test_a_mixture_with_every_kind_of_component_matches_simulation():
    values = ds.mixture(*DOLLARS)
    cube = ds.revenue_cube(values, 5, c=[250, 500], v_star=250, seller_value=40).sel(v_star=250)
    for exact, rule in [
        (cube.draw.sel(k=3, c=250), ds.Draw(3, 250)),
        (cube.draw.sel(k=2, c=500), ds.Draw(2, 500)),
        (cube.reserve, ds.Reserve(250)),
        (cube.myerson, ds.Myerson.optimal(values, 40)),
    ]:
        mean, error = simulated_revenue(rule, values, 5, 400_000, seller_value=40)
        assert abs(exact - mean) < 4.5 * error


@pytest.mark.parametrize("unit", [1e-2, 1e9])
def test_the_money_unit_only_scales_the_answer(unit):
    def cube(u):
        values = ds.mixture(
            {"weight": 0.6, "beta": [0.5, 2], "range": [0, 3 * u]},
            {"weight": 0.2, "point": 2 * u},
            {"weight": 0.1, "normal": [8 * u, u / 2]},
            {"weight": 0.1, "lognormal": [np.log(4 * u), 0.4]},
        )
        return ds.revenue_cube(values, 5, seller_value=u / 2, robustness={"splits": 2})

    plain, scaled = cube(1), cube(unit)
    for name in ["draw", "reserve", "second_price", "myerson", "myerson_refit"]:
        assert scaled[name].values / unit == pytest.approx(plain[name].values, abs=1e-8)


@pytest.mark.filterwarnings("ignore:The mixture.* mode", "ignore:.* below 0")
@pytest.mark.parametrize("seed", range(25))
def test_nothing_beats_myerson(seed):
    rng = np.random.default_rng(seed)
    kinds = [
        lambda x: {"uniform": [x, x + rng.exponential(0.2)]},
        lambda x: {"beta": rng.uniform(0.4, 6, 2), "range": [x, x + rng.exponential(0.2)]},
        lambda x: {"normal": [x, rng.uniform(0.005, 0.2)]},
        lambda x: {"lognormal": [np.log(x), rng.uniform(0.05, 1)]},
        lambda x: {"exponential": x},
        lambda x: {"point": round(x, 2)},
    ]
    weights = rng.dirichlet(np.full(rng.integers(1, 5), 0.6))
    values = ds.mixture(
        *({"weight": w, **rng.choice(kinds)(rng.uniform(0.02, 1))} for w in weights)
    )
    options = {"seller_value": rng.choice([0, 0.3]), "robustness": {"splits": 2}}
    cube = ds.revenue_cube(values, rng.choice([2, 3, 7, 30]), **options)
    for name in ["draw", "reserve", "second_price", "myerson"]:
        assert np.isfinite(cube[name]).all()
        assert (cube[name] <= cube.myerson_refit + 1e-9 * values.span[1]).all(), name
