"""Reduce revenue.zarr to each scenario's best parameters, in optima.zarr."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("choose_optima", snakemake)  # noqa: F821
