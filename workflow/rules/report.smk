rule plot_scenario:
    """The figures that come straight from the cube, beside the reductions."""
    input:
        revenue=study.results.revenue,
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
        tables=study.tables_and_figures("self_check", "tabulate", "measure_welfare"),
        figures=study.tables_and_figures("plot_scenario"),
        surfaces=study.results.surfaces,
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
