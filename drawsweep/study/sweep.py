"""The sweep: bring `revenue.zarr` up to date, computing only what no earlier run left."""

import logging
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from distributed import Client, Future

from drawsweep.config.grid import Index
from drawsweep.files import remove_partials
from drawsweep.release import digest
from drawsweep.store import receipts
from drawsweep.store.folder import Folder
from drawsweep.study.client import StudyClient, open_client
from drawsweep.study.compute import compute_chunks, draw_share, without_source
from drawsweep.study.plan import Plan
from drawsweep.study.reuse import Earlier, Sources
from drawsweep.study.tasks import Task, chunk_shapes, chunking, layout_name, tasks

log = logging.getLogger(__name__)

_BYTES_COPIED_IN_A_SECOND = 2e8


def write_revenue(
    plan: Plan,
    folder: Folder,
    cores: int,
    client: Client | None = None,
    force: bool = False,
    before_publishing: Callable[[], None] = lambda: None,
) -> None:
    """The store is filled under another name, so `revenue.zarr` is only ever a finished one.

    With `force`, nothing is reused.
    """
    fingerprint, computed = plan.config.fingerprint, {}
    if force or not receipts.is_whole(folder.revenue, fingerprint):
        store, every = folder.unfinished(layout_name(plan)).resolve(), tasks(plan)
        if force or not receipts.is_sound(store, receipts.LAYOUT, fingerprint):
            folder.discard(store)
            _create(store, plan, every)
        if force:
            shutil.rmtree(folder.shares, ignore_errors=True)
        done = {n for n in receipts.names(store) if receipts.is_sound(store, n, fingerprint)}
        others = [other for other in folder.spare_stores() if other.resolve() != store]
        earlier = Earlier([] if force else [*others, folder.revenue])
        # The largest n first, so that workers finish together.
        left = {t: earlier.sources(plan, t) for t in reversed(every) if t.name not in done}
        if left:
            with open_client(plan, folder, cores, _seconds(plan, left, len(every)), client) as dask:
                computed = _compute(dask, plan, folder, store, left, len(every) - len(left))
        for name in (receipts.LAYOUT, *(task.name for task in every)):
            receipts.awaited(store, name, fingerprint)
        remove_partials(store.rglob("*.partial"))
        before_publishing()
        folder.publish(store, folder.revenue)
    for spare in folder.spare_stores():
        folder.discard(spare)
    shutil.rmtree(folder.shares, ignore_errors=True)
    log.info("%s", _summary(plan, computed))


def _create(store: Path, plan: Plan, every: list[Task]) -> None:
    from drawsweep.store.datasets import write_store  # a resumed sweep need not load xarray
    from drawsweep.study.cube import empty_cube

    names, sizes = [task.name for task in every], chunking(plan)._asdict()
    write_store(store, empty_cube(plan), chunks=chunk_shapes(plan), parts=names, chunking=sizes)


def _compute(
    client: StudyClient,
    plan: Plan,
    folder: Folder,
    store: Path,
    left: dict[Task, Sources],
    done: int,
) -> dict[Index, set[str]]:
    """Returns the auctions that were computed in each scenario."""
    count = chunking(plan).shares
    drawn = {t.place: _shares_folder(plan, folder, t, sources) for t, sources in left.items()}

    def submitted() -> Iterator[Future]:
        for task, sources in left.items():
            shares, after = drawn[task.place], []
            for share in range(count if shares else 0):
                arguments = task, sources, shares, share
                after.append(
                    client.submit("simulate", (*task.place, share), draw_share, *arguments)
                )
                yield after[-1]
            yield client.submit(
                "sweep", task.place, compute_chunks, store, task, sources, shares, *after
            )

    computed: dict[Index, set[str]] = {}
    total = done + len(left) + count * sum(map(bool, drawn.values()))
    for place, found in client.completed("Tasks of the sweep", submitted(), total, done):
        for index, names in (found or {}).items():
            computed.setdefault(index, set()).update(names)
        if shares := drawn.get(place):
            shutil.rmtree(shares, ignore_errors=True)
    return computed


def _shares_folder(plan: Plan, folder: Folder, task: Task, sources: Sources) -> Path | None:
    """If the task's draws are shared out. It has one scenario then, and the name suits any grid."""
    if not chunking(plan).shares or not sources:
        return None
    ((index, found),), n = sources.items(), plan.axes["n"][task.place[0]]
    keys = [plan.auction_key(a, n) for a in without_source(plan, found) if a.name in plan.simulated]
    name = digest(plan.scenario_key(index), keys, [[side.start, side.stop] for side in task.piece])
    return folder.shares.resolve() / name if keys else None


def _seconds(plan: Plan, left: dict[Task, Sources], total: int) -> float:
    """At most, on one core."""
    new = sum(any(without_source(plan, found) for found in each.values()) for each in left.values())
    return (plan.core_seconds * new + plan.bytes * len(left) / _BYTES_COPIED_IN_A_SECOND) / total


def _summary(plan: Plan, computed: dict[Index, set[str]]) -> str:
    text = f"Scenarios: {len(computed)} computed, {plan.count - len(computed)} reused."
    names = set().union(*computed.values())
    if 0 < len(names) < len(plan.alternatives):
        text += f" Only {', '.join(sorted(names))} had to be computed."
    return text
