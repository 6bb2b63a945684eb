import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from drawsweep.bids.advice.formats import unshaded, with_winners_filled_in
from drawsweep.bids.advice.history import History
from drawsweep.config.load import load_config
from drawsweep.values.describe import values_of
from tests.studies import CHECKOUT

# Real files that may not be distributed: see docs/bids.md for their sources.
REAL = Path(os.environ.get("DRAWSWEEP_REAL_BIDS", CHECKOUT / "tests/data/real"))


def as_file(bids, **per_auction):
    auction = np.repeat(np.arange(len(bids)), [len(row) for row in bids])
    columns = {name: np.asarray(values)[auction] for name, values in per_auction.items()}
    table = pd.DataFrame({"auction": auction, "bid": np.concatenate(list(bids)), **columns})
    return table.to_csv(index=False)


def sample(values, auctions, n):
    return -np.sort(-values.sample(np.random.default_rng(n), (auctions, n)), axis=1)


@pytest.fixture
def advise(command):
    return lambda content, options="": command("advise", content, f"--json --no-plot {options}")[0]


def true_revenue(advice, values, n):
    cube = ds.revenue_cube(values, n, k=advice["k"], c=advice["c"], v_star=advice["v_star"])
    return cube[advice["auction"].replace("-", "_")].item()


@pytest.mark.parametrize(
    "n, high, a, b",
    [(10, 0.3, 0.2, 0.6), (20, 0.2, 0.4, 0.8), (50, 0.5, 0.2, 0.8), (10, 0.1, 0.4, 0.6)],
)
def test_the_papers_scenarios_get_98_percent_of_the_best_draw(advise, n, high, a, b):
    values = ds.bimodal(p=high / n, a=a, b=b)
    advice, best = advise(as_file(sample(values, 2000, n))), ds.best_parameters(values, n).revenue
    assert true_revenue(advice, values, n) >= 0.98 * best["draw"]
    assert (advice["n"], advice["modes"], advice["warnings"]) == (n, 2, [])
    assert advice["revenue"]["second_price"] == pytest.approx(best["second_price"], rel=0.05)


@pytest.mark.parametrize(
    "frozen",
    [stats.uniform(), stats.norm(100, 15), stats.lognorm(0.8), stats.expon()],
    ids=range(4),
)
def test_one_mode_never_gets_draw(advise, frozen):
    advice = advise(as_file(sample(ds.mixture(frozen), 2000, 5)))
    assert advice["auction"] != "draw"
    assert advice["modes"] == 1


def test_two_bidders_get_a_reserve_and_an_interval_around_its_true_gain(advise):
    advice = advise(as_file(sample(ds.mixture(stats.uniform()), 2000, 2)))
    assert (advice["auction"], advice["v_star"]) == ("reserve", pytest.approx(0.5, abs=0.03))
    assert (
        advice["held_out"]["reserve"]["low"]
        < 5 / 12 - 1 / 3
        < advice["held_out"]["reserve"]["high"]
    )


def test_the_number_of_bidders_varies_as_in_the_data_unless_given(advise):
    bids = [np.random.default_rng(i).random(n) for i, n in enumerate([1, 2, 9] * 600)]
    varying, fixed = advise(as_file(bids)), advise(as_file(bids), "--bidders 3")
    assert varying["revenue"]["second_price"] == pytest.approx((1 / 3 + 8 / 10) / 3, rel=0.02)
    assert (fixed["n"], fixed["revenue"]["second_price"]) == (3, pytest.approx(1 / 2, rel=0.02))


def test_c_stays_under_the_cliff_of_point_masses(advise):
    values = ds.mixture({"weight": 0.96, "point": 1}, {"weight": 0.04, "point": 10})
    advice = advise(as_file(sample(values, 1000, 4)))
    assert (advice["auction"], advice["k"]) == ("draw", 3)
    assert 6.9 < advice["c"] < 7


def test_a_very_rare_high_mode_is_not_missed(advise):
    values = ds.mixture((0.998, stats.uniform(40, 180)), (0.002, stats.uniform(70_000, 30_000)))
    advice = advise(as_file(sample(values, 3000, 3)))
    assert true_revenue(advice, values, 3) > 0.9 * ds.best_parameters(values, 3).revenue["reserve"]


def test_no_sale_is_advised_below_the_sellers_value(advise):
    advice = advise(as_file(sample(ds.mixture(stats.uniform()), 100, 3)), "--seller-value 1.5")
    assert (advice["auction"], advice["v_star"]) == ("reserve", 1.5)


