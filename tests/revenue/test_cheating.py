"""What false names and rings cost the seller."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import drawsweep as ds
from drawsweep.cluster.local import local_client
from drawsweep.config.study import Config
from drawsweep.pipeline.outputs import fingerprint
from tests.markets import LEAST_SEARCH, added, points

PAPER, UNIFORM = ds.bimodal(p=0.03, a=0.2, b=0.8), stats.uniform()
PAPERS_BEST = {"k": 3, "c": 0.57, "v_star": 0.8}


def row_of(auction, values, n, cheats, **options):
    options = LEAST_SEARCH | {"simulations": 2**18 // n} | options
    return ds.compare(values, n, cheats=cheats, **options).loc[auction]


def assert_changes_by(row, way, expected, most_error, slack=0.0):
    """The error in honest revenue is part of both figures, and so no part of their difference."""
    error = np.sqrt(row[f"{way}_se"] ** 2 - row.honest_se**2)
    assert error < most_error
    assert abs(row[way] - row.honest - expected) <= 4 * error + slack


@pytest.mark.parametrize(
    "cheats, seeds, figures",
    [
        (
            {"names": 3, "ring": 3},
            [0],
            [
                ("false_names", "draw", 0.253119, 0.2442, 1e-4),
                ("ring", "draw", 0.253119, 0.2217, 1e-4),
                ("ring", "reserve", 0.2124563, 0.212305, 1e-6),
                ("ring", "second_price", 0.1917227, 0.188888, 1e-6),
            ],
        ),
        (
            {"ring": 5},
            [0, 1],  # one call draws too few sales for so small an error
            [
                ("ring", "draw", 0.253119, 0.1913, 1e-4),
                ("ring", "reserve", 0.2124563, 0.211944, 1e-6),
                ("ring", "second_price", 0.1917227, 0.180613, 1e-6),
            ],
        ),
    ],
    ids=["three", "five"],
)
def test_known_figures_in_the_papers_market(cheats, seeds, figures):
    tables = [ds.compare(PAPER, 10, cheats=cheats, seed=seed, **PAPERS_BEST) for seed in seeds]
    for way, auction, honest, known, last_digit in figures:
        rows = pd.DataFrame(table.loc[auction] for table in tables)
        change = (rows[way] - rows.honest).mean()
        error = np.linalg.norm(rows[f"{way}_se"]) / len(seeds)
        assert error < 4e-5
        assert abs(change - (known - honest)) <= 4 * error + last_digit / 2


def test_among_groups_the_cheat_is_of_the_keenest():
    row = row_of("draw", PAPER, 10, {"names": 3}, known_high=1, simulations=2**18, **PAPERS_BEST)
    assert_changes_by(row, "false_names", 0.2819 - 0.6396, 1e-4, slack=1e-4)


def first_price(values, n, cheats, v_star=0.0, **options):
    """Only the other auctions' rings depend on the number of simulations."""
    auctions = {"x": ds.FirstPrice(v_star)}
    return row_of("x", values, n, cheats, auctions=auctions, simulations=100, **options)


@pytest.mark.parametrize("risk_aversion", [0, 0.5])
def test_a_first_price_ring_makes_its_best_response(risk_aversion):
    """With uniform values, against m rivals it bids m / (m + 1 − ρ) of its best value."""
    rival, ring = (m / (m + 1 - risk_aversion) for m in (4, 2))
    # The mean of max(ring·V, rival·Y), where V is the best of three values and Y of two.
    expected = rival * (2 / 3 + (ring / rival) ** 3 / 6) - rival * 5 / 6
    row = first_price(UNIFORM, 5, {"names": 3, "ring": 3}, risk_aversion=risk_aversion)
    assert_changes_by(row, "ring", expected, 1e-4)
    assert (row.false_names, row.false_names_se) == (row.honest, 0)


def test_a_first_price_ring_of_all_who_come_pays_the_reserve():
    options = {"turnout": {"binomial": 0.8}, "common": {"uniform": [1, 2]}}
    values = ds.mixture({"weight": 0.5, "point": 0.5}, {"weight": 0.5, "uniform": [0, 1]})
    honest, posted = (
        added(values, 3, rule, {name: 0.7}, **options).item()
        for rule, name in (("first_price", "v_star"), ("posted_price", "price"))
    )
    row = first_price(values, 3, {"ring": 3}, 0.7, **options)
    assert_changes_by(row, "ring", posted - honest, 2e-3)


