"""A scenario that is split has the bits of a whole one. The limits are shrunk to make it so."""

import logging

import numpy as np
import pytest
import xarray as xr

import drawsweep as ds
from drawsweep.analysis.optima import write_optima
from drawsweep.analysis.surfaces import base_surface
from drawsweep.auctions.choice import TUNINGS
from drawsweep.config.study import Config
from drawsweep.revenue import engines, monte_carlo, scenario
from drawsweep.revenue.chosen import choose
from drawsweep.store.folder import Folder
from drawsweep.study import parts
from drawsweep.study.plan import Plan
from drawsweep.study.pool import Pool
from drawsweep.study.run import sweep
from drawsweep.study.store import Cubes

EXACT = {
    "grid": {"n": [3, 12], "np": 0.3, "a": 0.2, "b": 0.6},
    "search": {"c": {"step": 0.05}, "v_star": {"step": 0.05}},
    "robustness": {"splits": [2, 3]},
    "auctions": [{"name": "again", "rule": "draw", "search": {"k": [2, 7], "c": [0.4, 0.5]}}],
}
SIMULATED = EXACT | {"engine": "monte_carlo", "simulations": 2500}


@pytest.fixture
def run(tmp_path, caplog):
    def run(settings, name="results"):
        plan, folder = Plan(Config.checked(settings)), Folder(tmp_path / name)
        with caplog.at_level(logging.INFO):
            sweep(plan, folder, 1, lambda: None)
        write_optima(plan, folder, Pool(plan))
        return plan, folder, caplog.messages[-1]

    return run


@pytest.fixture
def shrink(monkeypatch):
    monkeypatch.setattr(monte_carlo, "_SALES_IN_A_SHARE", 1000)

    def shrink():
        monkeypatch.setattr(scenario, "_CELLS_IN_A_BLOCK", 400)  # three lottery sizes
        monkeypatch.setattr(parts, "_MOST_SECONDS", 1e-4)

    return shrink


def opened(folder, store="revenue"):
    return ds.open_results(folder.root, store).load()


@pytest.mark.parametrize("settings", [EXACT, SIMULATED], ids=["exact", "simulated"])
def test_splitting_changes_no_bit_of_either_store(run, shrink, settings):
    plan, whole, _ = run(settings, "whole")
    assert len(parts.parts(plan)) == 2
    shrink()
    plan, split, _ = run(settings, "split")
    cuts = parts.cuts_of(plan)
    assert cuts.blocks < plan.blocks(12) == 4
    assert plan.simulated == set() or (cuts.variants, cuts.shares) == (1, 3)
    for store in ("revenue", "optima"):
        xr.testing.assert_equal(opened(split, store), opened(whole, store))

    # The Python functions take this path.
    index, cubes = plan.possible[-1], Cubes(split.revenue, plan.config.fingerprint)
    stored = cubes.read(plan, index, plan.axes["n"][-1], plan.scenario(index).whole, plan.arrays)
    cube = engines.compute(plan.scenario(index), plan.simulated)
    assert all(np.array_equal(cube[name], stored[name]) for name in plan.arrays)
    chosen = choose(plan.scenario(index), cube, plan.scale, TUNINGS)[plan.entry("again")]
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


def test_a_split_scenario_is_reused_in_another_grid_but_for_a_damaged_part(run, shrink):
    shrink()
    _, folder, _ = run(EXACT)
    before = opened(folder)
    wider = EXACT | {"grid": EXACT["grid"] | {"n": [3, 12, 20]}}
    assert run(wider)[2] == "Scenarios: 1 computed, 2 reused."
    max((folder.revenue / "draw").glob("c.1.*")).write_bytes(b"")
    assert run(EXACT)[2] == "Scenarios: 1 computed, 1 reused."
    xr.testing.assert_equal(opened(folder), before)


def test_a_kill_loses_no_finished_share_and_a_damaged_one_is_drawn_again(run, shrink, monkeypatch):
    shrink()
    plan, clean, _ = run(SIMULATED, "clean")
    real, calls = engines.draw_share, []

    def draw_share(*arguments):
        calls.append(arguments)
        if len(calls) == 6:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(engines, "draw_share", draw_share)
    with pytest.raises(KeyboardInterrupt):
        run(SIMULATED)
    min(clean.root.parent.glob("results/.drawsweep/shares/*/0.npz")).write_bytes(b"")
    _, folder, _ = run(SIMULATED)
    assert len(calls) == 3 * len(parts.parts(plan)) + 2  # the one cut short, and the damaged one
    assert not folder.shares.exists()
    xr.testing.assert_equal(opened(folder), opened(clean))


def test_shares_are_independent_draws(shrink):
    """Were they one stream, the errors would be √8 times what is claimed."""
    values, options = ds.bimodal(p=0.1, a=0.2, b=0.6), {"k": 1, "c": 0, "v_star": 0}
    exact = ds.revenue_cube(values, 3, **options).second_price
    options |= {"engine": "monte_carlo", "simulations": 8000}
    runs = [ds.revenue_cube(values, 3, seed=seed, **options) for seed in range(40)]
    z = [(run.second_price - exact) / run.second_price_se for run in runs]
    assert abs(np.std(z) - 1) < 4 / np.sqrt(2 * len(z))
