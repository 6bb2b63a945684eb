"""Showing how far a step has come, in few characters however long it runs."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from time import monotonic
from typing import TextIO

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_REDRAWS = 1
_SECONDS_BETWEEN_LINES = 10


def erase_line(stream: TextIO) -> str:
    """What clears a terminal's line of progress. Nothing, for a pipe or a file."""
    return "\r\x1b[K" if stream.isatty() and os.environ.get("TERM") != "dumb" else ""


@contextmanager
def progress(
    what: str, total: int, done: int = 0, first: int = 1
) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with each count of finished `what`, such as "Markets checked".

    A terminal has one line that is redrawn. Elsewhere there is a line for each tenth, at most.
    The time left takes no account of the `first` to finish, which waited for imports and compiling.
    """
    erase = erase_line(sys.stderr)
    start = shown_at = monotonic()
    shown, at_start = done, done + first

    def draw(text: str) -> None:
        if erase:
            print(erase + text, end="", file=sys.stderr, flush=True)

    def advance(count: int) -> None:
        nonlocal done, shown, shown_at, start
        done, now = done + count, monotonic()
        line = f"{what}: {done:,} of {total:,}"
        if done >= total:
            return
        if done <= at_start:
            start = now
        else:
            left = round((now - start) * (total - done) / (done - at_start))
            line += f", about {timedelta(seconds=left)} left"
        if erase and now >= shown_at + _SECONDS_BETWEEN_REDRAWS:
            draw(line)
        elif not erase and now >= shown_at + _SECONDS_BETWEEN_LINES and done >= shown + total / 10:
            log.info("%s.", line)
        else:
            return
        shown, shown_at = done, now

    draw(f"{what}: {done:,} of {total:,}" if total else "")
    try:
        yield advance
    finally:
        draw("")
