from fractions import Fraction

import numpy as np
import pytest
from drawsweep.auctions.choice import contenders
from drawsweep.auctions.reserve.choice import best_reserve
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, points
from tests.oracles import enumerated_revenue


def exact_gain(v, n, p, start, stop):
    """A reserve's gain in rationals, for v below the high mode and a low mode on [start, stop]."""
    density = (1 - p) / (stop - start)
    cdf = min(max(v - start, 0), stop - start) * density
    rising = (cdf**n - Fraction(n - 1, n + 1) * cdf ** (n + 1)) / density
    return rising + max(v - stop, 0) * (n * cdf ** (n - 1) - (n - 1) * cdf**n) - v * cdf**n


@pytest.mark.parametrize("n", [100, 3000])
def test_the_reserve_is_chosen_where_its_gain_is_below_any_float(n):
    p, a = Fraction(1, 10 * n), Fraction(1, 5)
    gains = {v: exact_gain(Fraction(v, 1000), n, p, 0, a) for v in range(90, 110)}
    best = ds.best_parameters(ds.bimodal(p=float(p), a=0.2, b=0.6), n, k=1)
    assert best.v_star == max(gains, key=gains.get) / 1000


def test_robust_reserves_match_rational_arithmetic():
    n, p, a = 60, Fraction(1, 600), Fraction(1, 5)
    grid = [Fraction(v, 1000) for v in range(150)]
    values = ds.bimodal(p=float(p), a=0.2, b=0.6)
    cube = ds.revenue_cube(values, n, k=1, v_star=list(map(float, grid)), robustness={"splits": 2})
    arrays = [
        cube[name].values for name in ("second_price", "reserve_gain_sign", "reserve_gain_log")
    ]
    lower, upper = ([exact_gain(v, n, p, s, s + a / 2) for v in grid] for s in (0, a / 2))
    assert best_reserve(*arrays, 1, "average") == np.argmax(np.add(lower, upper))
    assert best_reserve(*arrays, 1, "worst") == np.argmax(lower)


def test_ties_go_to_the_least_k_and_then_the_least_c():
    revenue = np.array([[[0.1, 0.5, 0.5], [0.5 + 1e-13, 0.2, 0.2], [np.nan] * 3]])
    assert contenders(revenue, 1)[0].cell == (0, 1)
    for values in (ds.mixture(stats.uniform()), ds.mixture(stats.expon()), points({3: 1})):
        assert ds.best_parameters(values, 30).k == 1


def test_an_optimum_at_the_end_of_the_search_is_pointed_out():
    with pytest.warns(UserWarning, match="best v_star is the last one tried"):
        ds.best_parameters(ds.mixture(stats.uniform()), 2, v_star=[0.1, 0.2])


def test_tunings_look_at_the_base_the_mean_and_the_worst_variant():
    revenue = np.array([[[9, 0, 0]], [[0, 8, 3]], [[0, 1, 3]]], dtype=float)
    assert [contenders(revenue, 1, t)[0].cell[1] for t in ("base", "average", "worst")] == [0, 1, 2]


def test_the_best_c_of_all_sits_just_under_a_jump():
    atoms = {1: 0.9, 10: 0.1}
    best = ds.best_parameters(points(atoms), 4, continuous=True)
    assert best.k == 3
    assert 7 - 1e-7 < best.c < 7  # at 7 a high bidder is indifferent, and declines
    assert best.revenue["draw"] == pytest.approx(enumerated_revenue(ds.Draw(3, best.c), atoms, 4))


@pytest.mark.parametrize("values", [ds.bimodal(p=0.03, a=0.2, b=0.6), ds.mixture(*CURVED["beta"])])
def test_the_best_c_of_all_beats_a_very_fine_grid(values):
    best = ds.best_parameters(values, 10, continuous=True)
    fine = ds.best_parameters(values, 10, c={"step": 2e-5})
    assert (best.k, best.c) == pytest.approx((fine.k, fine.c), abs=2e-5)
    assert 0 <= best.revenue["draw"] - fine.revenue["draw"] < 2e-5
