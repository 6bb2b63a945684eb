"""The auctions of one study, each with its name and the parameters to try."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pydantic import InstanceOf

from drawsweep.auctions.auction import Auction, Axes, Parameter, with_rows
from drawsweep.auctions.catalogue import ALWAYS, BUILT_IN, CEILING
from drawsweep.auctions.own import OwnAuction, class_of, name_of
from drawsweep.auctions.procurement import for_buyer
from drawsweep.auctions.reserve import Reserve
from drawsweep.config import fields
from drawsweep.config.auctions import Added
from drawsweep.config.fields import Range
from drawsweep.config.study import Method
from drawsweep.errors import InputError, suggestion
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, SURPLUS, Measures

QUANTITIES = {
    "surplus": "bidders' expected surplus, net of any entry costs, under",
    "entry": "chance that a bidder enters under",
}

# A reserve's revenue can be too flat to choose from, so its gain is kept apart.
GAINS = {
    "gain_sign": "sign of the reserve's exact gain over no reserve",
    "gain_log": "natural logarithm of the size of that gain",
}


class Given(Added):
    """From Python, a rule to score as it stands. Its search is the one cell of its parameters."""

    auction: InstanceOf[Auction]


@dataclass(frozen=True, eq=False)
class Alternative:
    name: str
    auction: Auction
    axes: Axes
    is_added: bool = False
    tries_all_places: bool = False
    quantities: tuple[str, ...] = ()  # which of `QUANTITIES` are kept beside its revenue
    lowest_wins: bool = False  # if so its parameters are a buyer's, and its revenue is a cost
    is_given: bool = False  # if so a lottery too large for n shrinks, as it does in a real sale
    defaults: tuple[str, ...] = ()  # the parameters whose points the user did not choose

    @property
    def word_for_revenue(self) -> str:
        return "cost" if self.lowest_wins else "revenue"

    @property
    def sign(self) -> int:
        """Its revenue times this is what the parameters maximise."""
        return -1 if self.lowest_wins else 1

    @property
    def is_ceiling(self) -> bool:
        return self.name == CEILING.key

    @property
    def gains(self) -> Mapping[str, str]:
        """Which of `GAINS` are kept beside its revenue."""
        return GAINS if self.auction.rule_class is Reserve else {}

    @property
    def measures(self) -> Measures:
        return (REVENUE, SURPLUS) if "surplus" in self.quantities else (REVENUE,)

    @property
    def label(self) -> str:
        is_renamed = self.name != self.auction.key
        return f"{self.name} ({self.auction.label})" if is_renamed else self.auction.label

    @property
    def parameters(self) -> list[Parameter]:
        """Those that are searched."""
        return [parameter for parameter in self.auction.parameters if parameter.name in self.axes]

    @property
    def dimensions(self) -> dict[str, str]:
        """From each searched parameter to its name in stores and tables."""
        return {p: f"{self.name}_{p}" if self.is_added else p for p in self.axes}

    @property
    def movable(self) -> tuple[str, ...]:
        """The parameters that a search can take off their grids: prices and lottery sizes."""
        return tuple(each.name for each in self.parameters if each.kind != "number")

    def free(self, is_continuous: bool) -> tuple[str, ...]:
        """Those of them whose best value need not be on the grid."""
        if is_continuous and not (self.is_added and self.is_one_rule):
            prices = (each.name for each in self.parameters if each.kind == "price")
            return tuple({*prices, *self.defaults})
        return self.defaults

    @property
    def is_one_rule(self) -> bool:
        """Whether the user set every parameter, so that there is nothing to search."""
        return not self.defaults and all(len(points) == 1 for points in self.axes.values())

    def has_own_grid(self, is_continuous: bool) -> bool:
        """Whether a better rule may lie where the user did not ask to look."""
        return not self.is_one_rule and len(self.free(is_continuous)) < len(self.movable)

    def usable_rows(self, n: int, is_unbounded: bool) -> int:
        """How many points of the first axis mean anything with n bidders. The rest are NaN."""
        if not self.axes or self.is_given:
            return 1
        first = next(iter(self.axes.values()))
        if self.parameters[0].kind != "places" or (is_unbounded and not self.tries_all_places):
            return len(first)
        return int(np.searchsorted(first, self.auction.most_places(n, self.axes), "right"))

    def with_rows(self, rows: slice) -> Axes:
        return with_rows(self.axes, rows)


class SearchRange(NamedTuple):
    """What a default search must cover."""

    fewest: int
    most: int
    span: tuple[float, float]
    atoms: list[float]
    is_unbounded: bool  # whether more than n may come
    lowest_wins: bool = False
    has_groups: bool = False
    has_unit_prices: bool = False

    @staticmethod
    def of(
        markets: Iterable[Market], bidders: tuple[int, ...], has_unit_prices: bool
    ) -> "SearchRange":
        markets = list(markets)
        unbounded, lowest_wins = bool(markets[0].turnout.poisson), markets[0].lowest_wins
        has_groups = not all(market.is_alike for market in markets)
        if has_unit_prices:
            return SearchRange(
                bidders[0], bidders[-1], (0.0, 1.0), [], unbounded, lowest_wins, has_groups, True
            )
        lows, highs = zip(*(market.span for market in markets), strict=True)
        # Rounded so that the same values in another money unit give the same grid.
        span = float(f"{min(lows):.12g}"), float(f"{max(highs):.12g}")
        atoms = [x for market in markets if market.common is None for x in market.values.atoms()]
        for market in markets:
            atoms += _beyond(span, market)
        return SearchRange(bidders[0], bidders[-1], span, atoms, unbounded, lowest_wins, has_groups)


def _beyond(span: tuple[float, float], market: Market) -> list[float]:
    """The reserves outside the span that can be best."""
    v0 = market.seller_value
    if not market.lowest_wins:  # a seller who values the object above the span keeps it
        return [v0] * (v0 > span[1])
    # A buyer goes without, or accepts some of a long tail of costs.
    limit = min(v0, max(part.support[1] for part in market.values.present))
    if limit > span[1] * (1 + 1e-9):
        return [float(f"{x:.4g}") for x in np.geomspace(span[1], limit, 50)[1:-1]] + [limit]
    return [v0] * (v0 < span[0])


def top_price(alternatives: Iterable[Alternative]) -> float:
    """In procurement, what the pivot must reach for all their prices to be mirrored."""
    prices = [
        alternative.axes[parameter.name][-1]
        for alternative in alternatives
        for parameter in alternative.parameters
        if alternative.lowest_wins and parameter.kind == "price"
    ]
    return float(max(prices, default=0.0))


def alternatives_of(
    method: Method, reach: SearchRange, has_entry: bool = False
) -> tuple[Alternative, ...]:
    """The paper's four, those that the config adds, and last the ceiling."""
    alternatives = []
    for name, searched in ALWAYS.items():
        search = {parameter: getattr(method.search, parameter) for parameter in searched}
        alternatives.append(_alternative(name, BUILT_IN[name], search, reach, "search"))
    for place, added in enumerate(method.auctions):
        name, auction = _auction(added, f"auctions[{place}].rule")
        is_given = isinstance(added, Given)
        within = reach._replace(is_unbounded=True) if is_given else reach
        key = f"auctions[{place}].search"
        alternatives.append(_alternative(name, auction, added.search, within, key, is_given))
    quantities = ("surplus",) * bool(method.surplus_weight) + ("entry",) * has_entry
    ceiling = Alternative(CEILING.key, CEILING, {}, quantities=quantities[-1:] * has_entry)
    every = *(replace(each, quantities=quantities) for each in alternatives), ceiling
    if reach.lowest_wins:
        return tuple(replace(a, auction=for_buyer(a.auction), lowest_wins=True) for a in every)
    return every


