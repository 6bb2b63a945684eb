"""Runs one rule's step: `python -m drawsweep.pipeline STEP STAMP THREADS`. Not a public command."""

import atexit
import gc
import json
import logging
import os
import signal
import sys
import time
from pathlib import Path

from drawsweep.errors import DamageError, ResultsError, exit_on_error
from drawsweep.pipeline.logs import log_step

log = logging.getLogger("drawsweep")

# Imports make many objects and no garbage. Local workers load this module first, and gain too.
gc.set_threshold(100_000)
atexit.register(gc.freeze)  # likewise at exit, where collecting would add a fifth to a step


def main(step: str, stamp: Path, cores: int) -> None:
    # Before NumPy loads: Snakemake sets these to the rule's cores, and workers inherit them.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    from drawsweep.config.study import Config
    from drawsweep.files import write_whole
    from drawsweep.pipeline import lock
    from drawsweep.pipeline.outputs import retire_stamps, stores
    from drawsweep.pipeline.steps import STEPS
    from drawsweep.sweep.folder import Folder
    from drawsweep.sweep.plan import Plan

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
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # let the clean-up finish
    raise KeyboardInterrupt


if __name__ == "__main__":
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # mind nohup
            signal.signal(number, _interrupt)
    try:
        with exit_on_error():
            main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
    except KeyboardInterrupt:
        sys.exit("Interrupted. Finished scenarios are kept; run again to resume.")
    except SystemExit as failure:
        log.error("%s", failure)
        sys.exit(1)
    except Exception:
        log.exception("Error: the step %s failed unexpectedly.", sys.argv[1])
        sys.exit(1)
