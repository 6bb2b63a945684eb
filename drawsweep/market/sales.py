"""Blocks of sales, as auction rules take them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.market.market import Market

_VALUES_IN_A_BLOCK = 2**18


@dataclass(frozen=True)
class Sales:
    """Sales that each have the same number of bids."""

    ranked: Floats  # a row for each, in descending order
    group: Integers | None = None  # of each bid, as a place among the market's groups
    factor: Floats | None = None  # of each sale

    @property
    def n(self) -> int:
        return self.ranked.shape[1]

    @property
    def by_rank(self) -> Floats:
        """A row for each rank, in the one layout that kernels are compiled for."""
        return np.ascontiguousarray(self.ranked.T)

    def __len__(self) -> int:
        return len(self.ranked)

    def bid(self, rank: int) -> Floats:
        """Each sale's bid of this rank, from 0 for the top. An absent one is −1."""
        return self.ranked[:, rank] if rank < self.n else np.full(len(self), -1.0)


def block_sizes(
    market: Market, rng: np.random.Generator, count: int, most: int, most_values: int
) -> Iterator[tuple[int, tuple[int, ...]]]:
    """How many of `count` sales each block has, and how many bidders of each group come to them."""
    chances, attendance = zip(*market.attendance, strict=True)
    shares = rng.multinomial(count, chances).tolist() if len(chances) > 1 else [count]
    for share, counts in zip(shares, attendance, strict=True):
        block = min(max(most_values // max(sum(counts), 1), 1), most)
        for done in range(0, share, block):
            yield min(block, share - done), counts


def sample_sales(market: Market, rng: np.random.Generator, count: int) -> Iterator[Sales]:
    """Plainly, from the distributions' own samplers. The engines share nothing with this."""
    for size, counts in block_sizes(market, rng, count, count, _VALUES_IN_A_BLOCK):
        pairs = zip(market.groups, counts, strict=True)
        values = np.hstack([group.values.sample(rng, (size, m)) for group, m in pairs])
        factor = market.common.sample(rng, size) if market.common else None
        if factor is not None:
            values *= factor[:, None]
        if market.is_alike:
            yield Sales(np.sort(values, axis=1)[:, ::-1], None, factor)
        else:
            order = np.argsort(-values, axis=1)
            group = np.repeat(np.arange(len(counts)), counts)[order]
            yield Sales(np.take_along_axis(values, order, axis=1), group, factor)
