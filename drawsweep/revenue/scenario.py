"""What an engine is asked, and the arrays that it returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.lineup import Entry
from drawsweep.auctions.rule import Pricing
from drawsweep.config.study import Method
from drawsweep.market.market import Market
from drawsweep.market.variants import Variant
from drawsweep.release import digest

Cube = dict[str, Floats]  # each array runs over the variants, then over its auction's axes

_CELLS_IN_A_BLOCK = 2**20  # with all the variants
_PASSES_IN_A_BLOCK = 1024  # over the sales, if it is simulated
_PLACES_IN_A_BLOCK = 256  # so that a small n in a grid with a large one stores little padding


class Piece(NamedTuple):
    """Some of a scenario's variants, and some blocks of each auction's first axis."""

    variants: range
    blocks: range


@dataclass(frozen=True, eq=False)
class Scenario:
    """One market, the ways it may vary, and the auctions to try in it."""

    models: list[Market]  # the base, then the same under each of `robustness.models`
    variants: tuple[Variant, ...]
    entries: tuple[Entry, ...]
    method: Method

    @property
    def base(self) -> Market:
        return self.models[0]

    @cached_property
    def markets(self) -> list[Market]:
        """Under each variant, the base first."""
        return list(map(self.market, range(len(self.variants))))

    def market(self, variant: int) -> Market:
        return self.variants[variant].applied_to(self.models[self.variants[variant].model])

    def rows(self, entry: Entry) -> int:
        """The length of its first axis, without the lottery sizes that are too large here."""
        return entry.usable_rows(self.base.n, bool(self.base.turnout.poisson))

    def axes(self, entry: Entry) -> Axes:
        return entry.with_rows(slice(self.rows(entry)))

    @property
    def whole(self) -> Piece:
        return Piece(range(len(self.variants)), range(max(map(self.rows, self.entries))))

    def is_simulated(self, entry: Entry, market: Market) -> bool:
        return self.method.engine == "monte_carlo" or not entry.auction.is_exact(market, self.base)

    def is_ever_simulated(self, entry: Entry) -> bool:
        return any(self.is_simulated(entry, market) for market in self._kinds_of_market)

    def is_rescored(self, entry: Entry, market: Market) -> bool:
        """The best of many noisy cells is the luckiest too, so its revenue is simulated again.

        `engine: monte_carlo` keeps the paper's method for the paper's auctions, if they are exact.
        """
        is_noisy = bool(entry.axes) and self.is_simulated(entry, market)
        return is_noisy and (entry.is_added or not entry.auction.is_exact(market, self.base))

    def is_ever_rescored(self, entry: Entry) -> bool:
        return any(self.is_rescored(entry, market) for market in self._kinds_of_market)

    @property
    def _kinds_of_market(self) -> list[Market]:
        """One variant stands for all those that only move a mode."""
        return [*self.models, self.market(min(1, len(self.variants) - 1))]

    def try_out_rules(self) -> None:
        for entry, market in product(self.entries, self.models):
            entry.auction.try_out(market, self.axes(entry))

    def rule(
        self, entry: Entry, parameters: dict[str, Any], market: Market | None = None
    ) -> Pricing:
        return entry.auction.rule(market or self.base, self.base, **parameters)

    @cached_property
    def seed(self) -> int:
        """Depends on the market alone, and not on its place in a grid."""
        values = self.base.values
        shape = values.smooth_survival(np.linspace(*values.span, 33)).round(9).tolist()
        facts = self.method.seed, self.base.n, values.span, shape, [*values.atoms().items()]
        return int(digest(*facts), 16)


def rows_in_a_block(entry: Entry, variants: int) -> int:
    """How many points of an auction's first axis are computed, stored and searched together.

    An average over a common factor adapts to the rows that it is given, so this must not depend on
    the grid. Evidence builds up along its axis, which therefore stays whole.
    """
    rows, *others = [len(points) for points in entry.axes.values()] or [1]
    if rows == 1 or entry.auction.evidence:
        return rows
    one, two = (entry.auction.simulated_rows(entry.with_rows(slice(count))) for count in (1, 2))
    most = min(
        rows,
        _CELLS_IN_A_BLOCK // (variants * math.prod(others)),
        _PASSES_IN_A_BLOCK // (two - one) if two > one else rows,
        _PLACES_IN_A_BLOCK if entry.parameters[0].kind == "places" else rows,
    )
    return max(int(most), 1)


def rows_of(blocks: range, size: int, rows: int) -> range:
    """The rows in these blocks of an axis. There are none past its end."""
    return range(rows)[blocks.start * size : blocks.stop * size]


def array_names(entries: Iterable[Entry], simulated: set[str]) -> dict[str, Entry]:
    """Each array of a cube, with the auction whose axes it has."""
    return {
        name: entry
        for entry in entries
        for name in (
            entry.name,
            *(f"{entry.name}_{kind}" for kind in entry.auction.evidence),
            *[f"{entry.name}_se"] * (entry.name in simulated),
        )
    }
