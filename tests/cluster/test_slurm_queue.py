"""What one node cannot show: a second cluster, with stand-ins for Slurm's commands."""

import socket
from types import SimpleNamespace

import pytest

from drawsweep import DrawsweepError
from drawsweep.cluster import slurm
from drawsweep.cluster.slurm_queue import Queue
from drawsweep.config.cluster import Slurm
from drawsweep.store.folder import Folder

# As in Slurm's manual, a job on another cluster is seen only with --clusters.
COMMANDS = {
    "sbatch": 'echo "7 PENDING (Priority)" > "$JOBS"; echo "7;far"',
    "squeue": 'case "$*" in *--clusters=far*) echo "CLUSTER: far"; cat "$JOBS";; esac',
    "scancel": 'case "$*" in *--clusters=far*) : > "$JOBS";; esac',
}


@pytest.fixture(autouse=True)
def jobs(tmp_path, monkeypatch):
    for name, script in COMMANDS.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    monkeypatch.setenv("JOBS", str(tmp_path / "jobs"))
    return tmp_path / "jobs"


def test_a_job_is_followed_to_the_cluster_that_took_it(jobs):
    queue = Queue("ours", [])
    assert queue.submit("#!/bin/sh") == "7"
    assert queue.jobs() == {"7": "PENDING (Priority)"}
    queue.empty()
    assert jobs.read_text() == ""


@pytest.mark.parametrize(
    "directive", ["--clusters=near,far", "--cluster far", "-M far", "-Mfar", "--qos=a -M 'far'"]
)
def test_a_killed_runs_jobs_are_found_from_the_directives(jobs, directive):
    jobs.write_text("6 RUNNING (None)\n")
    Queue("ours", [directive]).empty()
    assert jobs.read_text() == ""


@pytest.mark.parametrize(
    "interface, fault", [("ib0", "has no IPv4 address"), ("ib9", "does not exist here")]
)
def test_an_interface_that_cannot_serve_is_refused(tmp_path, monkeypatch, interface, fault):
    families = {"lo": socket.AF_INET, "ib0": socket.AF_INET6}
    known = {name: [SimpleNamespace(family=family)] for name, family in families.items()}
    monkeypatch.setattr(slurm.psutil, "net_if_addrs", lambda: known)
    with pytest.raises(DrawsweepError, match=rf"'{interface}' {fault}\. Choose from: lo\."):
        slurm.keep_jobs(Slurm(interface=interface), Folder(tmp_path), lambda: True)
