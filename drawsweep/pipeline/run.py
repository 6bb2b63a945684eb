"""Running a study's steps in a results folder, for Snakemake's jobs and for `run_study` alike."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

from drawsweep.cluster.slurm import slurm_jobs
from drawsweep.config.load import file_layer, given_layer, layered_config
from drawsweep.config.results import results_path
from drawsweep.errors import DamageError, InputError
from drawsweep.files import remove_partials, write_whole
from drawsweep.pipeline import lock, outputs, preflight
from drawsweep.pipeline.steps import STEPS
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

if TYPE_CHECKING:
    from distributed import Client


def run_study(
    config: str | os.PathLike[str] | Mapping[str, Any], client: "Client | None" = None
) -> Path:
    """Run or resume a study from Python, and return its results folder.

    It writes the same stores, tables and report as `drawsweep run`, and does only the steps that
    are not up to date. Either can take over a folder from the other, but not while the other is
    running. Progress goes to the ``drawsweep`` logger, at level INFO.

    Parameters
    ----------
    config : path or mapping
        A YAML or JSON file, or the keys and values that one would hold. ``{}`` is the paper's
        study. A relative ``results`` starts from the working directory.
    client : distributed.Client, optional
        Your own Dask client, which is left open. Its workers need the same drawsweep, and must see
        the results folder. The default is the config's ``cluster``. A long study on this machine
        starts worker processes, so a script needs the usual ``if __name__ == "__main__":`` guard.

    Returns
    -------
    pathlib.Path
        The results folder, as an absolute path for `open_results`.

    Raises
    ------
    DrawsweepError
        If the config cannot be used, the folder is in use, or a step fails. Finished work is kept.

    Examples
    --------
    >>> import tempfile
    >>> import drawsweep as ds
    >>> grid = {"n": 4, "np": 0.3, "a": 0.2, "b": 0.6}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     results = ds.run_study({"grid": grid, "results": folder})
    ...     sorted(path.name for path in results.glob("[a-z]*"))
    ['figures', 'optima.zarr', 'report.html', 'revenue.zarr', 'tables']
    """
    from dask.system import CPU_COUNT

    if isinstance(config, Mapping):
        layer = given_layer(config, "config")
    elif isinstance(config, str | os.PathLike):
        layer = file_layer(Path(config).expanduser())
    else:
        raise InputError(f"config: give a file's path or a mapping, not {type(config).__name__}.")
    plan = Plan(layered_config([layer]))
    folder = Folder(results_path(plan.config.results).absolute())
    plan.check()
    preflight.refuse_foreign_files(folder)
    lock.refuse_if_live(folder)
    if not all(outputs.is_done(folder, step, plan.config) for step in outputs.STEP_ORDER):
        with open_run(plan, folder, has_client=client is not None):
            for step in outputs.STEP_ORDER:
                if not outputs.is_done(folder, step, plan.config):
                    run_step(step, plan, folder, CPU_COUNT, client)
    return folder.root


@contextmanager
def open_run(plan: Plan, folder: Folder, *, has_client: bool = False) -> Iterator[None]:
    """Hold the folder, and any Slurm jobs, from a run's first step to its last."""
    preflight.refuse_without_room(folder, plan)
    folder.logs.mkdir(parents=True, exist_ok=True)
    with lock.claim(folder):
        write_whole(folder.settings, json.dumps(plan.config.plain()))
        for place in (folder.root, folder.tables, folder.figures, folder.work):
            remove_partials(place.glob("*.partial"))
        with nullcontext() if has_client else slurm_jobs(plan.config.cluster, folder):
            yield


def run_step(
    step: str,
    plan: Plan,
    folder: Folder,
    cores: int,
    client: "Client | None" = None,
    *,
    force: bool = False,
) -> None:
    """Do one step, and stamp it as done."""
    store = outputs.stores(folder).get(step)
    if not store:
        outputs.retire(folder, step)
    try:
        STEPS[step](plan, folder, cores, client, force)
    except DamageError:
        outputs.retire_stamps(folder)  # so that the next run checks every byte
        raise
    if store:
        os.utime(store)  # a resumed store would look old to a rule that reads it
    outputs.retire_stamps(folder, step)
    write_whole(outputs.stamp(folder, step, plan.config), f"{time.time()}\n")
