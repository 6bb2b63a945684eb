"""Dask workers as Slurm jobs, kept at strength until the sweep ends."""

import logging
import math
import shlex
import shutil
import socket
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

import psutil
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Client, Security

from drawsweep.config.cluster import Slurm
from drawsweep.errors import DrawsweepError
from drawsweep.release import digest
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.slurm_queue import Queue, RefusalError

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 5
_SECONDS_AFTER_A_REFUSAL = 60
_LOSSES_PER_JOB = 5  # in a row, with no batch finished, before the run gives up


class _QuotingJob(SLURMJob):
    """dask-jobqueue pastes the paths of the TLS files into the job script unquoted."""

    def __init__(self, *args: Any, security: Any = None, **options: Any) -> None:
        extra = list(options.pop("worker_extra_args"))
        if security:
            files = security.get_tls_config_for_role("worker")
            for key in ("ca_file", "cert", "key"):
                extra += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
        super().__init__(*args, worker_extra_args=extra, **options)


@contextmanager
def slurm_jobs(settings: Slurm, folder: Folder) -> Iterator["_Jobs"]:
    _check_machine(settings)
    # One name for a folder's jobs, so that a run can cancel those that a killed one left queued.
    name = f"drawsweep-{digest(str(folder.root.resolve()))[:8]}"
    queue, credentials = Queue(name, settings.directives), folder.work.resolve() / "tls"
    _clean_up(queue, credentials)
    try:
        credentials.mkdir(mode=0o700)
        with _cluster(settings, name, folder, credentials) as cluster, Client(cluster) as client:
            yield _Jobs(settings, queue, folder, cluster, client)
    finally:
        _clean_up(queue, credentials)


def _check_machine(settings: Slurm) -> None:
    if not shutil.which("sbatch"):
        raise DrawsweepError(
            "cluster.slurm: there is no sbatch here. Run on a login node, or set `cluster: local`."
        )
    known = psutil.net_if_addrs()
    usable = [name for name in known if any(a.family == socket.AF_INET for a in known[name])]
    choices = f"Choose from: {', '.join(usable)}."
    if settings.interface is None:
        try:
            socket.getaddrinfo(socket.gethostname(), None)
        except OSError:
            raise DrawsweepError(
                f"cluster.slurm.interface: it is needed, since this machine's name, "
                f"{socket.gethostname()}, has no address. {choices}"
            ) from None
    elif settings.interface not in usable:
        fault = "has no IPv4 address" if settings.interface in known else "does not exist here"
        raise DrawsweepError(f"cluster.slurm.interface: '{settings.interface}' {fault}. {choices}")


def _cluster(settings: Slurm, name: str, folder: Folder, credentials: Path) -> SLURMCluster:
    output = str(folder.logs.resolve()).replace("%", "%%") + "/worker-%j.log"
    place = {} if settings.interface else {"host": socket.gethostname()}
    return SLURMCluster(
        job_cls=_QuotingJob,
        job_name=name,
        cores=settings.cores,
        processes=settings.cores,
        memory=settings.memory or f"{2 * settings.cores}GB",
        queue=settings.queue,
        account=settings.account,
        walltime=settings.walltime,
        interface=settings.interface,
        job_extra_directives=[f"--output={shlex.quote(output)}", *settings.directives],
        python=f"{shlex.quote(sys.executable)} -P",
        # Slurm enforces the memory; Dask's own limit would pause a worker for ever.
        worker_extra_args=["--dashboard-address", "127.0.0.1:0", "--memory-limit", "0"],
        security=_throw_away_security(credentials) if settings.tls else None,
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0", **place},
        silence_logs="critical",
    )


def _throw_away_security(credentials: Path) -> Security:
    """In files of ours: dask-jobqueue would remove its own only when they are collected."""
    made = Security.temporary()
    cert, key = credentials / "cert.pem", credentials / "key.pem"
    cert.write_text(made.tls_worker_cert)
    key.write_text(made.tls_worker_key)
    files = {
        f"tls_{role}_{kind}": str(path)
        for role in ("client", "scheduler", "worker")
        for kind, path in (("cert", cert), ("key", key))
    }
    return Security(require_encryption=True, tls_ca_file=str(cert), **files)


