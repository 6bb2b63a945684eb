"""Both routes onto Slurm, against the one-node cluster that `.ci/slurm` starts."""

import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

import drawsweep as ds
from benchmarks.soak import is_alive
from drawsweep.cluster.client import open_cluster
from drawsweep.cluster.slurm import slurm_jobs
from drawsweep.config.cluster import Cluster
from drawsweep.store.folder import Folder
from tests.studies import (
    CHECKOUT,
    OWN,
    SLOW,
    SMALL,
    Study,
    assert_same_bits,
    descendants,
    finished,
    wait_until,
    write_own_rule,
)

HOME = os.environ.get("DRAWSWEEP_TEST_SLURM")
ENVIRONMENT = {
    "SLURM_CONF": f"{HOME}/slurm.conf",
    "PATH": f"{HOME}/bin:{Path(sys.executable).parent}:{os.environ['PATH']}",
}
pytestmark = [
    pytest.mark.skipif(not HOME, reason="no test Slurm: see .ci/slurm"),
    pytest.mark.xdist_group("slurm"),
]


def slurm(*command, **options):
    return subprocess.check_output(command, env=os.environ | ENVIRONMENT, text=True, **options)


def queue(*options):
    return slurm("squeue", "-h", "-o", "%i", *options).split()


def study_on_slurm(folder, settings, **options):
    options = {"jobs": 2, "memory": "1GB", "interface": "lo", "queue": "main"} | options
    return Study(folder / "with spaces", settings | {"cluster": {"slurm": options}}, ENVIRONMENT)


def wrap(study, command, script):
    """Put a script before one of Slurm's commands, which it can call as $real."""
    (folder := study.folder / "bin").mkdir(exist_ok=True)
    (folder / command).write_text(f"#!/bin/sh\nreal={shutil.which(command)}\n{script}\n")
    (folder / command).chmod(0o755)
    study.environment["PATH"] = f"{folder}:{study.environment['PATH']}"


def limit_jobs(study, most):
    """As a QOS does, which would need an accounting database."""
    refusal = "echo 'sbatch: error: QOSMaxSubmitJobPerUserLimit' >&2; exit 1"
    is_over = f'[ "$1" != --test-only ] && [ $(squeue -h | wc -l) -ge {most} ]'
    wrap(study, "sbatch", f'if {is_over}; then {refusal}; fi; exec $real "$@"')


@pytest.fixture
def on_slurm(tmp_path, monkeypatch):
    """Opens a cluster of one job from this process, with no study."""
    for name, value in ENVIRONMENT.items():
        monkeypatch.setenv(name, value)

    @contextmanager
    def opened(**options):
        settings = Cluster(slurm={"jobs": 1, "interface": "lo"} | options, dashboard=False)
        folder = Folder(tmp_path)
        with slurm_jobs(settings, folder), open_cluster(settings, folder, 1, 1) as cluster:
            yield cluster
        assert queue() == []

    return opened


def test_a_job_that_reaches_its_walltime_is_replaced(on_slurm, tmp_path):
    def outlast_the_first_job(started):
        if not started.exists():
            started.write_text(os.environ["SLURM_JOB_ID"])
            time.sleep(300)
        return os.environ["SLURM_JOB_ID"]

    started = tmp_path / "started"
    with on_slurm(walltime="1") as cluster:
        future = cluster.client.submit(outlast_the_first_job, started)
        first = wait_until(lambda: started.exists() and started.read_text())
        # A minute is the least that sbatch grants. Slurm then looks for overruns every 30 s.
        slurm("scontrol", "update", f"JobId={first}", "EndTime=now+2")
        ((_, last),) = cluster.completed([future])
    assert last != first
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", first)


@pytest.mark.parametrize(
    "options, granted",
    [
        (
            {"queue": "main", "walltime": "0:07:00", "directives": ["--mem-per-cpu=700M -A econ"]},
            {"Partition=main", "TimeLimit=00:07:00", "MinMemoryCPU=700M", "Account=econ"},
        ),
        ({}, {"Partition=unlisted", "TimeLimit=00:09:00", "MinMemoryNode=900M", "Account=site"}),
    ],
)
def test_sbatch_variables_only_fill_gaps_in_the_config(on_slurm, monkeypatch, options, granted):
    variables = {"PARTITION": "unlisted", "TIMELIMIT": 9, "MEM_PER_NODE": 900, "ACCOUNT": "site"}
    for name, value in (variables | {"WAIT": 1, "ARRAY_INX": "1-3"}).items():
        monkeypatch.setenv(f"SBATCH_{name}", str(value))
    directives = [*options.get("directives", []), "--begin=now+3600"]
    with on_slurm(**options | {"directives": directives}) as cluster:
        future = cluster.client.submit(abs, -1)
        (job,) = wait_until(queue)
        assert granted <= set(slurm("scontrol", "show", "job", job).split())
        future.cancel()


