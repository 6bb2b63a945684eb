import subprocess
import sys

import pytest

import drawsweep as ds
from drawsweep.cli import main
from drawsweep.commands.run import nested_setting


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["advise", "--help"]])
def test_help_and_version_load_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "drawsweep", *arguments]
    reply = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in reply.stderr.splitlines()}
    assert "drawsweep" in reply.stdout
    assert "argparse" in loaded
    assert not loaded & {"numpy", "pandas", "pydantic", "snakemake", "dask"}


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config.yaml").write_text("seed: 7")
    main(["init", str(tmp_path)])
    assert (tmp_path / "config.yaml").read_text() == "seed: 7"
    with pytest.raises(SystemExit, match="already has a Snakefile"):
        main(["init", str(tmp_path)])


@pytest.mark.parametrize(
    "setting, nested",
    [
        ("seed=1", "seed=1"),
        ("grid.n=5,7", 'grid={n: "5,7"}'),
        ("cluster.slurm.walltime=1:30:00", 'cluster={slurm: {walltime: "1:30:00"}}'),
        ("model.low={beta: [2, 5]}", "model={low: {beta: [2, 5]}}"),
    ],
)
def test_dotted_keys_are_nested(setting, nested):
    assert nested_setting(setting) == nested


@pytest.mark.parametrize("setting", ["n=5", "tables", "grid.=5", "model.mixture[0].weight=1"])
def test_a_setting_that_snakemake_would_choke_on_is_explained(setting):
    with pytest.raises(ds.DrawsweepError, match=r"as in grid\.n=5"):
        nested_setting(setting)


def test_every_public_name_exists():
    assert all(getattr(ds, name) for name in ds.__all__)
