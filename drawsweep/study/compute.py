"""What a worker does in a sweep: write one task's chunks, or draw one share of its simulations."""

import io
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from drawsweep.auctions.alternatives import Alternative
from drawsweep.config.grid import Index
from drawsweep.errors import DamageError
from drawsweep.files import write_whole
from drawsweep.revenue.cube import Sums, compute, share_of_piece
from drawsweep.revenue.scenario import Cube
from drawsweep.store import receipts
from drawsweep.study.plan import Plan
from drawsweep.study.reuse import Source, Sources
from drawsweep.study.store import Cubes, empty_chunks, insert, write_chunks
from drawsweep.study.tasks import Task, chunking


def compute_chunks(
    plan: Plan, store: Path, task: Task, sources: Sources, shares: Path | None, *after: None
) -> dict[Index, set[str]]:
    """Returns the auctions that were computed in each scenario, and not copied from a source.

    `shares` is the folder that the tasks in `after` have drawn into, for auctions with no source.
    """
    receipts.awaited(store, receipts.LAYOUT, plan.config.fingerprint)
    chunks, computed = empty_chunks(plan, task), {}
    copied = _copy(plan, task, sources, chunks)
    for index, found in sources.items():
        if alternatives := [
            alternative
            for alternative in plan.alternatives
            if (index, alternative.name) not in copied
        ]:
            is_drawn = alternatives == without_source(plan, found)
            sums = _read_shares(plan, shares) if shares and is_drawn else None
            cube = compute(plan.scenario(index, alternatives), plan.simulated, task.piece, sums)
            insert(cube, chunks, task.region, index)
            computed[index] = {alternative.name for alternative in alternatives}
    write_chunks(store, plan, task, chunks)
    return computed


def draw_share(plan: Plan, task: Task, sources: Sources, shares: Path, share: int) -> None:
    """Its sums go to disk, so that a killed run can resume within one long simulation."""
    if receipts.is_sound(shares, str(share), shares.name):
        return
    ((index, found),) = sources.items()
    sums = share_of_piece(plan.scenario(index, without_source(plan, found)), task.piece, share)
    np.savez(content := io.BytesIO(), *sums)
    write_whole(shares / f"{share}.npz", content.getvalue())
    receipts.issue(shares, str(share), shares.name, [f"{share}.npz"])


def without_source(plan: Plan, found: dict[str, Source]) -> list[Alternative]:
    return [alternative for alternative in plan.alternatives if alternative.name not in found]


def _copy(plan: Plan, task: Task, sources: Sources, chunks: Cube) -> set[tuple[Index, str]]:
    """Returns each scenario and auction that was copied: all but those whose source is damaged."""
    n, opened, copied = plan.axes["n"][task.place[0]], cache(Cubes), set()
    for index, found in sources.items():
        for name, source in found.items():
            with suppress(DamageError):
                cubes, names = opened(source.store, source.fingerprint), plan.arrays_of(name)
                cube = cubes.read(plan, source.index, n, task.piece, names)
                insert(cube, chunks, task.region, index)
                copied.add((index, name))
    return copied


def _read_shares(plan: Plan, shares: Path) -> Iterator[Sums]:
    for share in range(chunking(plan).shares):
        receipt = receipts.awaited(shares, str(share), shares.name)
        yield list(np.load(io.BytesIO(receipts.content(shares, receipt, f"{share}.npz"))).values())
