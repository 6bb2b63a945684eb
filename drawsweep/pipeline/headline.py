"""The finding that a run ends with. Snakemake's process prints it, so nothing heavy is imported."""

import csv
from statistics import fmean

from drawsweep.sweep.folder import Folder

STEP = "tabulate"  # the headline is shown once this step is up to date


def headline(folder: Folder) -> str:
    with (folder.tables / "efficiency.csv").open(encoding="utf-8", newline="") as file:
        efficiency = fmean(float(row["draw"] or "nan") for row in csv.DictReader(file))
    summary = (folder.tables / "summary.md").read_text(encoding="utf-8").strip()
    return (
        f"If the market is as assumed, Draw earns {efficiency:.1f}% of Myerson's optimum.\n"
        f"Its gain over each auction, in percent of Draw's revenue:\n\n{summary}"
    )
