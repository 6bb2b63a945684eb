"""How a study's arrays are chunked, and which chunks each task of the sweep writes.

A chunk holds a region of the grid that has one n, some variants, and one block of the auction's
first parameter. Small scenarios share a chunk, and a large one has many. The chunks must not depend
on the workers at hand, or a study could not resume elsewhere.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from drawsweep.config.grid import Index
from drawsweep.release import digest
from drawsweep.revenue.scenario import Piece, share_sizes
from drawsweep.study.plan import Plan

_MOST_BYTES = 2**23  # of one scenario, in a task
_MOST_BYTES_IN_A_REGION = 3 * 2**23  # smaller chunks would each pay Zarr's milliseconds a call
_SHORT_SECONDS = 2
_SECONDS_WORTH_SPLITTING = 4  # at least, since each task of a simulation repeats its draws
_MOST_SECONDS = 60
FEW_TASKS, _MANY_TASKS = 16, 128

Region = tuple[range, ...]  # of the grid


class Chunking(NamedTuple):
    scenarios: Index  # the shape of a chunk's region
    variants: int  # in a chunk
    blocks: int  # that one task writes, each as a chunk of its own
    shares: int  # of a task's draws, if each is drawn by a task of its own; or else 0


@dataclass(frozen=True)
class Task:
    """The chunks, of every array, that one task writes and no other touches."""

    place: Index  # among the tasks: by region, by variants and by blocks
    region: Region
    piece: Piece

    @property
    def name(self) -> str:
        return task_name(self.place)


def task_name(place: Iterable[int]) -> str:
    """Which is also the name of its receipt."""
    return ".".join(map(str, place))


def tasks(plan: Plan) -> list[Task]:
    sizes = chunking(plan)
    blocks = [slices(plan.blocks(n), sizes.blocks) for n in plan.axes["n"]]
    return [
        Task((*place, i, j), region, Piece(variants, some_blocks))
        for place, region in regions(plan).items()
        for i, variants in enumerate(slices(len(plan.variants), sizes.variants))
        for j, some_blocks in enumerate(blocks[place[0]])
    ]


def regions(plan: Plan) -> dict[Index, Region]:
    """By their place among the chunks."""
    sides = list(map(slices, plan.shape, chunking(plan).scenarios))
    places = product(*(range(len(side)) for side in sides))
    return dict(zip(places, product(*sides), strict=True))


def scenarios_in(plan: Plan, region: Region) -> list[Index]:
    return [index for index in product(*region) if index not in plan.impossible]


def chunk_shapes(plan: Plan) -> dict[str, Index]:
    """Of each array."""
    sizes = chunking(plan)
    return {
        name: (*sizes.scenarios, sizes.variants, *shape[1:])
        for name, shape in plan.block_shapes.items()
    }


def layout_name(plan: Plan) -> str:
    """Plans with the same name write the same chunks."""
    return digest(plan.config.fingerprint, chunking(plan))


@lru_cache(maxsize=1)
def chunking(plan: Plan) -> Chunking:
    n, variants, seconds = plan.axes["n"][-1], len(plan.variants), plan.seconds(plan.possible[-1])
    size, blocks = plan.scenario_bytes(n), plan.blocks(n)
    longest = min(max(plan.core_seconds / FEW_TASKS, _SECONDS_WORTH_SPLITTING), _MOST_SECONDS)
    if seconds <= longest and size <= _MOST_BYTES:
        return Chunking(_region_shape(plan, seconds, size), variants, blocks, 0)

    # Shares repeat no work, so they come first. Then simulations, which draw every bid again for
    # each block, are split by variants, and exact revenue by blocks, which makes fewer files.
    shares = len(share_sizes(plan.config.simulations)) if plan.simulated else 1
    shares = shares if seconds > longest else 1
    count = math.ceil(max(seconds / shares / longest, size / _MOST_BYTES))
    if plan.simulated:
        by_variants = min(count, variants)
        by_blocks = math.ceil(count / by_variants)
    else:
        by_blocks = min(count, blocks)
        by_variants = max(count // by_blocks, 1)
    each = math.ceil(variants / by_variants), math.ceil(blocks / by_blocks)
    return Chunking((1,) * len(plan.shape), *each, shares if shares > 1 else 0)


def _region_shape(plan: Plan, seconds: float, size: int) -> Index:
    """Short tasks, unless that makes too few to share out or too many files."""
    count = min(_SHORT_SECONDS / seconds, plan.count / FEW_TASKS)
    count = max(count, min(plan.count / _MANY_TASKS, _MOST_SECONDS / seconds))
    count = max(min(count, _MOST_BYTES_IN_A_REGION / size), 1)
    shape = []
    for length in reversed(plan.shape[1:]):
        shape.append(math.ceil(length / math.ceil(length / int(count))))
        count /= shape[-1]
    return 1, *reversed(shape)


def slices(length: int, step: int) -> list[range]:
    return [range(start, min(start + step, length)) for start in range(0, length, step)]
