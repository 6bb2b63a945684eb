"""Showing how far a step has come."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_LOG_LINES = 30


@contextmanager
def progress(what: str, total: int, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each count of finished `what`, such as "Scenarios"."""
    console = Console(stderr=True)
    columns = what, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn()
    with Progress(*columns, console=console) as bar:
        task = bar.add_task(what, total=total, completed=done)
        last_line = time.monotonic()

        def advance(count: int) -> None:
            nonlocal last_line
            bar.advance(task, count)
            if (
                not console.is_terminal
                and time.monotonic() > last_line + _SECONDS_BETWEEN_LOG_LINES
            ):
                last_line = time.monotonic()
                log.info("%s: %d of %d are done.", what, bar.tasks[0].completed, total)

        yield advance
