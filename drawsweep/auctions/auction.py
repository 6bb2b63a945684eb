"""What the rest of drawsweep may ask of an auction.

A new one subclasses `Auction`, names its parameters and its rule, and is listed in `catalogue`. It
is then simulated. With `plain_revenue`, `plain_surplus` and `lotteries_of_all` it is exact, under
any turnout, common factor and entry cost too.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.choice import Contender, Tuning, contenders
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.sales import Sales

if TYPE_CHECKING:
    from drawsweep.market.plain import Bidders

Axes = Mapping[str, Any]  # from each parameter that is searched to its ascending points


@dataclass(frozen=True)
class Parameter:
    name: str
    meaning: str
    kind: Literal["places", "price", "number"] = "price"  # places in a lottery must come first
    has_default: bool = False  # if not, it is searched unasked: a price over the values' span
    steps: int = 100
    tries_atoms: bool = False  # the best price often sits exactly on a point mass
    steps_for_groups: int | None = None  # fewer, if each price is costly among unlike bidders


class Tally(Protocol):
    """Running sums of simulated revenue or surplus, for every cell of a search."""

    def add(self, sales: Sales) -> None: ...

    def sums(self) -> Floats:
        """The amount and its square, along the first axis."""


class Verdict(NamedTuple):
    """Whether a bidder can gain nothing in one way: by a misreport, or by false names."""

    holds: bool | None  # None if it cannot be told
    why: str


class Lottery(NamedTuple):
    """If so many `bidders` come, and every value is from `low` up to but not including `high`, they
    all draw lots and the winner pays `low`. With one bidder it is a sale to one who is alone."""

    bidders: Any  # or `SEVERAL`; 0 in the cells that have no such lottery
    low: Any
    high: Any = np.inf


SEVERAL = -1  # any number of bidders from 2 up


class Auction:
    """In each method `market` is the true one, and `base` the one that the seller assumed."""

    key: str  # in a config
    label: str
    meaning: str  # completes "the expected revenue of …"
    rule_class: Any  # takes the parameters by name
    parameters: tuple[Parameter, ...] = ()
    evidence: Mapping[str, str] = {}  # further arrays that `contenders` needs, and their meanings
    is_exact_for_groups = False
    has_one_price = False  # and formulas that ask nothing of their bidders beyond `Bidders`
    assumes_sincere_bids = True  # False if its revenue is that of bids shaded in equilibrium
    why_unsolved = ""  # why a cell's revenue may be NaN
    needs_values = False  # whether deciding a sale needs the bidders' distribution

    def rule(self, market: Market, base: Market, **parameters: Any) -> Rule:
        return self.rule_class(**parameters)

    def verdict(self, markets: list[Market]) -> Verdict | None:
        """Whether sincere bidding is best. None has it searched for profitable lies."""
        return Verdict(True, "Bidding one's value is a dominant strategy.")

    def most_places(self, n: int, axes: Axes) -> int:
        return n - 1

    # Exact revenue

    def plain_revenue(self, bidders: "Bidders", seller_value: float, **axes: Any) -> Floats:
        """With one or more bidders. The prices run side by side, along the result's last axis,
        and each other parameter has an axis before it."""
        raise NotImplementedError

    def plain_surplus(self, bidders: "Bidders", **axes: Any) -> Floats:
        """The winner's value less the price, and 0 if unsold. Laid out as the revenue is."""
        raise NotImplementedError

    def surplus_formula(self, bidders: "Bidders", seller_value: float, **axes: Any) -> Floats:
        """`plain_surplus`, called as `plain_revenue` is."""
        return self.plain_surplus(bidders, **axes)

    def lotteries_of_all(self, base: Market, **axes: Any) -> Iterator[Lottery]:
        """Every way in which a bidder can gain whose value is above no rival's.

        The parameters come shaped to broadcast against each other, and so may each field.
        """
        raise NotImplementedError

    def is_exact(self, market: Market, base: Market) -> bool:
        has_formula = type(self).plain_revenue is not Auction.plain_revenue
        return has_formula and (market.is_alike or self.is_exact_for_groups)

    def has_exact_surplus(self, market: Market, base: Market) -> bool:
        has_formula = type(self).plain_surplus is not Auction.plain_surplus
        return has_formula and self.is_exact(market, base)

    def exact_revenue(self, market: Market, base: Market, axes: Axes) -> Floats:
        """With a dimension for each axis."""
        return self._averaged(self.plain_revenue, market, axes)

    def exact_surplus(self, market: Market, base: Market, axes: Axes) -> Floats:
        return self._averaged(self.surplus_formula, market.without_seller_value, axes)

    def exact_by_count(self, market: Market, base: Market, axes: Axes) -> tuple[Floats, Floats]:
        """Revenue and surplus in a `market.by_count`. An auction may find them in one pass."""
        return self.exact_revenue(market, base, axes), self.exact_surplus(market, base, axes)

    def _averaged(self, formula: Callable[..., Floats], market: Market, axes: Axes) -> Floats:
        average = _average()
        if len(axes) == 1 and self.has_one_price:
            return average(market, formula, **axes)
        prices = [p.name for p in self.parameters if p.kind == "price" and p.name in axes]
        others = {name: points for name, points in axes.items() if name not in prices}
        formula = partial(formula, **others)
        if prices == list(axes)[-1:]:  # as the result is laid out already
            return average(market, formula, **{prices[0]: axes[prices[0]]})
        pairs = np.meshgrid(*(axes[name] for name in prices), indexing="ij")
        side_by_side = {name: pair.ravel() for name, pair in zip(prices, pairs, strict=True)}
        found = average(market, formula, **side_by_side)
        found = found.reshape(*found.shape[:-1], *(len(axes[name]) for name in prices))
        places = [list(axes).index(name) - len(axes) for name in [*others, *prices]]
        return np.moveaxis(found, range(-len(axes), 0), places)

    def microseconds(self, axes: Axes) -> float:
        """Roughly, for a cell in a plain market of uniform values."""
        return 0.05

    # Simulated revenue

    def tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        """Cell by cell. An auction that can update all of its prices in one pass does better."""
        rules = [self.rule(market, base, **cell) for cell in cells(axes)]
        revenues = [partial(rule.revenue_in, seller_value=market.seller_value) for rule in rules]
        return _CellByCell(revenues, axes)

    def surplus_tally(self, market: Market, base: Market, axes: Axes) -> Tally:
        rules = [self.rule(market, base, **cell) for cell in cells(axes)]
        return _CellByCell([rule.surplus_in for rule in rules], axes)

    def simulated_rows(self, axes: Axes) -> float:
        """Roughly how many passes over the sales a tally makes."""
        return 3 * float(np.prod([len(points) for points in axes.values()]))

    def try_out(self, market: Market, axes: Axes) -> None:
        """Raise now for a fault that would otherwise show in the middle of a sweep."""

    # Choosing parameters

    def gather_evidence(
        self, market: Market, axes: Axes, exact_revenue: Callable[["Auction", Axes], Floats]
    ) -> dict[str, Floats]:
        """`exact_revenue` gives any auction's in this market."""
        return {}

    def contenders(
        self, name: str, arrays: Mapping[str, Floats], scale: float, tuning: Tuning
    ) -> list[Contender]:
        """`arrays` are a scenario's, by variant, and this auction's is under `name`."""
        return contenders(arrays[name], scale, tuning)

    def best_off_the_grid(self, market: Market, axes: Axes) -> tuple[dict[str, Any], float]:
        """The best parameters with any price allowed, and their revenue."""
        raise NotImplementedError

    # Deciding a real sale

    @property
    def options(self) -> tuple[Parameter, ...]:
        """What `clear` takes."""
        return self.parameters

    def for_sale(self, market: Market | None, **options: Any) -> Rule:
        """`market` is given if the auction `needs_values`."""
        return self.rule_class(**options)

    def check_options(self, given: set[str]) -> None:
        for parameter in self.parameters:
            if not parameter.has_default:
                self._needs(given, parameter.name)

    def _needs(self, given: set[str], *one_of: str) -> None:
        if not given & set(one_of):
            flags = " or ".join(f"--{flag(name)}" for name in one_of)
            raise InputError(f"--auction {flag(self.key)} needs {flags}. Give it once.")


