"""The body of each rule. Each imports only what it needs: imports are most of a step's time."""

import logging
from collections.abc import Callable
from contextlib import AbstractContextManager

from drawsweep.analysis.costs import core_seconds
from drawsweep.errors import DrawsweepError
from drawsweep.pipeline.outputs import retire_reductions
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.pool import Pool, open_pool

log = logging.getLogger(__name__)


def sweep(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.study import run

    run.sweep(plan, folder, cores, before_publishing=lambda: retire_reductions(folder))


def choose_optima(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.analysis.optima import write_optima

    with _pool("choose_optima", plan, folder, cores) as pool:
        write_optima(plan, folder, pool)


def self_check(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.analysis import self_check as check
    from drawsweep.analysis.optima import read_optima
    from drawsweep.analysis.tables import write_table
    from drawsweep.analysis.verdicts import auctions_table

    optima = read_optima(plan, folder)
    with _pool("self_check", plan, folder, cores) as pool:
        table = check.self_check(plan, optima, pool)
    if not table["agrees"].all():
        # Among the logs, since Snakemake removes a failed rule's outputs.
        write_table(table, folder.logs, "self_check", plan.settings)
        worst = table.loc[table["z"].abs().where(~table["agrees"]).idxmax()]
        raise DrawsweepError(
            f"The self-check failed: for {worst['auction']} the engine gives "
            f"{worst['revenue']:.6g} and simulation {worst['simulated']:.6g} "
            f"(z = {worst['z']:.1f}). Do not use these results. Report it as a bug, with the "
            f"config and {folder.logs / 'self_check.csv'}."
        )
    write_table(table, folder.tables, "self_check", plan.settings)
    log.info(
        "Self-check passed: %d comparisons, largest |z| %.1f.", len(table), table["z"].abs().max()
    )
    verdicts = auctions_table(plan, optima)
    write_table(verdicts, folder.tables, "auctions", plan.settings)
    for name, why in verdicts.loc[verdicts["truthful"].eq(False), ["auction", "why"]].values:
        log.warning("Warning: the revenue of %s assumes sincere bids. %s", name, why)


def tabulate(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.analysis.comparisons import Optima, comparison_tables
    from drawsweep.analysis.optima import read_optima
    from drawsweep.analysis.tables import write_table
    from drawsweep.report.paper.tables import paper_tables

    optima = Optima(plan, read_optima(plan, folder))
    for name, table in (comparison_tables(optima) | paper_tables(optima)).items():
        write_table(table, folder.tables, name, plan.settings)


def measure_welfare(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.analysis.optima import read_optima
    from drawsweep.analysis.tables import write_table
    from drawsweep.analysis.welfare import welfare_table

    optima = read_optima(plan, folder)
    with _pool("measure_welfare", plan, folder, cores) as pool:
        table = welfare_table(plan, optima, pool)
    write_table(table, folder.tables, "welfare", plan.settings)


def plot_scenario(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.report import closeup

    closeup.write_closeup(plan, folder)


def write_report(plan: Plan, folder: Folder, cores: int) -> None:
    from drawsweep.report import page

    page.write_report(plan, folder)


def _pool(step: str, plan: Plan, folder: Folder, cores: int) -> AbstractContextManager[Pool]:
    return open_pool(plan, folder, cores, core_seconds(plan, step))


STEPS: dict[str, Callable[[Plan, Folder, int], None]] = {
    step.__name__: step
    for step in (
        sweep,
        choose_optima,
        self_check,
        tabulate,
        measure_welfare,
        plot_scenario,
        write_report,
    )
}
