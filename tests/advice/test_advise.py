"""The command, and its Python twin. test_promise.py scores the advice against the truth."""

import io
import json
import os
import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import drawsweep as ds
from benchmarks import logs
from benchmarks.logs import KINDS, Kind
from benchmarks.true_markets import (
    TrueMarket,
    constant,
    gamma,
    geometric,
    lognormal,
    poisson,
    uniform,
)
from tests.advice.known_logs import advice_on, shares_advice
from tests.advice.saved_studies import revenue_in
from tests.studies import CHECKOUT

# Real files that may not be distributed: see docs/real-bids.md for their sources.
REAL = Path(os.environ.get("DRAWSWEEP_REAL_BIDS", CHECKOUT / "tests/data/real"))
CASES = Path(__file__).parent / "cases"
KEEN = ds.mixture({"weight": 0.95, "uniform": [10, 60]}, {"weight": 0.05, "uniform": [230, 300]})


def as_file(bids, **per_auction):
    auction = np.repeat(np.arange(len(bids)), [len(row) for row in bids])
    columns = {name: np.asarray(values)[auction] for name, values in per_auction.items()}
    table = pd.DataFrame({"auction": auction, "bid": np.concatenate(list(bids)), **columns})
    return table.to_csv(index=False)


def files_here():
    return sorted(path.name for path in Path().iterdir())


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
    assert pooled["auction"] == "second-price"
    assert re.search("--scale-by.*'appraisal'", pooled["warnings"][0])
    scaled = advise(as_file(bids, appraisal=worth), "--scale-by appraisal")
    assert (scaled["modes"], scaled["warnings"]) == (1, [])


def test_unlike_objects_with_rare_keen_bidders_get_c_as_a_multiple(advise):
    values = ds.mixture((0.96, stats.uniform(0.8, 0.4)), (0.04, stats.uniform(5, 1)))
    worth = np.random.default_rng(0).lognormal(0, 1, (1500, 1))
    advice = advise(as_file(sample(values, 1500, 8) * worth))
    assert (advice["auction"], advice["c"]) == ("draw", None)
    fresh = sample(values, 50_000, 8)
    rule = ds.Draw(advice["k"], lambda y: advice["c_multiple"] * y[0])
    assert rule.prices(fresh[:3000]).mean() > 1.3 * fresh[:, 1].mean()


@pytest.mark.parametrize(
    "write, format_, floor",
    [
        (logs.sealed, "sealed", uniform(0, 60)),
        (logs.ascending, "ascending", constant(0.0)),
        (logs.top_two, "top-two", constant(0.0)),
        (logs.closing, "closing", constant(0.0)),
        (logs.first_price, "first-price", constant(0.0)),
    ],
)
def test_every_format_gives_back_the_values_and_their_revenue(write, format_, floor):
    def floors(rng, count):
        return floor(rng, count).round(-1)

    market = TrueMarket(uniform(0, 100), lambda rng, count: rng.integers(2, 6, count), floor=floors)
    advice = ds.advise(write(market, np.random.default_rng(0), 5000), format=format_)
    values = ds.mixture(*advice.mixture)
    assert values.sf([20, 50, 80]) == pytest.approx([0.8, 0.5, 0.2], abs=0.025)
    if format_ != "sealed":  # whose revenue is for the sales that met their floors
        second_highest = np.mean([100 * (n - 1) / (n + 1) for n in range(2, 6)])
        assert advice.revenue.second_price == pytest.approx(second_highest, rel=0.03)


def test_the_common_factor_is_parted_from_the_bidders_own_values():
    market = TrueMarket(lognormal(10, 0.3), constant(4), factor=lognormal(1, 0.5))
    advice = ds.advise(Kind(market, 2000).log(seed=0))
    _, spread = advice.model.common.lognormal
    own = ds.mixture(*advice.mixture).ppf((np.arange(2000) + 0.5) / 2000)
    assert spread == pytest.approx(0.5, abs=0.025)
    assert np.log(own).std() == pytest.approx(0.3, abs=0.015)


