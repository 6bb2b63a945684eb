"""The report's parts that need no study."""

import csv

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import drawsweep as ds
from drawsweep.config.study import Config
from drawsweep.pipeline.headline import headline
from drawsweep.report import findings, market_words, response, words
from drawsweep.report.paper.published import is_the_papers_study
from drawsweep.report.results import Results
from drawsweep.report.revenue_curve import RevenueCurve
from drawsweep.report.standings import Standings
from drawsweep.report.style import auction_styles
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

MANY = [{"name": f"{'long_' * 9}{i}", "rule": "posted_price"} for i in range(40)]


def plan_of(**settings):
    return Plan(Config.checked(settings))


def write_tables(folder, plan, gains, liars=()):
    """Draw gains 5% over any auction that `gains` leaves out."""
    names = [alternative.name for alternative in plan.compared]
    tables = {
        "efficiency": [["draw"], [98]],
        "off_grid": [["auction", "gain", "better_rule"]],
        "auctions": [["auction", "truthful"], *([name, name not in liars] for name in names)],
        "summary": [["table", "auction", "mean"]]
        + [[case, x, gains.get(x, 5)] for case in words.CASES for x in names if x != "draw"],
    }
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)


def test_many_auctions_differ_in_look_and_keep_the_headline_short(tmp_path):
    plan = plan_of(auctions=MANY)
    styles = auction_styles(plan.compared).values()
    assert len({to_hex(s["color"]) for s in styles}) == len({s["marker"] for s in styles}) == 44

    liars, best = [added["name"] for added in MANY[:20]], MANY[33]["name"]
    write_tables(tmp_path / "tables", plan, dict.fromkeys(liars, -50) | {best: -25}, liars)
    text = headline(plan, Folder(tmp_path))
    assert len(text) < 1500
    assert "_33” earns the most" in text
    assert "Draw earns 20.0% less" in text


def test_the_opening_says_no_more_than_the_tables_do(tmp_path):
    """Of two scenarios, entry and a ring under the reserve are solved only in the first."""
    grid = {"n": 4, "np": 0.1, "a": 0.2, "b": 0.8, "rho": [0, 0.5]}
    robustness = {"splits": [], "cheats": {"ring": 2}}
    plan = plan_of(grid=grid, model={"risk_aversion": "rho"}, robustness=robustness)
    write_tables(tmp_path / "tables", plan, {"reserve": -5})
    names = [alternative.name for alternative in plan.compared]
    revenue = {"second_price": [1, 1], "reserve": [3, 8], "myerson": [4, 11], "draw": [2, 10]}
    tables = {
        "optima": grid | revenue | {"k": 2, "c": 0.5, "v_star": 0.5},
        "break_even": grid | {"rho": 0.0, "auction": names, "entry_cost": [None, 0.1, 0.1, 0.2]},
        "cheating": {
            "auction": names * 2,
            "honest": [0, 10, 10, 10] * 2,
            "ring": [0, 9, 9, 9, 0, None, 9, 9],
        },
    }
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"tables/{name}.csv", index=False)
    results = Results(plan, Folder(tmp_path))
    verdict, *others = findings.findings(results)
    assert "Reserve earns the most" in verdict and "by mean revenue, Draw does best" in verdict
    assert "That covers only 1 of the 2 scenarios" in next(x for x in others if "20.0% of" in x)
    lost = response.cheating(results).ring.tolist()
    assert lost == pytest.approx([0, np.nan, 10, 10], nan_ok=True)


def test_the_papers_figures_stand_only_beside_parameters_chosen_for_revenue():
    assert is_the_papers_study(Config()) and not is_the_papers_study(Config(surplus_weight=1))


def test_a_lead_within_the_noise_names_no_winner(tmp_path):
    plan = plan_of(auctions=["posted_price"])
    write_tables(tmp_path, plan, {"posted_price": -1})
    assert "too close to call" in Standings(plan, tmp_path).leader({"draw": 0.6})
    assert "Posted price earns the most" in Standings(plan, tmp_path).leader({"draw": 0.1})


@pytest.mark.parametrize("simulations, names_a_winner", [(10_000, False), (10**8, True)])
def test_the_terminal_names_no_winner_that_may_be_noise(tmp_path, simulations, names_a_winner):
    plan = plan_of(auctions=["posted_price"], engine="monte_carlo", simulations=simulations)
    write_tables(tmp_path, plan, {"posted_price": -1})
    assert ("earns the most" in Standings(plan, tmp_path).leader()) == names_a_winner


@pytest.mark.parametrize(
    ("model", "sentence"),
    [
        ({}, "Exactly n bidders come to each sale."),
        ({"turnout": "poisson"}, "Poisson, with mean n."),
        ({"turnout": {"binomial": 0.8}}, "comes with chance 0.8."),
        ({"turnout": {"counts": {"2": 0.4, "6": 0.6}}}, "2 (chance 0.4) or 6 (chance 0.6)."),
        ({"common": {"uniform": [1, 2]}}, "It is uniform from 1 to 2."),
        ({"known_high": 1}, "known to have a high value is 1."),
        ({"known_high": 1, "turnout": "poisson"}, "it is the rest whose number varies."),
        ({"low": {"beta": [2, 5]}, "epsilon": 0.1}, "shape is beta(2, 5)"),
        ({"mixture": [{"weight": 1, "beta": [2, 3], "range": [0, 9]}]}, "beta(2, 3) from 0 to 9"),
    ],
)
def test_the_market_in_words_as_assumed_and_as_a_variant(model, sentence):
    assert sentence in " ".join(market_words.as_assumed(plan_of(model=model, grid={"n": 6})))
    plan = plan_of(robustness={"splits": [], "models": [model or {"turnout": "fixed"}]})
    assert sentence in market_words.other_models(plan)[1]


def test_variants_are_reworded_but_stored_as_before():
    robustness = {"splits": 4, "high_shifts": -0.1, "np_factors": 2}
    stored = ds.study_cube({"robustness": robustness}).variant_label.values.tolist()
    assert stored[4:] == ["low mode in part 4 of 4", "high mode -0.1", "np × 2"]
    assert list(map(words.variant, plan_of(robustness=robustness).variants[4:])) == [
        "Low values at 75–100% of their range",
        "High values 0.1 lower",
        "High values 2 times as likely",
    ]


@pytest.mark.parametrize(
    ("parts", "reserve", "lotteries"),
    [
        ([{"weight": 1, "uniform": [0, 1]}], 0.5, []),
        (
            [{"weight": 0.75, "uniform": [0, 3]}, {"weight": 0.25, "uniform": [3, 8]}],
            2,
            [(11 - 5**0.5) / 2, (7 - 5**0.5) / 2],
        ),
        ([{"weight": w / 6, "point": x} for w, x in ((3, 2), (1, 3), (2, 5))], 2, [5, 2]),
    ],
)
def test_the_drawn_ironing_is_the_known_one(parts, reserve, lotteries):
    curve = RevenueCurve.of(ds.mixture(*parts), 0)
    assert curve.prices[curve.reserve] == pytest.approx(reserve, abs=0.005)
    ends = np.array(curve.lotteries(), dtype=int).ravel()
    assert curve.prices[ends] == pytest.approx(lotteries, abs=0.005)
