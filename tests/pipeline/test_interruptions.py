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
    rules_run,
    wait_until,
)

ON_WORKERS = SLOW | {"cluster": {"local": {"workers": 2}}}


def kill_and_await_its_orphans(process):
    orphans = descendants(process)
    process.kill()
    wait_until(lambda: not any(map(is_alive, orphans)), seconds=60)


def assert_resumed(output, study, slow, at_least):
    computed, reused = map(int, re.search(r"(\d+) computed, (\d+) reused", output).groups())
    assert computed + reused == 12
    assert at_least <= reused < 12
    assert_same_bits(study.results, slow.results)


def assert_others_are_kept_out(study, elsewhere):
    second = Study(elsewhere, {"results": str(study.results)})
    assert "another run is writing" in study.ask_run(succeeds=False)
    assert "another run is writing" in study.ask("--delete-all-output", succeeds=False)
    assert "another run is writing" in second.ask("--cores", "1", succeeds=False)
    with pytest.raises(ds.DrawsweepError, match="another run is writing"):
        second.in_process()


def test_a_killed_run_resumes_keeps_its_folder_and_survives_a_lost_worker(tmp_path, slow):
    """One story, since each of its parts would otherwise need a sweep of its own."""
    study = Study(tmp_path / "study", ON_WORKERS)
    with study.started("snakemake", "--cores", "2") as process:
        wait_until(lambda: study.batches_done() >= 2, process)
        kill_and_await_its_orphans(process)
    with pytest.raises(ds.DrawsweepError, match="unfinished"):
        ds.open_results(study.results)
    with pytest.raises(ds.DrawsweepError, match="Unfinished or damaged"):
        ds.open_results(next(study.results.glob(".drawsweep/*.zarr")))

    study.ask("--unlock")
    done = study.batches_done()
    with study.started("snakemake", "--cores", "2", "sweep") as process:
        wait_until(lambda: study.batches_done() > done, process)
        workers = [p for p in descendants(process) if "spawn_main" in " ".join(p.cmdline())]
        for worker in workers:
            worker.suspend()
        assert_others_are_kept_out(study, tmp_path / "elsewhere")
        assert re.search(r"revenue\.zarr\t.*\tmissing\t", study.ask("--summary"))
        assert "digraph" in study.ask("--dag")
        workers[0].kill()
        for worker in workers[1:]:
            worker.resume()
        assert_resumed(finished(process), study, slow, at_least=2)


def test_make_resumes_after_sigkill_among_the_figures_and_nothing_outlives_it(finished_study):
    study = finished_study
    shutil.rmtree(figures := study.results / "figures")
    with study.started("snakemake", "--cores", "2") as process:
        wait_until((figures / "density.pdf").exists, process)
    assert list(study.folder.glob(".snakemake/locks/*"))
    assert "plot_scenario" in rules_run(study.ask("-n"))  # with no call for --rerun-incomplete

    (log := study.results / ".drawsweep/logs/plot_scenario.log").unlink()
    make = "make", "-f", CHECKOUT / "Makefile", "-o", ".venv/.installed", "run"
    with study.launched(*make, f"BIN={Path(sys.executable).parent}") as process:
        wait_until(log.exists, process)
        kill_and_await_its_orphans(process)
    assert not (figures / "gain.pdf").exists()
    assert not list(study.folder.glob(".snakemake/locks/*"))


def test_after_ctrl_c_even_another_grid_reuses_the_work(tmp_path, slow):
    study = Study(tmp_path, ON_WORKERS)
    with study.started("drawsweep", "run") as process:
        wait_until(lambda: study.batches_done() >= 3, process)
        os.killpg(process.pid, signal.SIGINT)
        assert "run again to resume" in finished(process, succeeds=False)
    study.configure(SLOW | {"grid": SLOW["grid"] | {"np": [0.2, 0.3]}})
    assert int(re.search(r"(\d+) reused", study.sweep())[1]) >= 1
    assert_same_bits(study.results, slow.results)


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
    assert "this study needs up to 100 MB" in study.ask_run(succeeds=False)
    study.configure(SLOW)
    with study.started("drawsweep", "run") as process:
        wait_until(lambda: study.batches_done() >= 2, process)
        with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
            (small_disk / "filler").write_bytes(bytes(2**24))
        assert "disk or quota is full" in finished(process, succeeds=False)
    (small_disk / "filler").unlink()
    assert_resumed(study.sweep(), study, slow, at_least=2)
