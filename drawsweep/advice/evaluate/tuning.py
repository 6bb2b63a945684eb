"""The best rule of each family in a fitted market."""

from functools import partial
from typing import NamedTuple

import numpy as np

from drawsweep.advice.estimate.values import LARGEST_K
from drawsweep.advice.evaluate.forecast import Forecast
from drawsweep.advice.evaluate.replay import Replay, candidate, parameters
from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.catalogue import CEILING
from drawsweep.auctions.draw import Draw
from drawsweep.revenue.evaluate import evaluate
from drawsweep.revenue.maximise import maximise

_SIZES = (2, 3, 4, 5, 6, 8, 10, 13, 17, 23, LARGEST_K)
_MULTIPLES = 1 + np.geomspace(0.02, 19, 24)
_FEWEST_ABOVE = 5  # sales with a value above any price that is tried
_PRECISION = 1e-5  # of rules so close the first is kept: a reserve that never binds is no reserve
_NONE = np.zeros(1)


class RuleFamily(NamedTuple):
    price: str | None  # Draw's parameter: "c" or "c_multiple"
    has_reserve: bool


FAMILIES = {
    "reserve": RuleFamily(None, True),
    "draw": RuleFamily("c", False),
    "multiple": RuleFamily("c_multiple", False),
    "draw_with_reserve": RuleFamily("c", True),
    "multiple_with_reserve": RuleFamily("c_multiple", True),
}


class Tuned(NamedTuple):
    rule: Draw
    revenue: float  # under the fit


class Tuner:
    """Tries only prices that some of the log's sales reach, rounded as a seller would post them."""

    def __init__(self, forecast: Forecast, replay: Replay) -> None:
        history, tops, self.forecast = replay.history, replay.ranked[:, 0], forecast
        self._mirror, self._seller_value = history.mirror, forecast.history.seller_value
        self._sizes = np.unique(np.minimum(_SIZES, max(forecast.market.n - 1, 2)))
        self._tops, self._lowest = np.sort(tops)[: 1 - _FEWEST_ABOVE], float(history.values.min())

    def second_price(self) -> float:
        """With the floors kept, as the log shows nothing below them."""
        return self.forecast.revenue(candidate())

    def myerson(self) -> float:
        """At today's turnout."""
        return float(evaluate(CEILING, self.forecast.market, {}).revenue)

    def curve(self, name: str, rule: Draw, prices: Floats) -> list[Tuned]:
        """The rule with each of these in place of its price, or of its reserve if it has none."""
        family, k, v_star = FAMILIES[name], parameters(rule)["k"], parameters(rule)["v_star"]
        if family.price is None:
            rules = [candidate(v_star=price) for price in prices]
            revenues = self._revenue(family, np.array([k]), _NONE, prices)
        else:
            rules = [self._rule(family, k, price, v_star) for price in prices]
            revenues = self._revenue(family, np.array([k]), prices, np.array([v_star]))
        return list(map(Tuned, rules, revenues.ravel().tolist()))

    def best(self, name: str, near: Draw | None = None) -> Tuned:
        """With `near`, only that rule's k and its neighbours are tried."""
        family, sizes = FAMILIES[name], self._sizes
        if near:
            place = int(np.searchsorted(sizes, parameters(near)["k"]))
            sizes = sizes[max(place - 1, 0) : place + 2]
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
        axes = {"sizes": sizes, "prices": prices, "reserves": reserves}
        free = [name for name in ("prices", "reserves") if len(axes[name]) > 1]
        cell, revenue = maximise(
            lambda axes: self._revenue(family, **axes),
            axes,
            free,
            _PRECISION,
            rounded=partial(self._rounded, family),
            tie=_PRECISION,
        )
        return Tuned(self._rule(family, cell["sizes"], cell["prices"], cell["reserves"]), revenue)

    def _rounded(self, family: RuleFamily, name: str, points: Floats) -> Floats:
        is_multiple = name == "prices" and family.price == "c_multiple"
        return points.round(3) if is_multiple else self._mirror.nearest(points)

    def _prices(self, points: int) -> Floats:
        """Evenly spaced, where top bids lie, and evenly in logarithms, for a far high mode."""
        tops = self._tops
        usual = np.quantile(tops, np.linspace(0, 0.98, points), method="lower")
        even = np.linspace(min(self._lowest, usual[0]), usual[-1], points)
        far = np.geomspace(np.median(tops[tops > 0]), tops[-1], points) if tops[-1] else _NONE
        return self._mirror.rounded(np.concatenate([usual, even, far]))

    def _multiples(self) -> Floats:
        return np.unique((1 / _MULTIPLES if self._mirror.lowest_wins else _MULTIPLES).round(3))

    def _rule(self, family: RuleFamily, k: int, price: float, v_star: float) -> Draw:
        v_star = v_star if v_star > self.forecast.floors[0] else 0.0
        if family.price is None:
            return candidate(v_star=v_star)
        if family.price == "c":
            return candidate(k, price, 0.0, v_star)
        # In procurement, m times a cost is this on the mirrored scale.
        return candidate(k, (self._mirror.pivot or 0.0) * (1 - price) + 0.0, price, v_star)

    def _revenue(
        self, family: RuleFamily, sizes: Integers, prices: Floats, reserves: Floats
    ) -> Floats:
        """By k, price and reserve, averaged over the floors that sales keep."""
        forecast = self.forecast
        applied, places = np.unique(
            np.maximum(reserves[:, None], forecast.floors), return_inverse=True
        )
        if family.price is None:
            return forecast.settled(forecast.with_reserve(applied)[..., places].mean(-1))[
                None, None
            ]
        if family.price == "c":
            searches = [{"c": prices}]
        elif (pivot := self._mirror.pivot) is None:
            searches = [{"c": _NONE, "c_multiple": prices}]
        else:
            searches = [{"c": pivot * (1 - m), "c_multiple": m} for m in prices[:, None]]
        # Draw with a reserve of 0 differs from Draw with none, which is meant here.
        limits: list[Axes] = [{}] if applied[0] == 0 else []
        limits += [{"v_star": applied[applied > 0]}] if applied[-1] else []
        blocks = [[forecast.draw({"k": sizes, **s, **v}) for v in limits] for s in searches]
        return forecast.settled(np.block(blocks)[..., places].mean(axis=-1))
