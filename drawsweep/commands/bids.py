"""What `drawsweep clear` and `drawsweep advise` do with their options."""

import json
import sys
import threading
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from drawsweep.clearing.api import OPTIONS
from drawsweep.clearing.clear import clear_file
from drawsweep.errors import InputError
from drawsweep.text import shown

_SECONDS_OF_SILENCE = 3


def run_clear(options: Namespace) -> None:
    if not (options.rule or options.auction):
        raise InputError("Name the auction with --auction, or give a rule's file with --rule.")
    given = {name: getattr(options, name) for name in OPTIONS}
    given = {name: None if value is False else value for name, value in given.items()}
    cleared = clear_file(options.file, options.rule or options.auction, given)
    for note in cleared.notes:
        _tell(note)
    _tell(f"Seed: {cleared.seed}. Give --seed {cleared.seed} to repeat the lots.")
    for warning in cleared.warnings:
        _tell(f"Warning: {warning}")
    for sale in cleared.sales:
        print(sale.json() if options.json else sale.sentence())


def run_advise(options: Namespace) -> None:
    from drawsweep.advice import api

    reading, asked = api.split_options(vars(options))
    plot = options.plot or Path(f"{options.file.stem}.fit.png")
    api.check_outputs(options.file, options.save_config, plot)
    file = api.read(options.file, reading, asked)
    try:
        with _progress() as progress:
            advice = api.advice_on(file, asked, progress)
        for line in advice.lines():
            if line.is_warning:
                _tell(line.text)
            elif not options.json:
                print(shown(line.text), flush=True)  # so that it keeps its place among warnings
        if options.json:
            print(json.dumps(advice), flush=True)
    finally:
        for note in file.notes:
            _tell(note)
    if options.save_config:
        _tell_written("fitted study", advice.save_config(options.save_config))
        for caveat in advice.config_caveats():
            _tell(f"Warning: {caveat}")
    if not options.no_plot:
        _tell_written("plot", advice.save_plot(plot))


@contextmanager
def _progress() -> Iterator[Callable[[str], None]]:
    """Takes the name of each step, and shows the latest every few seconds if it is new."""
    latest, finished = deque[str](maxlen=1), threading.Event()

    def show() -> None:
        while not finished.wait(_SECONDS_OF_SILENCE):
            if latest:
                _tell(f"{latest.pop()}…")

    (thread := threading.Thread(target=show)).start()
    try:
        yield latest.append
    finally:
        finished.set()
        thread.join()


def _tell_written(what: str, paths: list[Path]) -> None:
    for path in paths:
        _tell(f"The {what} is in {path}.")
    if not paths:
        _tell(f"There is no {what}, as nothing could be fitted.")


def _tell(message: str) -> None:
    print(shown(message), file=sys.stderr)
