"""What the rest of drawsweep may ask of an auction. docs/architecture.md says how to add one.

An auction names its parameters and its rule, and can then be simulated. With `expected` it is exact
among a known number of bidders. It need know nothing of turnout, the common factor, entry, the
seller's own value or procurement, which `revenue.evaluate` wraps around it.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.rule import Rule, measured
from drawsweep.config.support import ENGINES, Engines
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import Measures
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.bidders import Bidders

Axes = Mapping[str, Any]  # from each parameter that is searched to an array of its points


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    kind: Literal["places", "price", "number"] = "price"  # places in a lottery must come first
    has_default: bool = False  # if not, it is searched unasked: a price over the values' span
    is_limit: bool = False  # a price below which no bid wins
    adds_to: str = ""  # for a multiple of some bid, the price that it is added to
    mirrors: str = ""  # for one end of an interval, the other, which it becomes in procurement
    steps: int = 100
    tries_atoms: bool = False  # the best price often sits exactly on a point mass
    steps_for_groups: int | None = None  # fewer, if each price is costly among unlike bidders


class Cells(NamedTuple):
    """The parameters at which a formula is wanted: each lottery size with each point.

    A point has all the prices and numbers, whose arrays run side by side, in any order.
    """

    prices: dict[str, Floats]  # every amount of money that the formula depends on
    numbers: dict[str, Floats] = {}  # noqa: RUF012
    places: Integers | None = None  # ascending

    @property
    def shape(self) -> tuple[int, ...]:
        arrays = [*self.prices.values(), *self.numbers.values()]
        points = arrays[0].shape[-1] if arrays else 1
        return (points,) if self.places is None else (len(self.places), points)


Formula = Callable[[Any, Cells, Measures], Floats]  # as `Auction.expected` is


class Term(NamedTuple):
    formula: Formula
    cells: Cells


class Tally(Protocol):
    """Running sums of one simulated measure, for every cell of a search."""

    def add(self, sales: Sales) -> None: ...

    def sums(self) -> Floats:
        """The amount and its square, along the first axis."""


class Verdict(NamedTuple):
    """Whether a bidder can gain nothing in one way: by a misreport, or by false names."""

    holds: bool | None  # None if it cannot be told
    why: str


class Lottery(NamedTuple):
    """A way in which the lowest value present can win, which decides who enters once informed.

    If so many `bidders` come, and every value is from `low` up to but not including `high`, they
    all draw lots and the winner pays `low`. With one bidder it is a sale to one who is alone.
    """

    bidders: Any  # or `SEVERAL`; 0 in the cells that have no such lottery
    low: Any
    high: Any = np.inf


SEVERAL = -1  # any number of bidders from 2 up


class Effort(NamedTuple):
    """Roughly, for the estimate of run time and the size of chunks."""

    passes: float  # that a tally makes over the sales
    microseconds: float = 0.05  # for an exact cell, among a known number of uniform values


class Auction:
    key: str  # in a config
    label: str
    meaning: str  # completes "the expected revenue of …"
    rule_class: Any  # takes the parameters by name
    parameters: tuple[Parameter, ...] = ()
    further_options: tuple[Parameter, ...] = ()  # that `clear` takes
    needs_one_of: tuple[tuple[str, ...], ...] | None = None  # in `clear`, if not every parameter
    needs_values = False  # whether deciding a sale needs the bidders' distribution
    # Whether its only parameter is a price, and `expected` takes any kind of `Bidders`. Informed
    # entry is then solved for all its prices at once.
    has_one_price = False
    assumes_sincere_bids = True  # False if its revenue is that of an equilibrium in other bids
    why_unsolved = ""  # why a cell's revenue may be NaN

    @property
    def engines(self) -> Engines:
        return ENGINES.get(self.key, Engines())

    def rule(self, market: Market, **parameters: Any) -> Rule:
        """What a sale in this market comes to, given the bidders' values."""
        return self.rule_class(**parameters)

    def from_options(self, **options: Any) -> Rule:
        """The rule for real bids."""
        return self.rule_class(**options)

    def verdict(self, markets: list[Market]) -> Verdict | None:
        """Whether sincere bidding is best. None has it searched for profitable lies."""
        return Verdict(True, "Bidding one's value is a dominant strategy.")

    def expected(self, bidders: "Bidders", cells: Cells, measures: Measures) -> Floats:
        """Among one or more bidders. The measures are the first axis, and `cells.shape` follows."""
        raise NotImplementedError(f"{self.key} is listed as exact, but has no method `expected`")

    def terms(self, market: Market, axes: Axes) -> list[Term]:
        """Which add up to its measures. Here an auction may set prices that are no parameters."""
        return [Term(self.expected, cells_of(self.parameters, axes))]

    def lotteries_of_all(self, market: Market, **axes: Any) -> Iterator[Lottery]:
        """Every way in which a bidder can gain whose value is above no rival's, for informed entry.

        The parameters come shaped to broadcast against each other, and so may each field.
        """
        raise NotImplementedError(f"{self.key} is listed as exact under informed entry")

    def tally(self, market: Market, axes: Axes, measure: int) -> Tally:
        """Cell by cell. An auction that can update all of its prices in one pass does better."""
        rules = [self.rule(market, **cell) for cell in each_cell(axes)]
        return CellByCell(rules, shape_of(axes), measure, market.seller_value)

    def effort(self, axes: Axes) -> Effort:
        return Effort(passes=3 * math.prod(shape_of(axes)))

    def most_places(self, n: int, axes: Axes) -> int:
        return n - 1


