"""A user's own rule, from Python and from a file."""

import tracemalloc

import numpy as np
import pytest
import yaml
from scipy import stats

import drawsweep as ds
from tests.markets import LEAST_SEARCH, added, points, small_study
from tests.studies import read_table

UNIFORM = stats.uniform()


class Floor:
    def __init__(self, v, unused=None):
        self.v = v

    def prices(self, ranked):
        second = ranked[:, 1] if ranked.shape[1] > 1 else 0
        return np.where(ranked[:, 0] >= self.v, np.maximum(second, self.v), np.nan)


class CoinToss(Floor):
    """Half of the time nobody wins."""

    def chances(self, ranked):
        return np.eye(1, ranked.shape[1]).repeat(len(ranked), axis=0) / 2


class InSinglePrecision:
    def __init__(self, k, c):
        self.rule = ds.Draw(k, c)

    def prices(self, ranked):
        return self.rule.prices(ranked).astype(np.float32)

    def chances(self, ranked):
        return self.rule.chances(ranked).astype(np.float32)


class AlmostSecondPrice:
    def prices(self, ranked):
        return 0.999 * ranked[:, 1] + 0.001 * ranked[:, 0]


class ThirdPrice:
    def prices(self, ranked):
        return ranked[:, 2]


class DrawWithoutItsLottery:
    def prices(self, ranked):
        return ds.Draw(2, 0.6).prices(ranked)


class Overcharging:
    def prices(self, ranked):
        return np.full(len(ranked), 2.0)


def audited(rule, values, n, **options):
    """The rule's row in a comparison that spends little on its revenue."""
    auctions = {"x": rule}
    return ds.compare(values, n, auctions=auctions, simulations=100, **LEAST_SEARCH, **options).loc[
        "x"
    ]


def test_it_is_simulated_on_the_draws_of_the_others_which_stay_exact():
    options = {"v_star": [0.2, 0.5], "seller_value": 0.1, "turnout": "poisson", "simulations": 9000}
    options["auctions"] = [{"rule": Floor, "search": {"v": [0.2, 0.5]}}]
    cube = ds.revenue_cube(UNIFORM, 3, **options)
    assert [name for name in cube if name.endswith("_se")] == ["floor_se"]
    assert cube.floor.dims == ("floor_v",)
    assert (abs(cube.floor.values - cube.reserve.values) < 4 * cube.floor_se).all()
    simulated = ds.revenue_cube(UNIFORM, 3, engine="monte_carlo", **options)
    assert cube.floor.values == pytest.approx(simulated.reserve.values, abs=1e-13)
    assert cube.floor_se.values == pytest.approx(simulated.reserve_se.values, abs=1e-13)


def test_chances_below_1_leave_the_object_with_the_seller():
    options = {"seller_value": 0.1, "simulations": 5000}
    whole, half = (
        added(UNIFORM, 3, rule, {"v": 0.5}, **options).item() for rule in (Floor, CoinToss)
    )
    assert half == pytest.approx((whole + 0.1) / 2)


@pytest.mark.filterwarnings("ignore:The best noise_salt is the last")
def test_the_chosen_cell_is_scored_on_fresh_draws():
    class Noise:
        """Every cell earns 1/2, so the best of them is pure luck."""

        def __init__(self, salt):
            self.salt = salt

        def prices(self, ranked):
            return ranked[:, 0] * 1e3 * self.salt % 1

    auctions = [{"rule": Noise, "search": {"salt": range(1, 101)}}]
    lucky, fair = [], []
    for seed in range(10):
        options = {"auctions": auctions, "simulations": 500, "seed": seed}
        lucky.append(ds.revenue_cube(UNIFORM, 2, **options).noise.max())
        with pytest.warns(ds.NotTruthfulWarning):
            fair.append(ds.best_parameters(UNIFORM, 2, **options).revenue["noise"])
    error = (12 * 500 * 10) ** -0.5
    assert abs(np.mean(fair) - 0.5) < 3 * error < np.mean(lucky) - 0.5


@pytest.mark.parametrize("values", [ds.bimodal(p=0.1, a=0.2, b=0.6), points({0.2: 0.7, 0.8: 0.3})])
@pytest.mark.parametrize(
    "rule, search",
    [(Floor, {"v": 0.2}), (CoinToss, {"v": 0.8}), (InSinglePrecision, {"k": 3, "c": 0.6})],
)
def test_a_truthful_rule_is_not_accused(values, rule, search):
    auctions = [{"name": "x", "rule": rule, "search": search}]
    table = ds.compare(values, 5, auctions=auctions, turnout={"binomial": 0.7}, simulations=100)
    assert table.loc["x", "truthful"]
    assert isinstance(table.loc["x", "rule"], rule)


