"""The default run, held to an independent solver and to the published tables."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import drawsweep as ds
from drawsweep.report.paper.published import beside_published
from tests.studies import CHECKOUT, read_table

EXPECTED = pd.read_csv(CHECKOUT / "tests/data/expected_by_n.csv")
AUCTIONS = ["second_price", "reserve", "myerson", "draw"]


@pytest.fixture
def table(paper):
    return lambda name: read_table(paper.results / "tables", name)


def test_optima_are_the_independent_solvers(table):
    ours = table("optima")
    pd.testing.assert_frame_equal(ours, EXPECTED, rtol=0, atol=1e-9)
    assert ours[["k", "c", "v_star"]].equals(EXPECTED[["k", "c", "v_star"]])


@pytest.mark.parametrize(
    "name, largest", [("efficiency", 0.47), ("original", 0.49), ("robustness", 2.45)]
)
def test_the_published_tables_are_within_the_known_gaps(table, name, largest):
    both = beside_published(table(name), name)
    printed = both.filter(regex="_paper$")
    gaps = printed.to_numpy() - both[printed.columns.str.removesuffix("_paper")].to_numpy()
    assert gaps.shape[0] == 20
    assert np.abs(gaps).max() <= largest


def test_pooling_adds_revenue_before_dividing(table):
    for name, prefix in (("original", ""), ("robustness", "robust_")):
        for suffix, keys in (("", ["np", "a", "b"]), ("_by_n", ["n", "np", "a", "b"])):
            sums = EXPECTED.groupby(keys)[[prefix + auction for auction in AUCTIONS]].sum()
            percent = 100 * sums.div(sums[f"{prefix}draw"], axis=0)
            assert table(name + suffix)[AUCTIONS].values == pytest.approx(percent.values, abs=1e-6)
    shortfalls = table("summary").query("table == 'robustness'")["mean"]
    assert shortfalls.round(2).tolist() == [22.88, 27.42, 28.01]


def test_robust_parameters_are_the_best_of_the_cube(paper, table):
    point = {"n": 20, "np": 0.3, "a": 0.4, "b": 0.8}
    cube = ds.open_results(paper.results).sel(point).load()
    varied = cube.sel(variant=slice(1, None))
    rows = table("robust_parameters").set_index([*point, "auction", "tuning"]).sort_index()
    for auction, parameters in (("draw", ["k", "c"]), ("reserve", ["v_star"])):
        for tuning, merit in (("average", varied.mean), ("worst", varied.min)):
            row = rows.loc[*point.values(), auction, tuning]
            assert row[tuning] == pytest.approx(merit("variant")[auction].max().item(), abs=1e-12)
            chosen = cube[auction].sel({name: row[name] for name in parameters}).values
            ceiling, best_on_base = varied.myerson_refit.values, cube[auction][0].max().item()
            assert row["base_cost"] == pytest.approx(100 - 100 * chosen[0] / best_on_base)
            assert row["greatest_regret"] == pytest.approx(100 - 100 * min(chosen[1:] / ceiling))
            mean_regret = 100 - 100 * chosen[1:].sum() / ceiling.sum()
            assert row["average_regret"] == pytest.approx(mean_regret)
    fair = table("fair_by_n").set_index([*point, "tuning"]).loc[*point.values(), "average"]
    best = varied.mean("variant").max()
    assert fair["reserve"] == pytest.approx(100 * best.reserve.item() / best.draw.item())


def test_the_store_opens_plainly_and_explains_itself(paper):
    cube = xr.open_zarr(paper.results / "revenue.zarr")  # a warning would fail the test
    assert cube.draw.dims == ("n", "np", "a", "b", "variant", "k", "c")
    one = cube.draw.sel(np=0.3, c=0.47, a=0.2, b=0.6, variant=0)
    assert (one.isnull() == (cube.k >= cube.n)).all()
    assert cube.low_start.sel(a=0.4, variant=2) == 0.2
    assert json.loads(cube.attrs["config"])["search"]["c"]["step"] == 0.01
    assert cube.attrs["drawsweep_version"] == ds.__version__
    for store in (cube, xr.open_zarr(paper.results / "optima.zarr")):
        assert all(v.attrs["long_name"] and v.attrs["units"] for v in store.variables.values())


def test_tables_come_in_three_formats(paper):
    tables = paper.results / "tables"
    assert "| second_price |" in " ".join((tables / "original.md").read_text().split())
    assert r"second\_price" in (tables / "original.tex").read_text()


def test_lint_passes(paper):
    assert "good condition" in paper.ask("--lint")
