"""Simulate the chosen auctions, and fail if the engine disagrees."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("self_check", snakemake)  # noqa: F821
