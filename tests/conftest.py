import fcntl
import json
import os

import pytest
from hypothesis import settings

from drawsweep.cli import main
from tests.studies import OWN, SLOW, SMALL, Study, write_own_rule

# With no config file, Slurm's commands would look for a controller in DNS.
os.environ.setdefault("SLURM_CONF", os.devnull)
# With a test process on each core, further BLAS threads only spin while they wait.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", max_examples=150, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def shared_study(tmp_path_factory, name, config, run):
    """A study that is run once, by whichever of pytest's processes asks first."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    with (root / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        study = Study(root / name, config)
        if not (output := study.folder / "output").exists():
            output.write_text(run(study))
    study.output = output.read_text()
    return study


def by_command(study):
    return study.run("--cores", "2")


def with_snakemakes_records(study):
    """In a quarter of the command's time. The soak's test shows that the results are the same."""
    return study.in_process() + study.ask("--touch", "--forceall", "--cores", "1")


def with_own_rule(study):
    write_own_rule(study.folder)
    return study.in_process()


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    return shared_study(tmp_path_factory, "paper", None, by_command)


@pytest.fixture(scope="session")
def slow(tmp_path_factory):
    """Its revenue store, and no more."""
    return shared_study(tmp_path_factory, "slow", SLOW, Study.sweep)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return shared_study(tmp_path_factory, "small", SMALL, with_snakemakes_records)


@pytest.fixture(scope="session")
def own(tmp_path_factory):
    return shared_study(tmp_path_factory, "own", OWN, with_own_rule)


@pytest.fixture
def finished_study(small, tmp_path):
    """A copy of the small study, to change or damage."""
    return small.copied_to(tmp_path / "study")


@pytest.fixture
def command(tmp_path, capsys, monkeypatch):
    """Runs a command on a file with this content; gives its output, parsed if it is JSON."""
    monkeypatch.chdir(tmp_path)

    def command(name, content, options):
        (tmp_path / "bids").write_bytes(content.encode() if isinstance(content, str) else content)
        main([name, "bids", *(options.split() if isinstance(options, str) else options)])
        output, command.messages = capsys.readouterr()
        return list(map(json.loads, output.splitlines())) if "--json" in options else output

    return command
