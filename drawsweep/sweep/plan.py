"""A study's grid, cut into batches: each is one Dask task and owns whole chunks of the store."""

import math
from collections.abc import Container, Iterator
from dataclasses import dataclass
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
from drawsweep.revenue.scenario import Scenario, array_names
from drawsweep.sweep.labels import attributes

MOST_CELLS = 100_000_000_000
MOST_CELLS_IN_A_SCENARIO = 50_000_000

_BYTES_IN_A_BATCH = 2**23
_MOST_PROBES = 200  # on each axis, and among the corners


@dataclass(frozen=True)
class Batch:
    chunk: Index  # its place among the store's chunks
    region: tuple[slice, ...]  # of the grid

    @property
    def name(self) -> str:
        return ".".join(map(str, self.chunk))

    @property
    def shape(self) -> Index:
        return tuple(part.stop - part.start for part in self.region)

    def scenarios(self, skipped: Container[Index] = ()) -> Iterator[tuple[Index, Index]]:
        """Each scenario's index in the batch, and in the grid."""
        in_grid = product(*(range(part.start, part.stop) for part in self.region))
        pairs = zip(product(*map(range, self.shape)), in_grid, strict=True)
        return ((at, index) for at, index in pairs if index not in skipped)


class Plan:
    """Refuses a grid past the limits without building it."""

    def __init__(self, config: Config) -> None:
        self.config, self.axes, self.shape = config, config.axes, config.scenarios.shape
        self.impossible = config.scenarios.impossible
        self.count = math.prod(self.shape) - len(self.impossible)
        self.variants = variants(config.robustness)
        probes = self._probes()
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
        self._seconds = cache(lambda index: seconds(self.scenario(index)))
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

    def array_shapes(self, n: int) -> dict[str, Index]:
        """The shape of each of a scenario's arrays."""
        shapes = {}
        for entry in self.entries:
            axes = entry.with_rows(slice(entry.usable_rows(n, self._reach.is_unbounded)))
            shapes[entry] = (len(self.variants), *map(len, axes.values()))
        return {name: shapes[entry] for name, entry in self.arrays.items()}

    def _bytes(self, n: int) -> int:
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
        return sum(self._bytes(n) * count for n, count in self._by_n.items())

    @property
    def core_seconds(self) -> float:
        return self.count * float(np.mean([self._seconds(index) for index in self.spread(12)]))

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

    @cached_property
    def batch_shape(self) -> Index:
        """Tasks of about two seconds, unless that makes too few to share out or too many files.

        It must not depend on the workers at hand, or a study could not resume elsewhere.
        """
        longest = self._seconds(self.possible[-1])
        size = min(2 / longest, self.count / 16)
        size = max(size, min(self.count / 128, 60 / longest))
        size = max(min(size, _BYTES_IN_A_BATCH / self._bytes(self.axes["n"][-1])), 1)
        shape = []
        for length in reversed(self.shape):
            shape.append(math.ceil(length / math.ceil(length / int(size))))
            size /= shape[-1]
        return tuple(reversed(shape))

    @property
    def name(self) -> str:
        """Plans with the same name write the same chunks."""
        return digest(self.config.fingerprint, self.batch_shape)

    def batches(self) -> list[Batch]:
        cuts = [
            [slice(start, min(start + step, length)) for start in range(0, length, step)]
            for length, step in zip(self.shape, self.batch_shape, strict=True)
        ]
        chunks = product(*(range(len(parts)) for parts in cuts))
        return [Batch(*pair) for pair in zip(chunks, product(*cuts), strict=True)]

    def _check_size(self) -> None:
        if (largest := self._bytes(self.axes["n"][-1]) // 8) > MOST_CELLS_IN_A_SCENARIO:
            raise InputError(
                f"search: a scenario with n = {self.axes['n'][-1]} has {largest:,} cells, over "
                f"the limit of {MOST_CELLS_IN_A_SCENARIO:,}. Try fewer parameters or variants."
            )
        if self.cells > MOST_CELLS:
            raise InputError(
                f"grid: {self.cells:.3g} Draw cells are over the limit of {MOST_CELLS:.0e}. "
                "Use fewer scenarios, k or c, or split the study."
            )
