from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, LEAST_SEARCH, points, small_study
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
    best = ds.best_parameters(ds.bimodal(p=float(p), a=0.2, b=0.6), n, k=1, c=0)
    assert best.v_star == max(gains, key=gains.get) / 1000


def test_robust_reserves_match_rational_arithmetic(tmp_path):
    n, p, a = 60, Fraction(1, 600), Fraction(1, 5)
    grid = [Fraction(v, 1000) for v in range(150)]
    results = small_study(
        tmp_path,
        grid={"n": n, "np": 0.1, "a": 0.2, "b": 0.6},
        search=LEAST_SEARCH | {"v_star": list(map(float, grid))},
        robustness={"splits": 2},
    )
    chosen = ds.open_results(results, "optima").tuned_v_star.squeeze().to_series()
    lower, upper = ([exact_gain(v, n, p, s, s + a / 2) for v in grid] for s in (0, a / 2))
    assert chosen["average"] == float(grid[np.argmax(np.add(lower, upper))])
    assert chosen["worst"] == float(grid[np.argmax(lower)])


@pytest.mark.filterwarnings("ignore::drawsweep.NotTruthfulWarning")
def test_ties_go_to_the_least_k_and_then_the_least_c():
    class Tabled:
        def __init__(self, k, c):
            self.price = [[0.1, 0.5, 0.5], [0.5 + 1e-13, 0.2, 0.2]][int(k)][int(c)]

        def prices(self, ranked):
            return np.full(len(ranked), self.price)

    auctions = [{"rule": Tabled, "search": {"k": [0, 1], "c": [0, 1, 2]}}]
    best = ds.best_parameters(stats.uniform(), 2, auctions=auctions, simulations=2, **LEAST_SEARCH)
    assert best.parameters["tabled"] == {"k": 0, "c": 1}
    for values in (ds.mixture(stats.uniform()), ds.mixture(stats.expon()), points({3: 1})):
        assert ds.best_parameters(values, 30).k == 1


def test_an_optimum_at_the_end_of_the_search_is_pointed_out():
    with pytest.warns(UserWarning, match="v_star"):
        ds.best_parameters(ds.mixture(stats.uniform()), 2, v_star=[0.1, 0.2])


def test_tunings_look_at_the_base_the_mean_and_the_worst_variant(paper):
    scenario = {"n": 10, "np": 0.3, "a": 0.2, "b": 0.8}
    draw = ds.open_results(paper.results).draw.sel(scenario).load()
    optima = ds.open_results(paper.results, "optima").sel(scenario)
    variants = draw.isel(variant=slice(1, None))
    merits = {
        "base": draw.isel(variant=0),
        "average": variants.mean("variant"),
        "worst": variants.min("variant"),
    }
    chosen = set()
    for tuning, merit in merits.items():
        k, c = (optima[name].sel(tuning=tuning).values.item() for name in ("tuned_k", "tuned_c"))
        assert merit.sel(k=k, c=c).item() == pytest.approx(merit.max().item(), abs=1e-12)
        chosen.add((k, c))
    assert len(chosen) == 3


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
