"""Dask workers as Slurm jobs, kept at strength while any of a run's steps has tasks for them."""

import logging
import math
import shlex
import shutil
import socket
import sys
import time
from collections.abc import Callable
from itertools import count
from typing import Any

import dask
import psutil
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import Security

from drawsweep.cluster import scheduler_file
from drawsweep.cluster.slurm_queue import Queue, RefusalError, clean_up, job_name
from drawsweep.cluster.workers import SETTINGS
from drawsweep.config.cluster import Slurm
from drawsweep.errors import DrawsweepError
from drawsweep.store.folder import Folder

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 5
_SECONDS_AFTER_A_REFUSAL = 60
_LOSSES_PER_JOB = 5  # in a row, with no task finished, before the run gives up
_SECONDS_IDLE = 300  # before the jobs are given back, as while a user's own rules run


class _QuotingJob(SLURMJob):
    """dask-jobqueue pastes the paths of the TLS files into the job script unquoted."""

    def __init__(self, *args: Any, security: Any = None, **options: Any) -> None:
        extra = list(options.pop("worker_extra_args"))
        if security:
            files = security.get_tls_config_for_role("worker")
            for key in ("ca_file", "cert", "key"):
                extra += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
        super().__init__(*args, worker_extra_args=extra, **options)


def keep_jobs(settings: Slurm, folder: Folder, is_over: Callable[[], bool]) -> None:
    """Serve the run's steps until `is_over`, which must wait a moment before it says no."""
    _check_machine(settings)
    queue = Queue(job_name(folder), settings.directives)
    clean_up(queue, folder)
    try:
        with dask.config.set(SETTINGS), _cluster(settings, folder) as cluster:
            scheduler_file.post(folder, address=cluster.scheduler_address)
            jobs = _Jobs(settings, queue, folder, cluster)
            try:
                while not is_over():
                    jobs.tend()
            except DrawsweepError as failure:
                # The scheduler stays, so that steps report this and not its loss.
                scheduler_file.post(folder, failure=str(failure))
                queue.empty()
                while not is_over():
                    pass
    finally:
        clean_up(queue, folder)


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


def _cluster(settings: Slurm, folder: Folder) -> SLURMCluster:
    output = str(folder.logs.resolve()).replace("%", "%%") + "/worker-%j.log"
    place = {} if settings.interface else {"host": socket.gethostname()}
    return SLURMCluster(
        job_cls=_QuotingJob,
        job_name=job_name(folder),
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
        security=_throw_away_security(folder) if settings.tls else None,
        scheduler_options={"dashboard": False, "dashboard_address": "127.0.0.1:0", **place},
        silence_logs="critical",
    )


def _throw_away_security(folder: Folder) -> Security:
    """In files of ours: dask-jobqueue would remove its own only when they are collected."""
    made = Security.temporary()
    folder.credentials.mkdir(mode=0o700)
    (folder.credentials / "cert.pem").write_text(made.tls_worker_cert)
    (folder.credentials / "key.pem").write_text(made.tls_worker_key)
    return scheduler_file.credentials(folder)


class _Jobs:
    """Dask writes the scripts. It would miss a refusal, and a job whose workers never connected,
    so the jobs are submitted and watched here."""

    def __init__(
        self, settings: Slurm, queue: Queue, folder: Folder, cluster: SLURMCluster
    ) -> None:
        self._settings, self._queue, self._folder, self._cluster = settings, queue, folder, cluster
        self._submitted: set[str] = set()
        self._numbers = count()
        self._refused_at = self._next_poll = -math.inf
        self._last_task = self._last_worker = time.monotonic()
        self._tasks = 0, 0  # in hand, and ever
        self._losses, self._last_lost = 0, ""

    def tend(self) -> None:
        scheduler, now = self._cluster.scheduler, time.monotonic()
        if (tasks := (len(scheduler.tasks), scheduler.n_tasks)) != self._tasks:
            self._tasks, self._losses, self._last_task = tasks, 0, now
        if scheduler.workers or not scheduler.tasks:
            self._last_worker = now
        if scheduler.tasks:
            if now >= self._next_poll:
                self._next_poll = now + min(_SECONDS_BETWEEN_POLLS, self._settings.start_timeout)
                self._poll(now)
        elif self._submitted and now > self._last_task + _SECONDS_IDLE:
            self._queue.empty()
            self._submitted.clear()

    def _poll(self, now: float) -> None:
        queued = self._queue.jobs()
        ended = [] if queued is None else sorted(self._submitted - queued.keys())
        for job_id in ended:
            log.info("Slurm job %s has ended; submitting another.", job_id)
            self._submitted.remove(job_id)
            self._losses, self._last_lost = self._losses + 1, job_id
        if now > self._last_worker + self._settings.start_timeout:
            raise DrawsweepError(
                f"cluster.slurm: no worker started within start_timeout "
                f"({self._settings.start_timeout:g} s). {self._diagnosis(queued)} "
                "Ask for fewer resources, set `interface`, or raise start_timeout."
            )
        if self._losses > _LOSSES_PER_JOB * self._settings.jobs:
            raise DrawsweepError(
                f"cluster.slurm: {self._losses} jobs ended with no task finished. "
                f"{self._diagnosis({})} Check walltime, memory and interface."
            )
        is_due = ended or not queued or now > self._refused_at + _SECONDS_AFTER_A_REFUSAL
        if is_due and (queued is not None or not self._submitted):
            self._top_up(len(queued or ()))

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
