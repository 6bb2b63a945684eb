"""Cutting a study into parts. Each is one task, and owns whole chunks of the store.

A part is a batch of small scenarios, or a piece of a large one. The cuts must not depend on the
workers at hand, or a study could not resume elsewhere.
"""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

from drawsweep.config.grid import Index
from drawsweep.release import digest
from drawsweep.revenue.monte_carlo import share_sizes
from drawsweep.revenue.scenario import Piece
from drawsweep.study.plan import Plan

_BYTES_IN_A_PART = 2**23
_SECONDS_FOR_A_BATCH = 2
_SECONDS_FOR_A_PIECE = 4  # at least, since each piece of a simulation repeats its draws
_MOST_SECONDS = 60
_FEW_PARTS, _MANY_PARTS = 16, 128


class Cuts(NamedTuple):
    """How much a part holds."""

    scenarios: Index
    variants: int
    blocks: int
    shares: int  # of its draws, if each is a task of its own; or else 0


@dataclass(frozen=True)
class Batch:
    chunk: Index  # its place among the store's chunks
    region: tuple[range, ...]  # of the grid

    def scenarios(self, skipped: Container[Index] = ()) -> Iterator[tuple[Index, Index]]:
        """Each scenario's index in the batch, and in the grid."""
        in_batch = product(*(range(len(side)) for side in self.region))
        pairs = zip(in_batch, product(*self.region), strict=True)
        return ((at, index) for at, index in pairs if index not in skipped)

    def most_bidders(self, plan: Plan) -> int:
        return plan.axes["n"][self.region[0][-1]]


@dataclass(frozen=True)
class Part:
    batch: Batch
    piece: Piece
    place: Index  # of the piece, by variants and by blocks

    @property
    def name(self) -> str:
        return part_name(*self.batch.chunk, *self.place)


def part_name(*place: int) -> str:
    return ".".join(map(str, place))


@lru_cache(maxsize=1)
def cuts_of(plan: Plan) -> Cuts:
    n, variants, seconds = plan.axes["n"][-1], len(plan.variants), plan.seconds(plan.possible[-1])
    size, blocks = plan.scenario_bytes(n), plan.blocks(n)
    longest = min(max(plan.core_seconds / _FEW_PARTS, _SECONDS_FOR_A_PIECE), _MOST_SECONDS)
    if seconds <= longest and size <= _BYTES_IN_A_PART:
        return Cuts(_batch_shape(plan, seconds, size), variants, blocks, 0)

    # Shares repeat no work, so they come first. Then simulations, which draw every bid again for
    # each block, are cut by variants, and exact revenue by blocks, which makes fewer files.
    shares = len(share_sizes(plan.config.simulations)) if plan.simulated else 1
    shares = shares if seconds > longest else 1
    pieces = math.ceil(max(seconds / shares / longest, size / _BYTES_IN_A_PART))
    if plan.simulated:
        by_variants = min(pieces, variants)
        by_blocks = math.ceil(pieces / by_variants)
    else:
        by_blocks = min(pieces, blocks)
        by_variants = max(pieces // by_blocks, 1)
    each = math.ceil(variants / by_variants), math.ceil(blocks / by_blocks)
    return Cuts((1,) * len(plan.shape), *each, shares if shares > 1 else 0)


def _batch_shape(plan: Plan, seconds: float, size: int) -> Index:
    """Short tasks, unless that makes too few to share out or too many files."""
    count = min(_SECONDS_FOR_A_BATCH / seconds, plan.count / _FEW_PARTS)
    count = max(count, min(plan.count / _MANY_PARTS, _MOST_SECONDS / seconds))
    count = max(min(count, _BYTES_IN_A_PART / size), 1)
    shape = []
    for length in reversed(plan.shape):
        shape.append(math.ceil(length / math.ceil(length / int(count))))
        count /= shape[-1]
    return tuple(reversed(shape))


def layout_name(plan: Plan) -> str:
    """Plans with the same name write the same chunks."""
    return digest(plan.config.fingerprint, cuts_of(plan))


def batches(shape: Index, each: Index) -> list[Batch]:
    sides = [runs(length, step) for length, step in zip(shape, each, strict=True)]
    chunks = product(*(range(len(side)) for side in sides))
    return [Batch(*pair) for pair in zip(chunks, product(*sides), strict=True)]


def parts(plan: Plan) -> list[Part]:
    cuts = cuts_of(plan)
    blocks = {n: runs(plan.blocks(n), cuts.blocks) for n in plan.axes["n"]}
    return [
        Part(batch, Piece(variants, some_blocks), (i, j))
        for batch in batches(plan.shape, cuts.scenarios)
        for i, variants in enumerate(runs(len(plan.variants), cuts.variants))
        for j, some_blocks in enumerate(blocks[batch.most_bidders(plan)])
    ]


def runs(length: int, step: int) -> list[range]:
    return [range(start, min(start + step, length)) for start in range(0, length, step)]
