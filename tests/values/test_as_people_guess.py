"""What the notebook functions take for values, and what `Values` offers."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import drawsweep as ds
from tests.markets import DOLLARS, LEAST_SEARCH, points


@pytest.mark.filterwarnings("ignore:.* below 0")
@pytest.mark.parametrize(
    "newer, frozen",
    [
        (stats.Normal(mu=1, sigma=2), stats.norm(1, 2)),
        (stats.Uniform(a=2, b=5), stats.uniform(2, 3)),
        (stats.exp(stats.Normal(mu=0, sigma=0.5)), stats.lognorm(0.5)),
        (stats.Binomial(n=7, p=0.3), stats.binom(7, 0.3)),
    ],
    ids=range(4),
)
def test_either_kind_of_scipy_distribution(newer, frozen):
    ours, theirs = (ds.compare(given, 3).drop(columns="rule") for given in (newer, frozen))
    pd.testing.assert_frame_equal(ours, theirs, atol=1e-7)
    assert ds.mixture(newer).sample(20_000, seed=0).mean() == pytest.approx(
        frozen.expect(lb=0, conditional=True), rel=0.02
    )


def test_scipys_own_mixture():
    given = stats.Mixture(
        [stats.Uniform(a=0, b=0.2), stats.Uniform(a=0.8, b=1)], weights=[0.97, 0.03]
    )
    expected = ds.best_parameters(ds.bimodal(p=0.03, a=0.2, b=0.8), 10).revenue
    assert ds.best_parameters(given, 10).revenue == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("container", [list, np.array, pd.Series, pd.DataFrame])
def test_observed_values_are_equally_likely(container):
    best = ds.best_parameters(container([5, 2, 3, np.nan, 2, 5, 2]), 2)
    expected = {"second_price": 89 / 36, "reserve": 25 / 9, "myerson": 3, "draw": 89 / 36}
    assert best.revenue == pytest.approx(expected, abs=1e-12)


def test_very_many_observed_values_are_pooled():
    values = ds.mixture(np.linspace(0, 1, 100_000))
    assert len(values.atoms()) == 20_000
    assert ds.revenue_cube(values, 2, **LEAST_SEARCH).second_price == pytest.approx(1 / 3, abs=1e-5)


@pytest.mark.parametrize(
    "values",
    [None, 3, "uniform", [], [-1, 2], [0, 0], np.ones((3, 3)), {"a": 1}, stats.Normal, stats.beta],
)
def test_what_describes_no_values_is_refused(values):
    with pytest.raises(ds.DrawsweepError):
        ds.compare(values, 3)


def test_a_list_of_n():
    values, sizes = stats.uniform(), [2, 5]
    cube = ds.revenue_cube(values, sizes)
    assert cube.second_price.values == pytest.approx([1 / 3, 4 / 6])
    assert (cube.draw.isnull() == (cube.k >= cube.n)).all()
    assert ds.best_parameters(values, range(2, 4)) == {
        n: ds.best_parameters(values, n) for n in (2, 3)
    }
    table = ds.compare(values, np.array(sizes))
    assert table.loc[(5, "second_price"), "revenue"] == pytest.approx(4 / 6)
    with pytest.raises(ds.DrawsweepError, match=r"no option 'vstar'\. Did you mean 'v_star'"):
        ds.compare(values, 2, vstar=1)


def test_pdf_cdf_sample_and_repr():
    values, x = ds.mixture(*DOLLARS), np.array([-1, 120, 250, 790])
    parts = [
        stats.beta(2, 5, 100, 300),
        stats.norm(800, 50),
        stats.lognorm(0.4, 0, np.exp(5)),
        stats.expon(0, 120),
    ]
    for method, atom in (("pdf", 0), ("cdf", x >= 250)):
        box, *others = (getattr(part, method)(x) for part in [stats.uniform(0, 300), *parts])
        assert getattr(values, method)(x) == pytest.approx(0.5 * box + 0.1 * (sum(others) + atom))
    assert points({2: 1}).cdf(2) == 1
    assert values.sample((4, 3), seed=1).shape == (4, 3)
    assert np.array_equal(values.sample(5, 1), values.sample(np.random.default_rng(1), (5,)))
    assert repr(
        ds.mixture((0.9, stats.gamma(2, scale=5)), {"weight": "rest", "normal": [80, 5]})
    ) == ("Values(0.9 × gamma(2, scale=5) + 0.1 × normal(80, 5))")


def test_the_plot_shows_the_density_and_the_point_masses():
    figure = Figure()
    axes = ds.mixture({"weight": 0.8, "uniform": [0, 4]}, {"weight": 0.2, "point": 9}).plot(
        figure.subplots()
    )
    assert axes.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(0.2)
    assert figure.axes[1].containers[0].markerline.get_xydata().tolist() == [[9, 0.2]]


def test_a_mixture_takes_a_list_and_samples_as_scipy_does():
    parts = [(0.9, stats.uniform(0, 100)), (0.1, stats.uniform(500, 100))]
    listed = ds.mixture(parts)
    assert listed.mean == pytest.approx(100)
    assert (listed.sample(9, random_state=1) == ds.mixture(*parts).sample(9, seed=1)).all()


def test_the_table_shows_an_added_auctions_parameters_and_warns_at_their_edge():
    posted = {"rule": "posted_price", "search": {"price": [0.1, 0.2, 0.3]}}
    with pytest.warns(UserWarning, match="posted_price.* price = 0.66"):
        table = ds.compare(stats.uniform(), 4, auctions=[posted])
    assert table.parameters["posted_price"] == {"price": 0.3}
