"""What one public function returns, another takes, as a new user would expect."""

import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import drawsweep as ds
from tests.studies import CHECKOUT

PAPER, UNIFORM = ds.bimodal(p=0.03, a=0.2, b=0.8), stats.uniform()
ATOMS = [0.1, 0.1, 0.3, 0.3, 0.4, 1.0]
BUYING = {"lowest_wins": True, "seller_value": 1.0}


class Floor:
    def __init__(self, v):
        self.v = v

    def prices(self, ranked):
        return np.where(ranked[:, 0] >= self.v, np.maximum(ranked[:, 1], self.v), np.nan)


def enumerated(rule, n):
    sales = np.stack(np.meshgrid(*[ATOMS] * n), axis=-1).reshape(-1, n)
    return np.nan_to_num(rule.prices(sales)).mean()


@pytest.fixture(scope="module")
def advice():
    return ds.advise(CHECKOUT / "examples/synthetic_past_bids.csv")


def test_rules_are_scored_as_they_stand():
    rules = {
        "given_draw": ds.Draw(2, 0.5),
        "given_draw_2": ds.Draw(9, 0.35),  # k shrinks, as in a sale
        "given_draw_3": ds.Draw(9, 0.2, c_multiple=1, v_star=0.3),
        "given_reserve": ds.Reserve(0.3),
        "given_second_price": ds.SecondPrice(),
        "given_posted_price": ds.PostedPrice(0.4),
        "given_myerson": ds.Myerson(0.1, ((0.3, 0.9),)),
    }
    table = ds.compare(ATOMS, [2, 4], auctions=rules.values())
    simulated = ds.revenue_cube(
        ATOMS, 4, auctions=rules.values(), engine="monte_carlo", simulations=20_000
    )
    for name, rule in rules.items():
        assert table.rule[4, name] == rule
        for n in (2, 4):
            assert table.revenue[n, name] == pytest.approx(enumerated(rule, n), abs=1e-12)
        error = simulated[f"{name}_se"].item()
        assert simulated[name].item() == pytest.approx(enumerated(rule, 4), abs=4 * error)


def test_an_instance_of_ones_own_and_a_rule_as_data():
    mine, varying = Floor(0.5), ds.Draw(lambda n: n - 1, 0.4)
    today = {"name": "today", "rule": {"auction": "reserve", "v_star": 0.5, "ties": "earliest"}}
    auctions = [mine, today, {"auction": "first-price"}, varying]
    table = ds.compare(UNIFORM, 2, auctions=auctions, simulations=20_000)
    assert table.rule["floor"] is mine
    assert table.revenue["floor"] == pytest.approx(5 / 12, abs=4 * table.se["floor"])
    assert table.revenue["given_draw"] == pytest.approx(1 / 3, abs=4 * table.se["given_draw"])
    assert table.revenue[["today", "given_first_price"]].tolist() == pytest.approx([5 / 12, 1 / 3])


@pytest.mark.parametrize("options", [{}, BUYING, {"entry": {"cost": 0.01}}], ids=str)
def test_a_tables_own_rules_earn_the_same_again(options):
    values = ds.mixture({"weight": 0.8, "uniform": [0, 0.2]}, {"weight": 0.2, "uniform": [0.5, 1]})
    if options is BUYING:
        values = ds.bimodal(p=0.8, a=0.5, b=0.8)
    options = options | {"simulations": 1000}
    table = ds.compare(values, 4, auctions=["bin_tac", "posted_price", "first_price"], **options)
    again = ds.best_parameters(values, 4, auctions=table.rule, **options).revenue
    for name, revenue in table.revenue.items():
        assert again[f"given_{name}"] == pytest.approx(revenue, abs=1e-9)