def test_cheap_and_dear_objects_are_no_case_for_a_fixed_c(advise):
    worth = np.where(np.arange(1000) % 10, 1, 8)
    bids = sample(ds.mixture(stats.uniform(0.7, 0.6)), 1000, 6) * worth[:, None]
    pooled = advise(as_file(bids, appraisal=worth))
    assert (pooled["auction"], pooled["modes"]) == ("second-price", 2)
    assert "--scale-by (perhaps 'appraisal')" in pooled["warnings"][0]
    scaled = advise(as_file(bids, appraisal=worth), "--scale-by appraisal")
    assert (scaled["modes"], scaled["warnings"]) == (1, [])


def test_unlike_objects_with_rare_keen_bidders_get_c_as_a_multiple(advise):
    values = ds.mixture((0.96, stats.uniform(0.8, 0.4)), (0.04, stats.uniform(5, 1)))
    worth = np.random.default_rng(0).lognormal(0, 1, (1500, 1))
    advice = advise(as_file(sample(values, 1500, 8) * worth))
    assert (advice["auction"], advice["c"]) == ("draw", None)
    fresh, rule = (
        sample(values, 50_000, 8),
        ds.Draw(advice["k"], lambda y: advice["c_multiple"] * y[0]),
    )
    assert rule.prices(fresh[:3000]).mean() > 1.3 * fresh[:, 1].mean()


def test_ascending_winners_are_filled_in_from_above_their_bid():
    values = sample(ds.mixture(stats.uniform()), 5000, 3)
    bids = np.column_stack([values[:, 1], values[:, 1:]])
    filled = with_winners_filled_in(History({3: bids}), np.random.default_rng(0))
    assert stats.kstest(filled.pooled, "uniform").statistic < 0.02
    assert (filled.tops >= bids[:, 0]).all()


def test_first_price_bids_are_unshaded_for_each_number_of_bidders():
    values = {n: sample(ds.mixture(stats.uniform()), 4000, n) for n in (2, 5)}
    recovered = unshaded(History({n: rows * (n - 1) / n for n, rows in values.items()}))
    for n, rows in values.items():
        assert np.abs(recovered.by_size[n] - rows).mean() < 0.015


@pytest.mark.parametrize("kind", ["ascending", "first-price"])
def test_each_format_recovers_the_second_price_revenue(advise, kind):
    values = sample(ds.mixture(stats.uniform()), 2000, 3)
    bids = values * 2 / 3 if kind == "first-price" else np.minimum(values, values[:, 1:2] + 0.001)
    advice = advise(as_file(bids), f"--format {kind}")
    assert advice["revenue"]["second_price"] == pytest.approx(1 / 2, rel=0.03)


def test_too_little_data_is_refused_with_what_is_needed(advise):
    with pytest.raises(SystemExit, match=r"at least 30 auctions .* 100 bids .* has 10 such"):
        advise(as_file(np.ones((10, 3))))
    with pytest.raises(SystemExit, match="Too little data"):
        advise("bid\n1\n2", "--bidders 5")


def test_the_saved_config_is_the_fit_and_the_plot_is_drawn(command):
    content = as_file(sample(ds.mixture(stats.lognorm(0.5, scale=100)), 300, 4))
    (advice,) = command("advise", content, "--json --save-config study/config.yaml")
    config = load_config([Path("study/config.yaml")])
    cube = ds.revenue_cube(values_of(config.model.mixture), *config.grid.n)
    assert cube.myerson == pytest.approx(advice["revenue"]["myerson"], rel=1e-9)
    assert config.model.mixture[0].lognormal == pytest.approx((np.log(100), 0.5), abs=0.05)
    assert Path("bids.fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not REAL.is_dir(), reason="the real bid files are not distributed")
@pytest.mark.parametrize(
    "item, closing",
    [
        ("Cartier wristwatch", 884.56),
        ("Palm Pilot M515 PDA", 229.08),
        ("Xbox game console", 131.41),
    ],
)
def test_ebay_fits_the_closing_price_or_says_why_not(command, item, closing):
    options = ["--json", "--no-plot", "--format", "ascending", "--where", f"item={item}"]
    (advice,) = command("advise", (REAL / "ebay.csv").read_bytes(), options)
    explained = any("Likely why" in warning for warning in advice["warnings"])
    assert explained != (abs(advice["revenue"]["second_price"] / closing - 1) <= 0.1)


@pytest.mark.skipif(not REAL.is_dir(), reason="the real bid files are not distributed")
def test_timber_runs_as_first_price(advise):
    advice = advise((REAL / "timber.csv").read_bytes(), "--format first-price --scale-by adv_value")
    assert (advice["auctions"], advice["auction"]) == (4267, "second-price")