def test_cancelled_workers_are_replaced_over_tls(tmp_path, slow):
    study = study_on_slurm(tmp_path, SLOW, account="econ", directives="--comment=ours")
    with study.started("drawsweep", "run", "sweep") as process:
        wait_until(study.batches_done, process)
        jobs = queue()
        script = slurm("scontrol", "write", "batch_script", jobs[0], "-")
        slurm("scancel", *jobs)
        assert "-A econ" in script
        assert "--comment=ours" in script
        assert not (study.results / ".drawsweep/tls").stat().st_mode & 0o077

        # A stranger, who has no certificate, is turned away.
        port = int(script.split("tls://127.0.0.1:")[1].split()[0])
        stranger = ssl.create_default_context()
        stranger.check_hostname, stranger.verify_mode = False, ssl.CERT_NONE
        with (
            socket.create_connection(("127.0.0.1", port), 30) as raw,
            suppress(ssl.SSLError, ConnectionError),
        ):
            assert stranger.wrap_socket(raw).recv(1) == b""
        assert finished(process).count("submitting another") == len(jobs)
    assert queue() == []
    assert not (study.results / ".drawsweep/tls").exists()
    assert_same_bits(study.results, slow.results)


def test_a_run_carries_on_at_a_limit_on_jobs_and_ctrl_c_empties_the_queue(tmp_path):
    study = study_on_slurm(tmp_path, SLOW, jobs=3, cores=2, queue="unlisted")
    limit_jobs(study, 2)  # one runs and one waits
    with study.started("drawsweep", "run") as process:
        wait_until(study.batches_done, process)
        assert len(queue()) == 2
        os.killpg(process.pid, signal.SIGINT)
        output = finished(process, succeeds=False)
    assert output.count("with 2 of 3 jobs. Slurm refuses more: sbatch: error: QOSMaxSubmit") == 1
    assert "has ended" not in output
    assert queue() == []


def test_waiting_jobs_stay_in_sight_when_hidden_and_renamed(tmp_path):
    options = {"directives": ["--begin=now+3600", "--job-name=mine"], "start_timeout": 1}
    study = study_on_slurm(tmp_path, SMALL, queue="unlisted", **options)
    study.environment |= {"SQUEUE_STATES": "RUNNING", "SCANCEL_PARTITION": "main"}
    # Root sees every partition.
    wrap(study, "squeue", 'exec setpriv --reuid=65534 --regid=65534 --clear-groups $real "$@"')
    output = study.run("sweep", succeeds=False)
    assert "PENDING (BeginTime)" in output
    assert "has ended" not in output
    assert queue() == []


@pytest.mark.parametrize("partition, words", [("nowhere", "nvalid partition"), ("main", "QOSMax")])
def test_with_no_job_the_run_stops_with_slurms_words(tmp_path, partition, words):
    study = study_on_slurm(tmp_path, SMALL, queue=partition)
    limit_jobs(study, 0 if partition == "main" else 9)
    assert re.search(f"Slurm refuses the workers' job: .*{words}", study.run(succeeds=False))
    assert queue() == []


def test_the_reductions_run_on_the_sweeps_job_and_a_kill_leaves_nothing(tmp_path, small):
    study = study_on_slurm(tmp_path, SMALL, jobs=1)
    # A worker's Python then names each module that it loads, in the job's log.
    submit = f'echo >> "{tmp_path}/jobs"; PYTHONPROFILEIMPORTTIME=1 $real "$@" > /dev/null'
    # The job is queued, but sbatch does not hear so.
    wrap(study, "sbatch", f"{submit}; echo 'Socket timed out on send/recv operation' >&2; exit 1")
    with study.started("drawsweep", "run") as process:
        for step in ("self_check", "measure_welfare"):
            wait_until(lambda: any(study.results.glob(f".drawsweep/{step}-*.done")), process)  # noqa: B023
        assert len(queue()) == 1
        family = descendants(process)
    wait_until(lambda: not any(map(is_alive, family)), seconds=60)
    assert queue() == []
    assert not (study.results / ".drawsweep/tls").exists()

    assert (tmp_path / "jobs").read_text() == "\n"
    (log,) = study.results.glob(".drawsweep/logs/worker-*.log")
    for module in ("study.compute", "analysis.search", "analysis.self_check"):
        assert f" drawsweep.{module}\n" in log.read_text()
    for table in ("tables/self_check.csv", "tables/welfare.csv"):
        assert (study.results / table).read_text() == (small.results / table).read_text()


def test_a_users_rule_reaches_the_workers_and_keeps_its_bits(tmp_path, own):
    study = study_on_slurm(tmp_path, OWN)
    write_own_rule(study.folder)
    study.run("choose_optima")
    assert_same_bits(study.results, own.results)
    assert ds.open_results(study.results, "optima").equals(ds.open_results(own.results, "optima"))


def test_the_profile_submits_the_rules(tmp_path, small):
    study = Study(tmp_path, SMALL, ENVIRONMENT | {"PYTHONPATH": f"{HOME}/plugin:{CHECKOUT}"})
    options = "--slurm-init-seconds-before-status-checks=2", "--seconds-between-status-checks=2"
    output = study.snakemake("--profile", "profiles/slurm", *options, "measure_welfare")
    assert output.count("submitted with SLURM jobid") == 3
    assert_same_bits(study.results, small.results)
    welfare = "tables/welfare.csv"
    assert (study.results / welfare).read_text() == (small.results / welfare).read_text()


def test_the_batch_script_keeps_to_its_allocation(tmp_path, small):
    study = Study(tmp_path, SMALL)
    slurm("sbatch", "--cpus-per-task=1", "--output=log", "study.sbatch", "sweep", cwd=tmp_path)
    wait_until(lambda: not queue())
    assert "Provided cores: 1" in (tmp_path / "log").read_text()
    assert_same_bits(study.results, small.results)