@pytest.mark.parametrize(
    "rule, options, message",
    [
        ({"auction": "reserve", "v_star": 0.9, "scale_by": "est"}, {}, "by its scale_by"),
        ({"auction": "reserve", "v_star": 9, "appraisal": {"base": 1}}, {}, "by its appraisal"),
        ({"auction": "reserve", "floor_column": "floor"}, {}, "floor_column"),
        ({"auction": "second-price", "tick": 0.1}, {}, "the key 'tick'"),
        ({"auction": "second-price", "lowest_wins": True}, {}, "differ in lowest_wins"),
        ({"auction": "reserve", "v_star": 0.5}, BUYING, "differ in lowest_wins"),
        ({"auction": "drow"}, {}, "Did you mean 'draw'"),
        ({"rule": ds.Draw(2, 0.5), "search": {"k": 3}}, {}, "search: this rule stands"),
        (ds.Myerson(0.1, ((0.3, 0.9),)), BUYING, "only for a seller"),
        (3, {}, "3 is no rule"),
        ({"auction": "draw", "k": 2}, {}, "draw needs c or c_multiple"),
    ],
)
def test_what_cannot_be_scored_is_refused_by_name(rule, options, message):
    with pytest.raises(ds.DrawsweepError, match=rf"^auctions\[1\].*{message}"):
        ds.compare(UNIFORM, 3, auctions=["bin_tac", rule], **options)


def test_rules_may_be_named_by_a_mapping_and_n_may_be_any_collection():
    auctions = {"today": ds.Reserve(0.5), "from_json": {"auction": "draw", "k": 1.0, "c": "0"}}
    for sizes in {2, 3}, iter([2, 3]):
        revenue = ds.compare(UNIFORM, sizes, auctions=auctions).revenue
        assert [revenue[2, "today"], revenue[3, "from_json"]] == pytest.approx([5 / 12, 1 / 2])


@pytest.mark.parametrize(
    "mistake, remedy",
    [
        (lambda: ds.Values(UNIFORM), "Build Values with mixture"),
        (lambda: ds.mixture({10: 0.5, 20: 0.5}), "For values with their chances"),
        (lambda: ds.compare({10: 0.5, 20: 0.5}, 3), "For values with their chances"),
        (lambda: ds.mixture((UNIFORM, 0.5), (UNIFORM, 0.5)), r"as \(weight, distribution\)"),
        (lambda: ds.mixture(UNIFORM, (0.5, PAPER)), r"as \(weight, distribution\)"),
        (lambda: ds.mixture((0.5, 10), (0.5, 20)), '"point": 10'),
        (lambda: ds.study_cube({"model": {"common": UNIFORM}}), "no distribution as an object"),
        (lambda: ds.study_cube({"model": {"mixture": PAPER}}), "give a list of components"),
        (lambda: ds.compare(pd.DataFrame(np.eye(2), columns=["lot", "bid"]), 3), "of lot, bid"),
    ],
)
def test_a_wrong_guess_at_values_gets_the_remedy(mistake, remedy):
    with pytest.raises(ds.DrawsweepError, match=remedy):
        mistake()


def test_a_buyers_first_price_stops_at_what_going_without_costs():
    options = BUYING | {"auctions": [ds.FirstPrice()]}
    assert ds.revenue_cube(UNIFORM, 2, **options).given_first_price.item() == pytest.approx(2 / 3)
    with pytest.warns(UserWarning, match="scored with one of 0.5"):
        ds.revenue_cube(UNIFORM, 2, **options | {"seller_value": 0.5})


def test_compare_takes_the_fitted_market(advice, tmp_path):
    table = ds.compare(advice, auctions=[advice.rule, advice.status_quo.rule, advice])
    assert table.revenue["given_draw"] == table.revenue["given_draw_2"]
    study = ds.study_cube(*advice.save_config(tmp_path / "fitted.yaml")).isel(variant=0)
    assert table.revenue["given_draw"] == pytest.approx(study.advised.values.item())
    assert table.revenue["given_second_price"] == pytest.approx(study.second_price.values.item())
    for_four = ds.best_parameters(advice, 4, seller_value=50).revenue["myerson"]
    by_hand = ds.best_parameters(advice.mixture, 4, seller_value=50).revenue["myerson"]
    assert for_four == pytest.approx(by_hand)


