"""A scheduler that somebody else started."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from distributed import Client, LocalCluster

from tests.studies import CHECKOUT, SMALL, Study, assert_same_bits


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=0, **options) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@contextmanager
def worker(client, *prefix, **environment):
    options = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-nanny"
    command = [sys.executable, "-P", "-m", "distributed.cli.dask_worker", client.scheduler.address]
    with subprocess.Popen([*prefix, *command, *options], env=os.environ | environment) as process:
        try:
            client.wait_for_workers(1, timeout=60)
            yield
        finally:
            process.kill()


def study_at(client, folder):
    return Study(folder, SMALL | {"cluster": {"address": client.scheduler.address}})


def test_it_is_used_and_left_running(client, tmp_path, small):
    study = study_at(client, tmp_path)
    with worker(client):
        assert "4 computed" in study.run("sweep")
        assert client.submit(abs, -2).result(timeout=60) == 2
    assert_same_bits(study.results, small.results)


def test_a_worker_with_another_version_is_refused(client, tmp_path):
    release = shutil.copytree(CHECKOUT / "drawsweep", tmp_path / "old/drawsweep") / "release.py"
    release.write_text(release.read_text() + "\n__version__ = '0.0.1'\n")
    with worker(client, PYTHONPATH=str(tmp_path / "old")):
        assert "has drawsweep version 0.0.1" in study_at(client, tmp_path).run(succeeds=False)


def test_a_worker_that_cannot_see_the_results_is_refused(client, tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("hiding a folder from a worker needs root on Linux")
    blind = "unshare", "-m", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', tmp_path
    with worker(client, *blind):
        assert "cannot see or write" in study_at(client, tmp_path).run(succeeds=False)