@pytest.mark.parametrize(
    "values", [uniform(40, 220), gamma(1, 50), gamma(4, 50), lognormal(9, 1.5)]
)
def test_an_honest_log_is_left_whole(values):
    """No sale is left out as a typo or as too old, and no floor is assumed."""
    log = Kind(TrueMarket(values, geometric(4)), 1000).log(seed=0)
    advice = ds.advise(log.assign(date=log["auction"]))
    assert (advice.suspect_rows, advice.auctions_used) == ([], 1000)
    assert advice.status_quo.rule == {"auction": "second-price"}
    assert not any("changed" in warning for warning in advice.warnings)


def test_too_little_data_is_refused_with_what_is_needed(advise):
    with pytest.raises(SystemExit, match=r"\b30 auctions.* 100 bids.* 10 .* 30 bids"):
        advise(as_file(np.ones((10, 3))))
    with pytest.raises(SystemExit, match="Too little data"):
        advise("bid\n1\n2", "--bidders 5")


def test_the_saved_config_is_the_fit_and_the_plot_is_drawn(command):
    content = as_file(sample(ds.mixture(stats.lognorm(0.5, scale=100)), 300, 4))
    (advice,) = command("advise", content, "--json --save-config study/config.yaml")
    myerson = revenue_in("study/config.yaml", "myerson")
    assert myerson == pytest.approx(advice["revenue"]["myerson"], rel=1e-9)
    model = yaml.safe_load(Path("study/config.yaml").read_text())["model"]
    assert model["mixture"][0]["lognormal"] == pytest.approx((np.log(100), 0.5), abs=0.05)
    assert Path("bids.fit.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "key, feature",
    [("common", {"factor": lognormal(1, 0.4)}), ("groups", {"dealer": uniform(40, 70)})],
)
def test_the_saved_config_is_the_whole_market(tmp_path, key, feature):
    market = TrueMarket(uniform(10, 60), poisson(9), **feature)
    config = tmp_path / "fit.yaml"
    ds.advise(Kind(market, sales=600).log(seed=0), floor=0, save_config=config)
    model = yaml.safe_load(config.read_text())["model"]
    assert model[key] and model["turnout"]["counts"]
    assert revenue_in(config, "second_price") == pytest.approx(market.today, rel=0.05)


@shares_advice
def test_a_regular_gets_a_price_but_entry_cannot_be_told():
    kind, advice = KINDS["A dealer"], advice_on("A dealer")
    earned = kind.market.revenue(advice.rule)
    # The dealer's values start at 260, far above the others', so a reserve there earns 260.
    assert earned > 0.95 * 260
    assert advice.gain.low < earned - kind.market.today < advice.gain.high
    assert advice.stress.entry is None and advice.stress.keen_halved < advice.gain.mean / 2
    assert "cannot be told" in repr(advice).splitlines()[2]
    assert "cannot be told" in ds.advise(kind.log(seed=0), entry_cost=5).reason


def test_the_answer_starts_with_a_command_that_holds_the_sale(command):
    content = as_file(sample(KEEN, 400, 6))
    decision, gain, risk, names, hold, *_ = command("advise", content, "--no-plot").splitlines()
    assert risk.startswith("Risk: the gain is gone if") and "verified identities" in names
    assert decision.startswith("Recommendation: Draw")
    assert gain.startswith("Gain over today's")
    options = shlex.split(hold.partition(" FILE ")[2])
    (sale,) = command("clear", "bid\n280\n59\n58\n57\n56\n55", [*options, "--json"])
    assert 150 < sale["price"] < 230


