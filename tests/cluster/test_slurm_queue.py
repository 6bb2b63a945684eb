"""What one healthy node cannot show, with stand-ins for Slurm's commands."""

import socket
from types import SimpleNamespace

import pytest

from drawsweep import DrawsweepError
from drawsweep.cluster import slurm_queue, slurm_scheduler
from drawsweep.cluster.slurm_queue import Queue
from drawsweep.cluster.slurm_scaling import Scaler, SchedulerLoad
from drawsweep.config.cluster import Slurm
from drawsweep.store.folder import Folder

TAKE_A_JOB = 'id=$(wc -l < sbatch.calls); echo "$id PENDING (Priority)" >> jobs'
TIME_OUT = "echo 'error: Socket timed out on send/recv operation' >&2; exit 1"
WAITING = SchedulerLoad(workers=0, tasks=9, finished=0)


class StandIns:
    def __init__(self, folder):
        self.folder, self.jobs = Folder(folder), folder / "jobs"
        self.jobs.touch()
        self.define(sbatch=f"{TAKE_A_JOB}; echo $id", squeue="cat jobs", scancel=": > jobs")

    def define(self, **scripts):
        for name, script in scripts.items():
            path = self.folder.root / name
            path.write_text(f'#!/bin/sh\ncd "${{0%/*}}"; echo "$*" >> {name}.calls\n{script}\n')
            path.chmod(0o755)

    def calls(self, name):
        return (self.folder.root / f"{name}.calls").read_text().splitlines()

    def scaler(self, **settings):
        return Scaler(Slurm(**settings), Queue(self.folder, []), self.folder, "#!/bin/sh", now=0)


