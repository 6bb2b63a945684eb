"""Write report.html, and the figures that come from the tables."""

from drawsweep.pipeline.job import run_job

if __name__ == "__main__":
    run_job("write_report", snakemake)  # noqa: F821
