"""The sweep: bring `revenue.zarr` up to date, computing only what no earlier run left."""

import logging
import queue
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from functools import partial
from pathlib import Path

from distributed import Future, KilledWorker

from drawsweep.errors import DamageError, DrawsweepError
from drawsweep.sweep import receipts
from drawsweep.sweep.cluster import open_workers
from drawsweep.sweep.folder import Folder
from drawsweep.sweep.plan import Batch, Plan
from drawsweep.sweep.progress import progress
from drawsweep.sweep.store import create_revenue_store
from drawsweep.sweep.task import Source, fill_batch, portable_settings

log = logging.getLogger(__name__)


def sweep(plan: Plan, folder: Folder, cores: int, before_publishing: Callable[[], None]) -> None:
    """The store is filled under another name, so `revenue.zarr` is only ever a finished one."""
    fingerprint = plan.config.fingerprint
    computed = 0
    if not receipts.is_whole(folder.revenue, fingerprint):
        store = folder.unfinished(plan.name).resolve()
        if not receipts.is_sound(store, receipts.LAYOUT, fingerprint):
            create_revenue_store(store, plan)
        missing = [b for b in plan.batches() if not receipts.is_sound(store, b.name, fingerprint)]
        if missing:
            computed = _fill(plan, folder, store, missing, cores)
        receipts.verify_whole(store, fingerprint, thorough=False)
        before_publishing()
        folder.publish(store, folder.revenue)
        for spare in folder.spare_stores():
            folder.discard(spare)
    log.info("Scenarios: %d computed, %d reused.", computed, plan.count - computed)


def _earlier_scenarios(stores: list[Path]) -> dict[str, Source]:
    found = {}
    for store in stores:
        fingerprint = receipts.fingerprint_of(store)
        if not receipts.is_sound(store, receipts.LAYOUT, fingerprint):
            continue
        for part in (path.stem for path in sorted((store / receipts.GROUP).glob("[0-9]*.json"))):
            try:
                receipt = receipts.verified(store, part, fingerprint, thorough=False)
            except DamageError as damage:
                log.info("%s; its scenarios will not be reused.", damage.fault)
                continue
            for place, key in enumerate(receipt["scenarios"]):
                found[key] = Source(store.resolve(), fingerprint, part, place)
    return found


def _fill(plan: Plan, folder: Folder, store: Path, batches: list[Batch], cores: int) -> int:
    others = [other for other in folder.spare_stores() if other.resolve() != store]
    earlier = _earlier_scenarios([*others, folder.revenue])
    settings, fingerprint = portable_settings(plan.config, folder), plan.config.fingerprint
    finished: queue.SimpleQueue[Future] = queue.SimpleQueue()
    sizes, computed = {}, 0
    with open_workers(plan.config.cluster, folder, cores, len(batches)) as workers:
        for batch in reversed(batches):  # the largest n first, so that workers finish together
            keys = {at: plan.key(index) for at, index in batch.scenarios(plan.impossible)}
            sources = {at: earlier[key] for at, key in keys.items() if key in earlier}
            arguments = store, settings, fingerprint, batch
            # In a partial, so that Dask does not search the arguments for tasks.
            future = workers.client.submit(
                partial(fill_batch, *arguments, sources), key=f"batch-{uuid.uuid4().hex}"
            )
            future.add_done_callback(finished.put)
            sizes[future] = len(keys)
        with progress("Scenarios", plan.count, plan.count - sum(sizes.values())) as advance:
            while sizes:
                workers.tend(len(sizes))
                try:
                    future = finished.get(timeout=1)
                    computed += _result(future)
                except queue.Empty:
                    continue
                except TimeoutError:  # its worker has gone since, and may need replacing first
                    finished.put(future)
                    continue
                advance(sizes.pop(future))
    return computed


def _result(future: Future) -> int:
    try:
        return future.result(timeout=2)
    except KilledWorker:
        raise DrawsweepError(
            "One batch keeps losing its worker. Give workers more memory or a longer walltime."
        ) from None
    except CancelledError:
        raise DrawsweepError("The Dask scheduler went away. Run again to resume.") from None
