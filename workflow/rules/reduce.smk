rule choose_optima:
    """Pick k, c and v* for each scenario, into optima.zarr."""
    input:
        revenue=study.results.revenue,
    output:
        optima=directory(study.results.optima),
        stamp=study.stamp("choose_optima"),
    log:
        study.log("choose_optima"),
    threads: study.threads("choose_optima")
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/choose_optima.py"


rule self_check:
    """Simulate the chosen auctions, and fail if the engine disagrees."""
    input:
        optima=study.results.optima,
    output:
        tables=study.tables_and_figures("self_check"),
        stamp=study.stamp("self_check"),
    params:
        seed=study.config.seed,
    log:
        study.log("self_check"),
    threads: study.threads("self_check")
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/self_check.py"


rule tabulate:
    """The paper's tables and the other comparisons, once the check has passed."""
    input:
        optima=study.results.optima,
        check=study.stamp("self_check"),
    output:
        tables=study.tables_and_figures("tabulate"),
        stamp=study.stamp("tabulate"),
    log:
        study.log("tabulate"),
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/tabulate.py"


rule measure_welfare:
    """Who gains under the chosen auctions, as `choose_optima` has measured it."""
    input:
        optima=study.results.optima,
    output:
        tables=study.tables_and_figures("measure_welfare"),
        stamp=study.stamp("measure_welfare"),
    log:
        study.log("measure_welfare"),
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/measure_welfare.py"
