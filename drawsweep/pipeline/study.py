"""The study as the Snakefile sees it. This module must stay quick to import."""

import json
import os
import shlex
import sys
import threading
from pathlib import Path
from typing import Any

from drawsweep.config.load import load_config
from drawsweep.config.results import results_path
from drawsweep.errors import exit_on_error
from drawsweep.files import write_whole
from drawsweep.pipeline import leftovers, lock, outputs, preflight
from drawsweep.pipeline.launch import CONFIG_VARIABLE
from drawsweep.release import __version__, digest
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.plan import Plan


class Study:
    """Reads and checks the config, and names each rule's files."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        with exit_on_error():
            self.config = load_config(_config_files(workflow), workflow.config_settings.config)
            self.folder = Folder(results_path(self.config.results))
            if workflow.is_main_process:  # and not one job's copy of it on a cluster node
                self._check()

    def _check(self) -> None:
        plan = Plan(self.config)
        preflight.refuse_foreign_files(self.folder)
        if self._workflow.output_settings.dryrun:
            print(preflight.forecast(plan), file=sys.stderr)
        else:
            lock.refuse_if_live(self.folder)
        preflight.refuse_without_room(self.folder, plan)
        preflight.retire_false_stamps(self.folder)
        if not self._workflow.output_settings.dryrun:
            for step in outputs.step_outputs(self.folder):
                leftovers.remove_half_written([*self.files(step), self.stamp(step)])
                if not Path(self.stamp(step)).exists():
                    leftovers.remove_if_requested(self.files(step))

    def stamp(self, step: str) -> str:
        fingerprint = self.config.fingerprint
        if step != "sweep":
            seeded = step in ("self_check", "tabulate", "write_report")
            fingerprint += "-" + digest(__version__, self.config.seed if seeded else None)[:8]
        return str(outputs.stamp(self.folder, step, fingerprint))

    def files(self, step: str) -> list[str]:
        return list(map(str, outputs.step_outputs(self.folder)[step]))

    def log(self, step: str) -> str:
        return str(self.folder.logs / f"{step}.log")

    def command(self, step: str) -> str:
        """A shell command, because a `run:` block would start Snakemake again for each rule."""
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        return f"exec {python} -P -m drawsweep.pipeline {step} {{output.stamp:q}} {{threads}}"

    def sweep_threads(self) -> int:
        """All the cores, unless the workers run elsewhere."""
        cluster = self.config.cluster
        return (
            1 if cluster.slurm or cluster.address else self._workflow.resource_settings.cores or 1
        )

    def begin(self) -> None:
        with exit_on_error():
            self.folder.logs.mkdir(parents=True, exist_ok=True)
            lock.claim(self.folder)
            write_whole(self.folder.settings, json.dumps(self.config.plain()))
            if not self._workflow.execution_settings.lock:
                leftovers.drop_locks(self.folder)

    def finish(self) -> None:
        # Snakemake's rate limiter leaves a timer behind, and would idle a second before exiting.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        if Path(self.stamp("tabulate")).exists():
            print("\nDraw's gain over each auction, in percent of Draw's revenue:\n")
            print((self.folder.tables / "summary.md").read_text(encoding="utf-8"))
        report = f"; open {self.folder.report}" if self.folder.report.exists() else ""
        print(f"The results are in {self.folder.root.resolve()}{report}.")


def _config_files(workflow: Any) -> list[Path]:
    """A file that the user names stands alone; Snakemake's own reading would merge it."""
    named = [*json.loads(os.environ.get(CONFIG_VARIABLE, "[]")), *workflow.overwrite_configfiles]
    if not named and Path("config.yaml").exists():
        named = ["config.yaml"]
    return list(map(Path, named))
