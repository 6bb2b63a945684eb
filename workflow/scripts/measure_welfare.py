"""Tabulate who gains under the chosen auctions."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("measure_welfare", snakemake)  # noqa: F821
