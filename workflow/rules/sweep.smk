rule sweep:
    """Fill revenue.zarr, with a task for each part of the study."""
    output:
        stamp=study.stamp("sweep"),
    log:
        study.log("sweep"),
    threads: study.threads("sweep")
    conda:
        "../envs/python.yaml"
    shell:
        study.command("sweep")
