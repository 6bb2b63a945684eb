"""The process that holds a run's Slurm workers from its first step to its last.

It has a session of its own and ends when its input closes. So it outlives a killed run by just
long enough to empty the queue.
"""

import json
import logging
import select
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from drawsweep.cluster.slurm_queue import Queue, clean_up, job_name
from drawsweep.config.cluster import Slurm
from drawsweep.errors import DrawsweepError
from drawsweep.pipeline import lock
from drawsweep.pipeline.logs import log_step
from drawsweep.store.folder import Folder


class Keeper:
    def __init__(self, settings: Slurm, folder: Folder) -> None:
        self._settings, self._folder = settings, folder
        folder.scheduler.unlink(missing_ok=True)
        command = [sys.executable, "-P", "-m", __name__, str(folder.root.resolve())]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)

    def stop(self) -> None:
        self._process.communicate()
        if self._process.returncode and shutil.which("scancel"):  # it was killed itself
            clean_up(Queue(job_name(self._folder), self._settings.directives), self._folder)
        self._folder.scheduler.unlink(missing_ok=True)


def _is_over() -> bool:
    return bool(select.select([sys.stdin], [], [], 0.1)[0])


def _keep(folder: Folder) -> None:
    lock.hold(folder)
    if _is_over():  # the folder may be another run's by now
        return
    from drawsweep.cluster import scheduler_file
    from drawsweep.cluster.slurm import keep_jobs

    log_step(folder.logs, "slurm")
    try:
        settings = Slurm.model_validate(
            json.loads(folder.settings.read_bytes())["cluster"]["slurm"]
        )
        keep_jobs(settings, folder, _is_over)
    except DrawsweepError as failure:
        scheduler_file.post(folder, failure=str(failure))
    except Exception as failure:
        logging.getLogger("keeper").exception("The workers' scheduler failed.")
        scheduler_file.post(
            folder, failure=f"cluster.slurm: {failure}. See {folder.logs / 'slurm.log'}."
        )


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # by way of the clean-up
    _keep(Folder(Path(sys.argv[1])))
