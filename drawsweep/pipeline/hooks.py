"""Joining in a run of Snakemake, at the points for which it has no directive.

A Snakefile has one `onstart:`, which is the user's to write, and a module's is ignored. So the
workflow's own methods are wrapped. All that leans on Snakemake's insides to do so is here.
"""

import sys
import threading
from collections.abc import AsyncIterator, Callable
from functools import partial
from pathlib import Path
from typing import Any, Protocol

from drawsweep.errors import exit_on_error
from drawsweep.pipeline import lock
from drawsweep.pipeline.console import Console, step_of
from drawsweep.pipeline.forks import Forks
from drawsweep.pipeline.launch import Launch
from drawsweep.pipeline.libraries import STEP_ORDER


class Guest(Protocol):
    """A study. A workflow has several if it uses ours as a module more than once."""

    def check(self) -> None: ...
    def stale_rules(self) -> list[str]: ...
    def stamps_behind(self, file: Path) -> list[str]: ...
    def begin(self) -> None: ...
    def end(self) -> None: ...
    def finish(self) -> None: ...
    def fail(self) -> None: ...


class Hooks:
    def __init__(self, workflow: Any) -> None:
        self.guests: list[Guest] = []
        self._workflow = workflow
        self._has_begun = False
        self._forks: Forks | None = None
        launch = Launch.current()
        self.console = Console(workflow, quiet=launch.quiet)
        if launch.parent:
            lock.end_with(launch.parent)
        _wrap(workflow, "check", self._check)
        _wrap(workflow, "_prepare_dag", self._prepare_dag)
        _wrap(workflow, "execute", self._execute)

    @classmethod
    def of(cls, workflow: Any) -> "Hooks":
        if not hasattr(workflow, "drawsweep_hooks"):
            workflow.drawsweep_hooks = cls(workflow)
        return workflow.drawsweep_hooks

    def _check(self, check: Callable[[], None]) -> None:
        """Called when the last line of the Snakefile has been read."""
        check()
        with exit_on_error():
            for guest in self.guests:
                guest.check()

    def _prepare_dag(self, prepare: Callable[..., None], *args: Any, **options: Any) -> None:
        """Snakemake misses a stamp that no job asks for. `--forcerun` would add targets."""
        prepare(*args, **options)
        dag, stale = self._workflow.dag, [n for guest in self.guests for n in guest.stale_rules()]
        dag.forcerules.update(rule for rule in self._workflow.rules if rule.name in stale)
        _wrap(dag, "collect_potential_dependencies", self._dependencies)

    async def _dependencies(self, collect: Any, job: Any, **options: Any) -> AsyncIterator[Any]:
        """A store is no rule's output, so a job that reads one waits for its stamp instead."""
        from snakemake.io import IOFile

        async for needed in collect(job, **options):
            stamps = []
            if not needed.jobs and not (needed.file.is_ancient and await needed.file.exists()):
                stamps = [
                    s for guest in self.guests for s in guest.stamps_behind(Path(needed.file))
                ]
            for stamp in (IOFile(name, rule=job.rule) for name in stamps):
                jobs = await self._workflow.dag.file2jobs(stamp)
                yield needed._replace(file=stamp, jobs=jobs, known=False)
            if not stamps:
                yield needed

    def _execute(self, execute: Callable[..., Any], *args: Any, **options: Any) -> Any:
        workflow = self._workflow
        if workflow.output_settings.dryrun:
            return execute(*args, **options)
        if workflow.execution_settings.no_hooks:  # which is meant for the user's
            workflow.execution_settings.no_hooks = False
            workflow._onstart = workflow._onsuccess = workflow._onerror = lambda log: None
        _wrap(workflow, "_onstart", self._begin)
        self.console.executing = True
        try:
            result = execute(*args, **options)
        except Exception:
            for guest in self.guests if self._has_begun else []:
                guest.fail()
            raise
        finally:
            if self._forks:
                self._forks.stop()
            for guest in self.guests:
                guest.end()
        # Snakemake's rate limiter leaves a timer behind, and would idle a second before exiting.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        with exit_on_error():
            for guest in self.guests if self._has_begun or self.console.quiet else []:
                guest.finish()
        return result

    def _begin(self, onstart: Callable[[Any], None], log: Any) -> None:
        due = {step_of(job.rule) for job in self._workflow.dag.needrun_jobs()}
        steps = [step for step in STEP_ORDER if step in due]
        # Elsewhere than on Linux, system libraries may not survive a fork.
        if len(steps) > 1 and self._workflow.local_exec and sys.platform == "linux":
            self._forks = Forks(steps)
        with exit_on_error():
            for guest in self.guests:
                guest.begin()
        self._has_begun = True
        onstart(log)


def _wrap(owner: Any, name: str, wrapper: Callable[..., Any]) -> None:
    """Calls to the method go to `wrapper`, with the method as their first argument."""
    setattr(owner, name, partial(wrapper, getattr(owner, name)))
