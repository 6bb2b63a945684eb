import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from drawsweep.config.robustness import Robustness
from drawsweep.market.market import Group, Market
from drawsweep.market.variants import Variant, variants
from drawsweep.values.table import demand, tabulate
from tests.markets import DOLLARS, points


def test_config_components_mean_what_the_docs_say():
    x = np.linspace(0, 1200, 241)
    expected = 0.5 * stats.uniform(0, 300).sf(x) + 0.1 * (
        stats.beta(2, 5, 100, 300).sf(x)
        + stats.norm(800, 50).sf(x)
        + stats.lognorm(0.4, scale=np.exp(5)).sf(x)
        + stats.expon(scale=120).sf(x)
        + (x <= 250)
    )
    assert demand(tabulate(ds.mixture(*DOLLARS)), x) == pytest.approx(expected, abs=1e-10)


def test_modes_are_shapes_stretched_over_their_intervals():
    shapes = {"low": {"beta": [2, 5]}, "high": {"normal": [0.5, 0.25]}}
    values, x = ds.bimodal(p=0.2, a=0.4, b=0.6, epsilon=0.1, **shapes), np.linspace(0, 1, 101)
    expected = (
        0.7 * stats.beta(2, 5, 0, 0.4).sf(x)
        + 0.1 * stats.uniform(0.4, 0.2).sf(x)
        + 0.2 * stats.truncnorm(-2, 2, 0.8, 0.1).sf(x)
    )
    assert demand(tabulate(values), x) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    "frozen",
    [
        stats.norm(1, 2),
        stats.norm(-2, 1),
        stats.gamma(0.3),
        stats.t(3, 2),
        stats.laplace(3),
        stats.weibull_min(0.6),
        stats.poisson(4),
        stats.binom(7, 0.3),
        stats.binom(5, 0.3, loc=0.3),
        stats.poisson(2, 1.1),
        stats.rv_discrete(values=([1.5, 4], [0.7, 0.3]))(),
        stats.rv_histogram(([5, 0, 2], [0, 1, 2, 3]), density=False)(),
    ],
    ids=lambda frozen: frozen.dist.name,
)
@pytest.mark.filterwarnings("ignore:98% of norm")
def test_any_scipy_distribution_is_tabulated_and_sampled_truncated_at_0(frozen):
    values, x = ds.mixture(frozen), np.linspace(0.013, 9.013, 37)
    expected = frozen.sf(x) / frozen.sf(-1e-300)
    assert demand(tabulate(values), x) == pytest.approx(expected, abs=1e-9)
    sample = values.sample(np.random.default_rng(0), (40_000, 1))
    assert (sample > x).mean(axis=0) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("frozen", [stats.pareto(1), stats.cauchy(), stats.halfcauchy()])
def test_no_finite_mean_is_refused(frozen):
    with pytest.raises(ds.DrawsweepError, match="no finite mean"):
        ds.mixture(frozen)


def market(values):
    return Market(2, (Group("", None, values),))


def test_the_papers_variants_follow_i_then_j():
    base = market(ds.bimodal(p=0.1, a=0.3, b=0.6))
    intervals = [variant.low_interval(base) for variant in variants(Robustness())]
    assert len(intervals) == 21
    assert np.ravel(intervals[:4]) == pytest.approx([0, 0.3, 0, 0.15, 0.15, 0.3, 0, 0.1])
    assert intervals[-1] == pytest.approx((0.25, 0.3))


def test_variants_move_a_mixtures_first_component():
    boxes = ds.mixture({"weight": 0.5, "uniform": [10, 40]}, {"weight": 0.5, "point": 100})
    assert Variant(3, 2).applied_to(market(boxes)).values.components[0].support == pytest.approx(
        (20, 30)
    )
    assert Variant(2, 1).applied_to(market(points({4: 0.5, 9: 0.5}))).values.atoms() == {
        2: 0.5,
        9: 0.5,
    }


def test_values_shifted_below_0_count_as_0():
    shifted = Variant(high_shift=-0.25).applied_to(market(ds.mixture(stats.uniform()))).values
    assert demand(tabulate(shifted), [0, 1e-12, 0.5]) == pytest.approx([1, 0.75, 0.25])
