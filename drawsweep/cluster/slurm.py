"""Holding a run's Slurm jobs from its first step to its last. This module is quick to import."""

import fcntl
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from drawsweep.cluster.slurm_queue import Queue
from drawsweep.config.cluster import Cluster
from drawsweep.store.folder import Folder


@contextmanager
def slurm_jobs(settings: Cluster, folder: Folder) -> Iterator[None]:
    """Within this block, `open_cluster` reaches the run's Slurm workers from any process.

    The jobs belong to a scheduler process that ends when its input closes. It has a session of
    its own, so it outlives a killed run by just long enough to cancel them. For any other kind of
    cluster, this does nothing.
    """
    if not settings.slurm:
        yield
        return
    folder.logs.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-P", "-m", "drawsweep.cluster.slurm_scheduler"]
    with (folder.work / "slurm.lock").open("w") as lock:
        # A killed run's scheduler may still be cancelling jobs by the name that ours will have.
        with suppress(OSError):  # a file system with no locks
            fcntl.flock(lock, fcntl.LOCK_EX)
        folder.scheduler.unlink(missing_ok=True)
        process = subprocess.Popen(
            [*command, folder.root.resolve(), settings.model_dump_json(exclude_none=True)],
            stdin=subprocess.PIPE,
            pass_fds=[lock.fileno()],
            start_new_session=True,
        )
        try:
            yield
        finally:
            process.communicate()
            if process.returncode and shutil.which("scancel"):  # it was killed itself
                Queue(folder, settings.slurm.directives).cancel_all_or_warn()
            shutil.rmtree(folder.credentials, ignore_errors=True)
            folder.scheduler.unlink(missing_ok=True)
