rule choose_optima:
    """Pick k, c and v* for each scenario, into optima.zarr."""
    input:
        study.stamp("sweep"),
    output:
        stamp=study.stamp("choose_optima"),
    log:
        study.log("choose_optima"),
    threads: study.threads("choose_optima")
    conda:
        "../envs/python.yaml"
    shell:
        study.command("choose_optima")


rule self_check:
    """Simulate the chosen auctions, and fail if the engine disagrees."""
    input:
        study.stamp("choose_optima"),
    output:
        study.files("self_check"),
        stamp=study.stamp("self_check"),
    log:
        study.log("self_check"),
    threads: study.threads("self_check")
    conda:
        "../envs/python.yaml"
    shell:
        study.command("self_check")


rule tabulate:
    """The paper's tables and the other comparisons, once the check has passed."""
    input:
        study.stamp("choose_optima"),
        study.stamp("self_check"),
    output:
        study.files("tabulate"),
        stamp=study.stamp("tabulate"),
    log:
        study.log("tabulate"),
    conda:
        "../envs/python.yaml"
    shell:
        study.command("tabulate")


rule measure_welfare:
    """Who gains under the chosen auctions."""
    input:
        study.stamp("choose_optima"),
    output:
        study.files("measure_welfare"),
        stamp=study.stamp("measure_welfare"),
    log:
        study.log("measure_welfare"),
    threads: study.threads("measure_welfare")
    conda:
        "../envs/python.yaml"
    shell:
        study.command("measure_welfare")
