rule plot_scenario:
    """The figures that come straight from the cube, beside the reductions."""
    input:
        revenue=rules.sweep.output.revenue,
    output:
        figures=report(study.tables_and_figures("plot_scenario"), category="Figures"),
        surfaces=study.results.surfaces,
        stamp=study.stamp("plot_scenario"),
    log:
        study.log("plot_scenario"),
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/plot_scenario.py"


rule write_report:
    """report.html, and the figures that come from the tables."""
    input:
        rules.plot_scenario.output,
        rules.self_check.output,
        rules.tabulate.output,
        rules.measure_welfare.output,
    output:
        figures=report(study.tables_and_figures("write_report"), category="Figures"),
        page=report(study.results.report, category="Report"),
        stamp=study.stamp("write_report"),
    log:
        study.log("write_report"),
    conda:
        "../envs/python.yaml"
    script:
        "../scripts/write_report.py"
