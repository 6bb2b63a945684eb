"""One run at a time in a results folder.

The operating system drops these locks when their process ends, however it ends. So a lock that is
held always belongs to a live run, and none ever needs to be broken. On a file system
without locks, such as Lustre mounted without `flock`, they are taken in this machine's /tmp.
"""

import errno
import fcntl
import logging
import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drawsweep.errors import ResultsError
from drawsweep.release import digest
from drawsweep.store.folder import Folder

log = logging.getLogger(__name__)

_SECONDS_FOR_STEPS_TO_STOP = 90
_NO_LOCKS = (errno.ENOLCK, errno.ENOSYS, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL)
_LOCAL_FOLDER = Path("/tmp")  # not $TMPDIR, which differs from job to job


def refuse_if_live(folder: Folder) -> None:
    if _is_held(folder.work / "run.lock"):
        raise _in_use(folder)


@contextmanager
def claim(folder: Folder) -> Iterator[None]:
    """Hold the folder, once a killed run's steps have stopped."""
    refuse_if_live(folder)
    steps = _acquire(folder.work / "steps.lock", fcntl.LOCK_EX, _SECONDS_FOR_STEPS_TO_STOP)
    if steps is None:
        raise _in_use(folder)
    run = _acquire(folder.work / "run.lock", fcntl.LOCK_EX, 1)
    os.close(steps)
    if run is None:
        raise _in_use(folder)
    try:
        if not os.path.samestat(os.fstat(run), (folder.work / "run.lock").stat()):
            log.warning(
                "Warning: the file system of %s has no locks. A second run is refused only if it "
                "starts on this machine, so do not start one on another.",
                folder.root,
            )
        yield
    finally:
        fcntl.flock(run, fcntl.LOCK_UN)  # a process forked meanwhile would otherwise keep it
        os.close(run)


def join(folder: Folder) -> None:
    """Count this process as a step of the live run, and stop it if that run is killed."""
    # The next run waits for this lock, which lasts as long as the process.
    _acquire(folder.work / "steps.lock", fcntl.LOCK_SH, _SECONDS_FOR_STEPS_TO_STOP)

    def watch() -> None:
        while _is_held(folder.work / "run.lock"):
            time.sleep(0.5)
        os.kill(os.getpid(), signal.SIGTERM)

    # Some file systems show a lock only on its own node; there is nothing to watch from others.
    if _is_held(folder.work / "run.lock"):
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
    """The descriptor that holds the lock, or None if another still holds it after some seconds."""
    try:
        return _lock(path, mode, patience)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
    name = f"drawsweep-{os.getuid()}-{digest(str(path.resolve()))}.lock"
    try:
        return _lock(_LOCAL_FOLDER / name, mode, patience)
    except OSError as error:
        raise ResultsError(
            f"results: neither {path.parent} nor {_LOCAL_FOLDER} can hold a lock "
            f"({error.strerror}). Choose a results folder on another file system."
        ) from None


def _lock(path: Path, mode: int, patience: float) -> int | None:
    access = os.O_RDONLY if mode == fcntl.LOCK_SH else os.O_RDWR
    descriptor = os.open(path, access | os.O_CREAT | os.O_NOFOLLOW, 0o666)
    deadline = time.monotonic() + patience
    while True:
        try:
            fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() >= deadline:
                os.close(descriptor)
                return None
            time.sleep(0.05)
        except OSError:
            os.close(descriptor)
            raise
        else:
            return descriptor
