"""Running studies as users do, in a folder: by a command, or in this process if that will do."""

import io
import logging
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil
import yaml

import drawsweep as ds
from drawsweep import cli
from drawsweep.commands.run import init
from drawsweep.config.load import load_config
from drawsweep.pipeline.run import open_run, run_step
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

CHECKOUT = Path(__file__).parent.parent
SMALL = {"grid": {"n": [4, 6], "np": [0.2, 0.4], "a": 0.2, "b": 0.6}, "robustness": {"splits": 2}}
# Twelve tasks of about half a second: long enough to be caught in the middle.
SLOW = {
    "grid": {"n": 8, "np": [0.1, 0.2, 0.3], "a": [0.2, 0.3], "b": [0.6, 0.8]},
    "engine": "monte_carlo",
    "simulations": 400_000,
}

OWN = {
    "grid": {"n": 2, "top": [2, 3]},
    "model": {"mixture": [{"weight": 1, "uniform": [0, "top"]}]},
    "search": {name: [0.5, 1, 1.5] for name in ("c", "v_star")},
    "auctions": [{"rule": "mine.py:Mine", "search": {"v": [0.5, 1, 1.5]}}],
    "robustness": {"splits": [], "models": [{"turnout": "poisson"}, {"common": {"point": 2}}]},
    "simulations": 20_000,
}


def write_own_rule(folder, share=1):
    """Second price with a reserve, of which the winner pays that share."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(
        "import numpy as np\n"
        "class Mine:\n"
        "    def __init__(self, v): self.v = v\n"
        "    def prices(self, ranked):\n"
        "        price = ranked[:, 1:2].max(axis=1, initial=self.v)\n"
        f"        return np.where(ranked[:, 0] >= self.v, {share} * price, np.nan)\n"
    )


class Study:
    def __init__(self, folder, settings=None, environment=None):
        self.folder, self.results = folder, folder / "results"
        self.environment = os.environ | (environment or {})
        if not (folder / "Snakefile").exists():
            init(folder, slurm=True)
        if settings is not None:
            self.configure(settings)

    def copied_to(self, folder):
        return Study(shutil.copytree(self.folder, folder))

    def configure(self, settings):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(settings))

    def started(self, *module):
        return self.launched(sys.executable, "-m", *module)

    @contextmanager
    def launched(self, *command):
        """The process, in a group of its own; its output is in `.log` once it has ended."""
        log = self.folder / f"{time.time_ns()}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                list(map(str, command)),
                cwd=self.folder,
                env=self.environment,
                stdout=file,
                stderr=file,
                start_new_session=True,
            )
        process.log = log
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.wait()

    def call(self, *command, succeeds=True):
        with self.started(*command) as process:
            return finished(process, succeeds=succeeds)

    def snakemake(self, *options, **expected):
        return self.call("snakemake", "--cores", "2", *options, **expected)

    def run(self, *options, **expected):
        return self.call("drawsweep", "run", *options, **expected)

    def ask(self, *options, succeeds=True):
        """`snakemake` in this process, for what runs no job, such as `-n`: ten times quicker."""
        from snakemake.cli import main

        return self._here(main, options, succeeds)

    def ask_run(self, *options, succeeds=True):
        """Likewise `drawsweep run`."""
        return self._here(cli.main, ["run", *options], succeeds)

    def _here(self, main, options, succeeds):
        output, status = io.StringIO(), 0
        with (
            chdir(self.folder),
            redirect_stdout(output),
            redirect_stderr(output),
            patch.dict(os.environ, self.environment),
            patch.object(sys, "path", sys.path.copy()),
            patch.object(logging.getLogger("drawsweep"), "handlers", []),
            patch.object(logging.getLogger("snakemake.logging"), "handlers", []),
        ):
            try:
                main(list(map(str, options)))
            except SystemExit as end:
                status = end.code
        text = output.getvalue() + (status if isinstance(status, str) else "")
        assert (not status) == succeeds, text
        assert "Traceback" not in text, text
        return text

    def in_process(self, client=None):
        """`run_study` on config.yaml. Returns what it logged."""
        with chdir(self.folder), logged() as output:
            ds.run_study("config.yaml", client)
        return output.getvalue()

    def sweep(self):
        """The sweep alone, in this process. Returns what it logged."""
        plan, folder = Plan(load_config([self.folder / "config.yaml"])), Folder(self.results)
        with logged() as output, open_run(plan, folder):
            run_step("sweep", plan, folder, cores=2)
        return output.getvalue()

    def batches_done(self):
        return len(list(self.results.glob(".drawsweep/unfinished-*/receipts/[0-9]*.json")))

    def files(self):
        """Every result, with its time and content."""
        paths = [p for p in self.results.rglob("*") if p.is_file() and ".drawsweep" not in p.parts]
        return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in paths}


@contextmanager
def logged():
    log, handler = logging.getLogger("drawsweep"), logging.StreamHandler(io.StringIO())
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(handler)
    try:
        yield handler.stream
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def finished(process, *, succeeds=True):
    process.wait(timeout=240)
    output = process.log.read_text()
    assert (process.returncode == 0) == succeeds, output
    assert "Traceback" not in output, output
    return output


def read_table(folder, name):
    return pd.read_csv(folder / f"{name}.csv")


def rules_run(output):
    return set(re.findall(r"^(?:local)?rule (\w+):", output, re.MULTILINE)) - {"all"}


def wait_until(condition, process=None, seconds=200):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert process is None or process.poll() is None, process.log.read_text()
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.03)
    return result


def descendants(process):
    return psutil.Process(process.pid).children(recursive=True)


def assert_same_bits(ours, theirs):
    """Every scenario of the first results is in the second, bit for bit."""
    ours = ds.open_results(ours).load()
    theirs = ds.open_results(theirs).sel({name: ours[name] for name in ours.dims})
    for name in ours:
        assert np.array_equal(ours[name], theirs[name], equal_nan=True), name
