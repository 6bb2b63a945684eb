"""Errors and warnings meant for users."""

import errno
import inspect
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

_P = ParamSpec("_P")
_Result = TypeVar("_Result")


class DrawsweepError(Exception):
    """A problem that the user can fix. Commands print its message with no traceback."""


class InputError(DrawsweepError, ValueError):
    """A setting, argument or file that cannot be used as given."""


class ResultsError(DrawsweepError):
    """Results that are missing, unfinished, damaged or in use by another run."""


class DamageError(ResultsError):
    def __init__(self, fault: str) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"Unfinished or damaged results: {self.fault}. `drawsweep run` repairs them."


class NotOptimalWarning(UserWarning):
    """The paper's Algorithm 1 was asked for values where it is not Myerson's optimum."""


class NotTruthfulWarning(UserWarning):
    """A bidder can gain by lying under a user's own rule, so its revenue means little."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else lists them all."""
    choices = list(known)
    shuffled = [choice for choice in choices if sorted(choice.lower()) == sorted(word.lower())]
    if close := shuffled or get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}."


def checked_keywords(function: Callable[_P, _Result]) -> Callable[_P, _Result]:
    """Answer a misspelt keyword with the likeliest name, in place of Python's TypeError."""
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _Result:
        for name in keywords.keys() - known.keys():
            hint = suggestion(name, known)
            raise InputError(f"{function.__name__} has no option {name!r}. {hint}")
        return function(*args, **keywords)

    return checked


@contextmanager
def exit_on_error() -> Iterator[None]:
    """End the program with one message, and no traceback, for what the user can fix."""
    try:
        yield
    except DrawsweepError as error:
        raise SystemExit(f"Error: {error}") from None
    except BrokenPipeError:  # as in `drawsweep clear … | head`
        os._exit(1)
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            advice = (
                "The disk or quota is full. Free some space and run again; finished work is kept."
            )
        elif error.filename:
            advice = "Check the path and its permissions."
        else:
            raise
        place = f" ({error.filename})" if error.filename else ""
        raise SystemExit(f"Error: {error.strerror}{place}. {advice}") from None
