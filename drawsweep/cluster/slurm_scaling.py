"""Keeping the number of Slurm jobs at the config's, for as long as there are tasks.

dask-jobqueue's `scale` and `adapt` would miss a refusal by sbatch, and a job whose workers never
connected. So it writes the job script, and the jobs are submitted and watched here.
"""

import logging
import math
from typing import NamedTuple

from drawsweep.cluster.slurm_queue import Queue, SubmitRefusedError, SubmitTimeoutError
from drawsweep.config.cluster import Slurm
from drawsweep.errors import DrawsweepError
from drawsweep.store.folder import Folder

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_POLLS = 5
_LONGEST_BACK_OFF = 60
_LOSSES_PER_JOB = 5  # in a row, with no task finished, before the run gives up
_SECONDS_IDLE = 300  # before the jobs are given back, as while a user's own rules run


class SchedulerLoad(NamedTuple):
    workers: int
    tasks: int
    finished: int  # tasks, since the start


class Scaler:
    def __init__(
        self, settings: Slurm, queue: Queue, folder: Folder, script: str, now: float
    ) -> None:
        self._settings, self._queue, self._folder, self._script = settings, queue, folder, script
        self._jobs: set[str] = set()
        self._next_poll = self._next_submit = -math.inf
        self._last_worker, self._last_task = now, math.inf
        self._finished = self._losses = self._timeouts = 0
        self._last_lost = self._last_timeout = ""
        self._was_refused = False

    def update(self, load: SchedulerLoad, now: float) -> None:
        """Call this often. It raises if the tasks will never be done."""
        if load.finished > self._finished:
            self._finished, self._losses = load.finished, 0
        if load.workers or not load.tasks:
            self._last_worker = now
        if load.tasks:
            self._last_task = now
            if now >= self._next_poll:
                self._next_poll = now + min(_SECONDS_BETWEEN_POLLS, self._settings.start_timeout)
                self._poll(now)
        elif now > self._last_task + _SECONDS_IDLE:
            self._queue.cancel_all_or_warn()
            self._jobs, self._last_task = set(), math.inf

    def _poll(self, now: float) -> None:
        queued = self._queue.jobs()
        if queued is not None:
            self._follow(queued)
        self._raise_if_stuck(queued, now)
        # After any attempt, only squeue can say how many jobs there are.
        is_counted = queued is not None or not (self._jobs or self._last_timeout)
        if is_counted and now >= self._next_submit:
            self._submit(len(queued or ()), now)

    def _follow(self, queued: dict[str, str]) -> None:
        for job_id in sorted(self._jobs - queued.keys()):
            log.info("Slurm job %s has ended; submitting another.", job_id)
            self._losses, self._last_lost = self._losses + 1, job_id
            if not self._timeouts:  # there is room again under any limit on jobs
                self._next_submit = -math.inf
        oldest_first = sorted(queued, key=int)
        self._jobs = set(oldest_first[: self._settings.jobs])
        # A controller can take a job long after sbatch has timed out, and another was submitted.
        if self._last_timeout and (surplus := oldest_first[self._settings.jobs :]):
            self._queue.cancel(*surplus)

    def _submit(self, held: int, now: float) -> None:
        try:
            while held < self._settings.jobs:
                self._jobs.add(self._queue.submit(self._script))
                held, self._timeouts = held + 1, 0
        except SubmitTimeoutError as timeout:
            pause = min(_SECONDS_BETWEEN_POLLS * 2**self._timeouts, _LONGEST_BACK_OFF)
            self._next_submit = now + pause
            if not self._timeouts:
                log.warning("Warning: Slurm does not answer (%s). Trying again.", timeout)
            self._timeouts, self._last_timeout = self._timeouts + 1, str(timeout)
        except SubmitRefusedError as refusal:
            if not held:
                raise DrawsweepError(
                    f"cluster.slurm: Slurm refuses the workers' job: {refusal}. Check queue, "
                    "account, cores, memory, walltime, directives and your limit on jobs."
                ) from None
            if not self._was_refused:
                message = "Warning: carrying on with %d of %d jobs. Slurm refuses more: %s."
                log.warning(message, held, self._settings.jobs, refusal)
            self._was_refused, self._next_submit = True, now + _LONGEST_BACK_OFF

    def _raise_if_stuck(self, queued: dict[str, str] | None, now: float) -> None:
        if now > self._last_worker + self._settings.start_timeout:
            raise DrawsweepError(
                f"cluster.slurm: no worker started within start_timeout "
                f"({self._settings.start_timeout:g} s). {self._diagnosis(queued)}"
            )
        if self._losses > _LOSSES_PER_JOB * self._settings.jobs:
            raise DrawsweepError(
                f"cluster.slurm: {self._losses} jobs ended with no task finished. "
                f"{self._last_log_line()} Check walltime, memory and interface."
            )

    def _diagnosis(self, queued: dict[str, str] | None) -> str:
        if queued is None or (self._timeouts and not queued):
            return "Slurm's controller does not answer. Run again later, or raise start_timeout."
        states = ", ".join(sorted(set(queued.values())))
        return (
            f"{f'Slurm says: {states}.' if states else self._last_log_line()} "
            "Ask for fewer resources, set `interface`, or raise start_timeout."
        )

    def _last_log_line(self) -> str:
        path = self._folder.logs / f"worker-{self._last_lost}.log"
        if path.exists() and (lines := path.read_text(errors="replace").strip().splitlines()):
            return f"{path} ends: {lines[-1]}"
        return "Slurm holds none of the jobs, and they left no log."