def test_advice_on_appraised_tenders_is_scored_in_its_own_units():
    rng = np.random.default_rng(0)
    estimates = rng.uniform(100, 900, 1000).round().repeat(2)
    bids = pd.DataFrame({"lot": np.arange(2000) // 2, "est": estimates})
    bids["bid"] = estimates * rng.uniform(0.5, 1.5, 2000)
    advice = ds.advise(bids, scale_by="est", lowest_wins=True, seller_value=1.5)
    with pytest.warns(UserWarning, match="multiples of the appraisal"):
        table = ds.compare(advice, auctions=[advice.rule])
    assert table.saving["given_reserve"] == pytest.approx(1 / 12, abs=0.01)
    with pytest.raises(ds.DrawsweepError, match="by its scale_by"):
        ds.compare(bids.bid, 2, auctions=advice.rule, lowest_wins=True, seller_value=2000)


def test_advice_clears_sales_and_is_not_erased(advice):
    for mistake in advice.clear, advice.rule.clear:
        with pytest.raises(ds.DrawsweepError, match="bids"):
            mistake()
    sale = CHECKOUT / "examples/synthetic_sale.csv"
    assert advice.clear(sale, seed=1).equals(ds.clear(sale, advice.rule, seed=1))


@pytest.mark.parametrize(
    "scipys",
    [stats.gamma(3, scale=20), stats.binom(9, 0.3), stats.uniform(2, 5), stats.pareto(1.5)],
    ids=lambda given: given.dist.name,
)
def test_values_answer_as_scipy_does(scipys):
    values, chances = ds.mixture(scipys), [1e-6, 0.3, 0.5, 0.999, 1, 1.5]
    for method in "mean", "std", "var", "median":
        assert getattr(values, method)() == pytest.approx(getattr(scipys, method)())
    assert values.ppf(chances) == pytest.approx(scipys.ppf(chances), nan_ok=True)
    assert values.sf([-1, 3]) == pytest.approx(scipys.sf([-1, 3]))
    assert np.array_equal(values.rvs(size=4, random_state=1), values.sample(4, seed=1))


@pytest.mark.filterwarnings("ignore:.* below 0")
def test_a_mixtures_summaries():
    assert PAPER.ppf([0, 0.485, 0.97, 0.985]) == pytest.approx([0, 0.1, 0.2, 0.9])
    assert ds.mixture(np.arange(1, 11)).ppf(np.arange(1, 11) / 10).tolist() == [*range(1, 11)]
    assert PAPER.var() == pytest.approx(0.2**2 / 12 + 0.97 * 0.03 * 0.8**2)
    cut = stats.truncnorm(-0.5, np.inf, 100, 200)
    assert ds.mixture(stats.Normal(mu=100, sigma=200)).std() == pytest.approx(cut.std())


def test_the_mean_is_still_a_number():
    assert np.mean(ds.mixture({"uniform": [0, 4]})) == 2
    assert 2 * PAPER.mean == pytest.approx(0.248)
    assert json.loads(json.dumps(PAPER.mean)) == PAPER.mean()
    assert yaml.safe_dump(PAPER.mean) == yaml.dump(PAPER.mean) == yaml.dump(PAPER.mean())
    assert pd.DataFrame({"x": [1]}).assign(mean=PAPER.mean)["mean"].item() == PAPER.mean


def test_chances_are_not_taken_for_values():
    seen = pd.Series([10, 10, 10, 50])
    chances = seen.value_counts(normalize=True)
    for tally in chances, chances.rename(None), chances.to_frame(), seen.value_counts():
        with pytest.raises(ds.DrawsweepError, match="chances or counts of the values in its index"):
            ds.compare(tally, 3)
    assert ds.mixture([{"point": x, "weight": p} for x, p in chances.items()]).mean == 20
    sizes = seen.to_frame("value").groupby("value").size()
    binned = pd.cut(seen, 2).value_counts(normalize=True).rename(None)
    for unsure in pd.Series([0.25, 0.75]), sizes, binned:
        with pytest.warns(UserWarning, match="taken for observed values"):
            ds.mixture(unsure)
    assert ds.mixture(seen[seen > 10]).mean == 50


@pytest.mark.parametrize("given", [stats.norm(-1, 1), {"weight": 1, "normal": [-1, 1]}])
def test_a_distribution_mostly_below_zero_draws_a_warning(given):
    with pytest.warns(UserWarning, match="84% of norm.* lies below 0") as caught:
        ds.mixture(given)
    assert caught[0].filename == __file__


def test_values_survive_pickling():
    bells = ds.bimodal(p=0.1, a=0.2, b=0.8, low={"beta": [2, 5]})
    every = [PAPER, bells, *map(ds.mixture, [ATOMS, stats.gamma(2), stats.Normal(mu=9)])]
    copies = pickle.loads(pickle.dumps(every))
    assert [*map(repr, copies)] == [*map(repr, every)]
    assert [copies.index(values) for values in every] == [*range(5)]
    assert len({*copies, *every}) == 5


def test_rules_and_bid_functions_survive_pickling():
    bids, options = [0.1, 0.45, 0.9], {"auctions": "bin_tac", "simulations": 100}
    for market in BUYING, {"turnout": {"binomial": 0.9}}:
        rules = ds.compare(UNIFORM, 3, **options, **market).rule
        for rule, copy in zip(rules, pickle.loads(pickle.dumps(rules)), strict=True):
            assert copy.prices(bids) == rule.prices(bids)
    bid = pickle.loads(pickle.dumps(ds.FirstPrice().bid_function(UNIFORM, 2)))
    assert bid(0.8) == pytest.approx(0.4)


def test_the_table_shows_every_column_and_can_be_saved(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    table = ds.compare(PAPER, n=10)
    assert all(name in repr(table) for name in table.columns)
    assert "..." not in repr(table)
    wider = ds.compare(PAPER, [3, 4], auctions=[ds.Draw(2, 0.5)])
    for whole in table, wider[wider.revenue > 0]:
        saved = pd.read_parquet(io.BytesIO(whole.to_parquet()))
        assert saved.revenue.equals(whole.revenue)
        assert saved.rule.tolist() == [*map(repr, whole.rule)]
    wider.to_stata(stata := io.BytesIO())
    assert pd.read_stata(io.BytesIO(stata.getvalue())).rule.tolist() == saved.rule.tolist()
    assert json.loads(saved.parameters[4, "given_draw"]) == {"k": 2, "c": 0.5}
    assert table.rule["draw"].outcome([0.9, 0.1, 0.1, 0.1]).price == 0.57


def test_the_table_keeps_the_places_of_its_columns_and_gives_json_objects():
    table = ds.compare(PAPER, 4, k=2, c=0.5, auctions="posted_price")
    assert list(table.columns[6:9]) == ["truthful", "parameters", "rule"]
    draw = json.loads(table.to_json(orient="index"))["draw"]
    assert draw["parameters"] == {"k": 2, "c": 0.5}
    assert draw["rule"] == {"k": 2, "c": 0.5, "c_multiple": 0, "v_star": None}


def test_an_option_may_be_an_iterator():
    cube = ds.revenue_cube(PAPER, 3, c=map(float, "01"), robustness={"splits": iter([2])})
    assert (cube.c.values.tolist(), cube.sizes["variant"]) == ([0, 1], 3)


@pytest.mark.parametrize("mean", [0.7, 3.5])
def test_a_poisson_mean_need_not_be_whole(mean):
    second_highest = 1 - 2 / mean + (1 + 2 / mean) * math.exp(-mean)
    best = ds.best_parameters(UNIFORM, [mean, 4], turnout="poisson")
    assert best[mean].revenue["second_price"] == pytest.approx(second_highest)
    assert best[4].revenue == ds.best_parameters(UNIFORM, 4, turnout="poisson").revenue
    model = {"mixture": [{"weight": 1, "uniform": [0, 1]}], "turnout": {"poisson": "mean"}}
    cube = ds.study_cube({"grid": {"mean": [mean, 3.6]}, "model": model})
    assert cube.n.values.tolist() == [4]
    assert cube.second_price.values[0, 0, 0] == pytest.approx(second_highest)


@pytest.mark.parametrize("informed", [False, True])
def test_entry_thins_a_poisson_mean_that_is_not_whole(informed):
    options = {"entry": {"cost": 0.2, "informed": informed}, "k": 1, "c": 0}
    best = ds.best_parameters(UNIFORM, 3.5, turnout="poisson", **options)
    m = 3.5 * best.entry["second_price"]
    # The marginal entrant wins only if alone; one who pays first has a share of the surplus.
    gain = (1 - m / 3.5) * math.exp(-m) if informed else (1 - (1 + m) * math.exp(-m)) / m**2
    assert gain == pytest.approx(0.2)


def test_a_config_is_told_where_a_poisson_mean_goes():
    with pytest.raises(ds.DrawsweepError, match=r"grid.n: .*turnout: \{poisson: 3.5\}"):
        ds.study_cube({"grid": {"n": 3.5}, "model": {"turnout": "poisson"}})
    with pytest.raises(ds.DrawsweepError, match=r"model.turnout: .*\bn\b"):
        ds.study_cube({"grid": {"n": 3}, "model": {"turnout": {"poisson": 3.5}}})


@pytest.mark.parametrize(
    "options, start",
    [
        ({"n": 1}, "n: use from 2"),
        ({"n": 3.5}, "n: expected a whole number, not 3.5. It may be a mean"),
        ({"n": "many"}, "n: expected a finite number"),
        ({"k": 7}, "k: every k is too large"),
        ({"c": {"setp": 1}}, "c.setp: unknown key"),
        ({"seller_value": -1}, "seller_value: "),
        ({"turnout": {"counts": {2: 0.5, 7: 0.5}}}, "n: with turnout.counts"),
        ({"lowest_wins": True}, "lowest_wins needs seller_value"),
        ({"cheats": {"ring": 0}}, "cheats.ring: "),
        ({"cheats": {"ring": 2}, "robustness": {"cheats": {"names": 2}}}, "cheats: it is also"),
        ({"n": [4, 9], "turnout": {"poisson": 3}}, "n: turnout gives the Poisson mean"),
        ({"vstar": 1}, "compare has no option 'vstar'. Did you mean 'v_star'"),
    ],
)
def test_errors_name_the_callers_keywords(options, start):
    with pytest.raises(ds.DrawsweepError) as caught:
        ds.compare(PAPER, **{"n": 4} | options)
    assert str(caught.value).startswith(start)
    assert "grid" not in str(caught.value)


def test_an_error_that_names_a_flag_names_the_keyword_too():
    with pytest.raises(ds.DrawsweepError, match="In Python, --v-star is the keyword v_star"):
        ds.clear(pd.DataFrame({"bid": [1, 2]}), "reserve")


def test_compare_takes_robustness():
    table = ds.compare(PAPER, 10, robustness={})
    assert table.revenue.equals(ds.compare(PAPER, 10).revenue)
    draw = ds.revenue_cube(PAPER, 10, robustness={}).draw.sel(k=3, c=0.57)[1:]
    worst = draw[draw.values.argmin()]
    assert table.average["draw"] == pytest.approx(draw.mean().item())
    assert table.worst["draw"] == worst.item()
    assert table.worst_variant["draw"] == worst.variant_label.item()
    fewer = {"splits": [], "models": [{"turnout": {"binomial": q}} for q in (0.5, 0.9)]}
    costs = ds.compare(UNIFORM, 3, robustness=fewer, **BUYING)
    assert (costs.worst_variant == "each bidder comes with chance 0.5").all()


def test_a_variant_may_have_other_values_as_an_object():
    models = [{"mixture": stats.uniform(0, 2)}, {"mixture": ds.mixture({"point": 3})}]
    cube = ds.revenue_cube(UNIFORM, 2, robustness={"splits": [], "models": models})
    assert cube.second_price.values == pytest.approx([1 / 3, 2 / 3, 3])


def test_values_that_describe_nobody_draw_a_warning():
    with pytest.warns(UserWarning, match="`values` are not used"):
        ds.revenue_cube(PAPER, 2, groups={"all": {"count": "rest", "mixture": UNIFORM}})


def test_a_cubes_coordinates_serve_as_numbers():
    cube = ds.revenue_cube(UNIFORM, 2)
    best = ds.best_parameters(UNIFORM, cube.n, v_star=cube.reserve.idxmax())
    assert best.revenue["reserve"] == pytest.approx(5 / 12)


def test_the_surplus_that_was_weighed_is_the_one_shown():
    table = ds.compare(UNIFORM, 2, turnout={"binomial": 0.5}, surplus_weight=1, simulations=100)
    assert table.bidder_surplus["second_price"] == pytest.approx(1 / 2 * 1 / 2 + 1 / 4 * 1 / 3)


def test_the_surplus_net_of_entry_is_exact():
    """Each of two expects 1/6, which only just covers the cost."""
    table = ds.compare(UNIFORM, 2, entry={"cost": 0.166}, simulations=100)
    assert table.bidder_surplus["second_price"] == pytest.approx(2 * (1 / 6 - 0.166))


def test_values_rules_and_advice_show_themselves_in_a_notebook(advice):
    odd = stats.rv_discrete(name="<b>", values=([1, 3], [0.5, 0.5]))
    shown = ds.mixture((0.5, odd), (0.5, stats.uniform(0, 12)))._repr_html_()
    assert "<th>&lt;b&gt;()</th><td>0.5</td><td>2</td><td>1</td>" in shown
    assert "Draw(k=2, c=0.5)</code></b><br>If two accept" in ds.Draw(2, 0.5)._repr_html_()
    assert f"<b>{repr(advice).splitlines()[0]}</b>" in advice._repr_html_()
