"""Reading a million rows against pandas, and advice against the pipeline."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.logs import KINDS
from benchmarks.measure import run, seconds, show, show_growth, study
from benchmarks.pipeline import FLOOR
from drawsweep import bimodal
from drawsweep.bidfiles.bid_file import Reading, read_bids

_SLOW_KINDS = ("Thin", "Common factor, larger sales", "A dealer", "First price")


def _bids(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    bids = 1000 * bimodal(p=0.03, a=0.2, b=0.6).sample(rng, (rows,))
    bidders = np.char.add("u", rng.integers(50_000, size=rows).astype(str))
    return pd.DataFrame({"auction": np.arange(rows) // 10, "bidder": bidders, "bid": bids.round(2)})


def _written(table: pd.DataFrame, path: Path) -> Path:
    table.to_csv(path, index=False)
    return path


def _reading(path: Path) -> None:
    plain, rng = _bids(1_000_000), np.random.default_rng(1)
    long_ids = plain.assign(
        auction="spring-sale-2026-lot-" + plain["auction"].astype(str),
        bidder=plain["bidder"] + "@purchasing.example.org",
    )
    notes = {f"note_{i}": rng.choice(["north", "south", "east"], len(plain)) for i in range(6)}
    scores = {f"score_{i}": rng.integers(10, size=len(plain)) for i in range(6)}
    wide = plain.assign(**notes, **scores)
    for what, table in (("3 columns", plain), ("long ids", long_ids), ("15 columns", wide)):
        _written(table, path)
        theirs = seconds(lambda: pd.read_csv(path), repeats=5)
        ours = seconds(lambda: read_bids(path, Reading()), repeats=5)
        detail = f"{ours:.2f} s over {theirs:.2f} s"
        show(f"Reading a million rows with {what}, over pandas", detail, ours / theirs, most=3)


def _advice_over_the_floor(path: Path) -> None:
    """The whole command, with its plot, on the kinds of log that take longest."""
    for name in _SLOW_KINDS:
        kind = KINDS[name]
        kind.log(seed=0).to_csv(path, index=False)
        options = [f"--{option}={value}" for option, value in kind.options.items()]
        floor = run("snakemake", "--cores", "all", "--snakefile", FLOOR).seconds
        advice = min(run("drawsweep", "advise", path, *options).seconds for _ in range(2))
        detail = f"{advice:.1f} s; floor {floor:.1f} s"
        show(f"Advice over the floor: {name}", detail, advice / floor, most=6)


def measure(ebay: str | None) -> None:
    with tempfile.TemporaryDirectory() as folder:
        _reading(Path(folder, "read.csv"))
        small, large = (
            _written(_bids(rows), Path(folder, f"{rows}.csv")) for rows in (250_000, 1_000_000)
        )
        run("drawsweep", "advise", small)  # compiles the kernels
        few, many = (run("drawsweep", "advise", path) for path in (small, large))
        show_growth("advice on 4 × the rows", few, many, most_time=4, most_memory=4)
        _advice_over_the_floor(Path(folder, "log.csv"))
    if ebay:
        study()
        advice = run("drawsweep", "advise", Path(ebay).resolve(), "--format", "ascending").seconds
        paper = study().seconds
        show(
            "Advice on the eBay bids, over the paper's study",
            f"{advice:.1f} s over {paper:.1f} s",
            advice / paper,
            most=1,
        )
