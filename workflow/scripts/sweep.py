"""Compute every auction's revenue in every scenario, as Dask tasks, into revenue.zarr."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("sweep", snakemake)  # noqa: F821
