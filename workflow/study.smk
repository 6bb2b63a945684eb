from drawsweep.pipeline.hooks import study_of

study = study_of(workflow)


include: "rules/sweep.smk"
include: "rules/reduce.smk"
include: "rules/report.smk"


rule tables:
    """The tables, without the report."""
    input:
        rules.sweep.output.stamp,
        rules.choose_optima.output.stamp,
        rules.self_check.output,
        rules.tabulate.output,
        rules.measure_welfare.output,


rule study:
    """The tables and the report."""
    input:
        rules.tables.input,
        rules.plot_scenario.output,
        rules.write_report.output,


study.offer_as_default(rules.study)
