"""The body of each rule. Each imports only what it needs: imports are most of a step's time.

A step may use `cores` on this machine, or else the user's own Dask `client`. With `force`, the
sweep reuses nothing, as the other steps never do.
"""

from __future__ import annotations

import logging
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Protocol

from drawsweep.analysis.findings import core_seconds
from drawsweep.errors import DrawsweepError
from drawsweep.pipeline.outputs import retire_reductions, tables_and_figures
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

if TYPE_CHECKING:
    from distributed import Client

    from drawsweep.study.client import StudyClient

log = logging.getLogger(__name__)


class Step(Protocol):
    def __call__(
        self,
        plan: Plan,
        folder: Folder,
        cores: int,
        client: Client | None = None,
        force: bool = False,
    ) -> None: ...


def sweep(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.study.sweep import write_revenue

    write_revenue(plan, folder, cores, client, force, lambda: retire_reductions(folder))


def choose_optima(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.analysis.search import write_optima

    with _client_for("choose_optima", plan, folder, cores, client) as workers:
        write_optima(plan, folder, workers)


def self_check(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.analysis import self_check as check
    from drawsweep.analysis.off_grid import off_grid_table
    from drawsweep.analysis.optima import read_optima
    from drawsweep.analysis.tables import write_table
    from drawsweep.analysis.verdicts import auctions_table

    optima = read_optima(plan, folder)
    with _client_for("self_check", plan, folder, cores, client) as workers:
        table = check.self_check(plan, optima, workers)
        off_grid = off_grid_table(plan, optima, workers)
    if not table["agrees"].all():
        # Among the logs, since Snakemake removes a failed rule's outputs.
        write_table(table, folder.logs, "self_check", plan.settings)
        worst = table.loc[table["z"].abs().where(~table["agrees"]).idxmax()]
        what = "an entrant's payoff of " * (worst["scope"] == "entry")
        raise DrawsweepError(
            f"The self-check failed: for {worst['auction']} the engine gives {what}"
            f"{worst['revenue']:.6g} and simulation {worst['simulated']:.6g} "
            f"(z = {worst['z']:.1f}). Do not use these results. Report it as a bug, with the "
            f"config and {folder.logs / 'self_check.csv'}."
        )
    write_table(table, folder.tables, "self_check", plan.settings)
    log.info(
        "Self-check passed: %d comparisons, largest |z| %.1f.", len(table), table["z"].abs().max()
    )
    write_table(off_grid, folder.tables, "off_grid", plan.settings)
    verdicts = auctions_table(plan, optima)
    write_table(verdicts, folder.tables, "auctions", plan.settings)
    for name, why in verdicts.loc[verdicts["truthful"].eq(False), ["auction", "why"]].values:
        if (alternative := plan.alternative(name)).auction.assumes_sincere_bids:
            what = alternative.word_for_revenue
            log.warning("Warning: the %s of %s assumes sincere bids. %s", what, name, why)


def tabulate(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.analysis.comparisons import comparison_tables
    from drawsweep.analysis.optima import Optima, read_optima
    from drawsweep.analysis.tables import write_table
    from drawsweep.report.paper.tables import paper_tables

    optima = Optima(plan, read_optima(plan, folder))
    for name, table in (comparison_tables(optima) | paper_tables(optima)).items():
        write_table(table, folder.tables, name, plan.settings)


def measure_welfare(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    """`choose_optima` has done the measuring, so that the reductions start one cluster."""
    from drawsweep.analysis.optima import read_finding
    from drawsweep.analysis.tables import write_table

    for name in {path.stem for path in tables_and_figures(folder, "measure_welfare", plan.config)}:
        write_table(read_finding(plan, folder, name), folder.tables, name, plan.settings)


def plot_scenario(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.report import closeup

    closeup.write_closeup(plan, folder)


def write_report(
    plan: Plan, folder: Folder, cores: int, client: Client | None = None, force: bool = False
) -> None:
    from drawsweep.report import page

    page.write_report(plan, folder)


def _client_for(
    step: str, plan: Plan, folder: Folder, cores: int, client: Client | None
) -> AbstractContextManager[StudyClient]:
    from drawsweep.study.client import open_client

    return open_client(plan, folder, cores, core_seconds(plan, step), client)


STEPS: dict[str, Step] = {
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
