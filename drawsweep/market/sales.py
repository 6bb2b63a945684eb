"""Blocks of sales, as auction rules take them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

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

    @cached_property
    def sums_of_top(self) -> Floats:
        """Of the top bid, the top two, and so on."""
        return self.ranked.cumsum(axis=1)

    def __len__(self) -> int:
        return len(self.ranked)

    def bid(self, rank: int) -> Floats:
        """Each sale's bid of this rank, from 0 for the top. An absent one is −1."""
        return self.ranked[:, rank] if rank < self.n else np.full(len(self), -1.0)


def ranked_sales(bids: Floats, groups: Integers | None, factor: Floats | None) -> Sales:
    """From a row of bids for each sale, in any order, and the group of each."""
    if groups is None:
        return Sales(np.sort(bids, axis=1)[:, ::-1], None, factor)
    order = np.argsort(-bids, axis=1)
    return Sales(np.take_along_axis(bids, order, 1), np.take_along_axis(groups, order, 1), factor)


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
            values = market.with_factor(values, factor[:, None])
        groups = np.broadcast_to(np.repeat(np.arange(len(counts)), counts), values.shape)
        yield ranked_sales(values, None if market.is_alike else groups, factor)
