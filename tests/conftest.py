import fcntl
import os
import shutil

import pytest
from hypothesis import settings

from tests.studies import SLOW, SMALL, Study

settings.register_profile("quick", max_examples=150, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


def shared_study(tmp_path_factory, name, config):
    """A study that is run once, by whichever of pytest's processes asks first."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root
    with (root / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        study = Study(root / name, config)
        if not (output := study.folder / "output").exists():
            output.write_text(study.run("--cores", "2"))
    study.output = output.read_text()
    return study


@pytest.fixture(scope="session")
def paper(tmp_path_factory):
    return shared_study(tmp_path_factory, "paper", None)


@pytest.fixture(scope="session")
def slow(tmp_path_factory):
    return shared_study(tmp_path_factory, "slow", SLOW)


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    return shared_study(tmp_path_factory, "small", SMALL)


@pytest.fixture
def finished_study(small, tmp_path):
    """A copy of the small study, to change or damage."""
    return Study(shutil.copytree(small.folder, tmp_path / "study"))
