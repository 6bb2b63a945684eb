"""What false names and rings cost the seller."""

import numpy as np
import pandas as pd
import pytest
from drawsweep.arguments import Arguments
from drawsweep.auctions.first_price.simulation import InEquilibrium
from drawsweep.revenue.equal_bids import Party
from scipy import stats

import drawsweep as ds
from drawsweep.config.study import Config
from drawsweep.pipeline.outputs import fingerprint
from drawsweep.revenue.cheating import change_by_false_names, change_by_ring
from tests.markets import added, points

PAPER, UNIFORM = ds.bimodal(p=0.03, a=0.2, b=0.8), stats.uniform()
DRAW = ds.Draw(3, 0.57)
FEW = {"values_to_draw": 2**18}


def market(values, n, **options):
    return Arguments(values, n, **options).scenarios[0].base


def assert_near(change, expected, most_error, slack=0.0):
    assert change.error < most_error
    assert abs(change.mean - expected) <= 4 * change.error + slack


@pytest.mark.parametrize(
    "cheat, rule, count, honest, known, last_digit",
    [
        (change_by_false_names, DRAW, 3, 0.253119, 0.2442, 1e-4),
        (change_by_ring, DRAW, 3, 0.253119, 0.2217, 1e-4),
        (change_by_ring, DRAW, 5, 0.253119, 0.1913, 1e-4),
        (change_by_ring, ds.Reserve(0.8), 3, 0.2124563, 0.212305, 1e-6),
        (change_by_ring, ds.Reserve(0.8), 5, 0.2124563, 0.211944, 1e-6),
        (change_by_ring, ds.SecondPrice(), 3, 0.1917227, 0.188888, 1e-6),
        (change_by_ring, ds.SecondPrice(), 5, 0.1917227, 0.180613, 1e-6),
    ],
)
def test_known_figures_in_the_papers_market(cheat, rule, count, honest, known, last_digit):
    assert_near(cheat(rule, market(PAPER, 10), count), known - honest, 4e-5, last_digit / 2)


def test_among_groups_the_cheat_is_of_the_keenest():
    change = change_by_false_names(DRAW, market(PAPER, 10, known_high=1), 3)
    assert_near(change, 0.2819 - 0.6396, 1e-4, slack=1e-4)


def first_price(values, n, v_star=0.0, **options):
    return InEquilibrium(found := market(values, n, **options), ds.FirstPrice(v_star)), found


@pytest.mark.parametrize("risk_aversion", [0, 0.5])
def test_a_first_price_ring_makes_its_best_response(risk_aversion):
    """With uniform values, against m rivals it bids m / (m + 1 − ρ) of its best value."""
    rival, ring = (m / (m + 1 - risk_aversion) for m in (4, 2))
    # The mean of max(ring·V, rival·Y), where V is the best of three values and Y of two.
    expected = rival * (2 / 3 + (ring / rival) ** 3 / 6) - rival * 5 / 6
    rule, bidders = first_price(UNIFORM, 5, risk_aversion=risk_aversion)
    assert_near(change_by_ring(rule, bidders, 3), expected, 1e-4)
    assert change_by_false_names(rule, bidders, 3) == (0, 0)


def test_a_first_price_ring_of_all_who_come_pays_the_reserve():
    options = {"turnout": {"binomial": 0.8}, "common": {"uniform": [1, 2]}}
    values = ds.mixture({"weight": 0.5, "point": 0.5}, {"weight": 0.5, "uniform": [0, 1]})
    honest, posted = (
        added(values, 3, rule, {name: 0.7}, **options).item()
        for rule, name in (("first_price", "v_star"), ("posted_price", "price"))
    )
    assert_near(change_by_ring(*first_price(values, 3, 0.7, **options), 3), posted - honest, 2e-3)


def test_a_first_price_ring_among_groups_is_refused():
    with pytest.raises(ds.DrawsweepError, match="only for bidders who are alike"):
        change_by_ring(*first_price(PAPER, 4, known_high=1), 2)


def test_a_ring_is_all_who_come_where_they_are_fewer():
    """Of two, it leaves a lone bid. Of four, half of the time it holds the top two, and in half of
    those the top three; each rank that the price falls is 1/5."""
    few = market(UNIFORM, 4, turnout={"counts": {0: 0.1, 1: 0.2, 2: 0.3, 4: 0.4}})
    expected = -0.3 / 3 - 0.4 * (1 / 2 + 1 / 4) / 5
    assert_near(change_by_ring(ds.SecondPrice(), few, 3, **FEW), expected, 1e-3)


def test_a_ring_fills_up_from_the_next_group():
    groups = {
        "weak": {"count": 2, "mixture": UNIFORM},
        "strong": {"count": 1, "mixture": stats.uniform(2, 1)},
    }
    change = change_by_ring(ds.SecondPrice(), market(None, 3, groups=groups), 2, **FEW)
    assert_near(change, 1 / 2 - 2 / 3, 1e-3)


def test_a_common_factor_gives_the_mean_over_markets_with_each_factor():
    nodes, weights = np.polynomial.legendre.leggauss(4)
    each = [
        change_by_ring(ds.Draw(3, 0.57 / z), market(PAPER, 5), 3, **FEW) for z in 1.1 + 0.1 * nodes
    ]
    expected = weights / 2 * (1.1 + 0.1 * nodes) @ [change.mean for change in each]
    shared = market(PAPER, 5, common={"uniform": [1, 1.2]})
    assert_near(change_by_ring(DRAW, shared, 3, **FEW), expected, 1e-3)


