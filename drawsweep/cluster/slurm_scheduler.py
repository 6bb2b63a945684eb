"""The process that runs the Dask scheduler for a run's Slurm jobs, until its input closes."""

import logging
import os
import select
import shlex
import shutil
import signal
import socket
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import psutil
from dask_jobqueue.slurm import SLURMCluster, SLURMJob
from distributed import SchedulerPlugin

from drawsweep.cluster import scheduler_file
from drawsweep.cluster.options import LOOPBACK, PRELOAD, dashboard_options, dask_config
from drawsweep.cluster.slurm_queue import Queue
from drawsweep.cluster.slurm_scaling import Scaler, SchedulerLoad
from drawsweep.config.cluster import Cluster, Slurm
from drawsweep.errors import DrawsweepError
from drawsweep.store.folder import Folder

log = logging.getLogger("drawsweep")


class _QuotingJob(SLURMJob):
    """dask-jobqueue pastes the paths of the TLS files into the job script unquoted."""

    def __init__(self, *args: Any, security: Any = None, **options: Any) -> None:
        extra = list(options.pop("worker_extra_args"))
        if security:
            files = security.get_tls_config_for_role("worker")
            for key in ("ca_file", "cert", "key"):
                extra += [f"--tls-{key.replace('_', '-')}", shlex.quote(files[key])]
        super().__init__(*args, worker_extra_args=extra, **options)


class _FinishedTasks(SchedulerPlugin):
    count = 0

    def transition(self, key: Any, start: str, finish: str, *_: Any, **__: Any) -> None:
        self.count += finish == "memory"


def serve(settings: Slurm, dashboard: bool | int, folder: Folder) -> None:
    with ExitStack() as stack:
        try:
            check_machine(settings)
            queue = Queue(folder, settings.directives)
            queue.cancel_all()  # a killed run's
            stack.callback(shutil.rmtree, folder.credentials, ignore_errors=True)
            stack.enter_context(dask_config())
            cluster = stack.enter_context(_cluster(settings, dashboard, folder, queue.job_name))
            stack.callback(queue.cancel_all_or_warn)
            scheduler, finished = cluster.scheduler, _FinishedTasks()
            scheduler.add_plugin(finished)
            _announce(cluster, dashboard)
            scheduler_file.write(folder, address=cluster.scheduler_address)
            scaler = Scaler(settings, queue, folder, cluster.job_script(), time.monotonic())
            while not _input_closes_within(0.1):
                load = SchedulerLoad(len(scheduler.workers), len(scheduler.tasks), finished.count)
                scaler.update(load, time.monotonic())
            return
        except DrawsweepError as failure:
            scheduler_file.write(folder, failure=str(failure))
        except Exception as failure:
            logging.getLogger("scheduler").exception("The workers' scheduler failed.")
            where = folder.logs / "slurm.log"
            scheduler_file.write(folder, failure=f"cluster.slurm: {failure}. See {where}.")
        _input_closes_within(5)  # so that steps report the failure, not the scheduler's loss


def check_machine(settings: Slurm) -> None:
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


def _cluster(settings: Slurm, dashboard: bool | int, folder: Folder, name: str) -> SLURMCluster:
    output = str(folder.logs.resolve()).replace("%", "%%") + "/worker-%j.log"
    host = {} if settings.interface else {"host": socket.gethostname()}
    # Slurm takes one kind of memory request, so the default gives way to the user's.
    has_other_memory = settings.has_memory_per_unit or (
        not settings.memory and any(name.startswith("SBATCH_MEM_PER_") for name in os.environ)
    )
    with dashboard_options(dashboard) as scheduler_options:
        return SLURMCluster(
            job_cls=_QuotingJob,
            job_name=name,
            cores=settings.cores,
            processes=settings.cores,
            memory=settings.memory or f"{2 * settings.cores}GB",
            queue=settings.queue,
            account=settings.account,
            walltime=settings.walltime or os.environ.get("SBATCH_TIMELIMIT") or "1:00:00",
            interface=settings.interface,
            job_directives_skip=["--mem="] if has_other_memory else [],
            job_extra_directives=[f"--output={shlex.quote(output)}", *settings.directives],
            python=f"{shlex.quote(sys.executable)} -P",
            worker_extra_args=[
                "--name=job-$SLURM_JOB_ID",
                f"--preload={PRELOAD}",
                f"--dashboard-address={LOOPBACK}:0",
                "--no-dashboard",
                "--memory-limit=0",  # Slurm enforces it; Dask's own would pause a worker for ever
            ],
            security=scheduler_file.new_credentials(folder) if settings.tls else None,
            scheduler_options=scheduler_options | host,
            silence_logs="critical",
        )


def _announce(cluster: SLURMCluster, dashboard: bool | int) -> None:
    if dashboard:  # `dashboard_link` would name the scheduler's host, where it does not listen
        port = cluster.scheduler_info["services"]["dashboard"]
        log.info("Dask dashboard: http://%s:%d/status", LOOPBACK, port)
    if variables := sorted(name for name in os.environ if name.startswith("SBATCH_")):
        log.info("Set in your environment, and second to the config: %s.", ", ".join(variables))


def _input_closes_within(seconds: float) -> bool:
    return bool(select.select([sys.stdin], [], [], seconds)[0])


def _log_to_files_and_terminal(folder: Folder) -> None:
    """Libraries' messages go only to the files."""
    files = [logging.FileHandler(folder.logs / f"{n}.log", "a", "utf-8") for n in ("slurm", "run")]
    logging.basicConfig(handlers=files, format="%(asctime)s %(name)s %(message)s")
    logging.captureWarnings(True)
    logging.raiseExceptions = False  # a full disk or a closed terminal is for the run to report
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)


def main(root: str, settings_json: str) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # by way of the clean-up
    folder, settings = Folder(Path(root)), Cluster.model_validate_json(settings_json)
    _log_to_files_and_terminal(folder)
    if settings.slurm and not _input_closes_within(0):
        serve(settings.slurm, True if settings.dashboard is None else settings.dashboard, folder)


if __name__ == "__main__":
    main(*sys.argv[1:])
