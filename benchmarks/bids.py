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


def _write(path: Path, rows: int) -> Path:
    rng = np.random.default_rng(0)
    bids = 1000 * bimodal(p=0.03, a=0.2, b=0.6).sample(rng, (rows,))
    bidders = np.char.add("u", rng.integers(50_000, size=rows).astype(str))
    table = pd.DataFrame(
        {"auction": np.arange(rows) // 10, "bidder": bidders, "bid": bids.round(2)}
    )
    table.to_csv(path, index=False)
    return path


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
        small, large = (_write(Path(folder, f"{rows}.csv"), rows) for rows in (250_000, 1_000_000))
        plain = seconds(lambda: pd.read_csv(large), repeats=5)
        ours = seconds(lambda: read_bids(large, Reading()), repeats=5)
        show(
            "Reading a million rows, over pandas",
            f"{ours:.2f} s over {plain:.2f} s",
            ours / plain,
            most=3,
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
