"""The best parameters are the best: by default, off a user's grid, and with `continuous`."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from benchmarks.search import TARGETS, random_case, shortfalls
from tests.space.markets import seeds
from tests.studies import SMALL, Study

PAPER = ds.bimodal(p=0.03, a=0.2, b=0.8)
BUYING = {"lowest_wins": True, "seller_value": 3}
LONG_TAIL = ds.mixture((0.97, stats.uniform(0, 0.2)), (0.03, stats.lognorm(2.5, 0.8, 0.1)))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("seed", seeds(10))
def test_each_search_is_close_to_a_far_denser_one(seed):
    case = random_case(seed)
    for kind, shortfall, cells in shortfalls(case):
        assert shortfall <= TARGETS[kind], (kind, cells, case)


@pytest.mark.parametrize(
    ("values", "n", "options", "auction", "attainable"),
    [
        (stats.uniform(1, 1), 5, {"entry": {"cost": 0.3}}, "reserve", 0.9252),  # with none
        (stats.uniform(0, 1), 4, {"entry": {"cost": 0.2}, **BUYING}, "reserve", 0.8561),  # likewise
        (LONG_TAIL, 10, {}, "draw", 0.256078),
        (LONG_TAIL, 10, {}, "reserve", 0.216808),
        (ds.bimodal(p=0.1, a=0.2, b=0.8), 2, {"turnout": "poisson"}, "draw", 0.085263),  # k = n
    ],
)
def test_the_default_search_finds_what_lies_off_its_grid(values, n, options, auction, attainable):
    best = ds.best_parameters(values, n, **options)
    assert best.revenue[auction] == pytest.approx(attainable, rel=0.01)


def test_a_grids_answer_within_one_percent_stands():
    best, fine = (ds.best_parameters(PAPER, 10, continuous=each) for each in (False, True))
    assert (best.k, best.c, best.v_star) == (3, 0.57, 0.8)
    assert best.revenue["draw"] < fine.revenue["draw"] < 1.01 * best.revenue["draw"]


def test_a_users_grid_is_kept_and_the_rule_that_the_warning_names_earns_more():
    with pytest.warns(UserWarning, match="off your grid") as caught:
        table = ds.compare(PAPER, 10, c=[0.1, 0.2])
    assert table.rule["draw"].c in (0.1, 0.2)
    assert caught[0].filename == __file__
    k, c = re.search(r"k = (\d+), c = (0\.\d+)", str(caught[0].message)).groups()
    named = ds.compare(PAPER, 10, auctions={"named": ds.Draw(int(k), float(c))})
    assert named.revenue["named"] > 1.01 * table.revenue["draw"]


def test_a_good_grid_of_ones_own_draws_no_warning():
    with warnings.catch_warnings(action="error"):
        assert ds.best_parameters(PAPER, 10, c=[0.5, 0.57], v_star=[0.7, 0.8]).c == 0.57


@pytest.mark.parametrize("tuning", ["average", "worst"])
def test_a_notebook_tunes_as_a_study_does(small, tuning):
    rows = pd.read_csv(small.results / "tables/robust_parameters.csv")
    row = rows.query("auction == 'draw' and tuning == @tuning").iloc[0]
    values = ds.bimodal(p=row["np"] / row["n"], a=row["a"], b=row["b"])
    found = ds.compare(values, int(row["n"]), tuning=tuning, robustness=SMALL["robustness"])
    found = found.loc["draw"]
    assert (found.rule.k, found.rule.c) == (row["k"], row["c"])
    columns = ["average", "worst", "average_regret", "greatest_regret"]
    assert found[columns].tolist() == pytest.approx(row[columns].tolist())


@pytest.mark.parametrize("options", [{"tuning": "avarage", "robustness": {}}, {"tuning": "worst"}])
def test_a_tuning_is_known_and_has_variants(options):
    with pytest.raises(ds.DrawsweepError, match="tuning"):
        ds.compare(PAPER, 10, **options)


@pytest.mark.parametrize(
    ("values", "n", "rule", "revenue"),
    [
        (stats.uniform(), 3, ds.Ironed(0.4, 0.7, 0.2), 0.49075),
        (PAPER, 10, ds.Ironed(0.06, 0.8, 0.02), 0.232591),
    ],
)
def test_ironed_earns_what_its_closed_form_gives(values, n, rule, revenue):
    table = ds.compare(values, n, auctions={"it": rule})
    assert table.revenue["it"] == pytest.approx(revenue, abs=1e-6)
    assert table.truthful["it"]


@pytest.mark.parametrize(("n", "p", "best"), [(10, 0.03, 0.212456), (50, 0.01, 0.332501)])
def test_ironed_is_tuned_for_the_variants(n, p, best):
    options = {"auctions": ["ironed"], "robustness": {}, "tuning": "average", "continuous": True}
    table = ds.compare(ds.bimodal(p=p, a=0.2, b=0.8), n, **options)
    assert table.average["ironed"] == pytest.approx(best, rel=1e-3)


def test_the_best_ironed_rule_is_myersons_in_the_papers_market():
    table = ds.compare(PAPER, 10, auctions=["ironed"], continuous=True)
    assert table.revenue["ironed"] == pytest.approx(table.revenue["myerson"], rel=1e-4)


def test_tuning_myerson_halves_draws_lead_in_the_papers_study(paper):
    summary = pd.read_csv(paper.results / "tables/summary.csv")
    last = summary.iloc[-1]
    assert (last["table"], last["auction"]) == ("fair", "tuned_myerson")
    assert last[["mean", "least", "greatest"]].tolist() == pytest.approx(
        [16.03, 4.37, 23.81], abs=0.1
    )
    assert re.search(rf"Myerson, tuned +{last['mean']:.2f}", paper.output)
    assert f"{last['mean']:.1f}%" in (paper.results / "report.html").read_text()

    optima = ds.open_results(paper.results, "optima")
    tuned = optima.tuned_myerson.sel(tuning="average", variant=slice(1, None)).mean("variant")
    for lesser in optima.myerson, optima.tuned_reserve.sel(tuning="average"):
        assert (tuned >= lesser.sel(variant=slice(1, None)).mean("variant") - 1e-12).all()
    assert (optima.tuned_myerson <= optima.myerson_refit + 1e-12).all()


def test_a_study_keeps_its_own_grid_unless_continuous_and_says_what_lies_off_it(tmp_path):
    config = {"grid": {"n": 10, "np": 0.3, "a": 0.2, "b": 0.8}, "robustness": {"splits": []}}
    study = Study(tmp_path / "own", config | {"search": {"c": [0.1, 0.2]}})
    study.in_process()
    assert ds.open_results(study.results, "optima").c.values.item() in (0.1, 0.2)
    (row,) = pd.read_csv(study.results / "tables/off_grid.csv").itertuples()
    assert row.auction == "draw"
    assert row.gain > 1
    assert row.better_rule in (study.results / "report.html").read_text()

    study = Study(tmp_path / "fine", config | {"search": {"c": [0.1, 0.2], "continuous": True}})
    study.in_process()
    best = ds.best_parameters(PAPER, 10, continuous=True).revenue["draw"]
    assert ds.open_results(study.results, "optima").draw.values.item() == pytest.approx(
        best, rel=1e-6
    )
    assert ds.open_results(study.results).c.values.tolist() == [0.1, 0.2]


def test_virtual_values_have_their_closed_forms():
    x = np.array([0.1, 0.5, 2.0])
    assert ds.mixture((1, stats.expon())).virtual(x) == pytest.approx(x - 1)
    assert ds.mixture((1, stats.expon())).virtual(x, ironed=True) == pytest.approx(x - 1, abs=1e-4)


def test_ironed_virtual_values_rise_and_are_flat_over_myersons_lottery():
    ((low, high),) = ds.Myerson.optimal(PAPER).lotteries
    x = np.linspace(0, 1, 501)
    ironed, is_inside = PAPER.virtual(x, ironed=True), (low < x) & (x < high)
    assert (np.diff(ironed) >= -1e-9).all()
    revenue_at = [price * (1 - PAPER.cdf(price)) for price in (low, high)]
    slope = (revenue_at[0] - revenue_at[1]) / (PAPER.cdf(high) - PAPER.cdf(low))
    assert ironed[is_inside] == pytest.approx(slope)
    assert ironed[x < low] == pytest.approx(PAPER.virtual(x[x < low]))
