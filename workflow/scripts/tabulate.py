"""Write the paper's tables and the other comparisons."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("tabulate", snakemake)  # noqa: F821
