from itertools import product

import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import CURVED, points


def test_algorithm_1_is_the_optimum_on_the_papers_grid():
    paper = ds.study_cube({})
    for n, high, a, b in product(*(paper[axis].values.tolist() for axis in ("n", "np", "a", "b"))):
        closed = ds.bu_myerson(p=high / n, a=a, b=b)
        ironed = ds.Myerson.optimal(ds.bimodal(p=high / n, a=a, b=b))
        assert ironed.reserve == pytest.approx(closed.x_min, abs=1e-10) == a / (2 - 2 * high / n)
        assert np.ravel(ironed.lotteries) == pytest.approx([closed.x_ll, closed.x_cut], abs=1e-10)
        assert closed.beta_0 > 0


def test_algorithm_1_says_where_it_is_not_optimal():
    with pytest.warns(ds.NotOptimalWarning, match="Myerson.optimal"):
        ds.bu_myerson(p=0.02, a=0.47, b=0.61, epsilon=0.25)


def test_algorithm_1_survives_modes_of_equal_density():
    assert ds.bu_myerson(p=0.5, a=0.25, b=0.75).reserve == 0.75  # here the paper divides by C = 0


@pytest.mark.parametrize(
    "frozen, seller_value, reserve",
    [(stats.uniform(), 0.4, 0.7), (stats.expon(scale=3), 1, 4), (stats.uniform(6, 4), 0, 6)],
)
def test_regular_values_need_only_a_reserve(frozen, seller_value, reserve):
    rule = ds.Myerson.optimal(ds.mixture(frozen), seller_value)
    assert rule.reserve == pytest.approx(reserve, abs=1e-8)
    assert rule.lotteries == ()


@pytest.mark.parametrize("frozen", [stats.norm(8, 1), stats.lognorm(0.5), stats.beta(2.5, 3.5)])
def test_rounding_in_the_tails_makes_no_lotteries(frozen):
    assert ds.Myerson.optimal(ds.mixture(frozen)).lotteries == ()


def test_there_is_a_lottery_between_each_two_modes():
    assert len(ds.Myerson.optimal(ds.mixture(*CURVED["three modes"])).lotteries) == 2


def test_point_masses_iron_as_their_virtual_values_do():
    assert ds.Myerson.optimal(points({2: 1 / 2, 3: 1 / 6, 5: 1 / 3})) == ds.Myerson(2, ((2, 5),))


def test_a_seller_who_values_it_most_keeps_the_object():
    best = ds.best_parameters(ds.mixture(stats.uniform()), 3, seller_value=2)
    assert best.revenue["myerson"] == 2
