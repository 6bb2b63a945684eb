"""Errors and warnings meant for users."""

import errno
import inspect
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from functools import wraps
from typing import ParamSpec, TypeVar

_NOT_THE_USERS = ("drawsweep", "contextlib", "functools")  # modules, whose decorators add frames
_P = ParamSpec("_P")
_Result = TypeVar("_Result")


class DrawsweepError(Exception):
    """A problem that the user can fix. Commands print its message with no traceback.

    Examples
    --------
    >>> import drawsweep as ds
    >>> try:
    ...     ds.Draw(k=0, c=0.5)
    ... except ds.DrawsweepError as error:
    ...     print(error)
    k must be a whole number of 1 or more, not 0.
    """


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
    """The paper's Algorithm 1 was asked for values where it is not Myerson's optimum.

    Examples
    --------
    >>> import warnings
    >>> import drawsweep as ds
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     rule = ds.bu_myerson(p=0.01, a=0.4, b=0.45, epsilon=0.5)
    >>> caught[0].category.__name__
    'NotOptimalWarning'
    """


class NotTruthfulWarning(UserWarning):
    """A bidder can gain by lying under a rule, so its revenue with sincere bids means little.

    Examples
    --------
    >>> import warnings
    >>> import drawsweep as ds
    >>> class PayYourBid:
    ...     def prices(self, ranked):
    ...         return ranked[:, 0]
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     best = ds.best_parameters([1, 2, 3], 2, auctions=[PayYourBid], simulations=100)
    >>> caught[0].category.__name__
    'NotTruthfulWarning'
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the user's own line, however deep in drawsweep the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the closest known word, or else lists them all."""
    choices = list(known)
    shuffled = [choice for choice in choices if sorted(choice.lower()) == sorted(word.lower())]
    if close := shuffled or get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}."


def checked_keywords(function: Callable[_P, _Result]) -> Callable[_P, _Result]:
    """Answer a misspelt keyword with the likeliest name, in place of Python's TypeError.

    An error that names a command's flags gets a note of the keywords that they stand for.
    """
    known = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: _P.args, **keywords: _P.kwargs) -> _Result:
        for name in keywords.keys() - known.keys():
            hint = suggestion(name, known)
            raise InputError(f"{function.__name__} has no option {name!r}. {hint}")
        try:
            return function(*args, **keywords)
        except InputError as error:
            for flag in dict.fromkeys(re.findall(r"--([a-z-]+)", str(error))):
                if (name := flag.replace("-", "_")) in known:
                    error.add_note(f"In Python, --{flag} is the keyword {name}.")
            raise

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
