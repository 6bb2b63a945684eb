"""Draw the figures that come straight from revenue.zarr."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("plot_scenario", snakemake)  # noqa: F821
