"""A study's scenarios: what each holds, and how large and slow they are."""

import math
from functools import cache, cached_property
from itertools import islice, product
from typing import Any

import numpy as np

from drawsweep.auctions.catalogue import FOCUS
from drawsweep.auctions.lineup import Entry, Reach, lineup
from drawsweep.config.grid import Index
from drawsweep.config.study import Config
from drawsweep.errors import InputError
from drawsweep.market.describe import market_at
from drawsweep.market.market import Market
from drawsweep.market.variants import variants
from drawsweep.release import digest
from drawsweep.revenue.estimate import seconds
from drawsweep.revenue.scenario import Scenario, array_names, rows_in_a_block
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
        self.variants = variants(config.robustness)
        self._probed = probes = self._probes()
        bidders = self.axes["n"][config.scenarios.first[0] :]
        self._reach = Reach.of(map(self.market, probes), bidders, config.has_unit_prices)
        self.scale = self._reach.span[1]
        self.entries = lineup(config, self._reach)
        self.attributes = attributes(self.entries, self.axes, config.scenarios.has_modes)
        self.simulated = {
            entry.name
            for scenario in map(self.scenario, probes)
            for entry in self.entries
            if scenario.is_ever_simulated(entry)
        }
        self.arrays = array_names(self.entries, self.simulated)
        self.compared = self.entries[:-1]  # all but the ceiling
        self.block_rows = {e: rows_in_a_block(e, len(self.variants)) for e in self.entries}
        self.seconds = cache(lambda index: seconds(self.scenario(index)))
        self._check_size()

    @property
    def settings(self) -> set[str]:
        """The names of the grid's axes and the auctions' parameters."""
        return {*self.axes, *(name for entry in self.entries for name in entry.dimensions.values())}

    def entry(self, name: str) -> Entry:
        return self.arrays[name]

    def point(self, index: Index) -> dict[str, Any]:
        return self.config.scenarios.point(index)

    def market(self, index: Index) -> Market:
        point = self.point(index)
        return market_at(self.config.scenarios.models(point)[0], point)

    def scenario(self, index: Index) -> Scenario:
        point = self.point(index)
        markets = [market_at(model, point) for model in self.config.scenarios.models(point)]
        return Scenario(markets, self.variants, self.entries, self.config)

    @cached_property
    def possible(self) -> list[Index]:
        return list(self.config.scenarios)

    def spread(self, count: int) -> list[Index]:
        """Up to `count` scenarios from all over the grid, in order, with the first and the last."""
        inner = np.random.default_rng(0).permutation(np.arange(1, self.count - 1))
        places = np.unique([0, *inner[: max(count - 2, 0)], self.count - 1]).astype(int)
        return [self.possible[place] for place in places]

    def key(self, index: Index) -> str:
        """A hash of all that a scenario's numbers depend on, whatever grid it is in."""
        return digest(self._shared_key, self.point(index))

    @cached_property
    def _shared_key(self) -> str:
        # A default search follows the span of the whole grid's values.
        tried = [
            e.axes[p.name].tolist() for e in self.entries for p in e.parameters if p.kind == "price"
        ]
        settings = self.config.computation() | {"grid": None, "axes": None}
        return digest(settings, tried, sorted(self.simulated))

    @cached_property
    def is_rescored(self) -> bool:
        """Whether any chosen parameters are scored on fresh draws."""
        scenarios = map(self.scenario, self._probed if self.simulated else [])
        return any(each.is_ever_rescored(entry) for each in scenarios for entry in self.entries)

    def rows(self, entry: Entry, n: int) -> int:
        return entry.usable_rows(n, self._reach.is_unbounded)

    def blocks(self, n: int) -> int:
        """How many the auction with the most has."""
        return max(math.ceil(self.rows(e, n) / size) for e, size in self.block_rows.items())

    def array_shapes(self, n: int) -> dict[str, Index]:
        """The shape of each of a scenario's arrays."""
        return self._shapes({entry: self.rows(entry, n) for entry in self.entries})

    @cached_property
    def block_shapes(self) -> dict[str, Index]:
        return self._shapes(self.block_rows)

    def _shapes(self, rows: dict[Entry, int]) -> dict[str, Index]:
        return {
            name: (len(self.variants), *map(len, entry.with_rows(slice(rows[entry])).values()))
            for name, entry in self.arrays.items()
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
        return sum(math.prod(self.array_shapes(n)[FOCUS]) * m for n, m in self._by_n.items())

    @cached_property
    def bytes(self) -> int:
        """The size of the cubes before compression."""
        return sum(self.scenario_bytes(n) * count for n, count in self._by_n.items())

    @cached_property
    def core_seconds(self) -> float:
        return self.count * float(np.mean([self.seconds(index) for index in self.spread(12)]))

    def try_out_rules(self) -> None:
        for index in self.spread(2):
            self.scenario(index).try_out_rules()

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
