"""Checks on the results folder before any work starts."""

import os
import shutil

from drawsweep.analysis.findings import core_seconds
from drawsweep.errors import InputError
from drawsweep.pipeline.outputs import STEP_ORDER, stores, tables_and_figures
from drawsweep.store import receipts
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan
from drawsweep.study.tasks import layout_name


def refuse_foreign_files(folder: Folder) -> None:
    """Snakemake deletes a rule's outputs before it runs, whoever wrote them."""
    both = stores(folder).values()
    foreign = [store for store in both if os.path.lexists(store) and not receipts.is_ours(store)]
    if not (receipts.is_ours(folder.revenue) or any(folder.work.glob("*.done"))):
        files = [folder.report]
        files += [path for step in STEP_ORDER for path in tables_and_figures(folder, step, None)]
        foreign += filter(os.path.lexists, files)
    folders = [folder.root, *folder.root.parents, folder.tables, folder.figures, folder.work]
    foreign += [path for path in folders if os.path.lexists(path) and not path.is_dir()]
    if foreign:
        raise InputError(
            f"results: {foreign[0]} is in the way, and drawsweep did not write it. "
            "Move it, or choose another results folder."
        )
    for store in both:
        receipts.refuse_newer_format(store)


def refuse_without_room(folder: Folder, plan: Plan) -> None:
    if receipts.is_whole(folder.revenue, plan.config.fingerprint, thorough=False):
        return
    written = sum(path.stat().st_size for path in folder.unfinished(layout_name(plan)).glob("*/*"))
    root = folder.root.resolve()
    free = shutil.disk_usage(next(path for path in (root, *root.parents) if path.exists())).free
    if plan.bytes - written > free:
        raise InputError(
            f"results: this study needs up to {size(plan.bytes - written)} and the disk of "
            f"{folder.root} has {size(free)} free. Use a smaller grid, or another disk."
        )


def forecast(plan: Plan) -> str:
    seconds = plan.core_seconds + core_seconds(plan, "choose_optima")
    unit, length = next(
        (unit, length)
        for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60), ("seconds", 1))
        if seconds >= 2 * length or length == 1
    )
    skipped = f" ({len(plan.impossible):,} impossible ones skipped)" * bool(plan.impossible)
    return (
        f"Study: {plan.count:,} scenarios{skipped} × {len(plan.variants)} variants, "
        f"{plan.cells:,} Draw cells; up to {size(plan.bytes)} on disk; "
        f"roughly {max(seconds / length, 1):,.0f} {unit} of one core's time, plus start-up."
    )


def size(count: float) -> str:
    power = min(max(len(f"{count:.0f}") - 1, 0) // 3, 4)
    return f"{count / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"
