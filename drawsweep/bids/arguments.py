"""The arguments of `clear` and `advise`. Nothing heavy is imported, so `--help` is quick."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path


def add_clear(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--auction", required=True, choices=["draw", "second-price", "reserve", "myerson"])
    add("--k", type=_whole(1), help="draw: how many bidders enter the lottery")
    add("--k-share", type=_amount, metavar="Q", help="draw: k = ⌊Q·n⌋, and at least 1")
    add("--c", type=_amount, help="draw: the fixed price")
    add("--c-multiple", type=_amount, metavar="M", help="draw: c = M × the best losing bid")
    add("--v-star", type=_amount, metavar="V", help="reserve: the reserve price")
    add("--configfile", type=Path, metavar="F", help="myerson: a config with the bidders' values")
    add("--seed", type=_whole(0), metavar="S", help="repeat an earlier run's lots")
    add("--json", action="store_true", help="print a line of JSON for each auction")
    _add_reading(parser)


def add_advise(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    formats = ["sealed", "ascending", "first-price"]
    add("--format", choices=formats, default="sealed", help="of the past sales (default: sealed)")
    add("--bidders", type=_whole(2, 10_000), metavar="N", help="default: as in the past sales")
    add("--scale-by", metavar="COL", help="divide each bid by this appraisal column")
    add("--seller-value", type=_amount, default=0, metavar="V", help="of an unsold object")
    add("--save-config", type=Path, metavar="F", help="write the fitted study for snakemake")
    add("--plot", type=Path, metavar="F", help="default: FILE's name with .fit.png, here")
    add("--no-plot", action="store_true", help="write no plot")
    add("--seed", type=_whole(0), default=0, metavar="S", help="for resampling (default: 0)")
    add("--json", action="store_true", help="print one JSON object")
    _add_reading(parser)


def _add_reading(parser: argparse.ArgumentParser) -> None:
    parser.allow_abbrev = False
    parser.add_argument("file", metavar="FILE", type=Path, help="CSV, TSV or xlsx, a bid a row")
    add = parser.add_argument_group("reading the file").add_argument
    for role in ("bid", "auction", "bidder"):
        add(f"--{role}-column", metavar="COL", help=f"the {role} column, if its name is unusual")
    add(
        "--where",
        type=_filter,
        action="append",
        default=[],
        metavar="COL=VALUE",
        help="only these rows",
    )
    add("--decimal", type=_decimal_mark, metavar="point|comma", help="the amounts' decimal mark")
    add("--encoding", help="such as cp1251 (default: Unicode, or else Windows-1252)")
    add("--sheet", help="the sheet of a workbook")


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


def _filter(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write COL=VALUE, not {text!r}")
    return column, value


def _decimal_mark(text: str) -> str:
    if (mark := {"point": ".", "comma": ","}.get(text, text)) not in (".", ","):
        raise argparse.ArgumentTypeError(f"write point or comma, not {text!r}")
    return mark
