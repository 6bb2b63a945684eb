"""What `drawsweep clear` and `drawsweep advise` do with their options."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from drawsweep.bids.clear import decide, seed_or_random
from drawsweep.bids.reading.bid_file import read_bids, read_log
from drawsweep.bids.reading.options import Reading
from drawsweep.bids.terms import rule_for
from drawsweep.errors import InputError
from drawsweep.text import shown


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
    from drawsweep.bids.advice import export, wording
    from drawsweep.bids.advice.advise import Question, advise

    plot = options.plot or Path(f"{options.file.stem}.fit.png")
    if plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: name a .png, .pdf or .svg file, not {plot}.")
    if (saved := options.save_config) and (
        saved.is_dir() or saved.resolve() == options.file.resolve()
    ):
        raise InputError("--save-config: that is a folder or the bid file. Name a new .yaml file.")
    file = read_log(options.file, Reading.split(vars(options))[0])
    for note in file.notes:
        _tell(note)
    question = Question(
        options.format, options.bidders, float(options.seller_value), options.scale_by, options.seed
    )
    advice = advise(file, question)
    summary = wording.as_json(advice, file.other_columns)
    summary["warnings"][:0] = file.warnings
    for warning in summary["warnings"]:
        _tell(f"Warning: {warning}")
    print(json.dumps(summary) if options.json else "\n".join(wording.as_text(advice)))
    if options.save_config:
        export.save_config(advice, options.save_config)
        _tell(f"The fitted study is in {options.save_config}.")
    if not options.no_plot:
        export.save_plot(advice, plot)
        _tell(f"The plot of the fit is in {plot}.")


def _tell(message: str) -> None:
    print(shown(message), file=sys.stderr)
