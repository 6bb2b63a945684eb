"""The log files: one for each step, and `run.log`, which has Snakemake's log and theirs."""

import logging
import sys
import warnings
from functools import cache
from pathlib import Path
from typing import Any

from drawsweep.study.progress import erase_line

RUN_LOG = "run.log"

log = logging.getLogger("drawsweep")


class LogFile(logging.FileHandler):
    """Appends, so that several processes can share it."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, encoding="utf-8", errors="backslashreplace")

    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk is reported once, by what else it stops."""


def log_step(logs: Path, step: str) -> None:
    """Our messages and warnings go to the terminal and the files; libraries' only to the files."""
    files = [LogFile(logs / f"{step}.log"), LogFile(logs / RUN_LOG)]
    logging.basicConfig(handlers=files, format="%(asctime)s %(name)s %(message)s")
    logging.getLogger("distributed").addHandler(logging.NullHandler())
    log_to_terminal()
    warnings.showwarning = _log_warning


@cache
def log_to_terminal() -> None:
    terminal = logging.StreamHandler()
    terminal.setFormatter(logging.Formatter(erase_line(sys.stderr) + "%(message)s"))
    log.addHandler(terminal)
    log.setLevel(logging.INFO)


def _log_warning(
    message: Any, category: Any, filename: str, lineno: int, *_: Any, **__: Any
) -> None:
    if category.__module__.startswith("drawsweep"):
        log.warning("Warning: %s", message)
    else:
        text = warnings.formatwarning(message, category, filename, lineno)
        logging.getLogger("py.warnings").warning("%s", text)


def last_error(step_log: Path) -> str:
    """The message with which a step stopped, if it left one."""
    text = step_log.read_text(encoding="utf-8", errors="replace") if step_log.exists() else ""
    _, found, message = text.rpartition(" drawsweep Error: ")
    return f"Error: {message.strip()}" if found else ""
