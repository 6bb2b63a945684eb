"""One run at a time in a results folder.

The operating system drops these locks when their process ends, however it ends. So a lock that is
held always belongs to a live run, and none ever needs to be broken.
"""

import fcntl
import os
import signal
import threading
import time
from pathlib import Path

from drawsweep.errors import ResultsError
from drawsweep.store.folder import Folder

_SECONDS_FOR_STEPS_TO_STOP = 90


def refuse_if_live(folder: Folder) -> None:
    if _is_held(folder.work / "run.lock"):
        raise _in_use(folder)


def claim(folder: Folder) -> None:
    """Hold the folder until this process ends, once a killed run's steps have stopped."""
    refuse_if_live(folder)
    steps = _acquire(folder.work / "steps.lock", fcntl.LOCK_EX, _SECONDS_FOR_STEPS_TO_STOP)
    if steps is None or _acquire(folder.work / "run.lock", fcntl.LOCK_EX, 1) is None:
        raise _in_use(folder)
    os.close(steps)


def hold(folder: Folder) -> None:
    """Make the next run wait for this process to end."""
    _acquire(folder.work / "steps.lock", fcntl.LOCK_SH, _SECONDS_FOR_STEPS_TO_STOP)


def join(folder: Folder) -> None:
    """Count this process as a step of the live run, and stop it if that run is killed."""
    hold(folder)

    def watch() -> None:
        while _is_held(folder.work / "run.lock"):
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    # Some file systems show a lock only on its own node; there is nothing to watch from others.
    if _is_held(folder.work / "run.lock"):
        threading.Thread(target=watch, daemon=True).start()


def end_with(parent: int) -> None:
    """Free the folder, and so stop the steps, if the process that started this one is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGKILL)

    threading.Thread(target=watch, daemon=True).start()


def _in_use(folder: Folder) -> ResultsError:
    return ResultsError(
        f"results: another run is writing to {folder.root}. Wait for it, or choose another folder."
    )


def _is_held(path: Path) -> bool:
    if not path.exists():
        return False
    if (descriptor := _acquire(path, fcntl.LOCK_SH, 0)) is not None:
        os.close(descriptor)
    return descriptor is None


def _acquire(path: Path, mode: int, patience: float) -> int | None:
    access = os.O_RDONLY if mode == fcntl.LOCK_SH else os.O_RDWR
    descriptor = os.open(path, access | os.O_CREAT, 0o666)
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                os.close(descriptor)
                return None
            time.sleep(0.05)
        else:
            return descriptor
