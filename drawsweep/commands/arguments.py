"""The arguments of `clear` and `advise`. Nothing heavy is imported, so `--help` is quick."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from drawsweep.advice.options import FORMATS, MOST_BIDDERS


class _Once(argparse.Action):
    """Stores a value, as argparse does, but refuses to let a second one replace it."""

    _given_for: argparse.Namespace | None = None

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if self._given_for is namespace and getattr(namespace, self.dest) != value:
            raise argparse.ArgumentError(self, "is given twice, with two values. Keep one")
        self._given_for = namespace
        setattr(namespace, self.dest, value)


def add_clear(parser: argparse.ArgumentParser) -> None:
    from drawsweep.auctions.auction import flag, options_of  # loads NumPy, which others do without
    from drawsweep.clearing.catalogue import AUCTIONS, TIES

    parser.register("action", None, _Once)
    add = parser.add_argument
    add("--auction", choices=list(map(flag, AUCTIONS)))
    add("--rule", type=Path, metavar="F", help="a JSON file: a rule, or all of `advise --json`")
    options = {
        option.name: option for auction in AUCTIONS.values() for option in options_of(auction)
    }
    for name, option in options.items():
        owners = [flag(a.key) for a in AUCTIONS.values() if name in (o.name for o in options_of(a))]
        read = _whole(1) if option.kind == "places" else _amount
        add(f"--{flag(name)}", type=read, help=f"{', '.join(owners)}: {option.meaning}")
    owners = [flag(auction.key) for auction in AUCTIONS.values() if auction.needs_values]
    values = f"{', '.join(owners)}: the bidders' values"
    add("--configfile", type=Path, action="append", metavar="F", help=values)
    add("--scale-by", metavar="COL", help="the rule's amounts are multiples of this appraisal")
    add("--appraisal", metavar="JSON", help="or of this formula, from `advise --covariates`")
    add("--floor", type=_amount, metavar="V", help="a reserve that --appraisal does not scale")
    add("--by", metavar="COL", help="the categories, if the advice in --rule does not name them")
    add("--ties", choices=TIES, help="how equal bids are ranked (default: lot)")
    add("--time-column", metavar="COL", help="when each bid was made (default: in row order)")
    add("--tick", type=_amount, metavar="T", help="prices are whole multiples of this")
    add("--seed", type=_whole(0), metavar="S", help="repeat an earlier run's lots")
    add("--json", action="store_true", help="print a line of JSON for each auction")
    _add_reading(parser)


def add_advise(parser: argparse.ArgumentParser) -> None:
    parser.register("action", None, _Once)
    add = parser.add_argument
    add("--format", choices=FORMATS, default="sealed", help="of the past sales (default: sealed)")
    add(
        "--bidders", type=_whole(2, MOST_BIDDERS), metavar="N", help="default: as in the past sales"
    )
    add("--seller-value", type=_amount, metavar="V", help="of an unsold object (default: 0)")
    add("--floor", type=_amount, metavar="V", help="the reserve in all past sales; 0 for none")
    add("--past-rule", type=Path, metavar="F", help="a JSON file: the rule of the past sales")
    add("--entry-cost", type=_amount, metavar="E", help="what taking part costs a bidder")
    add("--risk-aversion", type=_amount, metavar="R", help="the bidders', from 0 to below 1")
    add("--trust-outliers", action="store_true", help="bids that look like typos are real")
    add("--alike", action="store_true", help="the objects are alike, though the log cannot show it")
    add("--save-config", type=Path, metavar="F", help="write the fitted study for snakemake")
    add("--plot", type=Path, metavar="F", help="default: FILE's name with .fit.png, here")
    add("--no-plot", action="store_true", help="write no plot")
    add("--seed", type=_whole(0), default=0, metavar="S", help="for resampling (default: 0)")
    add("--json", action="store_true", help="print one JSON object")
    _add_reading(parser)
    _add_log_columns(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.allow_abbrev = False
    formats = "CSV, TSV, xlsx, JSON Lines, Parquet or Stata; also in gzip or zip"
    parser.add_argument("file", metavar="FILE", type=Path, help=formats)
    add = parser.add_argument_group("reading the file").add_argument
    column = partial(add, metavar="COL")
    column("--bid-column", action="append", help="the amounts; repeat it if a row has several")
    column("--auction-column", action="append", help="the auction; repeat it if several name it")
    column("--bidder-column", help="the bidder")
    column("--floor-column", help="each auction's own reserve, or ceiling")
    where = "only these rows; also != < <= > >=, on amounts and times"
    add("--where", action="append", metavar="COL=VALUE", help=where)
    add("--no-header", action="store_true", help="the columns are named 1, 2 and so on")
    add("--latest", action="store_true", help="a bidder's last row counts, not their best")
    add("--lowest-wins", action="store_true", help="procurement: every rule is mirrored")
    add("--decimal", metavar="point|comma", help="the amounts' decimal mark")
    add("--encoding", help="such as cp1251 (default: Unicode, or else Windows-1252)")
    add("--sheet", help="the sheet of a workbook")


def _add_log_columns(parser: argparse.ArgumentParser) -> None:
    column = partial(parser.add_argument_group("more columns").add_argument, metavar="COL")
    column("--scale-by", help="divide each bid by this appraisal")
    column("--by", help="advise for each value of this column")
    column("--time-column", help="when each auction was held")
    column("--count-column", help="each auction's number of bidders")
    column("--price-column", help="what each auction really fetched")
    column("--covariates", action="append", help="describes the lot; repeat it for each column")
    column("--group-column", help="which kind each bidder is, such as near or far")
    column("--arm-column", help="the rule to which each auction was assigned at random")


def _amount(text: str) -> Decimal:
    if not re.fullmatch(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]{1,2})?", text):
        raise argparse.ArgumentTypeError(f"write an amount of 0 or more like 1234.50, not {text!r}")
    return Decimal(text)


def _whole(least: int, most: float = math.inf) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) <= most):
            limits = f"from {least} to {most:,}" if most < math.inf else f"of {least} or more"
            raise argparse.ArgumentTypeError(f"give a whole number {limits}, not {text!r}")
        return int(text)

    return parse