def _auction(added: Added, key: str) -> tuple[str, Auction]:
    if isinstance(added, Given):
        return added.name, added.auction
    known = "" if added.is_own else added.rule.lower().replace("-", "_")
    if known:
        if known not in BUILT_IN:
            raise InputError(
                f"{key}: there is no rule {added.rule!r}. {suggestion(known, BUILT_IN)} "
                "Name a class of your own as file.py:Class."
            )
        return added.name or known, BUILT_IN[known]
    rule = class_of(added)
    for auction in BUILT_IN.values():
        if rule is auction.rule_class:
            return added.name or auction.key, auction
    name = added.name or name_of(rule)
    return name, OwnAuction(rule, name, added.search)


def _alternative(
    name: str,
    auction: Auction,
    search: Mapping[str, Any],
    reach: SearchRange,
    key: str,
    is_given: bool = False,
) -> Alternative:
    known = [parameter.name for parameter in auction.parameters]
    for unknown in sorted(search.keys() - set(known)):
        hint = suggestion(unknown, known) if known else "It has none."
        raise InputError(f"{key}.{unknown}: {name} has no such parameter. {hint}")
    searched = [
        p for p in auction.parameters if p.name in search or not (p.has_default or is_given)
    ]
    most = auction.most_places(reach.most, dict.fromkeys(p.name for p in searched))
    axes, tries_all = {}, False
    for parameter in searched:
        given = search.get(parameter.name)
        try:
            if parameter.kind == "places":
                sizes = fields.places("all" if given is None else given)
                tries_all = sizes == "all"
                points = range(1, most + 1) if tries_all else sizes
                axes[parameter.name] = np.array(
                    [k for k in points if k <= most or reach.is_unbounded]
                )
            else:
                axes[parameter.name] = _points(parameter, given, reach, auction)
        except ValueError as error:
            inner = f".{error.key}" if isinstance(error, fields.UnknownKeyError) else ""
            raise InputError(f"{key}.{parameter.name}{inner}: {error}") from None
    defaults = tuple(p.name for p in searched if _is_default(p, search.get(p.name), reach))
    alternative = Alternative(
        name, auction, axes, key != "search", tries_all, is_given=is_given, defaults=defaults
    )
    if not alternative.usable_rows(reach.fewest, reach.is_unbounded):
        raise InputError(
            f"{key}.{searched[0].name}: every {searched[0].name} is too large for "
            f"n = {reach.fewest}. Add one below it."
        )
    return alternative


