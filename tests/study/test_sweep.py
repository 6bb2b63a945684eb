"""The sweep and the search on Dask. To split a small scenario, the limits are shrunk."""

import logging
import shutil
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import drawsweep as ds
from drawsweep.analysis.findings import FINDINGS, Finding
from drawsweep.analysis.optima import read_finding
from drawsweep.analysis.surfaces import base_surface
from drawsweep.cluster.local import local_client
from drawsweep.config.study import Config
from drawsweep.pipeline.steps import STEPS
from drawsweep.revenue import scenario
from drawsweep.revenue.choice import TUNINGS
from drawsweep.revenue.search import choose
from drawsweep.store import receipts
from drawsweep.store.folder import Folder
from drawsweep.study import compute as worker
from drawsweep.study import cube as lazy
from drawsweep.study import portable, progress, tasks
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes
from tests.studies import CHECKOUT, wait_until, write_own_rule

EXACT = {
    "grid": {"n": [3, 12], "np": 0.3, "a": 0.2, "b": 0.6},
    "search": {"c": {"step": 0.05}, "v_star": {"step": 0.05}},
    "robustness": {"splits": 2},
    "auctions": [{"name": "again", "rule": "draw", "search": {"k": [2, 7], "c": [0.4, 0.5]}}],
}
SIMULATED = EXACT | {"engine": "monte_carlo", "simulations": 2500}


@pytest.fixture(scope="module")
def client():
    """In this process, so that its tasks see what a test has patched."""
    with local_client(1, 1, processes=False, dashboard=False) as client:
        yield client


@pytest.fixture
def run(tmp_path, caplog, client):
    def run(settings, name="results", steps=("sweep", "choose_optima"), force=False):
        plan, folder = Plan(Config.checked(settings)), Folder(tmp_path / name)
        folder.logs.mkdir(parents=True, exist_ok=True)
        portable._plan.cache_clear()
        with caplog.at_level(logging.INFO, "drawsweep"):
            for step in steps:
                STEPS[step](plan, folder, 1, client, force)
        return plan, folder, [m for m in caplog.messages if m.startswith("Scenarios")][-1]

    yield run
    portable._plan.cache_clear()


@pytest.fixture
def shrink(monkeypatch):
    monkeypatch.setattr(scenario, "_SALES_IN_A_SHARE", 1000)

    def shrink():
        monkeypatch.setattr(scenario, "_CELLS_IN_A_BLOCK", 200)  # three lottery sizes
        monkeypatch.setattr(tasks, "_MOST_SECONDS", 1e-4)

    return shrink


@pytest.fixture
def computed(monkeypatch):
    """The n and the auction of everything that the engine is asked for."""
    real, asked = worker.compute, set()

    def compute(scenario, *arguments):
        asked.update((scenario.base.n, each.name) for each in scenario.alternatives)
        return real(scenario, *arguments)

    for module in (worker, lazy):
        monkeypatch.setattr(module, "compute", compute)
    return asked


def opened(folder, store="revenue"):
    return ds.open_results(folder.root, store).load()


@pytest.mark.parametrize("settings", [EXACT, SIMULATED], ids=["exact", "simulated"])
def test_splitting_changes_no_bit_of_either_store(run, shrink, settings):
    plan, whole, _ = run(settings, "whole")
    assert len(tasks.tasks(plan)) == 2
    shrink()
    plan, split, _ = run(settings, "split")
    sizes = tasks.chunking(plan)
    assert sizes.blocks < plan.blocks(12) == 4
    assert plan.simulated == set() or (sizes.variants, sizes.shares) == (1, 3)
    for store in ("revenue", "optima"):
        xr.testing.assert_equal(opened(split, store), opened(whole, store))
    assert read_finding(plan, split, "welfare").equals(read_finding(plan, whole, "welfare"))

    # The Python functions take this path.
    index, cubes = plan.possible[-1], Cubes(split.revenue, plan.config.fingerprint)
    stored = cubes.read(plan, index, plan.axes["n"][-1], plan.scenario(index).whole, plan.arrays)
    cube = worker.compute(plan.scenario(index), plan.simulated)
    assert all(np.array_equal(cube[name], stored[name]) for name in plan.arrays)
    chosen = choose(plan.scenario(index), cube, plan.scale, TUNINGS)[plan.alternative("again")]
    assert np.array_equal(chosen.revenue, opened(split, "optima").tuned_again[index])


def test_a_tie_across_blocks_goes_to_the_least_k(run, shrink):
    shrink()
    plan, folder, _ = run(EXACT | {"search": {"c": [i * 1e-15 for i in range(20)]}})
    assert plan.blocks(12) == 4
    assert (opened(folder, "optima").tuned_k == 1).all()  # near c = 0 every k is second price


