"""`drawsweep clear` for Python."""

import warnings
from collections.abc import Mapping
from dataclasses import fields
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from drawsweep.auctions.rule import Rule
from drawsweep.bidfiles.bid_file import BidFileWarning, Source, read_bids
from drawsweep.bidfiles.options import Reading
from drawsweep.clearing.clear import decide, seed_or_random
from drawsweep.clearing.terms import NAMES, rule_for
from drawsweep.errors import InputError, suggestion

_FOR_ADVICE = ("time_column", "count_column", "by", "scale_by")


def clear(
    frame_or_path: Source, rule: str | Rule | Mapping[str, Any], **options: Any
) -> pd.DataFrame:
    """Decide each auction in a table of bids: a row with its `auction`, `winner` and `price`.

    `rule` is a name such as "second_price", an auction such as `Draw(3, 520)`, or the `rule` of
    some advice. The options are those of `drawsweep clear`, with underscores; one that may be
    repeated takes a list. An unsold auction has no winner or price. The table's `attrs` hold the
    `seed`, and the reader's `notes`.
    """
    if isinstance(rule, Mapping):
        options = {"lowest_wins": getattr(rule, "lowest_wins", False), **rule, **options}
        rule = str(options.pop("auction", None))
    known = [*NAMES, "seed", *(f.name for f in fields(Reading) if f.name not in _FOR_ADVICE)]
    for name in options:
        if name not in known:
            raise InputError(f"clear has no option {name!r}. {suggestion(name, known)}")
    reading, terms = Reading.split(options)
    seed = seed_or_random(terms.pop("seed", None))
    if (configs := terms.get("configfile")) is not None:
        several = [configs] if isinstance(configs, str | PathLike) else configs
        terms["configfile"] = list(map(Path, several))
    rules = rule_for(rule, terms, reading)
    file = read_bids(frame_or_path, reading)
    for warning in file.warnings:
        warnings.warn(warning, BidFileWarning, stacklevel=2)
    sales = list(decide(file, rules, seed, reading.lowest_wins))
    rows = [(sale.auction, sale.winner, sale.price) for sale in sales]
    table = pd.DataFrame(rows, columns=["auction", "winner", "price"])
    table = table.astype({"auction": "str", "winner": "str", "price": float})
    table.attrs = {"seed": seed, "notes": file.notes}
    return table
