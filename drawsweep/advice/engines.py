"""All that the advice asks of the auctions, and of the engines that a study uses."""

from functools import cached_property
from typing import Any

import numpy as np

from drawsweep.advice.rule import Rule
from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.catalogue import BUILT_IN, CEILING
from drawsweep.auctions.draw.rule import Draw
from drawsweep.config.model import Model
from drawsweep.market.describe import market_of
from drawsweep.market.sales import Sales
from drawsweep.revenue.draws import drawn_sales
from drawsweep.values import table
from drawsweep.values.describe import mixture

_SIMULATIONS = 20_000
_DRAW, _RESERVE = BUILT_IN["draw"], BUILT_IN["reserve"]


def prices(rule: Rule, ranked: Floats) -> Floats:
    """NaN if unsold. With k = 1, Draw is second price."""
    return Draw(rule.k or 1, rule.c, rule.c_multiple, rule.v_star or None).prices_in(Sales(ranked))


def sample(components: list[dict[str, Any]], count: int, rng: np.random.Generator) -> Floats:
    return mixture(*components).sample(rng, (count,))


def demand(components: list[dict[str, Any]], amounts: Floats) -> Floats:
    """The chance of a value of each amount or more."""
    return table.demand(table.tabulate(mixture(*components)), amounts)


class Engine:
    """Expected revenue in a market that is given in a config's keys. Grids are ascending."""

    def __init__(self, keys: dict[str, Any], n: int) -> None:
        self._market = market_of(Model.checked(keys), n)

    def ceiling(self) -> float:
        return float(CEILING.exact_revenue(self._market, self._market, {}))

    def reserve(self, v_star: Floats) -> Floats:
        distinct, places = np.unique(v_star, return_inverse=True)
        return _RESERVE.exact_revenue(self._market, self._market, {"v_star": distinct})[places]

    def draw(self, k: Any, c: Any, c_multiple: Any, v_star: Floats) -> Floats:
        """With an axis for each parameter. A reserve of 0 is none."""
        axes = {"k": np.asarray(k, np.int64), "c": np.asarray(c, float)}
        if np.any(c_multiple):
            axes["c_multiple"] = np.asarray(c_multiple, float)
        shape, parts = (len(k), len(c), len(c_multiple), -1), []
        if v_star[0] == 0:
            parts.append(self._draw(axes).reshape(shape))
        if v_star[-1] > 0:
            parts.append(self._draw(axes | {"v_star": v_star[v_star > 0]}).reshape(shape))
        return np.concatenate(parts, axis=-1)

    def _draw(self, axes: Axes) -> Floats:
        market = self._market
        # Under a common factor, a reserve takes an integral for each c and each number of bidders.
        is_many = axes["c"].any() or len(market.attendance) > 1
        is_slow = market.common is not None and "v_star" in axes and is_many
        if _DRAW.is_exact(market, market) and not is_slow:
            return _DRAW.exact_revenue(market, market, axes)
        tally = _DRAW.tally(market, market, {**axes, "k": np.append(1, axes["k"])})
        for sales in self._sales:
            tally.add(sales)
        means = tally.sums()[0] / _SIMULATIONS
        # Only the difference from second price, which is k = 1, is simulated.
        return means[1:] - means[0] + self.reserve(axes.get("v_star", np.zeros(1)))

    @cached_property
    def _sales(self) -> list[Sales]:
        return [sales for _, sales in drawn_sales({0: self._market}, [0], _SIMULATIONS) if sales.n]