def test_a_thinned_surface_keeps_the_best_cell_of_all_the_blocks(run, shrink):
    shrink()
    plan, folder, _ = run(EXACT)
    index, cubes = plan.possible[-1], Cubes(folder.revenue, plan.config.fingerprint)
    (k, c), revenue, best = base_surface(plan, cubes, index, "draw", (3, 4))
    whole = opened(folder).draw[*index, 0]
    assert {1, 6, 11} <= set(k) and len(k) <= 4 and len(c) <= 5
    assert np.array_equal(revenue, whole.sel(k=k, c=c))
    assert revenue[best] == whole.max()


def test_a_split_scenario_is_reused_in_another_grid_but_for_a_damaged_chunk(run, shrink):
    shrink()
    _, folder, _ = run(EXACT)
    before = opened(folder)
    wider = EXACT | {"grid": EXACT["grid"] | {"n": [3, 12, 20]}}
    assert run(wider)[2] == "Scenarios: 1 computed, 2 reused."
    max((folder.revenue / "draw").glob("c.1.*")).write_bytes(b"")
    assert run(EXACT)[2] == "Scenarios: 1 computed, 1 reused. Only draw had to be computed."
    xr.testing.assert_equal(opened(folder), before)


def test_a_kill_loses_no_finished_share_and_a_damaged_one_is_drawn_again(
    run, shrink, monkeypatch, client
):
    shrink()
    run = partial(run, SIMULATED | {"grid": EXACT["grid"] | {"n": 3}}, steps=["sweep"])
    plan, clean, _ = run("clean")
    real, calls, most = worker.share_of_piece, [], 5

    def draw_share(*arguments):
        calls.append(arguments)
        if len(calls) > most:
            calls.pop()
            raise ds.DrawsweepError("killed")
        return real(*arguments)

    monkeypatch.setattr(worker, "share_of_piece", draw_share)
    with pytest.raises(ds.DrawsweepError, match="killed"):
        run()
    wait_until(lambda: not any(client.processing().values()))
    most = np.inf
    shares = clean.root.parent.glob("results/.drawsweep/shares/*")
    (min(shares, key=lambda folder: len(receipts.names(folder))) / "0.npz").write_bytes(b"")
    _, folder, _ = run()
    assert len(calls) == 3 * len(tasks.tasks(plan)) + 1  # the damaged one
    assert not folder.shares.exists()
    xr.testing.assert_equal(opened(folder), opened(clean))


@pytest.mark.parametrize("is_split", [False, True])
def test_only_a_new_or_changed_auction_is_computed(run, shrink, computed, tmp_path, is_split):
    if is_split:
        shrink()
    plain = EXACT | {"simulations": 2500, "grid": EXACT["grid"] | {"n": 7}}
    mine = {"rule": f"{tmp_path}/mine.py:Mine", "search": {"v": [0.1, 0.6]}}
    settings = plain | {"auctions": [mine, *EXACT["auctions"]]}

    def recomputed(settings):
        computed.clear()
        run(settings, steps=["sweep"])
        return {name for _, name in computed}

    write_own_rule(tmp_path)
    assert len(recomputed(plain)) == 6
    assert recomputed(settings) == {"mine"}
    text = (tmp_path / "mine.py").read_text()
    (tmp_path / "mine.py").write_text(
        text.replace("Mine:", 'Mine:  # ours\n    """A reserve."""\n')
    )
    assert recomputed(settings) == set()
    write_own_rule(tmp_path, share=0.5)
    assert recomputed(settings) == {"mine"}
    settings |= {"seed": 1}
    assert recomputed(settings) == {"mine"}
    settings |= {"search": EXACT["search"] | {"c": [0.3, 0.5]}}
    assert recomputed(settings) == {"draw"}
    _, clean, _ = run(settings, "clean", steps=["sweep"])
    xr.testing.assert_identical(opened(Folder(tmp_path / "results")), opened(clean))
    assert len(recomputed(settings | {"model": {"seller_value": 0.1}})) == 7


def test_a_further_finding_is_tabulated_in_the_grids_order(run, monkeypatch):
    def doubled(scenario, choices):
        return {each.name: {"twice": 2 * chosen.revenue[0, 0]} for each, chosen in choices.items()}

    monkeypatch.setitem(FINDINGS, "doubled", Finding(doubled, lambda scenario: 0))
    monkeypatch.setitem(FINDINGS, "unasked", Finding(lambda *given: {}, lambda scenario: 0))
    plan, folder, _ = run(EXACT)
    table = read_finding(plan, folder, "doubled").query("auction == 'draw'")
    assert list(table) == ["n", "np", "a", "b", "auction", "twice"]
    assert (
        table["twice"].tolist()
        == (2 * opened(folder, "optima").draw[:, 0, 0, 0, 0]).values.tolist()
    )
    assert read_finding(plan, folder, "unasked").empty


