"""What a second run recomputes, keeps and refuses."""

import os
import re
import shutil

import pytest

import drawsweep as ds
from drawsweep.config.load import load_config
from tests.studies import CHECKOUT, SMALL, Study, assert_same_bits, logged, read_table, rules_run


def test_only_what_depends_on_a_setting_is_rerun(finished_study):
    def planned(*settings):
        return rules_run(finished_study.ask("-n", "--config", *settings))

    assert planned("simulations=1e3", "cluster={address: 'tcp://127.0.0.1:1'}") == set()
    assert planned("seed=1") == {"self_check", "tabulate", "write_report"}
    assert len(planned("model={seller_value: '0.1'}")) == 7


def test_a_new_grid_value_computes_only_the_new_scenarios(finished_study, small):
    finished_study.configure(SMALL | {"grid": SMALL["grid"] | {"n": [4, 5, 6, 300]}})
    assert "4 computed, 4 reused" in finished_study.sweep()
    assert_same_bits(small.results, finished_study.results)
    assert not (finished_study.results / "report.html").exists()  # it described the old grid


def test_stale_numbers_are_not_reused_when_snakemake_has_forgotten(finished_study):
    before = ds.open_results(finished_study.results, "optima").load()
    shutil.rmtree(finished_study.folder / ".snakemake")
    finished_study.configure(SMALL | {"model": {"low": {"beta": [2, 5]}}})
    assert "4 computed, 0 reused" in finished_study.snakemake("results/optima.zarr")
    after = ds.open_results(finished_study.results, "optima")
    assert (after.second_price < before.second_price).sel(variant=0).all()


def test_only_an_edit_to_the_engines_code_makes_results_stale(finished_study, tmp_path):
    for name in ("drawsweep", "workflow"):
        shutil.copytree(CHECKOUT / name, tmp_path / "edited" / name)
    edited = Study(finished_study.folder, environment={"PYTHONPATH": str(tmp_path / "edited")})
    engine = tmp_path / "edited/drawsweep/auctions/draw_fixed_price.py"
    engine.write_text(engine.read_text().replace('"""', '# A comment.\n"""Reworded. ', 1))
    assert "sweep" not in rules_run(edited.snakemake("-n", "--rerun-triggers", "mtime"))
    engine.write_text(engine.read_text() + "_DEEPEST = 63\n")
    assert "sweep" in rules_run(edited.snakemake("-n", "--rerun-triggers", "mtime"))


def test_a_named_config_stands_alone_in_any_encoding(finished_study):
    (finished_study.folder / "other.yaml").write_text("grid: {n: 7}")
    assert "20 scenarios × 21 variants" in finished_study.ask("-n", "--configfile", "other.yaml")
    (finished_study.folder / "wide.yaml").write_text("grid: {n: [7, 8]}\r\n", encoding="utf-16")
    output = finished_study.ask_run("-n", "--configfile", "wide.yaml")
    assert re.search(r"40 scenarios .* 551,460 Draw cells; up to .* MB on disk; roughly", output)


@pytest.mark.parametrize(
    "setting, message",
    [
        ("grid={a: 0.7}", "grid.a: 0.7 is not below"),
        ("search={c: {step: 1e-12}}", "search.c: this range has 1.00e+12 points"),
    ],
)
def test_bad_settings_leave_earlier_results_untouched(finished_study, setting, message):
    before = finished_study.files()
    assert message in finished_study.ask("-c1", "--config", setting, succeeds=False)
    assert finished_study.files() == before


def flip_a_bit(path):
    """Silently, as a failing disk would: the size and the time stay."""
    stat, data = path.stat(), bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))


def test_missing_truncated_and_swapped_chunks_are_recomputed(finished_study, small):
    store = finished_study.results / "revenue.zarr"
    draw, reserve = (sorted((store / name).glob("c.*")) for name in ("draw", "reserve"))
    draw[0].unlink()
    reserve[1].write_bytes(reserve[1].read_bytes()[:-9])
    shutil.copy(draw[3], draw[2])
    with pytest.raises(ds.DrawsweepError, match=f"{draw[0].name} is missing"):
        ds.open_results(finished_study.results)
    assert "3 computed, 1 reused" in finished_study.sweep()
    assert_same_bits(finished_study.results, small.results)


def test_a_flipped_bit_stops_the_run_by_name_and_the_next_repairs_it(finished_study, small):
    chunk = min((finished_study.results / "revenue.zarr/draw").glob("c.*"))
    flip_a_bit(chunk)
    with pytest.raises(ValueError, match="checksum"):
        ds.open_results(finished_study.results).load()
    shutil.rmtree(finished_study.results / "optima.zarr")
    with pytest.raises(ds.DrawsweepError, match=f"{chunk.name} is truncated or altered"):
        finished_study.in_process()
    assert "1 computed, 3 reused" in finished_study.sweep()
    assert_same_bits(finished_study.results, small.results)


@pytest.mark.parametrize("name", ["report.html", "tables/summary.csv", "revenue.zarr/zarr.json"])
def test_a_users_file_with_an_outputs_name_is_refused(tmp_path, name):
    study = Study(tmp_path, SMALL)
    (theirs := study.results / name).parent.mkdir(parents=True)
    theirs.write_text("mine")
    assert "drawsweep did not write it" in study.ask("-c1", succeeds=False)
    assert theirs.read_text() == "mine"


def test_a_users_files_among_the_results_survive_a_rerun(finished_study):
    names = ["notes", "tables/mine.csv", "revenue.zarr/README", "optima.zarr/draw/mine"]
    for name in names:
        (finished_study.results / name).write_text(f"my {name}")
    finished_study.configure(SMALL | {"grid": SMALL["grid"] | {"b": 0.7}})
    finished_study.sweep()
    contents = [content for _, content in finished_study.files().values()]
    assert all(f"my {name}".encode() in contents for name in names)


def test_a_results_folder_may_have_any_name(tmp_path):
    Study(tmp_path, SMALL).snakemake("sweep", "--config", "results=a 'folder' $$HOME")
    assert ds.open_results(tmp_path / "a 'folder' $HOME").n.values.tolist() == [4, 6]


@pytest.mark.parametrize("example", sorted(CHECKOUT.glob("examples/*.yaml")), ids=lambda p: p.stem)
def test_the_example_configs_run_in_miniature(tmp_path, example):
    grid = {"n": 5} | ({} if example.stem == "dollars" else {"np": 0.3, "a": 0.2, "b": 0.6})
    changes = {"grid": grid, "simulations": 2000, "results": str(tmp_path / "results")}
    with logged() as log:
        results = ds.run_study(load_config([example], changes).plain())
    output = log.getvalue()
    assert ("warn" in output.lower()) == ("Lying pays" in output) == (example.stem == "soft_floor")
    assert read_table(results / "tables", "self_check")["agrees"].all()
    assert ("np" in ds.open_results(results).dims) == (example.stem != "dollars")
    assert "nan%" not in (results / "report.html").read_text()
