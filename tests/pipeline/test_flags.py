"""Snakemake's own flags and directives mean what they usually do."""

import csv
import re
import sys
from pathlib import Path

import pytest

from tests.studies import SMALL, Study, assert_same_bits, finished, rules_run


def test_forceall_recomputes_the_sweep_with_a_python_whose_path_has_spaces(finished_study, small):
    (home := finished_study.folder / "an environment").symlink_to(sys.prefix)
    python = home / Path(sys.executable).relative_to(sys.prefix)
    with finished_study.launched(python, "-m", "drawsweep", "run", "sweep", "--forceall") as run:
        assert "4 computed, 0 reused" in finished(run)
    assert_same_bits(finished_study.results, small.results)
    assert not (finished_study.results / "kept").exists()


def test_forcerun_recomputes_the_sweep_and_a_benchmark_sees_its_memory(finished_study):
    (finished_study.folder / "Snakefile").write_text(
        "from drawsweep import WORKFLOW\n"
        "module study:\n    snakefile: WORKFLOW\n    config: config\n"
        "use rule sweep from study as measured with:\n    benchmark: 'sweep.tsv'\n"
    )
    assert "4 computed, 0 reused" in finished_study.snakemake("--forcerun", "measured")
    with (finished_study.folder / "sweep.tsv").open() as file:
        (row,) = csv.DictReader(file, delimiter="\t")
    assert float(row["max_rss"]) > 100  # megabytes: a bare Python has about ten


def test_delete_all_output_removes_the_stores_and_keeps_the_users_files(finished_study):
    (finished_study.results / "revenue.zarr/README").write_text("mine")
    before = finished_study.files()
    assert "Would delete results/revenue.zarr" in finished_study.ask("--delete-all-output", "-n")
    assert finished_study.files() == before
    finished_study.ask("--delete-all-output")
    assert not list(finished_study.results.rglob("*.zarr"))
    assert [content for _, content in finished_study.files().values()] == [b"mine"]


def test_report_holds_the_figures_and_the_rules(finished_study):
    finished_study.ask("--report", "provenance.html")
    page = (finished_study.folder / "provenance.html").read_text()
    assert all(part in page for part in ("density.svg", "report.html", "choose_optima"))


def test_summary_names_the_real_inputs_and_outputs(finished_study):
    summary = finished_study.ask("--detailed-summary")
    line = r"results/optima\.zarr\t.*\tchoose_optima\t.*\tresults/revenue\.zarr\t.*\tok\tno update"
    assert re.search(line, summary)


@pytest.mark.parametrize(
    "folder, options, environment, cores",
    [
        ("mine", ["--profile", "mine"], {}, 5),
        ("mine", [], {"SNAKEMAKE_PROFILE": "mine"}, 5),
        ("profiles/default", [], {}, 5),
        ("profiles/default", ["--cores", "7"], {}, 7),
    ],
)
def test_run_respects_a_profiles_cores(tmp_path, folder, options, environment, cores):
    study = Study(tmp_path, SMALL, environment)
    (tmp_path / folder).mkdir()
    (tmp_path / folder / "config.yaml").write_text("cores: 5")
    assert f"threads: {cores}\n" in study.ask_run("sweep", "-n", *options)


def test_run_takes_all_cores_when_nothing_names_them(tmp_path, monkeypatch):
    monkeypatch.setattr("snakemake.cli.available_cpu_count", lambda: 9)
    (tmp_path / "config.v8+.yaml").write_text("keep-going: true")
    output = Study(tmp_path, SMALL).ask_run("sweep", "-n", "--profile", "config.v8+.yaml")
    assert rules_run(output) == {"sweep"}
    assert "threads: 9\n" in output


def test_a_snakemake_that_lacks_a_hooked_method_is_explained(tmp_path, monkeypatch):
    monkeypatch.delattr("snakemake.workflow.Workflow.delete_output")
    output = Study(tmp_path, SMALL).ask("-n", succeeds=False)
    assert re.search(r"lacks `delete_output`\. Run `pip install snakemake==9", output)