def _is_default(parameter: Parameter, given: Any, reach: SearchRange) -> bool:
    if parameter.kind == "number":
        return False
    if given is None or parameter.kind == "places":
        return given is None or fields.places(given) == "all"
    # A study's config spells the paper's grid out, and says that it is the default.
    spelled_out = [Range().within(0.0, 1.0, parameter.steps)] if reach.has_unit_prices else []
    return fields.prices(given) in [Range(), *spelled_out]


def _points(parameter: Parameter, given: Any, reach: SearchRange, auction: Auction) -> Any:
    if parameter.kind == "price":
        prices = Range() if given is None else fields.prices(given)
        if not isinstance(prices, Range):
            return np.array(prices)
        steps = (reach.has_groups and parameter.steps_for_groups) or parameter.steps
        points = prices.within(*reach.span, steps).points()
        return np.union1d(
            points, reach.atoms if parameter.tries_atoms and prices == Range() else []
        )
    if given is None:
        raise ValueError("this parameter has no default. Give a number, a list or a range to try.")
    numbers = np.array(fields.axis(given, _number))
    if isinstance(auction, OwnAuction):  # whose parameter may be a count, to index with
        return numbers.astype(np.int64) if (numbers % 1 == 0).all() else numbers
    if numbers[0] < 0:
        raise ValueError(f"must be 0 or more, not {numbers[0]:g}.")
    return numbers


def _number(given: Any) -> float:
    return fields.number({"true": 1, "false": 0}.get(str(given).lower(), given))
