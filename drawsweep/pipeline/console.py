"""What the terminal shows of Snakemake's log: a filter and a formatter. The files keep it all."""

import logging
import re
import sys
from collections.abc import Callable
from functools import partial
from logging.handlers import MemoryHandler
from pathlib import Path
from typing import Any

from drawsweep.pipeline.logs import LogFile, last_error
from drawsweep.pipeline.outputs import STEP_ORDER
from drawsweep.study.progress import erase_line

_WORTH_SHOWING = ("Provided cores", "Provided remote", "Nothing to be done", "Will exit after")
_OUR_SCRIPT = rf"scripts/\w+\.({'|'.join(STEP_ORDER)})\.py"
_REPEATS_A_FAILURE = re.compile(
    r"Exiting because a job execution failed|At least one job did not complete successfully"
    rf"|{_OUR_SCRIPT}\S* returned non-zero exit status 1\."
)
_KILLED = re.compile(rf"{_OUR_SCRIPT}\S* (died with <Signals.SIGKILL|returned .* status 137)")
_FILE = r"(?:tables|figures|\.drawsweep)/[\w.-]+|report\.html"
_MOST_FILES_IN_A_LIST = 3


class Console(logging.Formatter):
    """Shortens the lists of a study's files. When quiet, it leaves a line a rule, and trouble."""

    def __init__(self, workflow: Any, step_of: Callable[[Any], str], *, quiet: bool) -> None:
        options = workflow.output_settings
        wants_more = options.dryrun or options.verbose or options.printshellcmds
        self.quiet = quiet and not (wants_more or options.debug_dag)
        self.executing = False  # commands such as --lint and --unlock answer through the log
        self._workflow, self._step_of = workflow, step_of
        self._lists: list[tuple[re.Pattern[str], Path]] = []
        self._announced: set[tuple[str, str]] = set()
        self._logger = workflow.logger_manager.logger
        self._full: logging.Formatter = logging.Formatter()
        for handler in self._logger.handlers:
            if handler.name == "DefaultStreamHandler":  # absent if a logger plugin has its place
                self._full = handler.formatter
                handler.setFormatter(self)
                handler.addFilter(self._shows)
        self._early = MemoryHandler(capacity=sys.maxsize, flushLevel=sys.maxsize)
        if not options.dryrun:
            self._logger.addHandler(self._early)

    def shorten_lists_in(self, folder: Path) -> None:
        start = "" if folder == Path() else re.escape(f"{folder}/")
        file = f"{start}(?:{_FILE})"
        many = re.compile(rf"{file}(?:, {file}){{{_MOST_FILES_IN_A_LIST},}}")
        self._lists.append((many, folder))

    def copy_to(self, path: Path) -> None:
        """Start a file with the whole log, from its first line."""
        path.unlink(missing_ok=True)
        file = LogFile(path)
        file.setFormatter(self._full)
        self._logger.removeHandler(self._early)
        for record in self._early.buffer:
            file.handle(record)
        self._logger.addHandler(file)

    def _shows(self, record: logging.LogRecord) -> bool:
        text, event = str(record.msg), _event(record)
        if text.startswith("Removing output files of failed job") and text.endswith(".zarr"):
            return False  # the stores are spared
        if not self.quiet:
            return True
        if not self.executing:
            return not text.startswith("Assuming unrestricted shared filesystem")
        if event in ("job_info", "job_error"):
            rule = self._workflow.get_rule(vars(record)["rule_name"])
            is_new = (event, rule.name) not in self._announced
            self._announced.add((event, rule.name))
            if event == "job_info":
                return is_new and not rule.norun
            return is_new or not self._step_of(rule)
        if record.levelno >= logging.WARNING:
            return not _REPEATS_A_FAILURE.search(text)
        return text.startswith(_WORTH_SHOWING)

    def format(self, record: logging.LogRecord) -> str:
        text = self._brief(record) if self.quiet else ""
        text = text or self._full.format(record)
        for many, folder in self._lists:
            text = many.sub(partial(_counted, folder), text)
        return text and erase_line(sys.stderr) * self.quiet + text

    def _brief(self, record: logging.LogRecord) -> str:
        if killed := _KILLED.search(str(record.msg)):
            return f"The step {killed[1]} was killed, perhaps for lack of memory."
        if (event := _event(record)) not in ("job_info", "job_error"):
            return ""
        rule = self._workflow.get_rule(vars(record)["rule_name"])
        if event == "job_info":
            return f"Running {rule.name}"
        if not self._step_of(rule):
            return ""
        # A step on this machine has printed its own message.
        message = "" if self._workflow.local_exec else last_error(Path(rule.log[0]))
        return f"{message}\nThe step {rule.name} did not finish.".strip()


def _event(record: logging.LogRecord) -> str:
    return getattr(getattr(record, "event", None), "value", "")


def _counted(folder: Path, files: re.Match[str]) -> str:
    count = files[0].replace(str(folder), "").count(", ") + 1
    return f"{count} files in {folder}"