def test_python_gives_what_the_command_gives(advise):
    log = KINDS["Two bidders"].log(seed=0)
    advice = ds.advise(log, seller_value=10, seed=3)
    assert json.loads(json.dumps(advice)) == advise(
        log.to_csv(index=False), "--seller-value 10 --seed 3"
    )
    assert advice.rule == {"auction": "reserve", "v_star": pytest.approx(50, abs=2)}
    assert advice.change and advice.gain.low < advice.gain["mean"]
    assert repr(advice).startswith("Recommendation: second price with a reserve")
    assert files_here() == ["bids"]


@pytest.mark.parametrize(
    "options, message",
    [
        ({"bidder": 3}, "'bidder'.* 'bidders'"),
        ({"bidders": 2.5}, "bidders: .*2.5"),
        ({"format": "first_price"}, "format: .*'first-price'"),
        ({"floor": -1}, "floor: .*-1"),
        ({"floor": 1, "floor_column": "bid"}, "--floor .*--floor-column"),
        ({"format": "top-two"}, "--count-column"),
        ({"plot": "fit.gif"}, "--plot"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.advise(pd.DataFrame({"auction": [1, 1], "bid": [1, 2], "worth": 10}), **options)


@pytest.mark.parametrize(
    "rows, format_, message",
    [
        ("1,5,3\n1,4,3\n2,6,4", "top-two", "row 4: .*--format closing"),
        ("1,5,1\n1,4,1", "top-two", "row 2: it has more bids than bidders"),
        ("1,5,3\n1,4,3", "closing", "row 2: --format closing"),
        ("1,5,3\n2,4,", "closing", "row 3: give its number of bidders"),
        ("1,5,8\n1,4,8", "sealed", "'bidders'.* --format top-two"),
    ],
)
def test_counts_that_contradict_the_bids_are_refused(advise, rows, format_, message):
    with pytest.raises(SystemExit, match=message):
        advise(f"auction,bid,bidders\n{rows}", f"--format {format_}")


def test_lone_bidders_paid_the_floor(advise):
    values = sample(ds.mixture(stats.uniform(0, 100)), 1500, 2)
    seen = [row[row >= 70] for row in values if row[0] >= 70]
    advice = advise(as_file(seen), "--floor 70")
    assert (advice["change"], advice["rule"]) == (False, {"auction": "reserve", "v_star": 70})
    paid = np.maximum(values[values[:, 0] >= 70, 1], 70).mean()
    assert advice["status_quo"]["revenue"] == pytest.approx(paid)


def test_a_floor_is_lowered_only_if_the_log_shows_the_bids_below_it(advise):
    advice = advise(as_file(sample(ds.mixture(stats.uniform(0, 100)), 1500, 2)), "--floor 80")
    assert advice["rule"] == {"auction": "reserve", "v_star": pytest.approx(50, abs=3)}
    revenue = [100 * (1 / 3 + r**2 - 4 * r**3 / 3) for r in (0.5, 0.8)]
    assert advice["gain"]["low"] < revenue[0] - revenue[1] < advice["gain"]["high"]


def test_typos_are_named_and_can_be_declared_real(advise):
    bids = sample(ds.mixture(stats.gamma(4, scale=50)), 300, 4)
    bids[::20, 2] *= 100
    doubted, trusted = advise(as_file(bids)), advise(as_file(bids), "--trust-outliers")
    assert doubted["suspect_rows"] == list(range(4, 1200, 80))
    assert "rows 4, 84, 164" in doubted["warnings"][0]
    assert (doubted["change"], trusted["change"], trusted["suspect_rows"]) == (False, True, [])


def test_a_tight_mode_at_ten_times_the_rest_is_no_typo():
    advice = ds.advise(KINDS["Keen bidders at ten times the rest"].log(seed=0))
    assert (advice.suspect_rows, advice.auction) == ([], "draw")


def test_an_ascending_log_read_as_sealed_draws_a_warning():
    for name, warned in (("Ascending, one mode", True), ("One mode", False)):
        warnings = ds.advise(KINDS[name].log(seed=0)).warnings
        assert any("--format ascending" in warning for warning in warnings) == warned


def test_the_advice_says_how_much_a_reserve_leaves_unsold():
    advice = ds.advise(KINDS["Two bidders"].log(seed=0), seller_value=30)
    assert advice.unsold == pytest.approx((advice.rule.v_star / 90) ** 2, abs=0.05)
    assert f"{advice.unsold:.0%} would go unsold: count each as 30," in repr(advice)


def test_a_change_among_the_keenest_bids_is_told_as_such():
    bids = sample(KEEN, 1200, 6)
    bids[600:] = np.where(bids[600:] > 100, bids[600:] - 100, bids[600:])
    log = pd.read_csv(io.StringIO(as_file(bids, date=pd.date_range("2020", periods=1200))))
    (told,) = [warning for warning in ds.advise(log).warnings if "changed" in warning]
    assert re.search(r"keenest tenth of sales went from 2[89]\d\S* to 1[89]\d", told)


def caveats_in(config):
    """The comments after the first, which says where the file came from."""
    return [line for line in config.read_text().splitlines() if line.startswith("#")][1:]


def test_the_saved_study_holds_the_advised_rule_and_gives_its_gain_over_a_floor(tmp_path):
    floored = Kind(replace(KINDS["Clean"].market, floor=constant(30.0)), 1500)
    config = tmp_path / "fit.yaml"
    advice = ds.advise(floored.log(seed=0), save_config=config)
    gain = revenue_in(config, "advised") - revenue_in(config, "today")
    assert advice.gain.low < gain < advice.gain.high
    (caveat,) = caveats_in(config)
    assert re.search(r"\b30\b", caveat)


@shares_advice
def test_the_saved_study_of_tenders_holds_the_advised_rule_and_gives_its_saving(tmp_path):
    advice = advice_on("Procurement")
    (config,) = advice.save_config(tmp_path / "fit.yaml")
    saving = revenue_in(config, "second_price") - revenue_in(config, "advised")
    assert advice.gain.low < saving < advice.gain.high
    (caveat,) = caveats_in(config)
    assert "seller_value" in caveat


@shares_advice
def test_clear_takes_the_advised_rule():
    sale = pd.DataFrame({"bid": [280, 59, 58, 57, 56, 55]})
    rule = advice_on("Clean").rule
    assert ds.clear(sale, rule).price.item() == rule.c
    for_tenders = advice_on("Procurement").rule
    fixed_price = for_tenders.c_multiple * (500 - sale["bid"][for_tenders.k])
    assert ds.clear(500 - sale, for_tenders).price.item() == pytest.approx(fixed_price)


def test_one_wild_offer_does_not_set_the_scale_of_tenders(advise):
    costs = 500 - sample(KEEN, 500, 6)
    clean = advise(as_file(costs[1:]), "--lowest-wins")
    costs[0, 0] = 999_999_999
    soiled = advise(as_file(costs), "--lowest-wins")
    assert soiled["k"] == clean["k"]
    assert soiled["c_multiple"] == pytest.approx(clean["c_multiple"], rel=0.01)


def test_a_bare_list_needs_its_order_or_the_seller_to_vouch_for_it():
    bids = sample(KEEN, 400, 6).ravel()
    shuffled = pd.DataFrame({"bid": np.random.default_rng(0).permutation(bids)})
    doubted = ds.advise(shuffled, bidders=6)
    assert not doubted.change and "--alike" in doubted.reason
    assert ds.advise(shuffled, bidders=6, alike=True).auction == "draw"
    assert ds.advise(pd.DataFrame({"bid": bids}), bidders=6).auction == "draw"


def test_each_category_has_its_advice_and_a_small_one_its_reason(command):
    kinds = np.repeat(["prints", "oils", "../rugs"], [300, 300, 10])
    bids = (
        sample(ds.mixture(stats.uniform(0, 100)), 610, 2) * np.where(kinds == "oils", 5, 1)[:, None]
    )
    options = "--by kind --json --no-plot --save-config fit.yaml"
    segments = command("advise", as_file(bids, kind=kinds), options)[0]["segments"]
    assert segments["prints"]["rule"]["v_star"] == pytest.approx(50, rel=0.1)
    assert segments["oils"]["rule"]["v_star"] == pytest.approx(250, rel=0.1)
    small = segments["../rugs"]
    assert (small["change"], small.keys()) == (False, segments["oils"].keys())
    assert "Too little data" in small["reason"]
    assert files_here() == ["bids", "fit.2-oils.yaml", "fit.3-prints.yaml", "fit.yaml"]


def test_a_buyer_who_can_go_without_gets_a_ceiling(advise):
    costs = sample(ds.mixture(stats.uniform(100, 100)), 1500, 2)
    advice = advise(as_file(costs), "--lowest-wins --seller-value 200")
    ceiling = pytest.approx(150, abs=3)
    assert advice["rule"] == {"auction": "reserve", "v_star": ceiling, "lowest_wins": True}
    assert advice["status_quo"]["revenue"] == pytest.approx(costs[:, 0].mean())
    assert advice["gain"]["low"] < 100 / 12 < advice["gain"]["high"]
    assert advice["command"].endswith("--lowest-wins")
    assert ds.mixture(*advice["mixture"]).mean == pytest.approx(150, rel=0.01)
    assert (advice["model"]["lowest_wins"], advice["model"]["seller_value"]) == (True, 200)


@pytest.mark.skipif(not REAL.is_dir(), reason="the real bid files are not distributed")
@pytest.mark.parametrize(
    "name, options, price",
    [
        ("ebay", {"format": "ascending", "where": "item=Cartier wristwatch"}, 884.56),
        ("ebay", {"format": "ascending", "where": "item=Palm Pilot M515 PDA"}, 229.08),
        ("ebay", {"format": "ascending", "where": "item=Xbox game console"}, 131.41),
        ("timber", {"format": "first-price", "scale_by": "adv_value"}, 2.00),
    ],
)
def test_real_prices_are_predicted_within_5_percent(name, options, price):
    advice = ds.advise(REAL / f"{name}.csv", **options)
    assert advice.check.predicted == pytest.approx(price, rel=0.05)
    assert not advice.change
    assert max(advice.v_star, advice.c, *advice.revenue.values()) < 5 * price


def test_lone_tenders_give_no_negative_cost_and_first_price_carries_on(tmp_path):
    options = {"lowest_wins": True, "format": "first-price", "save_config": tmp_path / "fit.yaml"}
    advice = ds.advise(CASES / "negative_cost.csv", **options)
    assert advice.command == "drawsweep clear FILE --auction first-price --lowest-wins"
    assert not advice.change and "first price" in repr(advice).splitlines()[0]
    assert 70 < advice.revenue.myerson <= advice.revenue.second_price < 105
    with pytest.raises(ds.DrawsweepError, match="--lowest-wins"):
        ds.clear(CASES / "negative_cost.csv", "myerson", configfile=tmp_path / "fit.yaml")


def test_a_lone_supplier_is_paid_a_new_ceiling_and_not_their_bid():
    rng = np.random.default_rng(0)
    costs = [rng.uniform(100, 200, n) for n in [1, 2] * 500]
    log = pd.read_csv(io.StringIO(as_file(costs)))
    advice = ds.advise(log, lowest_wins=True, seller_value=200, floor=0, risk_aversion=0.5)
    unused, lone = advice.warnings
    assert "--risk-aversion" in unused
    assert "50%" in lone and "ceiling" in lone
    # A ceiling saves 8.3 a contested tender at best, and costs 25 or more a lone one.
    assert not advice.change
    assert min(advice.revenue.values()) > 150