def options_of(auction: Auction) -> tuple[Parameter, ...]:
    """What `clear` takes."""
    return *auction.parameters, *auction.further_options


def check_options(auction: Auction, given: set[str]) -> None:
    needed = auction.needs_one_of
    if needed is None:
        needed = tuple((each.name,) for each in auction.parameters if not each.has_default)
    for names in needed:
        if not given & set(names):
            flags = " or ".join(f"--{flag(name)}" for name in names)
            raise InputError(f"--auction {flag(auction.key)} needs {flags}. Give it once.")


def flag(name: str) -> str:
    return name.replace("_", "-")


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(map(len, axes.values()))


def rows_beside(axes: Axes, price: str) -> int:
    """How many cells share each point of this price."""
    return math.prod(len(points) for name, points in axes.items() if name != price)


def with_rows(axes: Axes, rows: slice) -> Axes:
    """The axes, with only these points of the first."""
    return {name: points if i else points[rows] for i, (name, points) in enumerate(axes.items())}


def at_cell(parameters: Mapping[str, Any]) -> Axes:
    """The axes that hold just this cell."""
    return {name: np.array([value]) for name, value in parameters.items()}


def apart(axes: Axes) -> Axes:
    """Each along a dimension of its own, so that they broadcast to the cells."""
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def each_cell(axes: Axes) -> list[dict[str, Any]]:
    """Every combination of the axes' points, as plain Python numbers."""
    every = product(*(points.tolist() for points in axes.values()))
    return [dict(zip(axes, cell, strict=True)) for cell in every]


def cells_of(parameters: Sequence[Parameter], axes: Axes) -> Cells:
    """Every combination of the axes' points, in the order of the axes."""
    kinds = {parameter.name: parameter.kind for parameter in parameters}
    places = next((axes[name] for name in axes if kinds[name] == "places"), None)
    points = {name: np.asarray(axes[name], float) for name in axes if kinds[name] != "places"}
    if len(points) > 1:
        places_in = _every_place(shape_of(points))
        points = {name: points[name][at] for name, at in zip(points, places_in, strict=True)}
    numbers = {name: points.pop(name) for name in axes if kinds[name] == "number"}
    return Cells(points, numbers, places)


@lru_cache(maxsize=1)  # a search asks for one shape in each variant
def _every_place(shape: tuple[int, ...]) -> tuple[Integers, ...]:
    """For each axis, each cell's place along it."""
    return tuple(np.indices(shape).reshape(len(shape), -1))


class CellByCell:
    def __init__(
        self, rules: list[Rule], shape: tuple[int, ...], measure: int, seller_value: float
    ) -> None:
        self._rules, self._shape = rules, shape
        self._measure, self._seller_value = measure, seller_value
        self._sums = np.zeros((2, len(rules)))

    def add(self, sales: Sales) -> None:
        for cell, rule in enumerate(self._rules):
            amounts = measured(rule, sales, self._measure, self._seller_value)
            self._sums[:, cell] += amounts.sum(), np.square(amounts).sum()

    def sums(self) -> Floats:
        return self._sums.reshape(2, *self._shape)