@pytest.mark.parametrize(
    "rule", [AlmostSecondPrice, ThirdPrice, DrawWithoutItsLottery, Overcharging]
)
def test_a_rule_under_which_lying_pays_is_caught(rule):
    with pytest.warns(ds.NotTruthfulWarning, match="a sincere bid expects"):
        table = ds.compare(UNIFORM, 4, auctions=[rule], simulations=100)
    assert table["truthful"].tolist() == [True] * 4 + [False]


@pytest.mark.filterwarnings("ignore::drawsweep.NotTruthfulWarning")
@pytest.mark.parametrize("informed", [False, True])
def test_under_entry_a_rule_is_audited_among_the_few_who_may_come(informed):
    class ChargesAFewTheirBid:
        def prices(self, ranked):
            is_few = ranked.shape[1] < 4 and ranked[:, -1] > 0.5 * informed
            return np.where(is_few, ranked[:, 0], ranked[:, 1:].max(axis=1, initial=0))

    for cost, is_truthful in ((0, True), (0.05, False)):
        entry = {"cost": cost, "informed": informed}
        assert audited(ChargesAFewTheirBid(), UNIFORM, 30, entry=entry).truthful == is_truthful


def test_theory_shows_that_second_price_is_false_name_proof(own):
    """With this study's two bidders, Draw's k is 1."""
    table = read_table(own.results / "tables", "auctions").set_index("auction")
    for auction in ("second_price", "reserve", "draw"):
        assert table.false_name_proof[auction]
        assert "no proof" not in table.false_name_why[auction]
    assert "no proof" in table.false_name_why["mine"]


@pytest.mark.filterwarnings("ignore::drawsweep.NotTruthfulWarning")
@pytest.mark.parametrize("n, p", [(2, 0.1), (10, 0.03), (100, 1e-4), (1000, 1e-4)])
@pytest.mark.parametrize("risk_aversion", [0, 0.95])
def test_a_lottery_rewards_false_names_however_rare_its_entrants(n, p, risk_aversion):
    values = ds.bimodal(p=p, a=0.2, b=0.8)
    rules = [ds.PostedPrice(0.8), ds.Myerson(0.8, ((0.8, 0.9),)), ds.Draw(2, 0.7)]
    # At ρ = 0.95, about one seed in twenty misses the narrow gain under Myerson's lottery.
    options = {"risk_aversion": risk_aversion, "simulations": 100, "seed": 1}
    table = ds.compare(values, n, auctions=rules, **options, **LEAST_SEARCH)
    assert table["false_name_proof"].tolist()[4:] == [False] * 3


@pytest.mark.parametrize("risk_aversion", [0, 0.9])
def test_the_search_clears_rules_with_no_lottery_and_catches_the_others(risk_aversion):
    class ChargesTheMeanLoser:
        def prices(self, ranked):
            return ranked[:, 1:].mean(axis=1)

    class TakesFourBids:
        def prices(self, ranked):
            return ranked @ [0, 1, 0, 0]

    auctions = [
        {"rule": Floor, "search": {"v": 0.3}},
        {"name": "one_place", "rule": InSinglePrecision, "search": {"k": 1, "c": 0.6}},
        {"name": "two_places", "rule": InSinglePrecision, "search": {"k": 2, "c": 0.6}},
        ChargesTheMeanLoser,
        TakesFourBids,
    ]
    options = {"k": 1, "c": 0, "simulations": 100, "risk_aversion": risk_aversion}
    with pytest.warns(ds.NotTruthfulWarning):
        table = ds.compare(UNIFORM, 4, auctions=auctions, **options)
    assert table["false_name_proof"].tolist() == [True] * 6 + [False, False, None]


def test_averse_bidders_are_audited_by_their_utility():
    """They would pay more than a neutral bidder to be sure of winning, and so overbid."""
    values = ds.bimodal(p=0.1, a=0.2, b=0.6)
    auctions = [{"name": "x", "rule": InSinglePrecision, "search": {"k": 3, "c": 0.6}}]
    with pytest.warns(ds.NotTruthfulWarning, match="a sincere bid expects a utility of"):
        table = ds.compare(
            values, 5, k=3, c=0.6, auctions=auctions, simulations=100, risk_aversion=0.5
        )
    assert table["truthful"].tolist() == [True] * 4 + [False]

    ironed = ds.mixture({"weight": 0.75, "uniform": [0, 3]}, {"weight": 0.25, "uniform": [3, 8]})
    with pytest.warns(ds.NotTruthfulWarning, match="myerson"):
        ds.best_parameters(ironed, 2, risk_aversion=0.5)

    class AsOnesOwn:
        """So that it is searched for lies, and not cleared by theory."""

        def __init__(self, rule):
            self.rule = rule

        def prices(self, ranked):
            return self.rule.prices(ranked)

        def chances(self, ranked):
            return self.rule.chances(ranked)

    clock = table.rule["draw"]
    assert audited(AsOnesOwn(clock), values, 5, risk_aversion=0.5).truthful


