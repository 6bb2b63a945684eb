"""The sweep: bring `revenue.zarr` up to date, computing only what no earlier run left."""

import logging
import shutil
from collections.abc import Callable
from pathlib import Path

from drawsweep.config.grid import Index
from drawsweep.errors import DamageError
from drawsweep.files import remove_partials
from drawsweep.store import receipts
from drawsweep.store.folder import Folder
from drawsweep.study.parts import Part, cuts_of, layout_name, parts
from drawsweep.study.plan import Plan
from drawsweep.study.pool import open_pool
from drawsweep.study.progress import progress
from drawsweep.study.store import Cubes, create_revenue_store
from drawsweep.study.task import Source, draw_share, fill_part

log = logging.getLogger(__name__)

_MOST_SHARES_ON_DISK = 4096
_BYTES_COPIED_IN_A_SECOND = 2e8


def sweep(plan: Plan, folder: Folder, cores: int, before_publishing: Callable[[], None]) -> None:
    """The store is filled under another name, so `revenue.zarr` is only ever a finished one."""
    fingerprint = plan.config.fingerprint
    computed = 0
    if not receipts.is_whole(folder.revenue, fingerprint):
        store = folder.unfinished(layout_name(plan)).resolve()
        if not receipts.is_sound(store, receipts.LAYOUT, fingerprint):
            create_revenue_store(store, plan)
        every = parts(plan)
        if missing := [p for p in every if not receipts.is_sound(store, p.name, fingerprint)]:
            computed = _fill(plan, folder, store, missing, len(every), cores)
        receipts.verify_whole(store, fingerprint, thorough=False)
        remove_partials(store.rglob("*.partial"))
        before_publishing()
        folder.publish(store, folder.revenue)
    for spare in folder.spare_stores():
        folder.discard(spare)
    shutil.rmtree(folder.shares, ignore_errors=True)
    log.info("Scenarios: %d computed, %d reused.", computed, plan.count - computed)


def _earlier_scenarios(stores: list[Path]) -> dict[str, Source]:
    found = {}
    for store in stores:
        layout = receipts.read(store, receipts.LAYOUT) or {}
        fingerprint = layout.get("fingerprint", "")
        if "cuts" not in layout or not receipts.is_sound(store, receipts.LAYOUT, fingerprint):
            continue
        cubes = Cubes(store, fingerprint)
        for part in (path.stem for path in sorted((store / receipts.GROUP).glob("[0-9]*.json"))):
            try:
                receipt = receipts.verified(store, part, fingerprint, thorough=False)
            except DamageError as damage:
                log.info("%s; its part will not be reused.", damage.fault)
                continue
            for key, index in receipt["scenarios"].items():
                found[key] = Source(cubes, tuple(index))
    return found


def _fill(
    plan: Plan, folder: Folder, store: Path, missing: list[Part], total: int, cores: int
) -> int:
    """Returns the number of scenarios of which anything was computed."""
    others = [other for other in folder.spare_stores() if other.resolve() != store]
    earlier = _earlier_scenarios([*others, folder.revenue])
    jobs, new = [], 0.0
    for part in reversed(missing):  # the largest n first, so that workers finish together
        keys = {index: plan.key(index) for _, index in part.batch.scenarios(plan.impossible)}
        sources = {index: earlier[key] for index, key in keys.items() if key in earlier}
        jobs.append((store, part, sources))
        new += 1 - len(sources) / max(len(keys), 1)
    seconds = (plan.core_seconds * new + plan.bytes * len(jobs) / _BYTES_COPIED_IN_A_SECOND) / total
    shares, drawn = cuts_of(plan).shares, folder.shares.resolve()
    computed: set[Index] = set()
    with open_pool(plan, folder, cores if len(jobs) > 1 or shares else 1, seconds) as pool:
        waiting = []
        with progress("Parts swept", total, total - len(jobs)) as advance:
            for job, found in zip(jobs, pool.map(fill_part, jobs, advance), strict=True):
                computed.update(found or ())
                waiting += [job] * (found is None)
        with progress("Shares of the draws", len(waiting) * shares) as advance:
            while wave := waiting[: _MOST_SHARES_ON_DISK // max(shares, 1)]:
                draws = [(drawn, part, share) for _, part, _ in wave for share in range(shares)]
                list(pool.map(draw_share, draws, advance))
                merges = [(*job, drawn) for job in wave]
                for found in pool.map(fill_part, merges, lambda count: None):
                    computed.update(found or ())
                del waiting[: len(wave)]
    return len(computed)
