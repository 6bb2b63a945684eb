"""Runs that are killed, interrupted, doubled or starved of disk, for real."""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import drawsweep as ds
from benchmarks.soak import is_alive
from tests.studies import (
    CHECKOUT,
    SLOW,
    Study,
    assert_same_bits,
    descendants,
    finished,
    wait_until,
)


def assert_resumed(output, study, slow, at_least):
    computed, reused = map(int, re.search(r"(\d+) computed, (\d+) reused", output).groups())
    assert computed + reused == 12
    assert at_least <= reused < 12
    assert_same_bits(study.results, slow.results)


def test_drawsweep_run_resumes_after_sigkill(tmp_path, slow):
    study = Study(tmp_path, SLOW)
    with study.started("snakemake", "--cores", "2") as process:
        wait_until(lambda: study.batches_done() >= 3, process)
    with pytest.raises(ds.DrawsweepError, match="unfinished"):
        ds.open_results(study.results)
    with pytest.raises(ds.DrawsweepError, match="Unfinished or damaged"):
        ds.open_results(next(study.results.glob(".drawsweep/*.zarr")))
    assert_resumed(study.run("--cores", "1", "sweep"), study, slow, at_least=3)
    assert not list(tmp_path.glob(".snakemake/locks/*"))


def test_snakemake_resumes_after_its_unlock_and_orphans_stop(tmp_path, slow):
    study = Study(tmp_path, SLOW)
    with study.started("snakemake", "--cores", "2") as process:
        wait_until(lambda: study.batches_done() >= 2, process)
        orphans = descendants(process)
        process.kill()
        wait_until(lambda: not any(map(is_alive, orphans)), seconds=60)
    assert not (study.results / "revenue.zarr").exists()
    study.snakemake("--unlock")
    assert_resumed(study.snakemake("sweep"), study, slow, at_least=2)


def test_nothing_outlives_a_killed_make(tmp_path):
    study = Study(tmp_path, SLOW)
    make = "make", "-f", CHECKOUT / "Makefile", "-o", ".venv/.installed", "run"
    with study.launched(*make, f"BIN={Path(sys.executable).parent}") as process:
        wait_until((study.results / ".drawsweep/logs/sweep.log").exists, process)
        orphans = descendants(process)
        process.kill()
        wait_until(lambda: not any(map(is_alive, orphans)), seconds=60)
    assert not (study.results / "revenue.zarr").exists()


def test_snakemake_resumes_after_sigkill_among_the_figures(finished_study):
    shutil.rmtree(figures := finished_study.results / "figures")
    with finished_study.started("snakemake", "--cores", "2") as process:
        wait_until((figures / "density.pdf").exists, process)
    finished_study.snakemake("--unlock")
    finished_study.snakemake("plot_scenario")
    assert (figures / "reserve.pdf").exists()


def test_after_ctrl_c_even_another_grid_reuses_the_work(tmp_path, slow):
    study = Study(tmp_path, SLOW)
    with study.started("drawsweep", "run") as process:
        wait_until(lambda: study.batches_done() >= 2, process)
        os.killpg(process.pid, signal.SIGINT)
        assert "run again to resume" in finished(process, succeeds=False)
    output = study.run("sweep", "--config", "grid={np: [0.3, 0.2]}")
    assert int(re.search(r"(\d+) reused", output)[1]) >= 2
    assert_same_bits(study.results, slow.results)


def test_a_live_run_keeps_its_folder_and_survives_a_lost_worker(tmp_path, slow):
    first = Study(tmp_path / "first", SLOW)
    second = Study(tmp_path / "second", {"results": str(first.results)})
    with first.started("drawsweep", "run", "sweep") as process:
        wait_until(first.batches_done, process)
        workers = [p for p in descendants(process) if "spawn_main" in " ".join(p.cmdline())]
        for worker in workers:
            worker.suspend()
        assert "another run is writing" in first.run(succeeds=False)
        assert "another run is writing" in second.snakemake(succeeds=False)
        workers[0].kill()
        for worker in workers[1:]:
            worker.resume()
        finished(process)
    assert_same_bits(first.results, slow.results)


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "results").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", disk]
    if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root on Linux")
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_explained_and_costs_nothing(tmp_path, small_disk, slow):
    study = Study(tmp_path, {})
    assert "this study needs up to 100 MB" in study.run(succeeds=False)
    study.configure(SLOW)
    with study.started("drawsweep", "run") as process:
        wait_until(lambda: study.batches_done() >= 2, process)
        with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
            (small_disk / "filler").write_bytes(bytes(2**24))
        assert "disk or quota is full" in finished(process, succeeds=False)
    (small_disk / "filler").unlink()
    assert_resumed(study.run("sweep"), study, slow, at_least=2)