def test_myersons_auction_is_audited_with_its_groups_and_factor(tmp_path):
    """Risk aversion has it searched for lies, and these values give it no lottery to lie about."""
    groups = {
        "weak": {"count": 2, "mixture": [{"weight": 1, "uniform": [0, 1]}]},
        "strong": {"count": 1, "mixture": [{"weight": 1, "uniform": [0, 2]}]},
    }
    model = {"groups": groups, "common": {"uniform": [1, 2]}, "risk_aversion": 0.01}
    results = small_study(tmp_path, "self_check", grid={"n": 3}, model=model)
    row = read_table(results / "tables", "auctions").set_index("auction").loc["myerson_refit"]
    assert (row.truthful, row.false_name_proof) == (True, True)
    assert "no proof" in row.why


def test_memory_does_not_grow_with_simulations():
    def peak(simulations):
        tracemalloc.start()
        added(UNIFORM, 4, Floor, {"v": 0.5}, simulations=simulations)
        try:
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)
    assert peak(500_000) < 1.2 * peak(20_000)


@pytest.fixture
def config_with(tmp_path):
    def config_with(source, auction="mine.py:Mine"):
        settings = {
            "grid": {"n": 3, "np": 0.3, "a": 0.2, "b": 0.8},
            "robustness": {"splits": []},
            "auctions": [auction],
            "engine": "monte_carlo",
            "simulations": 100,
            "results": str(tmp_path / "results"),
        }
        (tmp_path / "mine.py").write_text(f"import numpy as np\n{source}")
        (tmp_path / "config.yaml").write_text(yaml.safe_dump(settings))
        return tmp_path / "config.yaml"

    return config_with


def mine(prices="ranked[:, 1]", chances=None):
    source = f"class Mine:\n    def prices(self, ranked): return {prices}\n"
    return source + (f"    def chances(self, ranked): return {chances}\n" if chances else "")


@pytest.mark.parametrize(
    "source, message",
    [
        ("class Mien: pass", r"mine.py:Mine .*'Mien'"),
        ("class Mine(", "mine.py:Mine .*SyntaxError"),
        ("raise SystemExit(3)", "mine.py, line 2: SystemExit"),
        ("class Mine: pass", r"mine \(Mine\) .*prices"),
        (mine("1 / 0"), r"mine \(Mine\) .*prices.*mine.py, line 3: ZeroDivisionError"),
        (mine("ranked"), r"shape \(\d+, 3\) .*prices"),
        (mine("None"), r"shape \(\) .*prices"),
        (mine("-ranked[:, 0]"), "price -0"),
        (mine(chances="ranked * 0 + 0.5"), "chances 0.5, 0.5, 0.5"),
        (mine(chances="ranked[:, 0]"), r"shape \(\d+,\) .*chances"),
        (mine("np.random.rand(len(ranked))"), r"mine \(Mine\) .*random"),
        (mine() + "    def __init__(self, v): pass", "search.v: "),
    ],
    ids=range(12),
)
def test_a_fault_names_the_rule_and_the_cause(config_with, source, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        ds.run_study(config_with(source))


def test_a_missing_file_or_module_is_named(config_with):
    with pytest.raises(ds.DrawsweepError, match=r"other\.py:Mine"):
        ds.run_study(config_with(mine(), "other.py:Mine"))
    with pytest.raises(ds.DrawsweepError, match="'no_such_package'"):
        ds.run_study(config_with(mine(), "no_such_package.rules:Mine"))


def test_a_rule_may_come_from_a_module(config_with):
    auction = {"rule": "tests.auctions.test_own:Floor", "search": {"v": [1, 2]}}
    cube = ds.study_cube(config_with("", auction))
    assert cube.floor_v.values.tolist() == [1, 2]
    assert (cube.floor == 0).all()  # as no value reaches 1


def test_an_edit_to_the_file_or_to_one_beside_it_makes_a_new_study(config_with, tmp_path):
    def study(share, ending=""):
        (tmp_path / "beside_mine.py").write_text(f"SHARE = {share}")
        source = f"from beside_mine import SHARE{ending}\n" + mine("SHARE * ranked[:, 1]")
        cube = ds.study_cube(config_with(source))
        return cube.attrs["fingerprint"], (cube.mine / cube.second_price).values.item()

    first, commented, edited, other = (
        study(0.5),
        study(0.5, "  # a comment"),
        study(0.5, "; UNUSED = 1"),
        study(0.6),
    )
    assert first == commented
    assert len({first[0], edited[0], other[0]}) == 3
    assert (first[1], other[1]) == pytest.approx((0.5, 0.6))