def test_force_reuses_nothing(run):
    run(EXACT, steps=["sweep"])
    assert run(EXACT, steps=["sweep"])[2] == "Scenarios: 0 computed, 2 reused."
    assert run(EXACT, steps=["sweep"], force=True)[2] == "Scenarios: 2 computed, 0 reused."


def test_a_failed_rerun_leaves_the_last_store_whole(run, monkeypatch):
    _, folder, _ = run(EXACT)
    before = opened(folder)
    monkeypatch.setattr(worker, "compute", lambda *arguments: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        run(EXACT, force=True)
    with pytest.warns(UserWarning, match="predates a run that is unfinished"):
        xr.testing.assert_identical(opened(folder), before)


@pytest.mark.parametrize("version", range(1, receipts.FORMAT_VERSION + 1))
def test_a_rerun_replaces_any_format_and_keeps_the_users_files(run, tmp_path, version):
    shutil.unpack_archive(CHECKOUT / f"tests/data/format-{version}.zip", tmp_path / "results")
    (tmp_path / "results/optima.zarr/draw/mine").write_text("mine")
    (tmp_path / "results/revenue.zarr/.snakemake_timestamp").touch()
    _, folder, _ = run(EXACT)
    assert opened(folder, "optima").n.values.tolist() == [3, 12]
    kept = [path for path in (folder.root / "kept").rglob("*") if path.is_file()]
    assert [path.read_text() for path in kept] == ["mine"]


def test_a_receipt_that_nfs_still_takes_to_be_absent_is_waited_for(run, monkeypatch):
    real, first_asked = Path.read_bytes, {}

    def read_bytes(path):
        is_receipt = path.parent.name == receipts.GROUP and path.stem[0].isdigit()
        if is_receipt and time.monotonic() < first_asked.setdefault(path, time.monotonic()) + 0.3:
            raise FileNotFoundError(path)
        return real(path)

    monkeypatch.setattr(Path, "read_bytes", read_bytes)
    assert run(EXACT, steps=["sweep"])[2] == "Scenarios: 2 computed, 0 reused."
    assert len(first_asked) == 2


def test_the_time_left_does_not_count_compiling(monkeypatch, caplog):
    """Two workers compile for 100 seconds, and then a task ends every second."""
    clock = iter([0, 101, *range(101, 200)])
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with caplog.at_level(logging.INFO), progress.progress("Tasks", 100, first=2) as advance:
        for _ in range(10):
            advance(1)
    assert caplog.messages == ["Tasks: 10 of 100, about 0:01:30 left."]


@pytest.mark.parametrize(
    "settings, scheduler", [(EXACT, "threads"), (SIMULATED, "threads"), (SIMULATED, "distributed")]
)
def test_the_lazy_cube_is_the_store(run, shrink, client, settings, scheduler):
    if scheduler == "threads":
        shrink()
    grid = {"n": [3, 7], "np": 0.3, "a": [0.2, 0.7], "b": 0.6}
    settings = settings | {"grid": grid, "skip_impossible": True}
    stored, lazy = ds.open_results(run(settings, steps=["sweep"])[1].root), ds.study_cube(settings)
    assert all(lazy[name].chunks == stored[name].chunks for name in stored)
    lazy.load(scheduler=client if scheduler == "distributed" else scheduler)
    xr.testing.assert_identical(lazy.assign_attrs(format_version=3, arrays=stored.arrays), stored)


def test_the_lazy_cube_computes_only_what_is_asked_for(computed, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("study.yaml").write_text(
        "grid: {n: {start: 2, stop: 200, step: 1}, np: 1, a: 0.2, b: 0.6}"
    )
    cube = ds.study_cube("study.yaml")
    assert computed == set()
    best = cube.draw.sel(n=10).max(["k", "c"]).compute()
    assert computed == {(10, "draw")}
    assert (best >= cube.second_price.sel(n=10)).all()
    assert [path.name for path in tmp_path.iterdir()] == ["study.yaml"]


def test_a_class_in_a_studys_config_is_refused_with_the_remedy():
    with pytest.raises(ds.DrawsweepError, match=r"auctions\[0\].rule: .*file.py:Draw"):
        ds.study_cube({"auctions": [ds.Draw]})


def test_shares_are_independent_draws(shrink):
    """Were they one stream, the errors would be √8 times what is claimed."""
    values, options = ds.bimodal(p=0.1, a=0.2, b=0.6), {"k": 1, "c": 0, "v_star": 0}
    exact = ds.revenue_cube(values, 3, **options).second_price
    options |= {"engine": "monte_carlo", "simulations": 8000}
    runs = [ds.revenue_cube(values, 3, seed=seed, **options) for seed in range(40)]
    z = [(run.second_price - exact) / run.second_price_se for run in runs]
    assert abs(np.std(z) - 1) < 4 / np.sqrt(2 * len(z))
