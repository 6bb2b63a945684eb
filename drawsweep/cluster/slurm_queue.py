"""Slurm's commands, for the jobs of one name, in whatever partition or cluster they are."""

import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence

from drawsweep.release import digest
from drawsweep.store.folder import Folder

_CLUSTERS = re.compile(r"""(?:^|\s)(?:--clusters?[=\s]|-M)\s*["']?([\w.,-]+)""")
_SUBMITTED = re.compile(r"^(\d+)(?:;(\S+))?$", re.MULTILINE)
_SECONDS_FOR_JOBS_TO_GO = 45


class RefusalError(Exception):
    """sbatch took no job. The message is its own."""


class Queue:
    def __init__(self, name: str, directives: Sequence[str]) -> None:
        self._name = name
        self._filter = "--user", str(os.getuid()), "--name", name
        named = os.environ.get("SBATCH_CLUSTERS", "").split(",")
        for directive in directives:
            named += ",".join(_CLUSTERS.findall(directive)).split(",")
        self._clusters = set(filter(None, named)) or {""}  # "" is the one that we are on

    def submit(self, script: str) -> str:
        """The new job's id. The name is given here, where no directive can override it."""
        with tempfile.NamedTemporaryFile("w", suffix=".sh", encoding="utf-8") as file:
            file.write(script)
            file.flush()
            reply = _call("sbatch", "--parsable", f"--job-name={self._name}", file.name)
        if reply.returncode or not (job := _SUBMITTED.search(reply.stdout)):
            raise RefusalError(" ".join((reply.stderr or reply.stdout).split()).rstrip("."))
        self._clusters.add(job[2] or "")
        return job[1]

    def jobs(self) -> dict[str, str] | None:
        """Each job's state and reason, or None if a controller does not answer."""
        replies = self._ask_each("squeue", "--all", "--noheader", "--format", "%i %T (%r)")
        if any(reply.returncode for reply in replies):
            return None
        rows = "\n".join(reply.stdout for reply in replies)
        return dict(re.findall(r"^(\d+)\S* (.*)$", rows, re.MULTILINE))

    def empty(self) -> None:
        self._ask_each("scancel")
        deadline = time.monotonic() + _SECONDS_FOR_JOBS_TO_GO
        while self.jobs() and time.monotonic() < deadline:
            time.sleep(0.25)

    def _ask_each(self, *command: str) -> list[subprocess.CompletedProcess[str]]:
        return [
            _call(*command, *self._filter, *([f"--clusters={cluster}"] if cluster else []))
            for cluster in sorted(self._clusters)
        ]


def job_name(folder: Folder) -> str:
    """One for a folder's jobs, so that a run can cancel those that a killed one left queued."""
    return f"drawsweep-{digest(str(folder.root.resolve()))[:8]}"


def clean_up(queue: Queue, folder: Folder) -> None:
    queue.empty()
    shutil.rmtree(folder.credentials, ignore_errors=True)


def _call(*command: str) -> subprocess.CompletedProcess[str]:
    # A user's defaults for these two commands would hide our jobs from them.
    environment = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("SQUEUE_", "SCANCEL_"))
    }
    with subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment,
        text=True,
        errors="replace",
        start_new_session=True,  # so that a second Ctrl-C cannot stop the clean-up
    ) as process:
        while True:
            try:
                output, errors = process.communicate(timeout=0.5)
            except subprocess.TimeoutExpired as wait:
                if b"retrying" in (wait.stderr or b""):  # at a full queue, for two minutes
                    process.kill()
            else:
                return subprocess.CompletedProcess(command, process.returncode, output, errors)
