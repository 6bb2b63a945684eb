"""The best rule of each family in a fitted market."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drawsweep.advice.engines import Engine
from drawsweep.advice.history import History
from drawsweep.advice.market import FittedMarket
from drawsweep.advice.replay import LARGEST_K
from drawsweep.advice.rule import Rule
from drawsweep.arrays import Floats, Integers

_SIZES = (2, 3, 4, 5, 6, 8, 10, 13, 17, 23, LARGEST_K)
_MULTIPLES = 1 + np.geomspace(0.02, 19, 24)
_FEWEST_ABOVE = 5  # sales with a value above any price that is tried
_FINALISTS, _ZOOMS = 2, 3  # how many k are searched more finely, and how often
_NONE = np.zeros(1)


class Family(NamedTuple):
    price: str | None  # Draw's parameter: "c" or "c_multiple"
    has_reserve: bool


FAMILIES = {
    "reserve": Family(None, True),
    "draw": Family("c", False),
    "multiple": Family("c_multiple", False),
    "draw_with_reserve": Family("c", True),
    "multiple_with_reserve": Family("c_multiple", True),
}


class Tuned(NamedTuple):
    rule: Rule
    revenue: float  # under the fit


class Tuner:
    """Searches a coarse grid, then finer lines through the best cell."""

    def __init__(
        self, market: FittedMarket, history: History, tops: Floats, seller_value: float
    ) -> None:
        self._money, self._seller_value = history.money, seller_value
        if self._money.lowest_wins:  # a factor on costs is no factor on mirrored values
            market = replace(market, common=None)
        self.engine = Engine(market.keys(seller_value), market.n)
        self._sizes = np.unique(np.minimum(_SIZES, max(market.n - 1, 2)))
        self._floors, self._reserves = map(_levels, (history.floors, history.reserves))
        self._tops, self._lowest = np.sort(tops)[: 1 - _FEWEST_ABOVE], float(history.values.min())

    def status_quo(self) -> float:
        return float(self.engine.reserve(self._reserves).mean())

    def second_price(self) -> float:
        """With the floors kept, as the log shows nothing below them."""
        return float(self.engine.reserve(self._floors).mean())

    def curve(self, name: str, rule: Rule, prices: Floats) -> tuple[list[Rule], Floats]:
        """A rule with each of these in place of its price, and their revenues."""
        family, k = FAMILIES[name], rule.k or 1
        if family.price is None:
            rules = [Rule(v_star=price) for price in prices]
            return rules, self._revenue(family, np.array([k]), _NONE, prices).ravel()
        rules = [self._rule(family, k, price, rule.v_star) for price in prices]
        return rules, self._revenue(family, np.array([k]), prices, np.array([rule.v_star])).ravel()

    def without_reserve(self, name: str, rule: Rule) -> Tuned:
        price = np.array([rule.c_multiple or rule.c])
        rules, revenues = self.curve(name, rule._replace(v_star=0.0), price)
        return Tuned(rules[0], float(revenues[0]))

    def best(self, name: str, near: Sequence[Rule] = ()) -> Tuned:
        """`near` are rules whose k, and its neighbours, are the only ones worth trying."""
        family, sizes = FAMILIES[name], self._sizes
        if near:
            places = np.searchsorted(sizes, [rule.k or 0 for rule in near])
            sizes = sizes[max(places.min() - 1, 0) : places.max() + 2]
        is_joint = family.price and family.has_reserve
        prices = reserves = _NONE
        if family.price == "c":
            prices = self._prices(16 if is_joint else 40)
        elif family.price:
            prices = self._multiples()[:: 2 if is_joint else 1]
        if family.has_reserve:
            reserves = np.union1d(self._prices(4 if is_joint else 40), [0.0, self._seller_value])
            reserves = reserves[reserves >= self._seller_value]

        sizes = sizes if family.price else sizes[:1]
        revenue = self._revenue(family, sizes, prices, reserves)
        finalists = np.sort(np.argsort(-revenue.max(axis=(1, 2)), kind="stable")[:_FINALISTS])
        tuned = [
            self._zoomed(family, int(sizes[i]), prices, reserves, revenue[i]) for i in finalists
        ]
        return tuned[_first_best(np.array([each.revenue for each in tuned]))[0]]

    def _zoomed(
        self, family: Family, k: int, prices: Floats, reserves: Floats, revenue: Floats
    ) -> Tuned:
        i, j = _first_best(revenue)
        price, v_star, size = prices[[i]], reserves[[j]], np.array([k])
        for _ in range(_ZOOMS):
            if family.price:
                prices = self._finer(prices, price[0], is_amount=family.price == "c")
                revenue = self._revenue(family, size, prices, v_star).ravel()
                price = prices[_first_best(revenue)]
            if family.has_reserve:
                reserves = self._finer(reserves, v_star[0], is_amount=True)
                revenue = self._revenue(family, size, price, reserves).ravel()
                v_star = reserves[_first_best(revenue)]
        rule = self._rule(family, k, price.item(), v_star.item())
        return Tuned(rule, revenue[_first_best(revenue)].item())

    def _prices(self, points: int) -> Floats:
        """Evenly spaced, where top bids lie, and evenly in logarithms, for a far high mode."""
        tops = self._tops
        usual = np.quantile(tops, np.linspace(0, 0.98, points), method="lower")
        even = np.linspace(min(self._lowest, usual[0]), usual[-1], points)
        far = np.geomspace(np.median(tops[tops > 0]), tops[-1], points) if tops[-1] else _NONE
        return self._money.rounded(np.concatenate([usual, even, far]))

    def _multiples(self) -> Floats:
        return np.unique((1 / _MULTIPLES if self._money.lowest_wins else _MULTIPLES).round(3))

    def _finer(self, grid: Floats, best: float, *, is_amount: bool) -> Floats:
        """Points between the best one's neighbours."""
        place = int(np.searchsorted(grid, best))
        around = np.linspace(grid[max(place - 1, 0)], grid[min(place + 1, len(grid) - 1)], 8)
        return np.union1d(self._money.rounded(around) if is_amount else around.round(3), best)

    def _rule(self, family: Family, k: int, price: float, v_star: float) -> Rule:
        v_star = v_star if v_star > self._floors[0] else 0.0
        if family.price is None:
            return Rule(v_star=v_star)
        if family.price == "c":
            return Rule(k, price, 0.0, v_star)
        # In procurement, m times a cost is this on the mirrored scale.
        return Rule(k, (self._money.mirror or 0.0) * (1 - price) + 0.0, price, v_star)

    def _revenue(self, family: Family, sizes: Integers, prices: Floats, reserves: Floats) -> Floats:
        """By k, price and reserve, averaged over the floors that sales keep."""
        applied, places = np.unique(
            np.maximum(reserves[:, None], self._floors), return_inverse=True
        )
        if family.price is None:
            revenue = self.engine.reserve(applied)[None, None]
        elif family.price == "c":
            revenue = self.engine.draw(sizes, prices, _NONE, applied)[:, :, 0]
        elif (mirror := self._money.mirror) is None:
            revenue = self.engine.draw(sizes, _NONE, prices, applied)[:, 0]
        else:
            each = [self.engine.draw(sizes, [mirror * (1 - m)], [m], applied) for m in prices]
            revenue = np.concatenate(each, axis=1)[:, :, 0]
        return revenue[:, :, places].mean(axis=-1)


def _first_best(revenue: Floats) -> Integers:
    """The index of the first of near-equals, since a reserve that never binds is no reserve."""
    return np.argwhere(revenue >= revenue.max() - 1e-5 * abs(revenue.max()))[0]


def _levels(floors: Floats) -> Floats:
    """The floor, or three that stand for the low, middle and high ones."""
    return np.quantile(floors, [1 / 6, 1 / 2, 5 / 6] if np.ptp(floors) else [0], method="lower")
