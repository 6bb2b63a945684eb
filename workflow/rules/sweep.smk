rule sweep:
    """Fill revenue.zarr, with a Dask task for each chunk of the grid."""
    output:
        revenue=directory(study.results.revenue),
        stamp=study.stamp("sweep"),
    params:
        settings=study.computation,
    log:
        study.log("sweep"),
    threads: study.threads("sweep")
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/sweep.py"
