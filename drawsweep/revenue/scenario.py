"""What an engine is asked, and the arrays that it returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.catalogue import CEILING
from drawsweep.auctions.rule import Rule
from drawsweep.config.robustness import Cheats
from drawsweep.config.study import Method
from drawsweep.errors import InputError
from drawsweep.market.market import Market
from drawsweep.market.tender import pivot_above, reflected, tender_of
from drawsweep.market.variants import Variant
from drawsweep.release import digest

Cube = dict[str, Floats]  # each array runs over the variants, then over its auction's axes

_CELLS_IN_A_BLOCK = 2**20  # with all the variants
_PASSES_IN_A_BLOCK = 1024  # over the sales, if it is simulated
_PLACES_IN_A_BLOCK = 256  # so that a small n in a grid with a large one stores little padding
_FARTHEST_PIVOT = 10_000  # times the costs; the engines' errors grow with it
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
        if self.method.engine == "monte_carlo" and any(m.entry and m.informed for m in self.stated):
            raise InputError(
                "engine: monte_carlo cannot be combined with informed entry, under which each cell "
                "has bidders of its own and so cannot share its draws. Use the exact engine, which "
                "still simulates a rule of your own."
            )

    @property
    def lowest_wins(self) -> bool:
        return self.variants[0].lowest_wins

    @cached_property
    def models(self) -> list[Market]:
        return list(map(self._as_a_sale, self.stated))

    def real(self, amounts: Any) -> Any:
        """The engines' revenue as users are told it, which in procurement is a cost; or back."""
        return reflected(self.base, amounts)

    @property
    def base(self) -> Market:
        return self.models[0]

    @cached_property
    def markets(self) -> list[Market]:
        """Under each variant, the base first."""
        return list(map(self.market, range(len(self.variants))))

    def market(self, variant: int) -> Market:
        stated, model = self.stated_market(variant), self.variants[variant].model
        return self.models[model] if stated is self.stated[model] else self._as_a_sale(stated)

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
        pivot = pivot_above(map(self.stated_market, range(len(self.variants))), [self.top_price])
        if pivot > _FARTHEST_PIVOT * base.span[1]:
            raise InputError(
                f"lowest_wins: seller_value, a price to try or the costs' far tail reaches "
                f"{pivot:.3g}, over {_FARTHEST_PIVOT:,} times the costs, and too few digits would "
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

    def has_formula(self, alternative: Alternative, market: Market) -> bool:
        auction = alternative.auction
        if auction is not CEILING and (market.entry or "surplus" in alternative.quantities):
            return auction.has_exact_surplus(market, self.base)
        return auction.is_exact(market, self.base)

    def is_simulated(self, alternative: Alternative, market: Market) -> bool:
        if alternative.auction is CEILING and market.entry:  # a bound, with no rule to simulate
            return False
        return self.method.engine == "monte_carlo" or not self.has_formula(alternative, market)

    def is_ever_simulated(self, alternative: Alternative) -> bool:
        return any(self.is_simulated(alternative, market) for market in self._kinds_of_market)

    def is_rescored(self, alternative: Alternative, market: Market) -> bool:
        """The best of many noisy cells is the luckiest too, so its revenue is simulated again.

        `engine: monte_carlo` keeps the paper's method for the paper's auctions, if they are exact.
        """
        is_noisy = bool(alternative.axes) and self.is_simulated(alternative, market)
        return is_noisy and (alternative.is_added or not self.has_formula(alternative, market))

    def is_ever_rescored(self, alternative: Alternative) -> bool:
        return any(self.is_rescored(alternative, market) for market in self._kinds_of_market)

    @property
    def _kinds_of_market(self) -> list[Market]:
        """One variant stands for all those that only move a mode."""
        return [*self.models, self.market(min(1, len(self.variants) - 1))]

    def try_out_rules(self) -> None:
        for alternative, market in product(self.alternatives, self.models):
            alternative.auction.try_out(market, self.axes(alternative))

    def rule(
        self, alternative: Alternative, parameters: dict[str, Any], market: Market | None = None
    ) -> Rule:
        return alternative.auction.rule(market or self.base, self.base, **parameters)

    @cached_property
    def seed(self) -> int:
        """Depends on the market alone, and not on its place in a grid."""
        values = self.stated[0].values
        shape = values.smooth_survival(np.linspace(*values.span, 33)).round(9).tolist()
        facts = self.method.seed, self.base.n, values.span, shape, [*values.atoms().items()]
        return int(digest(*facts), 16)


def rows_in_a_block(alternative: Alternative, variants: int) -> int:
    """How many points of an auction's first axis are computed, stored and searched together.

    An average over a common factor adapts to the rows that it is given, so this must not depend on
    the grid. Evidence builds up along its axis, which therefore stays whole.
    """
    rows, *others = [len(points) for points in alternative.axes.values()] or [1]
    if rows == 1 or alternative.auction.evidence:
        return rows
    one, two = (
        alternative.auction.simulated_rows(alternative.with_rows(slice(count))) for count in (1, 2)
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
            *(f"{alternative.name}_{kind}" for kind in alternative.auction.evidence),
            *(f"{alternative.name}_{name}" for name in alternative.quantities),
            *[f"{alternative.name}_se"] * (alternative.name in simulated),
        )
    }
