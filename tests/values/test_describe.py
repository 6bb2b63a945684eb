import numpy as np
import pytest
from scipy import stats

import drawsweep as ds
from tests.markets import DOLLARS, LEAST_SEARCH, added, points


def demand(values, prices, **options):
    """The chance of a value of each price or more, as the engine has it.

    The price is posted to one bidder or two, so a chance q sells with chance (3q − q²)/2.
    """
    prices = np.array(prices)
    kept = 2 * prices.max()
    market = {"turnout": {"counts": {1: 0.5, 2: 0.5}}, "seller_value": kept}
    revenue = added(values, 2, "posted_price", {"price": prices}, **market, **options)
    sold = (kept - revenue.values) / (kept - prices)
    return (3 - np.sqrt(9 - 8 * sold)) / 2


def test_config_components_mean_what_the_docs_say():
    x = np.linspace(0, 1200, 241)
    expected = 0.5 * stats.uniform(0, 300).sf(x) + 0.1 * (
        stats.beta(2, 5, 100, 300).sf(x)
        + stats.norm(800, 50).sf(x)
        + stats.lognorm(0.4, scale=np.exp(5)).sf(x)
        + stats.expon(scale=120).sf(x)
        + (x <= 250)
    )
    assert demand(ds.mixture(*DOLLARS), x) == pytest.approx(expected, abs=1e-10)


def test_modes_are_shapes_stretched_over_their_intervals():
    shapes = {"low": {"beta": [2, 5]}, "high": {"normal": [0.5, 0.25]}}
    values, x = ds.bimodal(p=0.2, a=0.4, b=0.6, epsilon=0.1, **shapes), np.linspace(0, 1, 101)
    expected = (
        0.7 * stats.beta(2, 5, 0, 0.4).sf(x)
        + 0.1 * stats.uniform(0.4, 0.2).sf(x)
        + 0.2 * stats.truncnorm(-2, 2, 0.8, 0.1).sf(x)
    )
    assert demand(values, x) == pytest.approx(expected, abs=1e-10)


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
@pytest.mark.filterwarnings("ignore:.*below 0")
def test_any_scipy_distribution_is_tabulated_and_sampled_truncated_at_0(frozen):
    values, x = ds.mixture(frozen), np.linspace(0.013, 9.013, 37)
    expected = frozen.sf(x) / frozen.sf(-1e-300)
    assert demand(values, x) == pytest.approx(expected, abs=1e-9)
    sample = values.sample(np.random.default_rng(0), (40_000, 1))
    assert (sample > x).mean(axis=0) == pytest.approx(expected, abs=0.011)


@pytest.mark.parametrize("frozen", [stats.pareto(1), stats.cauchy(), stats.halfcauchy()])
def test_no_finite_mean_is_refused(frozen):
    with pytest.raises(ds.DrawsweepError, match="no finite mean"):
        ds.mixture(frozen)


def test_the_papers_variants_follow_i_then_j():
    cube = ds.revenue_cube(ds.bimodal(p=0.1, a=0.3, b=0.6), 2, robustness={}, **LEAST_SEARCH)
    intervals = np.column_stack([cube.low_start, cube.low_stop])
    assert len(intervals) == 21
    assert np.ravel(intervals[:4]) == pytest.approx([0, 0.3, 0, 0.15, 0.15, 0.3, 0, 0.1])
    assert intervals[-1] == pytest.approx((0.25, 0.3))


def test_variants_move_a_mixtures_first_component():
    boxes = ds.mixture({"weight": 0.5, "uniform": [10, 40]}, {"weight": 0.5, "point": 100})
    _, _, middle_third, _ = demand(boxes, [20, 25, 30, 100], robustness={"splits": [3]})
    assert middle_third == pytest.approx([1, 0.75, 0.5, 0.5])

    atoms = points({4: 0.5, 9: 0.5})
    _, lower_half, _ = demand(atoms, [2, 2.000001, 9, 9.000001], robustness={"splits": [2]})
    assert lower_half == pytest.approx([1, 0.5, 0.5, 0])


def test_values_shifted_below_0_count_as_0():
    robustness = {"splits": [], "high_shifts": [-0.25]}
    _, shifted = demand(stats.uniform(), [0, 1e-12, 0.5], robustness=robustness)
    assert shifted == pytest.approx([1, 0.75, 0.25])