class _Jobs:
    """Dask writes the scripts. It would miss a refusal, and a job whose workers never connected,
    so the jobs are submitted and watched here."""

    def __init__(
        self, settings: Slurm, queue: Queue, folder: Folder, cluster: SLURMCluster, client: Client
    ) -> None:
        self.client = client
        self._settings, self._queue, self._folder, self._cluster = settings, queue, folder, cluster
        self._submitted: set[str] = set()
        self._numbers = count()
        self._refused_at = -math.inf
        self._tasks_left = self._losses = 0
        self._last_lost = ""
        self._top_up(0)
        self._last_worker = time.monotonic()
        self._next_poll = self._last_worker + min(_SECONDS_BETWEEN_POLLS, settings.start_timeout)

    def tend(self, tasks_left: int) -> None:
        if tasks_left != self._tasks_left:
            self._tasks_left, self._losses = tasks_left, 0
        if (now := time.monotonic()) < self._next_poll:
            return
        self._next_poll = now + _SECONDS_BETWEEN_POLLS
        queued = self._queue.jobs()
        ended = [] if queued is None else sorted(self._submitted - queued.keys())
        for job_id in ended:
            log.info("Slurm job %s has ended; submitting another.", job_id)
            self._submitted.remove(job_id)
            self._losses, self._last_lost = self._losses + 1, job_id
        if self.client.nthreads():
            self._last_worker = now
        if now > self._last_worker + self._settings.start_timeout:
            raise DrawsweepError(
                f"cluster.slurm: no worker started within start_timeout "
                f"({self._settings.start_timeout:g} s). {self._diagnosis(queued)} "
                "Ask for fewer resources, set `interface`, or raise start_timeout."
            )
        if self._losses > _LOSSES_PER_JOB * self._settings.jobs:
            raise DrawsweepError(
                f"cluster.slurm: {self._losses} jobs ended with no batch finished. "
                f"{self._diagnosis({})} Check walltime, memory and interface."
            )
        is_due = ended or not queued or now > self._refused_at + _SECONDS_AFTER_A_REFUSAL
        if queued is not None and is_due:
            self._top_up(len(queued))

    def _top_up(self, held: int) -> None:
        try:
            while held < self._settings.jobs:
                self._submitted.add(self._queue.submit(self._script()))
                held += 1
        except RefusalError as refusal:
            if not held:
                raise DrawsweepError(
                    f"cluster.slurm: Slurm refuses the workers' job: {refusal}. Check queue, "
                    "account, cores, memory, walltime, directives and your limit on jobs."
                ) from None
            if self._refused_at == -math.inf:
                message = "Warning: carrying on with %d of %d jobs. Slurm refuses more: %s."
                log.warning(message, held, self._settings.jobs, refusal)
            self._refused_at = time.monotonic()

    def _script(self) -> str:
        """Each job's workers need a name of their own."""
        name, options = f"job-{next(self._numbers)}", self._cluster.new_spec["options"]
        return _QuotingJob(self._cluster.scheduler_address, name=name, **options).job_script()

    def _diagnosis(self, queued: dict[str, str] | None) -> str:
        if queued is None:
            return "Slurm's controller does not answer."
        if queued:
            return f"Slurm says: {', '.join(sorted(set(queued.values())))}."
        path = self._folder.logs / f"worker-{self._last_lost}.log"
        if path.exists() and (lines := path.read_text(errors="replace").strip().splitlines()):
            return f"{path} ends: {lines[-1]}"
        return "Slurm holds none of the jobs, and they left no log."


def _clean_up(queue: Queue, credentials: Path) -> None:
    queue.empty()
    shutil.rmtree(credentials, ignore_errors=True)
