"""Slurm's commands, for one results folder's jobs, in whatever partition or cluster they are."""

import logging
import os
import re
import shlex
import signal
import subprocess
import tempfile
import time
from collections.abc import Sequence

from drawsweep.release import digest
from drawsweep.store.folder import Folder

log = logging.getLogger(__name__)

_CLUSTERS = re.compile(r"""(?:^|\s)(?:--clusters?[=\s]|-M)\s*["']?([\w.,-]+)""")
_SUBMITTED = re.compile(r"^(\d+)(?:;(\S+))?$", re.MULTILINE)
_NO_ANSWER = re.compile(
    "timed out|Unable to contact|Zero Bytes|standby mode|Communication .*failure|Transport endpoint"
)
# These would hide our jobs from squeue and scancel, block sbatch, multiply a job or move its log.
_UNWANTED_VARIABLES = re.compile(r"SQUEUE_.*|SCANCEL_.*|SBATCH_(WAIT|ARRAY_INX|ERROR)")
_SECONDS_FOR_A_COMMAND = 120
_SECONDS_FOR_JOBS_TO_GO = 30


class SubmitRefusedError(Exception):
    """Slurm took no job. The message is sbatch's."""


class SubmitTimeoutError(Exception):
    """The controller did not answer, and may or may not have taken the job."""


class Queue:
    def __init__(self, folder: Folder, directives: Sequence[str]) -> None:
        # The same for every run in a folder, so that one can cancel what a killed one left.
        self.job_name = f"drawsweep-{digest(str(folder.root.resolve()))[:8]}"
        self._filter = f"--user={os.getuid()}", f"--name={self.job_name}"
        named = _CLUSTERS.findall(" ".join(directives)) or [os.environ.get("SBATCH_CLUSTERS", "")]
        self._clusters = set(",".join(named).split(","))  # "" is the one that we are on
        self._is_known_empty = False

    def submit(self, script: str) -> str:
        """The new job's id.

        SBATCH_* variables beat a script's #SBATCH lines, so those are repeated on the command
        line, which beats both. The name comes last, where no directive can override it.
        """
        lines = re.findall(r"^#SBATCH (.*)$", script, re.MULTILINE)
        options = [option for line in lines for option in shlex.split(line, comments=True)]
        self._is_known_empty = False
        with tempfile.NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
            file.write(script)
            file.flush()
            reply = _run("sbatch", *options, "--parsable", f"--job-name={self.job_name}", file.name)
        if job := _SUBMITTED.search(reply.stdout):
            self._clusters.add(job[2] or "")
            return job[1]
        words = _words(reply)
        raise (SubmitTimeoutError if _NO_ANSWER.search(words) else SubmitRefusedError)(words)

    def jobs(self) -> dict[str, str] | None:
        """Each job's state and reason, or None if a controller does not answer."""
        replies = self._run_on_each("squeue", "--all", "--noheader", "--format", "%i %T (%r)")
        if any(reply.returncode for reply in replies):
            return None
        rows = "\n".join(reply.stdout for reply in replies)
        return dict(re.findall(r"^(\d+)\S* (.*)$", rows, re.MULTILINE))

    def cancel(self, *job_ids: str) -> str:
        """Cancel these jobs, or all with none named. Returns scancel's error, if it fails."""
        replies = self._run_on_each("scancel", *job_ids)
        return " ".join(_words(reply) for reply in replies if reply.returncode)

    def cancel_all(self) -> str:
        """Cancel until squeue shows no job. Returns the reason why some may remain, if any may."""
        deadline, pause = time.monotonic() + _SECONDS_FOR_JOBS_TO_GO, 1
        while not self._is_known_empty:
            error, jobs = self.cancel(), self.jobs()
            if jobs == {}:
                self._is_known_empty = True
            elif time.monotonic() >= deadline:
                seen = f"squeue still lists {', '.join(jobs)}" if jobs else "squeue does not answer"
                return f"{seen}, and scancel failed ({error})" if error else seen
            else:
                time.sleep(pause)
                pause *= 2
        return ""

    def cancel_all_or_warn(self) -> None:
        if reason := self.cancel_all():
            commands = "; ".join(map(shlex.join, self._commands("scancel")))
            message = "Warning: this run's Slurm jobs may remain: %s. Cancel them with: %s"
            log.warning(message, reason, commands)

    def _run_on_each(self, *command: str) -> list[subprocess.CompletedProcess[str]]:
        return [_run(*each) for each in self._commands(*command)]

    def _commands(self, program: str, *arguments: str) -> list[list[str]]:
        return [
            [program, *self._filter, *([f"--clusters={cluster}"] if cluster else []), *arguments]
            for cluster in sorted(self._clusters)
        ]


def _words(reply: subprocess.CompletedProcess[str]) -> str:
    words = " ".join((reply.stderr or reply.stdout).split()).rstrip(".")
    return words or f"{reply.args[0]} ended with status {reply.returncode}"


def _run(*command: str) -> subprocess.CompletedProcess[str]:
    deadline, note = time.monotonic() + _SECONDS_FOR_A_COMMAND, ""
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env={k: v for k, v in os.environ.items() if not _UNWANTED_VARIABLES.fullmatch(k)},
        text=True,
        errors="replace",
        start_new_session=True,  # so that a second Ctrl-C cannot stop the clean-up
    ) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=0.5)
            except subprocess.TimeoutExpired as wait:
                if time.monotonic() > deadline:
                    note = f"{command[0]} timed out"
                # At a full queue, sbatch would go on retrying for two minutes.
                if note or b"retrying" in (wait.stderr or b""):
                    os.killpg(process.pid, signal.SIGKILL)
            else:
                return subprocess.CompletedProcess(command, process.wait(), output, errors + note)
