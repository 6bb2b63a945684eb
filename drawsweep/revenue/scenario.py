"""What an engine is asked, and the arrays that it returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Auction, Axes
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.own import OwnAuction
from drawsweep.config.robustness import Cheats
from drawsweep.config.study import Method
from drawsweep.config.support import check_combination
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.measures import REVENUE, Measures
from drawsweep.market.tender import FARTHEST_PIVOT, pivot_above, tender_of
from drawsweep.market.variants import Variant, warn_of_order
from drawsweep.release import digest

Cube = dict[str, Floats]  # each array runs over the variants, then over its auction's axes

_CELLS_IN_A_BLOCK = 2**20  # with all the variants
_PASSES_IN_A_BLOCK = 1024  # over the sales, if it is simulated
_PLACES_IN_A_BLOCK = 256  # so that a small n in a grid with a large one stores little padding
_SALES_IN_A_SHARE = 2**20
_MOST_SHARES = 1024
_FARTHEST_FOR_A_CERTIFICATE = 20  # whose tolerance is a share of the pivot


class Piece(NamedTuple):
    """Some of a scenario's variants, and some blocks of each auction's first axis."""

    variants: range
    blocks: range


@dataclass(frozen=True, eq=False)
class Scenario:
    """One market, the ways it may vary, and the auctions to try in it.

    In procurement the markets are `stated` in costs, and all others here are mirrored sales.
    """

    stated: list[Market]  # the base, then the same under each of `robustness.models`
    variants: tuple[Variant, ...]
    alternatives: tuple[Alternative, ...]
    method: Method
    surplus_weight: float = 0.0
    cheats: Cheats | None = None  # with numbers, and no names of axes
    top_price: float = 0.0  # of the study's auctions, which may be more than these

    def __post_init__(self) -> None:
        for market in self.stated:
            check_combination(self.features | market.features)

    @property
    def features(self) -> set[str]:
        """Beside the market's, by the names that `config.support` has for them."""
        present = {
            "engine: monte_carlo": self.method.engine == "monte_carlo",
            "cheats": self.cheats,
        }
        built_in = {each.auction.key for each in self.alternatives} & set(BUILT_IN)
        return built_in | {name for name, is_present in present.items() if is_present}

    @property
    def lowest_wins(self) -> bool:
        return self.stated[0].lowest_wins

    @cached_property
    def base(self) -> Market:
        return self._as_a_sale(self.stated[0])

    @cached_property
    def models(self) -> list[Market]:
        """The base, then the same under each of `robustness.models`."""
        return [self.base, *(self.market(i) for i, each in enumerate(self.variants) if each.model)]

    @property
    def highest_price(self) -> float:
        """That the engines can take: a tender's pivot must cover it, at a low factor too."""
        if not self.lowest_wins:
            return np.inf
        if any(market.common for market in self.stated):
            return max(self.top_price, *(market.seller_value for market in self.stated))
        return self._pivot

    @cached_property
    def markets(self) -> list[Market]:
        """Under each variant, the base first."""
        return list(map(self.market, range(len(self.variants))))

    def market(self, variant: int) -> Market:
        if (stated := self.stated_market(variant)) is self.stated[0]:
            return self.base
        return replace(self._as_a_sale(stated), assumed=self.base)

    def stated_market(self, variant: int) -> Market:
        return self.variants[variant].applied_to(self.stated[self.variants[variant].model])

    def _as_a_sale(self, stated: Market) -> Market:
        return tender_of(stated, self._pivot) if self.lowest_wins else stated

    @cached_property
    def _pivot(self) -> float:
        base = self.stated[0]
        try:
            self.method.robustness.check_weights(
                [[part.weight for part in group.values.components] for group in base.described]
            )
        except ValueError as error:
            raise InputError(str(error).replace("low mode", "dear mode")) from None
        pivot = pivot_above(map(self.stated_market, range(len(self.variants))), self.top_price)
        if pivot > FARTHEST_PIVOT * base.span[1] and any(market.common for market in self.stated):
            raise InputError(
                "lowest_wins: a price or seller_value, divided by a low common factor, is over "
                f"{FARTHEST_PIVOT:,} times the costs, and too few digits would be left. Use a "
                "factor that keeps further from 0, such as {lognormal: [0, 0.3]}, or lower them."
            )
        if pivot > FARTHEST_PIVOT * base.span[1]:
            raise InputError(
                f"lowest_wins: seller_value, a price to try or the costs' far tail reaches "
                f"{pivot:.3g}, over {FARTHEST_PIVOT:,} times the costs, and too few digits would "
                "be left. Lower it. A few times the highest cost stands well for having to buy."
            )
        certified = [a.name for a in self.alternatives if a.auction.why_unsolved]
        is_far = pivot > _FARTHEST_FOR_A_CERTIFICATE * base.span[1]
        if certified and is_far and not all(market.is_alike for market in self.stated):
            raise InputError(
                f"auctions: among groups, {certified[0]} cannot be certified if seller_value, a "
                f"price to try or the costs' far tail is over {_FARTHEST_FOR_A_CERTIFICATE} times "
                f"the costs, and one is {pivot:.3g}. Lower it, or remove {certified[0]}."
            )
        if self.cheats and pivot > base.seller_value * (1 + 1e-12):
            raise InputError(
                "robustness.cheats: with lowest_wins, cheats can ask any amount, so seller_value "
                f"must bound every cost and price, and {base.seller_value:g} does not. Use costs "
                "with an upper end, and raise it to the highest of them or of the prices to try."
            )
        return pivot

    def rows(self, alternative: Alternative) -> int:
        """The length of its first axis, without the lottery sizes that are too large here."""
        return alternative.usable_rows(self.base.n, bool(self.base.turnout.poisson))

    def axes(self, alternative: Alternative) -> Axes:
        return alternative.with_rows(slice(self.rows(alternative)))

    @property
    def whole(self) -> Piece:
        return Piece(range(len(self.variants)), range(max(map(self.rows, self.alternatives))))

    def is_simulated(self, alternative: Alternative, market: Market) -> bool:
        if alternative.is_ceiling and market.entry:  # a bound, with no rule to simulate
            return False
        is_exact = has_formula(alternative.auction, market, alternative.measures)
        return self.method.engine == "monte_carlo" or not is_exact

    def is_rescored(self, alternative: Alternative, market: Market) -> bool:
        """The best of many noisy cells is the luckiest too, so its revenue is simulated again.

        `engine: monte_carlo` keeps the paper's method for the paper's auctions, if they are exact.
        """
        is_noisy = bool(alternative.axes) and self.is_simulated(alternative, market)
        is_exact = has_formula(alternative.auction, market, alternative.measures)
        return is_noisy and (alternative.is_added or not is_exact)

    def is_ever_rescored(self, alternative: Alternative) -> bool:
        return any(self.is_rescored(alternative, market) for market in self.markets)

    def check(self) -> None:
        """Say now what would otherwise show in the middle of a sweep, or never."""
        for place, market in enumerate(self.stated):
            warn_of_order(market, () if place else self.variants)
        for alternative, market in product(self.alternatives, self.models):
            if isinstance(alternative.auction, OwnAuction):
                alternative.auction.try_out(market, self.axes(alternative))

    @cached_property
    def seed(self) -> int:
        """Depends on the market alone, and not on its place in a grid."""
        values = self.stated[0].values
        shape = values.smooth_survival(np.linspace(*values.span, 33)).round(9).tolist()
        facts = self.method.seed, self.base.n, values.span, shape, [*values.atoms().items()]
        return int(digest(*facts), 16)


