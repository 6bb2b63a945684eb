"""The study as the Snakefile sees it. This module must stay quick to import."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from drawsweep.analysis.findings import core_seconds
from drawsweep.config.cluster import SECONDS_WORTH_PROCESSES
from drawsweep.config.results import results_path
from drawsweep.errors import InputError
from drawsweep.pipeline import headline, lock, outputs, preflight
from drawsweep.pipeline.console import Console
from drawsweep.pipeline.job import force_marker
from drawsweep.pipeline.logs import RUN_LOG, log_to_terminal
from drawsweep.pipeline.run import open_run
from drawsweep.pipeline.sources import Sources
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan


class Study:
    """Reads and checks the config, names each rule's files, and opens and closes a run."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._sources = workflow, Sources(workflow)
        self._settings = self._sources.at_include()
        self.config = self._settings.config
        # Rules declare their paths in `results`, and Snakemake puts a module's prefix before them.
        self.results = Folder(results_path(self.config.results))
        work = workflow.modifier.path_modifier.replace_prefix(str(self.results.work))
        self.folder = Folder(Path(work).parent)
        self.is_first = workflow.default_target is None

    # For the rules.

    def tables_and_figures(self, *steps: str) -> list[Path]:
        of_step = partial(outputs.tables_and_figures, self.results, config=self.config)
        return [path for step in steps for path in of_step(step)]

    def stamp(self, step: str) -> Path:
        return outputs.stamp(self.results, step, self.config)

    def log(self, step: str) -> Path:
        return self.results.logs / f"{step}.log"

    @property
    def computation(self) -> dict[str, Any]:
        """The settings that revenue depends on, sorted so that their order does not count."""
        return json.loads(json.dumps(self.config.computation(), sort_keys=True))

    def threads(self, step: str) -> Callable[[Any], int]:
        """All the cores for a step that starts workers here. Snakemake asks after `check`."""

        def count(wildcards: Any) -> int:
            cluster = self.config.cluster
            has_workers = cluster.is_local and (
                step == "sweep"
                or cluster.local is not None
                or core_seconds(self._plan, step) >= SECONDS_WORTH_PROCESSES
            )
            return self._workflow.resource_settings.cores or 1 if has_workers else 1

        return count

    def offer_as_default(self, target: Any) -> None:
        """As a module with no rule before it, the default target would be the first step."""
        if self.is_first and self._workflow.is_rule(target.rule.name):
            self._workflow.default_target = target.rule.name

    # For the hooks.

    def check(self, *, will_write: bool, is_dry: bool) -> None:
        """Refuse what cannot run, now that the whole Snakefile has been read. Nothing changes."""
        if self._sources.at_end().config.plain() != self.config.plain():
            raise InputError(
                "The config changes after drawsweep's rules have used it. In the Snakefile, move "
                "`configfile:`, `workdir:` and any change to `config` above drawsweep's workflow."
            )
        self._plan.check()
        if others := self._settings.others:
            _say(f"Warning: drawsweep leaves these keys to your own rules: {', '.join(others)}.")
        preflight.refuse_foreign_files(self.folder)
        if will_write:
            self.refuse_if_live()
        if is_dry:
            _say(self._forecast())
            preflight.refuse_without_room(self.folder, self._plan)

    def refuse_if_live(self) -> None:
        lock.refuse_if_live(self.folder)

    def step_of(self, rule: Any) -> str:
        """The step of this study that a rule runs, under whatever name, if it runs one."""
        stamp = Path(rule.output.get("stamp") or "")
        return stamp.name.partition("-")[0] if stamp.parent == self.folder.work else ""

    def is_stale(self, rule: Any) -> bool:
        step = self.step_of(rule)
        return bool(step) and not outputs.is_current(self.folder, step, self.config)

    def stamps_behind(self, file: str) -> list[str]:
        resolved = Folder(self.folder.root.resolve())
        steps = outputs.steps_behind(resolved, Path(file).resolve(), self.config)
        return [str(outputs.stamp(self.folder, step, self.config)) for step in steps]

    def has_store(self, file: str) -> bool:
        return Path(file) in outputs.stores(self.folder).values()

    def delete_store(self, file: str) -> None:
        """With any unfinished store, whose results would be reused. Users' files are kept."""
        log_to_terminal()
        self.folder.work.mkdir(exist_ok=True)
        for store in (Path(file), *self.folder.spare_stores()):
            self.folder.discard(store)

    @contextmanager
    def running(self, console: Console, *, force: bool) -> Iterator[None]:
        run_log = self.folder.logs / RUN_LOG
        log_to_terminal()
        with open_run(self._plan, self.folder):
            force_marker(self.folder).unlink(missing_ok=True)
            if force:
                force_marker(self.folder).touch()
            console.copy_to(run_log)
            _say(f"{self._forecast()}\nFull log: {run_log}")
            try:
                yield
            except Exception:
                _say(f"The run stopped. Its full log is {run_log}")
                raise

    def print_outcome(self) -> None:
        if self._is_done(headline.STEP):
            print(f"\n{headline.headline(self._plan, self.folder)}\n")
        if self._is_done("write_report"):
            print(f"Report: {self.folder.report.resolve()}")
        elif self._is_done("sweep"):
            print(f"Results: {self.folder.root.resolve()}")

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.config)

    def _forecast(self) -> str:
        return f"Config: {self._settings.origin}.\n{preflight.forecast(self._plan)}"

    def _is_done(self, step: str) -> bool:
        return outputs.is_done(self.folder, step, self.config)


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