@pytest.fixture
def slurm(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    return StandIns(tmp_path)


@pytest.fixture
def far(slurm):
    """As in Slurm's manual, a job on another cluster is seen only with --clusters."""
    slurm.define(
        sbatch='echo "7 PENDING (Priority)" > jobs; echo "7;far"',
        squeue='case "$*" in *--clusters=far*) echo "CLUSTER: far"; cat jobs;; esac',
        scancel='case "$*" in *--clusters=far*) : > jobs;; esac',
    )
    return slurm


@pytest.fixture
def pauses(monkeypatch):
    """The queue's sleeps, which pass in no time."""
    slept = []
    clock = SimpleNamespace(sleep=slept.append, monotonic=lambda: sum(slept))
    monkeypatch.setattr(slurm_queue, "time", clock)
    return slept


def test_a_job_is_followed_to_the_cluster_that_took_it(far):
    queue = Queue(far.folder, [])
    assert queue.submit("#!/bin/sh") == "7"
    assert queue.jobs() == {"7": "PENDING (Priority)"}
    assert queue.cancel_all() == ""
    assert far.jobs.read_text() == ""


@pytest.mark.parametrize(
    "directive", ["--clusters=near,far", "--cluster far", "-M far", "-Mfar", "--qos=a -M 'far'"]
)
def test_a_killed_runs_jobs_are_found_from_the_directives(far, directive):
    far.jobs.write_text("6 RUNNING (None)\n")
    Queue(far.folder, [directive]).cancel_all()
    assert far.jobs.read_text() == ""


def test_sbatch_is_retried_at_growing_intervals_until_start_timeout(slurm, caplog):
    slurm.define(sbatch=TIME_OUT)
    scaler, attempts = slurm.scaler(jobs=1, start_timeout=200), {}
    for now in range(201):
        scaler.update(WAITING, now)
        attempts.setdefault(len(slurm.calls("sbatch")), now)
    assert list(attempts.values()) == [0, 5, 15, 35, 75, 135, 195]
    assert caplog.text.count("Socket timed out") == 1
    with pytest.raises(DrawsweepError, match="controller does not answer"):
        scaler.update(WAITING, 205)


def test_a_job_taken_by_an_sbatch_that_timed_out_is_not_submitted_again(slurm):
    slurm.define(sbatch=f"{TAKE_A_JOB}; {TIME_OUT}", squeue=TIME_OUT)
    scaler = slurm.scaler(jobs=2)
    for now in range(0, 100, 5):
        scaler.update(WAITING, now)
    assert len(slurm.calls("sbatch")) == 1  # squeue cannot yet say what came of it
    slurm.define(squeue="cat jobs")
    for now in range(100, 200, 5):
        scaler.update(WAITING, now)
    assert len(slurm.calls("sbatch")) == len(slurm.jobs.read_text().splitlines()) == 2


def test_a_job_that_appears_after_its_replacement_is_cancelled(slurm):
    slurm.define(sbatch=f"[ $(wc -l < sbatch.calls) = 1 ] && {{ {TIME_OUT}; }}; echo 9")
    scaler = slurm.scaler(jobs=1)
    scaler.update(WAITING, 0)
    scaler.update(WAITING, 5)
    slurm.jobs.write_text("10 PENDING (Priority)\n9 RUNNING (None)\n")
    scaler.update(WAITING, 10)
    assert [call.split()[2:] for call in slurm.calls("scancel")] == [["10"]]


@pytest.mark.parametrize("is_progressing", [True, False])
def test_jobs_may_keep_ending_only_while_tasks_finish(slurm, is_progressing):
    slurm.define(squeue="true")
    scaler = slurm.scaler(jobs=1)

    def run():
        for poll in range(10):
            scaler.update(SchedulerLoad(1, 9, poll * is_progressing), 5 * poll)

    if is_progressing:
        run()
        assert len(slurm.calls("sbatch")) == 10
    else:
        with pytest.raises(DrawsweepError, match="6 jobs ended with no task finished"):
            run()


def test_idle_jobs_are_given_back_and_asked_for_again(slurm):
    scaler, counts = slurm.scaler(jobs=2), []
    for tasks, now in (9, 0), (0, 299), (0, 301), (9, 400):
        scaler.update(SchedulerLoad(0, tasks, 0), now)
        counts.append(len(slurm.jobs.read_text().splitlines()))
    assert counts == [2, 2, 0, 2]


@pytest.mark.parametrize(
    "failing, reason",
    [
        (["squeue"], "squeue does not answer."),
        (["scancel"], "squeue still lists 6, and scancel failed (error: Socket timed out"),
        (["squeue", "scancel"], "squeue does not answer, and scancel failed"),
    ],
)
def test_a_clean_up_that_cannot_be_confirmed_says_so(slurm, pauses, caplog, failing, reason):
    slurm.jobs.write_text("6 RUNNING (None)\n")
    slurm.define(**dict.fromkeys(failing, TIME_OUT))
    queue = Queue(slurm.folder, [])
    queue.cancel_all_or_warn()
    assert f"jobs may remain: {reason}" in caplog.text
    assert f"scancel {slurm.calls('scancel')[0]}" in caplog.text
    assert pauses == [1, 2, 4, 8, 16]


def test_a_failed_scancel_is_repeated(slurm, pauses, caplog):
    slurm.jobs.write_text("6 RUNNING (None)\n")
    slurm.define(scancel=f"[ $(wc -l < scancel.calls) -lt 3 ] && {{ {TIME_OUT}; }}; : > jobs")
    Queue(slurm.folder, []).cancel_all_or_warn()
    assert (slurm.jobs.read_text(), pauses, caplog.text) == ("", [1, 2], "")


@pytest.mark.parametrize(
    "interface, fault", [("ib0", "has no IPv4 address"), ("ib9", "does not exist here")]
)
def test_an_interface_that_cannot_serve_is_refused(slurm, monkeypatch, interface, fault):
    families = {"lo": socket.AF_INET, "ib0": socket.AF_INET6}
    known = {name: [SimpleNamespace(family=family)] for name, family in families.items()}
    monkeypatch.setattr(slurm_scheduler.psutil, "net_if_addrs", lambda: known)
    with pytest.raises(DrawsweepError, match=rf"'{interface}' {fault}\. Choose from: lo\."):
        slurm_scheduler.check_machine(Slurm(interface=interface))
