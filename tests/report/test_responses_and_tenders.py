"""Whole studies: what the report says of bidders who respond, and of a buyer's."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import drawsweep as ds
from benchmarks.logs import KINDS
from drawsweep.advice.mirror import Mirror
from drawsweep.advice.output.config import _as_costs
from drawsweep.cluster.local import local_client
from tests.studies import Study, read_table

SMALL = {"simulations": 4000, "robustness": {"splits": [2]}}
VALUES = [{"weight": 0.92, "uniform": [0, 200]}, {"weight": 0.08, "uniform": [700, 900]}]
COSTS = [{"weight": 0.08, "uniform": [100, 300]}, {"weight": 0.92, "uniform": [800, 1000]}]
SALE = {"mixture": VALUES}
TENDER = {"mixture": COSTS, "lowest_wins": True, "seller_value": 1000}
SEARCH = {name: {"start": 0, "stop": 1000, "step": 20} for name in ("c", "v_star")}


@pytest.fixture(autouse=True, scope="module")
def one_client():
    """One Dask client for them all."""
    with local_client(1, processes=False) as Run.client:
        yield


class Run:
    def __init__(self, folder, **settings):
        folder.mkdir(exist_ok=True)
        Study(folder, SMALL | settings).in_process(self.client)
        self.results = folder / "results"
        self.page = (self.results / "report.html").read_text()
        prose = re.sub(r"<(style|script|pre|code)\b.*?</\1>", "", self.page, flags=re.S)
        self.text = html.unescape(re.sub(r"<[^>]*>", " ", prose))

    def table(self, name):
        return read_table(self.results / "tables", name)


def both(tmp_path, grid, model=(), **settings):
    """The same study for a seller, and for the buyer whose costs are 1000 less those values."""
    settings |= {"grid": {"n": 5} | grid, "search": SEARCH}
    sale = Run(tmp_path / "sale", model=SALE | dict(model), **settings)
    tender = Run(tmp_path / "tender", model=TENDER | dict(model), **settings)
    assert not re.findall(
        r"(?i).{20}\b(?:revenue|seller|earns?|reserve|sold|sales?)\b", tender.text
    )
    return sale, tender


def test_an_axis_of_entry_costs_and_one_of_weights(tmp_path):
    grid = {"fee": [5, 45], "weight": [0, 0.7]}
    sale, tender = both(tmp_path, grid, {"entry": {"cost": "fee"}}, surplus_weight="weight")
    for run, best in ((sale, "earn most"), (tender, "cost least")):
        assert 'id="figure-entry"' in run.page and 'id="figure-frontier"' in run.page
        verdict = re.search(r'class="verdict">(.*?)</p>', run.page)[1]
        assert f"these {best} on average: Draw at 5" in verdict and "plus a weight on" in verdict
    sold, bought = (run.table("welfare") for run in (sale, tender))
    assert bought.revenue.values == pytest.approx(1000 - sold.revenue.values)
    assert bought.entry.values == pytest.approx(sold.entry.values) and sold.entry.min() < 1
    draw = sold.query("auction == 'draw' and fee == 5").set_index("weight")
    assert draw.revenue[0.7] < draw.revenue[0] and draw.bidder_surplus[0.7] > draw.bidder_surplus[0]


def test_risk_aversion_and_cheats(tmp_path):
    robustness = {"splits": [], "cheats": {"names": 3, "ring": 2}}
    sale, tender = both(tmp_path, {}, {"risk_aversion": 0.3}, robustness=robustness)
    for run, sign in ((sale, 1), (tender, -1)):
        draw = run.table("cheating").set_index("auction").loc["draw"]
        lost = sign * 100 * (1 - draw.ring / draw.honest)
        assert lost > 0 and f"{lost:.1f}% to a ring of bidders" in run.text
        assert "Draw means its clock form" in run.text
        assert re.search(r"False-name proof\?\s+No\.\s+False names pay", run.text)
    story = tender.table("auctions").set_index("auction").false_name_why["draw"]
    cost = float(re.search(r"With a cost of ([\d.]+)", story)[1])
    assert 100 <= cost <= 300 or 800 <= cost <= 1000


def test_a_buyers_tables_and_stores(tmp_path):
    sale, tender = both(tmp_path, {})
    sold, bought = (run.table("optima").iloc[0] for run in (sale, tender))
    for name in ("c", "v_star", "draw", "second_price", "reserve", "myerson", "robust_draw"):
        assert bought[name] == pytest.approx(1000 - sold[name])
    saving = 100 * (1 - bought.draw / bought.second_price)
    summary = tender.table("summary").set_index(["table", "auction"])["mean"]
    assert summary["original", "second_price"] == pytest.approx(saving)
    assert f"Draw saves {saving:.1f}%" in tender.text and f"c = {bought.c:g}." in tender.text
    assert tender.table("regret").average_regret.min() > 0
    sold, bought = (run.table("robust_parameters") for run in (sale, tender))
    for name in ("c", "average", "worst"):
        assert bought[name].values == pytest.approx(1000 - sold[name].values, nan_ok=True)
    sold, bought = (run.table("break_even").entry_cost.values for run in (sale, tender))
    assert bought == pytest.approx(sold, nan_ok=True)

    stored = xr.open_zarr(tender.results / "revenue.zarr", consolidated=False)
    xr.testing.assert_equal(stored.load(), ds.study_cube(tmp_path / "tender/config.yaml").load())
    assert stored.draw.attrs["long_name"] == "expected cost of the Draw auction"
    assert stored.v_star.attrs == {"long_name": "ceiling v*", "units": "cost units"}
    assert stored.low_start.values.ravel().tolist() == [800, 800, 900]


def test_a_long_tail_lone_bidders_and_a_rule_of_ones_own(tmp_path):
    (tmp_path / "own.py").write_text(
        "class OwnBid:\n    def prices(self, ranked):\n        return ranked[:, 0]\n"
    )
    costs = [{"weight": 0.9, "lognormal": [6.8, 0.04]}, {"weight": 0.1, "uniform": [100, 300]}]
    model = TENDER | {"mixture": costs, "seller_value": 1500, "turnout": {"binomial": 0.7}}
    run = Run(tmp_path, grid={"n": 4}, model=model, auctions=["own.py:OwnBid", "first_price"])
    best = run.table("optima").iloc[0]
    assert best.own_bid < best.myerson < best.draw < best.second_price < 1500
    assert best.first_price == pytest.approx(best.reserve)
    story = run.table("auctions").set_index("auction").why["own_bid"]
    cost, bid = map(float, re.search(r"cost of ([\d.]+) .* bidding ([\d.]+)", story).groups())
    assert cost < bid

    # At its break-even cost, Draw costs what second price does.
    fee = run.table("break_even").set_index("auction").entry_cost["draw"]
    del model["mixture"]
    terms = {"k": int(best.k), "c": best.c, "v_star": 900, "entry": {"cost": fee}}
    cube = ds.revenue_cube(ds.mixture(costs), 4, **model, **terms)
    assert cube.draw.item() == pytest.approx(cube.second_price.item())


def test_advice_on_tenders_is_saved_as_a_study_of_costs(tmp_path):
    saved = tmp_path / "saved.yaml"
    advice = ds.advise(KINDS["Procurement"].log(seed=0), lowest_wins=True, save_config=saved)
    config = yaml.safe_load(saved.read_text())
    run = Run(tmp_path, **config)
    best = run.table("optima").iloc[0]
    advised = {name: advice.rule[name] for name in ("k", "c", "c_multiple") if name in advice.rule}
    assert {name: best[f"advised_{name}"] for name in advised} == pytest.approx(advised)
    assert len(advised) > 1
    assert best.advised == pytest.approx(advice.revenue["draw"], rel=0.003)
    assert advice.gain.low < best.second_price - best.advised < advice.gain.high
    for name in ("second_price", "myerson"):
        assert best[name] == pytest.approx(advice.revenue[name], rel=0.003)

    costs = ds.mixture(config["model"]["mixture"])
    assert costs.span[0] < best.c < best.second_price  # in real costs
    bids = costs.sample((2000, *np.ravel(config["grid"]["n"])), seed=0)
    tenders = pd.DataFrame({"lot": np.indices(bids.shape)[0].ravel(), "bid": bids.ravel()})
    paid = ds.clear(tenders, "myerson", lowest_wins=True, configfile=saved, seed=0).price
    assert paid.astype(float).mean() == pytest.approx(
        best.myerson, abs=3 * paid.astype(float).sem()
    )


def test_a_mirrored_config_of_the_last_release_is_still_a_sale():
    old = Path(__file__).parents[1] / "clearing/cases/tenders_41662c9.yaml"
    second_price = ds.study_cube(old).second_price.isel(variant=0)
    assert second_price.attrs["long_name"].startswith("expected revenue")
    assert 0.55 * 295 < second_price.values.item() < 0.55 * 452  # lone bidders pay 0


def test_a_fit_in_the_mirror_is_saved_as_the_same_costs():
    parts = [
        {"weight": 0.6, "lognormal": [7.6, 0.05]},
        {"weight": 0.2, "normal": [2700, 40]},
        {"weight": 0.1, "uniform": [2400, 2500]},
        {"weight": 0.1, "point": 2100},
    ]
    costs, x = ds.mixture(_as_costs(parts, Mirror(3000))), np.arange(0.5, 1500)
    assert costs.cdf(x) == pytest.approx(1 - ds.mixture(parts).cdf(3000 - x), abs=0.005)
