"""Every change that we make to Snakemake's behaviour, each for something it has no directive for.

- `onstart:` is the user's to write, and a module's is ignored: `_execute` opens and closes a run.
- Without its records Snakemake takes any output for current: `_build_dag` reruns stale steps.
- A path inside a store is no rule's output: `_dependencies` makes its readers wait for the step.
- A `directory()` is deleted before its job and after a failure: `_remove` spares the stores.
- `script:` does not quote the path of Python: `_quote_python` does.
"""

import io
import shlex
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, redirect_stderr, suppress
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import snakemake

from drawsweep.errors import DrawsweepError, InputError, exit_on_error
from drawsweep.pipeline.console import Console
from drawsweep.pipeline.launch import Launch
from drawsweep.pipeline.study import Study

_TESTED_VERSION = "9.27.2"
# What `sources`, `console` and `study` read of the workflow, beyond its documented interface.
_WORKFLOW_PARTS = """
    config_settings.overwrite_config configfiles dag default_target execution_settings get_rule
    globals included_stack is_main_process logger_manager.logger main_snakefile
    modifier.path_modifier.replace_prefix modifier.skip_configfile modifier_stack
    output_settings.dryrun overwrite_configfiles resource_settings.cores workdir_init
"""


def study_of(workflow: Any) -> Study:
    """Each `use rule` reads a module again, and finds the study that the first one made."""
    with exit_on_error():
        if not hasattr(workflow, "drawsweep_hooks"):
            workflow.drawsweep_hooks = Hooks(workflow)
        studies, study = workflow.drawsweep_hooks.studies, Study(workflow)
        for other in studies:
            if other.folder == study.folder:
                if other.config.plain() != study.config.plain():
                    raise InputError(
                        f"results: two studies would write to {study.folder.root}. Give "
                        "each module its own `results` or `prefix`."
                    )
                other.is_first = False
                return other
        studies.append(study)
        return study


class Hooks:
    """A workflow has one, and several studies if it uses ours as a module more than once."""

    def __init__(self, workflow: Any) -> None:
        for name in _WORKFLOW_PARTS.split():
            _require(workflow, name)
        self.studies: list[Study] = []
        self._workflow, self._runs = workflow, ExitStack()
        self._is_executing = self._is_deleting = self._has_begun = False
        _wrap(_require(snakemake, "io._IOFile"), "remove", self._remove)
        if shlex.quote(sys.executable) != sys.executable:
            from snakemake import script

            _wrap(_require(script, "PythonScript"), "_execute_cmd", _quote_python)
        if workflow.is_main_process:  # and not one job's copy of the workflow on a cluster's node
            self.console = Console(workflow, self._step_of, quiet=Launch.current().quiet)
            _wrap(workflow, "_build_dag", self._build_dag)
            _wrap(workflow, "execute", self._execute)
            _wrap(workflow, "delete_output", self._delete_output)

    def _step_of(self, rule: Any) -> str:
        """The step that a rule runs, under whatever name. Nothing, for a user's own rule."""
        return "".join(study.step_of(rule) for study in self.studies)

    def _execute(self, execute: Callable[..., Any], *args: Any, **options: Any) -> Any:
        if self._workflow.output_settings.dryrun:
            return execute(*args, **options)
        self._is_executing = self.console.executing = True
        with self._runs:
            result = execute(*args, **options)
        # Snakemake's scheduler leaves a timer behind, and would idle a second before exiting.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        with exit_on_error():
            for study in self.studies if self._has_begun or self.console.quiet else []:
                study.print_outcome()
        return result

    def _build_dag(self, build: Callable[[], None]) -> None:
        dag, rules = self._workflow.dag, self._workflow.rules
        with exit_on_error():
            forced_rules, forced_files = _require(dag, "forcerules"), _require(dag, "forcefiles")
            forced = [r for r in rules if r in forced_rules or forced_files & set(r.output)]
            for study in self.studies:
                self.console.shorten_lists_in(study.folder.root)
                study.check(
                    will_write=self._is_executing, is_dry=self._workflow.output_settings.dryrun
                )
                forced_rules.update(filter(study.is_stale, rules))
            _wrap(dag, "collect_potential_dependencies", self._dependencies)
            _wrap(dag, "incomplete_files", self._incomplete_files)
        build()
        if self._is_executing and len(dag):
            with exit_on_error():
                for study in self.studies:
                    force = "sweep" in map(study.step_of, forced)
                    self._runs.enter_context(study.running(self.console, force=force))
                    if not _require(self._workflow, "execution_settings.lock"):
                        _drop_locks(study.folder.work)
            self._has_begun = True

    async def _dependencies(self, collect: Any, job: Any, **options: Any) -> AsyncIterator[Any]:
        async for needed in collect(job, **options):
            stamps = []
            if not needed.jobs and not (needed.file.is_ancient and await needed.file.exists()):
                stamps = [s for study in self.studies for s in study.stamps_behind(needed.file)]
            for stamp in (snakemake.io.IOFile(name, rule=job.rule) for name in stamps):
                jobs = await self._workflow.dag.file2jobs(stamp)
                yield needed._replace(file=stamp, jobs=jobs, known=False)
            if not stamps:
                yield needed

    async def _incomplete_files(self, find: Any) -> list[Any]:
        """A killed step has no stamp and is rerun, so Snakemake need not stop to ask."""
        return [file for file in await find() if not self._step_of(file.rule)]

    def _delete_output(self, delete: Callable[..., None], *args: Any, **options: Any) -> None:
        self._is_deleting = True
        with exit_on_error():
            for study in self.studies if not options.get("dryrun") else []:
                study.refuse_if_live()
            delete(*args, **options)

    async def _remove(self, file: Any, remove: Any, *args: Any, **options: Any) -> None:
        """A step replaces its own store, once the new one is whole."""
        owner = next((study for study in self.studies if study.has_store(file)), None)
        if owner is None:
            await remove(file, *args, **options)
        elif self._is_deleting:
            owner.delete_store(file)


def names_cores(arguments: list[str]) -> bool:
    """Whether Snakemake's command line, or a profile that it would use, says what to run on."""
    from snakemake import cli

    # What is wrong with the arguments is for the run itself to say.
    with redirect_stderr(io.StringIO()), suppress(Exception, SystemExit):
        given = _require(cli, "parse_args")(arguments)[1]
        jobs_are_cores = given.profile or given.executor in (None, "local")
        return given.cores is not None or bool(given.jobs and jobs_are_cores)
    return False


def _quote_python(script: Any, execute: Any, command: str, **options: Any) -> Any:
    return execute(script, command.replace("{py_exec}", "{py_exec:q}"), **options)


def _drop_locks(work: Path) -> None:
    """Snakemake's own locks on this study, which outlive a killed run."""
    for path in Path(".snakemake").glob("locks/*.output.lock"):
        if any(Path(line).parent == work for line in path.read_text().splitlines()):
            path.with_name(path.name.replace("output", "input")).unlink(missing_ok=True)
            path.unlink()


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Calls to the method go to `wrapper`, with the method before their arguments."""
    method = _require(owner, name)
    if isinstance(owner, type):
        setattr(owner, name, lambda self, *args, **kw: wrapper(self, method, *args, **kw))
    else:
        setattr(owner, name, partial(wrapper, method))


def _require(owner: Any, name: str) -> Any:
    try:
        return attrgetter(name)(owner)
    except AttributeError:
        raise DrawsweepError(
            f"drawsweep cannot run under Snakemake {snakemake.__version__}, which lacks `{name}`. "
            f"Run `pip install snakemake=={_TESTED_VERSION}`, or use `drawsweep.run_study`."
        ) from None
