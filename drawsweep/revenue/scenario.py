"""What an engine is asked, and the arrays that it returns."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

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

    def axes(self, entry: Entry) -> Axes:
        """Without the lottery sizes that are too large here."""
        return entry.with_rows(
            slice(entry.usable_rows(self.base.n, bool(self.base.turnout.poisson)))
        )

    def is_simulated(self, entry: Entry, market: Market) -> bool:
        return self.method.engine == "monte_carlo" or not entry.auction.is_exact(market, self.base)

    def is_ever_simulated(self, entry: Entry) -> bool:
        # One variant stands for all those that only move a mode.
        markets = [*self.models, self.market(min(1, len(self.variants) - 1))]
        return any(self.is_simulated(entry, market) for market in markets)

    def try_out_rules(self) -> None:
        for entry, market in product(self.entries, self.models):
            entry.auction.try_out(market, self.axes(entry))

    def simulated_variants(self, entry: Entry) -> list[int]:
        return [i for i, market in enumerate(self.markets) if self.is_simulated(entry, market)]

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
