"""What `drawsweep clear` and `drawsweep advise` do with their options."""

import json
import sys
import threading
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from drawsweep.bidfiles.bid_file import read_bids, read_log
from drawsweep.bidfiles.options import Reading
from drawsweep.clearing.clear import decide, seed_or_random
from drawsweep.clearing.terms import rule_for
from drawsweep.text import shown

_SECONDS_OF_SILENCE = 3


def run_clear(options: Namespace) -> None:
    reading, rest = Reading.split(vars(options))
    rules = rule_for(options.auction, rest, reading)
    file = read_bids(options.file, reading)
    seed = seed_or_random(options.seed)
    sales = list(decide(file, rules, seed, reading.lowest_wins))
    for note in file.notes:
        _tell(note)
    if repeats := len(file.amounts) - sum(len(sale.chances) for sale in sales):
        best = "lowest" if reading.lowest_wins else "highest"
        _tell(
            f"Bids outdone or repeated by the same bidder: {repeats:,}. Only the {best} counts; "
            "with --latest, the last."
        )
    has_reserve = options.v_star is not None or reading.floor_column is not None
    k = 0 if has_reserve else options.k or 0  # with a reserve, each sale's reason says it
    if lowered := sum(0 < len(sale.chances) <= k for sale in sales):
        _tell(f"Auctions with fewer than k + 1 bidders: {lowered:,}. They use k = n − 1.")
    _tell(f"Seed: {seed}. Give --seed {seed} to repeat the lots.")
    for warning in file.warnings:
        _tell(f"Warning: {warning}")
    for sale in sales:
        print(sale.json() if options.json else sale.sentence())


def run_advise(options: Namespace) -> None:
    from drawsweep.advice import api

    asked = {name: given for name, given in vars(options).items() if name in api.OPTIONS}
    reading, question = api.split_options(asked)
    plot = options.plot or Path(f"{options.file.stem}.fit.png")
    api.check_outputs(options.file, options.save_config, plot)
    file = read_log(options.file, reading)
    try:
        with _progress() as progress:
            advice = api.advice_on(file, reading, question, progress)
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