@cache
def _average() -> Callable[..., Floats]:
    from drawsweep.market.average import average  # loads Numba, which planning does without

    return average


def flag(name: str) -> str:
    return name.replace("_", "-")


def with_rows(axes: Axes, rows: slice) -> Axes:
    """The axes, with only these points of the first."""
    return {name: points if i else points[rows] for i, (name, points) in enumerate(axes.items())}


def apart(axes: Axes) -> Axes:
    """Each along a dimension of its own, so that they broadcast to the cells."""
    return dict(zip(axes, np.ix_(*axes.values()), strict=True))


def cells(axes: Axes) -> list[dict[str, Any]]:
    """Every combination of the axes' points, as plain Python numbers."""
    every = product(*(points.tolist() for points in axes.values()))
    return [dict(zip(axes, cell, strict=True)) for cell in every]


class _CellByCell:
    def __init__(self, measures: Sequence[Callable[[Sales], Floats]], axes: Axes) -> None:
        self._measures, self._shape = measures, [len(points) for points in axes.values()]
        self._sums = np.zeros((2, len(measures)))

    def add(self, sales: Sales) -> None:
        for cell, measure in enumerate(self._measures):
            amounts = measure(sales)
            self._sums[:, cell] += amounts.sum(), np.square(amounts).sum()

    def sums(self) -> Floats:
        return self._sums.reshape(2, *self._shape)