def simulated_in(scenarios: Iterable[Scenario]) -> set[str]:
    """The auctions that are simulated under any variant of any of them."""
    return {
        alternative.name
        for scenario in scenarios
        for alternative, market in product(scenario.alternatives, scenario.markets)
        if scenario.is_simulated(alternative, market)
    }


def has_formula(auction: Auction, market: Market, measures: Measures = (REVENUE,)) -> bool:
    """By the table of engines. Refuses a market that neither engine serves."""
    engines, groups = auction.engines, market.groups
    if engines.two_groups == "exact as assumed" and market.is_alike:
        groups = market.base.groups  # a rule that was designed for groups keeps them apart
    if len(groups) > 1:
        engine = engines.two_groups if len(groups) == 2 else engines.more_groups
    else:
        engine = engines.informed_entry if market.entry and market.informed else engines.alike
    if engine == "refused":
        names = ", ".join(group.name or "the rest" for group in groups)
        raise InputError(
            f"auctions: {auction.key} is not solved for {len(groups)} groups of bidders: {names}. "
            f"Merge groups, or remove {auction.key}."
        )
    if engine == "exact as assumed":
        return market is market.base and market.common is None and measures == (REVENUE,)
    return engine == "exact"


def rows_in_a_block(alternative: Alternative, variants: int) -> int:
    """How many points of an auction's first axis are computed, stored and searched together.

    An average over a common factor adapts to the rows that it is given, so this must not depend on
    the grid. A reserve's gain builds up along its axis, which therefore stays whole.
    """
    rows, *others = [len(points) for points in alternative.axes.values()] or [1]
    if rows == 1 or alternative.gains:
        return rows
    one, two = (
        alternative.auction.effort(alternative.with_rows(slice(count))).passes for count in (1, 2)
    )
    most = min(
        rows,
        _CELLS_IN_A_BLOCK // (variants * math.prod(others)),
        _PASSES_IN_A_BLOCK // (two - one) if two > one else rows,
        _PLACES_IN_A_BLOCK if alternative.parameters[0].kind == "places" else rows,
    )
    return max(int(most), 1)


def rows_of(blocks: range, size: int, rows: int) -> range:
    """The rows in these blocks of an axis. There are none past its end."""
    return range(rows)[blocks.start * size : blocks.stop * size]


def array_names(alternatives: Iterable[Alternative], simulated: set[str]) -> dict[str, Alternative]:
    """Each array of a cube, with the auction whose axes it has."""
    return {
        name: alternative
        for alternative in alternatives
        for name in (
            alternative.name,
            *(f"{alternative.name}_{kind}" for kind in alternative.gains),
            *(f"{alternative.name}_{name}" for name in alternative.quantities),
            *[f"{alternative.name}_se"] * (alternative.name in simulated),
        )
    }


def share_sizes(simulations: int) -> list[int]:
    """Many simulations come in shares, each with a stream of its own, that can be drawn apart."""
    count = min(math.ceil(simulations / _SALES_IN_A_SHARE), _MOST_SHARES)
    return [(simulations + share) // count for share in range(count)]
