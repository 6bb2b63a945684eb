"""A study's scenarios: what each holds, and how large and slow they are."""

import math
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from drawsweep.auctions.alternatives import Alternative, SearchRange, alternatives_of, top_price
from drawsweep.auctions.catalogue import DRAW
from drawsweep.config.grid import Index
from drawsweep.config.study import Config
from drawsweep.errors import InputError
from drawsweep.market.market import Market, market_at
from drawsweep.market.variants import variants
from drawsweep.release import digest
from drawsweep.revenue.duration import seconds
from drawsweep.revenue.scenario import Scenario, array_names, rows_in_a_block, simulated_in
from drawsweep.study.labels import attributes

MOST_CELLS = 100_000_000_000
MOST_CELLS_IN_A_BLOCK = 50_000_000  # choosing parameters needs one with all of its variants

_MOST_PROBES = 200  # on each axis, and among the corners


class Plan:
    """Refuses a grid past the limits without building it."""

    def __init__(self, config: Config) -> None:
        self.config, self.axes, self.shape = config, config.axes, config.scenarios.shape
        self.impossible = config.scenarios.impossible
        self.count = math.prod(self.shape) - len(self.impossible)
        self.variants = variants(config.robustness, config.lowest_wins)
        probes = self._probes()
        bidders = self.axes["n"][config.scenarios.first[0] :]
        self._range = SearchRange.of(map(self.market, probes), bidders, config.has_unit_prices)
        self.scale = self._range.span[1]
        self.alternatives = alternatives_of(config, self._range, config.has_entry)
        self._top_price = top_price(self.alternatives)
        self.attributes = attributes(self.alternatives, self.axes, config.scenarios.has_modes)
        # Who is unlike whom can change with n, as when all of a few bidders are known to be high.
        largest = [(self.shape[0] - 1, *index[1:]) for index in probes]
        self._probed = sorted({*probes, *largest} - set(self.impossible))
        self.simulated = simulated_in(map(self.scenario, self._probed))
        self.arrays = array_names(self.alternatives, self.simulated)
        self.compared = self.alternatives[:-1]  # all but the ceiling
        self.block_rows = {a: rows_in_a_block(a, len(self.variants)) for a in self.alternatives}
        self.seconds = cache(lambda index: seconds(self.scenario(index)))
        self.auction_key = cache(self._auction_key)
        self._check_size()

    @property
    def settings(self) -> set[str]:
        """The names of the grid's axes and the auctions' parameters."""
        return {
            *self.axes,
            *(
                name
                for alternative in self.alternatives
                for name in alternative.dimensions.values()
            ),
        }

    def alternative(self, name: str) -> Alternative:
        return self.arrays[name]

    def arrays_of(self, auction: str) -> list[str]:
        return [name for name, alternative in self.arrays.items() if alternative.name == auction]

    def cube_shape(self, alternative: Alternative) -> Index:
        """Of each of the auction's arrays, over the whole grid."""
        return *self.shape, len(self.variants), *map(len, alternative.axes.values())

    def point(self, index: Index) -> dict[str, Any]:
        return self.config.scenarios.point(index)

    def market(self, index: Index) -> Market:
        point = self.point(index)
        return market_at(self.config.scenarios.models(point)[0], point)

    def scenario(self, index: Index, alternatives: Sequence[Alternative] = ()) -> Scenario:
        """With only these auctions, if any are given."""
        point = self.point(index)
        markets = [market_at(model, point) for model in self.config.scenarios.models(point)]
        compared = tuple(alternatives) or self.alternatives
        weight, cheats = self.surplus_weight(index), self.config.robustness.cheats
        cheats = cheats.at(point) if cheats else None
        return Scenario(
            markets, self.variants, compared, self.config, weight, cheats, self._top_price
        )

    def surplus_weight(self, index: Index) -> float:
        given = self.config.surplus_weight
        return self.point(index)[given] if isinstance(given, str) else given

    @cached_property
    def possible(self) -> list[Index]:
        return list(self.config.scenarios)

    def spread(self, count: int) -> list[Index]:
        """Up to `count` scenarios from all over the grid, in order, with the first and the last."""
        inner = np.random.default_rng(0).permutation(np.arange(1, self.count - 1))
        places = np.unique([0, *inner[: max(count - 2, 0)], self.count - 1]).astype(int)
        return [self.possible[place] for place in places]

    def scenario_key(self, index: Index) -> str:
        """A hash of all that every auction's numbers depend on there, whatever grid it is in."""
        return digest(self._shared_key, self.point(index))

    @cached_property
    def _shared_key(self) -> str:
        elsewhere = ("grid", "axes", "search", "auctions", "simulations", "seed")
        return digest(self.config.computation() | dict.fromkeys(elsewhere))

    def _auction_key(self, alternative: Alternative, n: int) -> str:
        """A hash of all else that an auction's numbers depend on, whichever others are compared."""
        added = [each for each in self.alternatives if each.is_added]
        rule = (
            self.config.auctions[added.index(alternative)].identity()["rule"]
            if alternative.is_added
            else ""
        )
        tried = {
            p: axis.tolist()
            for p, axis in alternative.with_rows(slice(self.rows(alternative, n))).items()
        }
        draws = [self.config.simulations, self.config.seed] * (alternative.name in self.simulated)
        pivot = [self._top_price] * alternative.lowest_wins  # another auction's price may move it
        return digest(self.arrays_of(alternative.name), rule, list(tried.items()), draws, *pivot)

    @cached_property
    def is_rescored(self) -> bool:
        """Whether any chosen parameters are scored on fresh draws."""
        scenarios = map(self.scenario, self._probed if self.simulated else [])
        return any(
            each.is_ever_rescored(alternative)
            for each in scenarios
            for alternative in self.alternatives
        )

    def rows(self, alternative: Alternative, n: int) -> int:
        return alternative.usable_rows(n, self._range.is_unbounded)

    def blocks(self, n: int) -> int:
        """How many the auction with the most has."""
        return max(math.ceil(self.rows(a, n) / size) for a, size in self.block_rows.items())

    def array_shapes(self, n: int) -> dict[str, Index]:
        """The shape of each of a scenario's arrays."""
        return self._shapes(
            {alternative: self.rows(alternative, n) for alternative in self.alternatives}
        )

    @cached_property
    def block_shapes(self) -> dict[str, Index]:
        return self._shapes(self.block_rows)

    def _shapes(self, rows: dict[Alternative, int]) -> dict[str, Index]:
        return {
            name: (
                len(self.variants),
                *map(len, alternative.with_rows(slice(rows[alternative])).values()),
            )
            for name, alternative in self.arrays.items()
        }

    def scenario_bytes(self, n: int) -> int:
        return 8 * sum(map(math.prod, self.array_shapes(n).values()))

    @cached_property
    def _by_n(self) -> dict[int, int]:
        """How many scenarios each n has."""
        counts = dict.fromkeys(self.axes["n"], math.prod(self.shape[1:]))
        for index in self.impossible:
            counts[self.axes["n"][index[0]]] -= 1
        return counts

    @cached_property
    def cells(self) -> int:
        """Draw's."""
        return sum(math.prod(self.array_shapes(n)[DRAW]) * m for n, m in self._by_n.items())

    @cached_property
    def bytes(self) -> int:
        """The size of the cubes before compression."""
        return sum(self.scenario_bytes(n) * count for n, count in self._by_n.items())

    @cached_property
    def core_seconds(self) -> float:
        return self.count * float(np.mean([self.seconds(index) for index in self.spread(12)]))

    def check(self) -> None:
        for index in self.spread(2):
            self.scenario(index).check()

    def _probes(self) -> list[Index]:
        """Scenarios that show the extremes of the model: its corners, and each axis's values."""
        scenarios = self.config.scenarios
        if not scenarios.named and (self.config.has_unit_prices or not scenarios.has_modes):
            return [scenarios.first]
        every = np.array(self.possible)
        corners = islice(product(*({0, length - 1} for length in self.shape)), _MOST_PROBES)
        places = [np.abs(every - corner).sum(axis=1).argmin() for corner in corners]
        for name in scenarios.named:
            firsts = np.unique(every[:, list(self.axes).index(name)], return_index=True)[1]
            places += list(firsts[:: 1 + len(firsts) // _MOST_PROBES])
        return [self.possible[place] for place in sorted(set(places))]

    def _check_size(self) -> None:
        for name, shape in self.block_shapes.items():
            if (cells := math.prod(shape)) > MOST_CELLS_IN_A_BLOCK:
                raise InputError(
                    f"search: {name} has {cells:,} cells that cannot be split, over the limit of "
                    f"{MOST_CELLS_IN_A_BLOCK:,}. Try fewer prices or variants."
                )
        if self.cells > MOST_CELLS:
            raise InputError(
                f"grid: {self.cells:.3g} Draw cells are over the limit of {MOST_CELLS:.0e}. "
                "Use fewer scenarios, k or c, or split the study."
            )
