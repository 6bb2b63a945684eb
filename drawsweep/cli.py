"""The `drawsweep` command. Heavy libraries load only once a command needs them."""

import argparse
import io
import shlex
import sys
from collections.abc import Sequence
from pathlib import Path

from drawsweep.commands.arguments import add_advise, add_clear
from drawsweep.commands.run import init, run
from drawsweep.errors import exit_on_error
from drawsweep.release import __version__


def main(arguments: Sequence[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # for a terminal without Unicode
    parser = _parser(next(iter(sys.argv[1:] if arguments is None else arguments), None))
    options, unknown = parser.parse_known_args(arguments)
    if unknown and options.command != "run":
        parser.error(f"unrecognized arguments: {shlex.join(unknown)}")
    with exit_on_error():
        if options.command == "init":
            written = init(options.folder, slurm=options.slurm, examples=options.examples)
            examples = options.folder / "examples"
            names = [path.parent if path.parent == examples else path for path in written]
            print(f"Wrote {', '.join(map(str, dict.fromkeys(names)))}.", file=sys.stderr)
            print(f"Next: cd {shlex.quote(str(options.folder))} && drawsweep run", file=sys.stderr)
        elif options.command == "run":
            run(options.configfile, options.config, unknown, show_log=options.show_log)
        else:
            from drawsweep.commands import bids

            (bids.run_clear if options.command == "clear" else bids.run_advise)(options)


def _parser(command: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="drawsweep",
        description="Which auction should a seller run, with which parameters, and what happens "
        "if the market is not as assumed?",
    )
    parser.add_argument("--version", action="version", version=f"drawsweep {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)

    init_options = commands.add_parser("init", help="write a config and a Snakefile into a folder")
    init_options.add_argument("folder", metavar="DIR", type=Path)
    init_options.add_argument(
        "--slurm", action="store_true", help="add a Slurm profile and a batch script"
    )
    init_options.add_argument(
        "--examples", action="store_true", help="add the files that the manual's examples use"
    )

    run_options = commands.add_parser(
        "run",
        help="run or resume a study on all cores",
        epilog="Other options go to Snakemake, such as -n, --cores 4 or a target.",
        allow_abbrev=False,
    )
    run_options.add_argument(
        "--configfile",
        metavar="F",
        type=Path,
        action="append",
        default=[],
        help="the study's config (default: ./config.yaml, or else the paper's study)",
    )
    run_options.add_argument(
        "--config",
        "-C",
        metavar="KEY=VALUE",
        nargs="*",
        action="extend",
        default=[],
        help="override single keys, as in seed=1 grid.n=5",
    )
    run_options.add_argument(
        "--show-log", action="store_true", help="print Snakemake's log as it runs"
    )
    clear = commands.add_parser("clear", help="decide the auctions in a bid file")
    if command == "clear":
        add_clear(clear)
    add_advise(commands.add_parser("advise", help="recommend an auction from past bids"))
    return parser
