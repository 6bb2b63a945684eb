"""The study as the Snakefile sees it. This module must stay quick to import."""

import json
import shlex
import sys
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

from drawsweep.analysis.costs import core_seconds
from drawsweep.config.results import results_path
from drawsweep.errors import InputError, exit_on_error
from drawsweep.files import write_whole
from drawsweep.pipeline import headline, leftovers, lock, outputs, preflight
from drawsweep.pipeline.hooks import Hooks
from drawsweep.pipeline.keeper import Keeper
from drawsweep.pipeline.logs import RUN_LOG
from drawsweep.pipeline.sources import Sources
from drawsweep.release import __version__, digest
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.pool import SECONDS_WORTH_WORKERS


class Study:
    """Reads and checks the config, names each rule's files, and opens and closes a run."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._sources = workflow, Sources(workflow)
        self._settings = self._sources.at_include()
        self.config = self._settings.config
        # Snakemake puts a module's prefix before the paths that its rules declare.
        self._declared = Folder(results_path(self.config.results))
        work = workflow.modifier.path_modifier.replace_prefix(str(self._declared.work))
        self.folder = Folder(Path(work).parent)
        self._is_first = workflow.default_target is None
        self._forecast = ""
        self._keeper: Keeper | None = None

    @classmethod
    def of(cls, workflow: Any) -> "Study":
        """Each `use rule` reads a module again, and finds the study that the first one made."""
        with exit_on_error():
            study = cls(workflow)
            if not workflow.is_main_process:  # but one job's copy of it on a cluster node
                return study
            hooks = Hooks.of(workflow)
            for other in hooks.guests:
                if isinstance(other, cls) and other.folder == study.folder:
                    if other.config.plain() != study.config.plain():
                        raise InputError(
                            f"results: two studies would write to {study.folder.root}. Give "
                            "each module its own `results` or `prefix`."
                        )
                    other._is_first = False
                    return other
            hooks.guests.append(study)
            hooks.console.shorten_lists_in(study.folder.root)
            return study

    # For the rules.

    def stamp(self, step: str) -> str:
        return str(outputs.stamp(self._declared, step, self._fingerprint(step)))

    def files(self, step: str) -> list[str]:
        return list(map(str, outputs.step_outputs(self._declared)[step]))

    def log(self, step: str) -> str:
        return str(self._declared.logs / f"{step}.log")

    def command(self, step: str) -> str:
        """A shell command, because a `run:` block would start Snakemake again for each rule."""
        python = shlex.quote(sys.executable).replace("{", "{{").replace("}", "}}")
        return f"exec {python} -P -m drawsweep.pipeline {step} {{output.stamp:q}} {{threads}}"

    def threads(self, step: str) -> Callable[[Any], int]:
        """All the cores for a step that starts workers here. Snakemake asks after `check`."""

        def count(wildcards: Any) -> int:
            is_long = step == "sweep" or core_seconds(self._plan, step) >= SECONDS_WORTH_WORKERS
            cores = self._workflow.resource_settings.cores or 1
            return cores if is_long and self.config.cluster.is_local else 1

        return count

    def offer_as_default(self, target: Any) -> None:
        """As a module with no rule before it, the default target would be the first step."""
        if self._is_first and self._workflow.is_rule(target.rule.name):
            self._workflow.default_target = target.rule.name

    # For the hooks.

    def check(self) -> None:
        if self._sources.at_end().config.plain() != self.config.plain():
            raise InputError(
                "The config changes after drawsweep's rules have used it. In the Snakefile, move "
                "`configfile:`, `workdir:` and any change to `config` above drawsweep's workflow."
            )
        plan = self._plan
        plan.try_out_rules()
        self._forecast = f"Config: {self._settings.origin}.\n{preflight.forecast(plan)}"
        if others := self._settings.others:
            _say(f"Warning: drawsweep leaves these keys to your own rules: {', '.join(others)}.")
        preflight.refuse_foreign_files(self.folder)
        if is_dry := self._workflow.output_settings.dryrun:
            _say(self._forecast)
        else:
            lock.refuse_if_live(self.folder)
        preflight.refuse_without_room(self.folder, plan)
        preflight.retire_false_stamps(self.folder)
        if not is_dry:
            for step, files in outputs.step_outputs(self.folder).items():
                leftovers.remove_half_written([*map(str, files), str(self._stamp_path(step))])

    def stale_rules(self) -> list[str]:
        """The steps, under whatever names, that have not been done with these settings."""
        return [
            rule.name
            for rule in self._workflow.rules
            if (stamp := rule.output.get("stamp"))
            and Path(stamp).parent == self.folder.work
            and not Path(stamp).exists()
        ]

    def stamps_behind(self, file: Path) -> list[str]:
        steps = outputs.steps_behind(Folder(self.folder.root.resolve()), file.resolve())
        return [str(self._stamp_path(step)) for step in steps]

    def begin(self) -> None:
        self.folder.logs.mkdir(parents=True, exist_ok=True)
        lock.claim(self.folder)
        write_whole(self.folder.settings, json.dumps(self.config.plain()))
        leftovers.remove_partial_files(self.folder)
        if slurm := self.config.cluster.slurm:
            self._keeper = Keeper(slurm, self.folder)
        if not self._workflow.execution_settings.lock:
            leftovers.drop_locks(self.folder)
        Hooks.of(self._workflow).console.copy_to(self.folder.logs / RUN_LOG)
        _say(f"{self._forecast}\nFull log: {self.folder.logs / RUN_LOG}")

    def end(self) -> None:
        if self._keeper:
            self._keeper.stop()

    def finish(self) -> None:
        if self._is_done(headline.STEP):
            print(f"\n{headline.headline(self._plan, self.folder)}\n")
        if self._is_done("write_report"):
            print(f"Report: {self.folder.report.resolve()}")
        elif self._is_done("sweep"):
            print(f"Results: {self.folder.root.resolve()}")

    def fail(self) -> None:
        _say(f"The run stopped. Its full log is {self.folder.logs / RUN_LOG}")

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self.config)

    def _is_done(self, step: str) -> bool:
        files = outputs.step_outputs(self.folder).get(step, [])
        return all(path.exists() for path in [self._stamp_path(step), *files])

    def _stamp_path(self, step: str) -> Path:
        return outputs.stamp(self.folder, step, self._fingerprint(step))

    def _fingerprint(self, step: str) -> str:
        if step == "sweep":
            return self.config.fingerprint
        seed = self.config.seed if step in ("self_check", "tabulate", "write_report") else None
        return f"{self.config.fingerprint}-{digest(__version__, seed)[:8]}"


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
