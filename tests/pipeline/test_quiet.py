"""What a run prints."""

import io
import logging
import re
import subprocess
import sys

import pytest

from drawsweep.study import progress
from tests.studies import Study


def test_a_run_shows_its_plan_steps_and_finding_and_keeps_the_rest(paper):
    assert len(paper.output) < 3000
    assert "warn" not in paper.output.lower()
    for part in ("80 scenarios", "Running sweep", "80 computed, 0 reused", "97.9%", "22.88"):
        assert part in paper.output
    assert paper.output.endswith(f" {paper.results}/report.html\n")
    log = (paper.folder / re.search(r"Full log: (.*)", paper.output)[1]).read_text()
    for part in ("Building DAG", "results/tables/optima.csv", "80 computed", "steps (100%)"):
        assert part in log


def test_a_run_with_nothing_to_do_still_answers(finished_study):
    finished_study.environment["PYTHONPROFILEIMPORTTIME"] = "1"
    output = finished_study.run()
    assert "Nothing to be done" in output
    assert "of Myerson's optimum" in output
    assert f"Report: {finished_study.results}/report.html" in output
    loaded = {line.split("|")[-1].strip() for line in output.splitlines()}
    assert "snakemake" in loaded
    assert not loaded & {"xarray", "distributed"}


def test_snakemake_counts_our_files_and_does_not_list_them(tmp_path):
    output = Study(tmp_path).ask("-n")
    assert re.search(r"rule tabulate:\n.*\n +output: \d\d files in results\n", output)
    assert len(output) < 6000


def test_a_steps_error_is_shown_once_and_costs_no_result(finished_study):
    before = finished_study.files()
    finished_study.environment["NUMBA_DISABLE_JIT"] = "1"
    output = finished_study.run("--config", "grid.n=5", succeeds=False)
    assert finished_study.files() == before
    assert output.count("Error") == output.count("Error: NUMBA_DISABLE_JIT is set") == 1
    assert output.endswith("results/.drawsweep/logs/run.log\n")
    assert len(output) < 1000


def test_our_warnings_reach_the_terminal_and_libraries_only_the_log(tmp_path):
    script = (
        "import pathlib, warnings, drawsweep; from drawsweep.pipeline.logs import log_step;"
        "log_step(pathlib.Path(), 'step'); warnings.warn('theirs');"
        "warnings.warn('ours', drawsweep.NotOptimalWarning)"
    )
    reply = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert reply.stderr == b"Warning: ours\n"
    assert "theirs" in (tmp_path / "run.log").read_text()


@pytest.mark.parametrize("on_terminal", [True, False])
def test_progress_is_brief(monkeypatch, caplog, on_terminal):
    """A scenario a second: one redrawn line on a terminal, and else a line for each tenth."""
    screen, clock = io.StringIO(), iter(range(10_000))
    screen.isatty = lambda: on_terminal
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(progress, "monotonic", lambda: next(clock))
    with caplog.at_level(logging.INFO), progress.progress("Scenarios", 1000) as advance:
        for _ in range(1000):
            advance(1)
    assert "Scenarios: 400 of 1,000, about 0:10:00 left" in screen.getvalue() + caplog.text
    assert "\n" not in screen.getvalue()
    assert len(caplog.records) == (0 if on_terminal else 9)