def test_a_first_price_ring_among_groups_is_blank_with_the_reason():
    row = first_price(PAPER, 4, {"ring": 2}, known_high=1)
    assert np.isnan(row.ring)
    assert row.why_blank.startswith("ring:")


def test_a_ring_is_all_who_come_where_they_are_fewer():
    """Of two, it leaves a lone bid. Of four, half of the time it holds the top two, and in half of
    those the top three; each rank that the price falls is 1/5."""
    turnout = {"counts": {0: 0.1, 1: 0.2, 2: 0.3, 4: 0.4}}
    row = row_of("second_price", UNIFORM, 4, {"ring": 3}, turnout=turnout)
    expected = -0.3 / 3 - 0.4 * (1 / 2 + 1 / 4) / 5
    assert_changes_by(row, "ring", expected, 1e-3)


def test_a_ring_fills_up_from_the_next_group():
    groups = {
        "weak": {"count": 2, "mixture": UNIFORM},
        "strong": {"count": 1, "mixture": stats.uniform(2, 1)},
    }
    row = row_of("second_price", None, 3, {"ring": 2}, groups=groups)
    assert_changes_by(row, "ring", 1 / 2 - 2 / 3, 1e-3)


def test_a_common_factor_gives_the_mean_over_markets_with_each_factor():
    nodes, weights = np.polynomial.legendre.leggauss(4)
    factors = 1.1 + 0.1 * nodes
    each = [row_of("draw", PAPER, 5, {"ring": 3}, k=3, c=0.57 / z) for z in factors]
    expected = weights / 2 * factors @ [row.ring - row.honest for row in each]
    shared = row_of("draw", PAPER, 5, {"ring": 3}, k=3, c=0.57, common={"uniform": [1, 1.2]})
    assert_changes_by(shared, "ring", expected, 1e-3)


@pytest.mark.filterwarnings("ignore::drawsweep.NotTruthfulWarning")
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
        options = {"groups": groups, "risk_aversion": risk_aversion, "auctions": [BuyOrDraw]}
        row = row_of("buy_or_draw", None, 2, {"names": 2}, **options)
        return row.false_names - row.honest

    assert change(0) == pytest.approx(0.2 - 0.5, abs=1e-3)
    assert change(0.5) == 0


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
    "given, key",
    [
        (config({}), "robustness.cheats: "),
        (config({"rings": 2}), "robustness.cheats.rings: .*'ring'"),
        (config({"names": 0}), "robustness.cheats.names: "),
        (config({"names": 2.5}), "robustness.cheats.names: "),
        (config({"names": 500}), "robustness.cheats.names: .*100"),
        (config({"ring": [2, 3]}), "robustness.cheats.ring: "),
        (config({"ring": "size"}), "robustness.cheats.ring: .*'size'"),
        (config({"ring": "np"}), "grid.np: .*robustness.cheats.ring"),
        (config({"ring": "ring"}, ring=[2, 3]), "grid.ring: .*cheating.csv"),
        (config({"ring": 2}, n=5000), "robustness.cheats: .*2,000"),
    ],
    ids=range(10),
)
def test_a_fault_names_the_key(given, key):
    with pytest.raises(ds.DrawsweepError, match=key):
        ds.study_cube(given)


def test_a_study_writes_the_table(tmp_path):
    given = config({"ring": "size"}, size=[1, 4])
    given |= {"results": str(tmp_path / "results"), "simulations": 20_000, "search": PAPERS_BEST}
    with local_client(1, processes=False) as client:
        tables = ds.run_study(given, client) / "tables"
    table = pd.read_csv(tables / "cheating.csv").set_index(["size", "auction"])
    assert (table.loc[1, "ring"] == table.loc[1, "honest"]).all()
    assert table.loc[(4, "second_price"), "ring"] == pytest.approx(0, abs=1e-4)
    verdicts = pd.read_csv(tables / "auctions.csv", index_col="auction")["false_name_proof"]
    assert verdicts[:4].tolist() == [True, True, False, False]
