"""Runs one rule's step: `python -m drawsweep.pipeline STEP STAMP THREADS`. Not a public command."""

import atexit
import gc
import json
import logging
import os
import sys
import time
from pathlib import Path

from drawsweep.errors import DamageError, ResultsError, exit_on_error
from drawsweep.pipeline import forks
from drawsweep.pipeline.libraries import keep_to_one_thread, load
from drawsweep.pipeline.logs import log_step

log = logging.getLogger("drawsweep")

# Imports make many objects and no garbage. Local workers load this module first, and gain too.
gc.set_threshold(100_000)
atexit.register(gc.freeze)  # likewise at exit, where collecting would add a fifth to a step


def main(step: str, stamp: Path, cores: int) -> None:
    keep_to_one_thread()
    from drawsweep.config.study import Config
    from drawsweep.files import write_whole
    from drawsweep.pipeline import lock
    from drawsweep.pipeline.outputs import retire_stamps, stores
    from drawsweep.pipeline.steps import STEPS
    from drawsweep.store.folder import Folder
    from drawsweep.study.plan import Plan

    folder = Folder(stamp.parent.parent)
    lock.join(folder)
    log_step(folder.logs, step)
    config = Config.checked(json.loads(folder.settings.read_bytes()))
    if config.fingerprint not in stamp.name:
        raise ResultsError("The config or drawsweep itself changed during the run. Run it again.")
    try:
        STEPS[step](Plan(config), folder, cores)
    except DamageError:
        retire_stamps(folder)  # so that the next run checks every byte
        raise
    if store := stores(folder).get(step):
        os.utime(store)  # a resumed store would look old to a rule that reads it
    retire_stamps(folder, step)
    write_whole(stamp, f"{time.time()}\n")


def _interrupt(signal_number: int, frame: object) -> None:
    forks.on_stopping(_carry_on)  # let the clean-up finish
    raise KeyboardInterrupt


def _carry_on(signal_number: int, frame: object) -> None:
    """With `SIG_IGN`, Python would complain of a second signal that had already come."""


def _exit_status(arguments: list[str]) -> int:
    step, stamp, cores = arguments
    try:
        try:
            forks.on_stopping(_interrupt)
            with exit_on_error():
                main(step, Path(stamp), int(cores))
        finally:
            forks.on_stopping(_carry_on)
    except KeyboardInterrupt:
        print("Interrupted. Finished parts are kept; run again to resume.", file=sys.stderr)
    except SystemExit as failure:
        log.error("%s", failure)
    except Exception:
        log.exception("Error: the step %s failed unexpectedly.", step)
    else:
        return 0
    return 1


if __name__ == "__main__":
    if sys.argv[1] == "--serve":
        keep_to_one_thread()
        forks.serve(int(sys.argv[2]), sys.argv[3:], load, _exit_status)
    else:
        status = forks.hand_over(sys.argv[1:])
        sys.exit(_exit_status(sys.argv[1:]) if status is None else status)