def test_risk_aversion_keeps_a_bidder_at_the_sure_price():
    """A value of 1 against one of 0.2 may buy at 0.5, or have two chances in three at 0.2."""

    class BuyOrDraw:
        def prices(self, ranked):
            return np.where(ranked[:, 0] > 0.9, 0.5, 0.2)

        def chances(self, ranked):
            is_in = ranked >= np.where(ranked[:, :1] > 0.9, 0.9, 0.1)
            return is_in / np.maximum(is_in.sum(axis=1, keepdims=True), 1)

    groups = {
        "keen": {"count": 1, "mixture": points({1: 1})},
        "other": {"count": 1, "mixture": points({0.2: 1})},
    }

    def change(risk_aversion):
        asked = Arguments(None, 2, groups=groups, risk_aversion=risk_aversion, auctions=[BuyOrDraw])
        scenario = asked.scenarios[0]
        rule = scenario.rule(scenario.alternatives[-2], {})
        return change_by_false_names(rule, scenario.base, 2, **FEW).mean

    assert change(0) == pytest.approx(0.2 - 0.5, abs=1e-3)
    assert change(0.5) == 0


def test_every_keen_bidder_may_cheat():
    """One keen bidder pays the best other value. Two fill the lottery, and pay the cap."""
    values = points({0.2: 0.9, 1: 0.1})
    party = Party(ds.Draw(2, 0.5), market(values, 4), size=1, names=2, keen=1)
    change = party.simulated_change(50_000, np.random.default_rng(0))
    one, more = 4 * 0.1 * 0.9**3, 1 - 0.9**4 - 4 * 0.1 * 0.9**3
    assert one * -0.3 + more * -0.8 - 1e-3 < change < one * -0.3 + more * -0.2


def test_a_misreport_is_not_counted_as_a_gain_from_names():
    class PaysOwnBid:
        def prices(self, ranked):
            return ranked[:, 0]

    with pytest.warns(ds.NotTruthfulWarning):
        table = ds.compare(
            UNIFORM, 3, k=1, c=0, auctions=[PaysOwnBid], simulations=1000, cheats={"names": 2}
        )
    row = table.loc["pays_own_bid"]
    assert row.false_names == row.honest
    assert row.false_name_proof


def test_a_rule_that_cannot_take_a_rings_bids_is_blank_with_the_reason():
    class NeedsTwo:
        def prices(self, ranked):
            return ranked[:, 1]

    table = ds.compare(UNIFORM, 2, auctions=[NeedsTwo], simulations=100, cheats={"ring": 2})
    assert np.isnan(table.loc["needs_two", "ring"])
    assert "on rows of 1 bid" in table.loc["needs_two", "why_blank"]
    assert 0 <= table.loc["second_price", "ring"] < 4 * table.loc["second_price", "ring_se"]
    assert table["false_names"].isna().all()


def test_with_entry_the_honest_turnout_is_kept():
    options = {"k": 1, "c": 0, "v_star": 0, "simulations": 50_000, "cheats": {"ring": 2}}
    row = ds.compare(UNIFORM, 2, entry={"cost": 0.3}, **options).loc["second_price"]
    assert row.honest == pytest.approx(0.6**2 / 3)  # since q/6 + (1 − q)/2 = 0.3
    assert row.ring == pytest.approx(0, abs=1e-4)


def config(cheats, **grid):
    grid = {"n": 4, "np": 0.1, "a": 0.2, "b": 0.8} | grid
    return {"grid": grid, "robustness": {"splits": [2], "cheats": cheats}}


def test_cheats_change_the_tables_and_not_the_store():
    every = [Config.checked(config(each)) for each in ("none", {"ring": 2}, {"ring": "n"})]
    assert len({each.fingerprint for each in every}) == 1
    assert len({fingerprint("choose_optima", each) for each in every}) == 3


@pytest.mark.parametrize(
    "given, message",
    [
        (config({}), "robustness.cheats: give names, ring or both"),
        (config({"rings": 2}), "robustness.cheats.rings: unknown key. Did you mean 'ring'"),
        (config({"names": 0}), "robustness.cheats.names: must be 1 or more"),
        (config({"names": 2.5}), "robustness.cheats.names: expected a whole number"),
        (config({"names": 500}), "robustness.cheats.names: use up to 100"),
        (config({"ring": [2, 3]}), "robustness.cheats.ring: give one number, or the name of"),
        (config({"ring": "size"}), "robustness.cheats.ring: give a number, or add an axis 'size'"),
        (config({"ring": "np"}), "grid.np: as robustness.cheats.ring it must hold whole numbers"),
        (config({"ring": "ring"}, ring=[2, 3]), "grid.ring: a column of cheating.csv has that"),
        (config({"ring": 2}, n=5000), "robustness.cheats: it is simulated for up to 2,000"),
    ],
    ids=range(10),
)
def test_a_fault_names_the_key(given, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        Config.checked(given)


def test_a_study_writes_the_table(tmp_path):
    given = config({"ring": "size"}, size=[1, 4])
    given |= {"results": str(tmp_path / "results"), "simulations": 20_000}
    tables = ds.run_study(given) / "tables"
    table = pd.read_csv(tables / "cheating.csv").set_index(["size", "auction"])
    assert (table.loc[1, "ring"] == table.loc[1, "honest"]).all()
    assert table.loc[(4, "second_price"), "ring"] == pytest.approx(0, abs=1e-4)
    verdicts = pd.read_csv(tables / "auctions.csv", index_col="auction")["false_name_proof"]
    assert verdicts[:4].tolist() == [True, True, False, False]
