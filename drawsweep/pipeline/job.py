"""A step as a Snakemake job: what the scripts in `workflow/scripts/` call."""

import atexit
import gc
import json
import logging
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from drawsweep.errors import ResultsError, exit_on_error
from drawsweep.pipeline import lock
from drawsweep.pipeline.logs import log_step
from drawsweep.store.folder import Folder

log = logging.getLogger("drawsweep")


def run_job(step: str, snakemake: Any) -> None:
    """Do the step for a script's `snakemake` object. A failure is one message, and status 1."""
    # Snakemake sets these to the rule's threads, which are Dask's to use. NumPy is not yet loaded.
    for library in ("OMP", "OPENBLAS", "MKL", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    # Imports make many objects and no garbage: collecting would add a fifth to a short step.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        try:
            _on_stopping(_interrupt)
            with exit_on_error():
                _run(step, snakemake)
        finally:
            _on_stopping(_carry_on)
    except KeyboardInterrupt:
        sys.exit("Interrupted. Finished work is kept; run again to resume.")
    except SystemExit as failure:
        log.error("%s", failure)
        sys.exit(1)
    except Exception:
        log.exception("Error: the step %s failed unexpectedly.", step)
        sys.exit(1)


def force_marker(folder: Folder) -> Path:
    """It exists while the sweep is forced. A cluster's job cannot tell: all of them are forced."""
    return folder.work / "force"


def _run(step: str, snakemake: Any) -> None:
    folder = Folder(Path(snakemake.output.stamp).parent.parent)
    lock.join(folder)
    log_step(folder.logs, step)

    from drawsweep.config.study import Config
    from drawsweep.pipeline.outputs import fingerprint
    from drawsweep.pipeline.run import run_step
    from drawsweep.study.plan import Plan

    # Not among the params, where a change of cluster or of an unused seed would rerun the step.
    config = Config.checked(json.loads(folder.settings.read_bytes()))
    if fingerprint(step, config) not in snakemake.output.stamp:
        raise ResultsError("The config or drawsweep itself changed during the run. Run it again.")
    force = step == "sweep" and force_marker(folder).exists()
    run_step(step, Plan(config), folder, snakemake.threads, force=force)


def _on_stopping(handler: Callable[[int, object], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if number == signal.SIGINT or signal.getsignal(number) != signal.SIG_IGN:  # mind nohup
            signal.signal(number, handler)


def _interrupt(signal_number: int, frame: object) -> None:
    _on_stopping(_carry_on)  # let the clean-up finish
    raise KeyboardInterrupt


def _carry_on(signal_number: int, frame: object) -> None:
    """With `SIG_IGN`, Python would complain of a second signal that had already come."""
