"""Who gains: the chance of a sale and of an efficient one, bidders' surplus, and price risk."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlog1py

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.polynomials import GAUSS_NODES, GAUSS_WEIGHTS, local, panel_up_to, position
from drawsweep.market.second_value import one_or_more, second_value, two_or_more
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, demand, locate, survival, survival_at, tabulate

ORDERS = np.array([1, 2])  # of the price's moments


class Welfare(NamedTuple):
    sale_chance: float
    highest_wins: float  # the chance of a sale to a bidder with the highest value
    bidder_surplus: float  # the winner's value less the price, and 0 if unsold
    price_sd: float  # given a sale

    @staticmethod
    def of(sold: float, value: float, highest: float, price: float, square: float) -> "Welfare":
        """From means over all sales, in which an unsold one counts as 0."""
        sd = max(square / sold - (price / sold) ** 2, 0.0) ** 0.5 if sold else np.nan
        return Welfare(sold, highest, value - price, sd)


class WelfareIntegrals:
    """Exact welfare among n bidders who are alike: a reserve's, plus what lotteries change.

    A change is to the winner's value, the chance that it is the highest, and the price's moments.
    """

    def __init__(self, values: Values, n: int) -> None:
        self.n = n
        self.table = second_value(tabulate(values), n).table
        # A heavy tail still adds to the highest value beyond where the table ends.
        self._beyond = n * max(values.mean - self.between(0, np.inf)[0], 0.0)

    def welfare(self, reserve: float, changes: Iterable[Floats]) -> Welfare:
        sold = float(self._any_above(demand(self.table, reserve)))
        if sold == 0:
            return Welfare.of(0.0, 0.0, 0.0, 0.0, 0.0)
        _, top, *paid = self.between(reserve, np.inf)
        plain = [reserve * sold + top + self._beyond, sold, *(reserve**ORDERS * sold + paid)]
        return Welfare.of(sold, *sum(changes, np.array(plain)).tolist())

    def between(self, low: float, high: float) -> Floats:
        """The integrals over s of P(value > s), P(x₁ > s), P(x₂ > s) and 2s·P(x₂ > s)."""
        return _between(self.table, self.n, float(low), float(high))

    def _any_above(self, above: Floats) -> Floats:
        return -np.expm1(xlog1py(self.n, -above))

    def two_above(self, above: Any) -> Any:
        return -np.expm1(xlog1py(self.n - 1, -above) + np.log1p((self.n - 1) * above))

    def places(self, values: Floats) -> Floats:
        """Values as a panel's number plus a share of that panel."""
        panel, at = locate(self.table, values)
        return panel + (at + 1) / 2

    def places_of(self, levels: Floats) -> Floats:
        """Roughly where S falls to these levels."""
        places = np.arange(0, len(self.table.survival), 1 / 64)
        above = survival_at(self.table, places.astype(int), 2 * (places % 1) - 1)[0]
        return np.interp(-levels, -np.minimum.accumulate(above), places)

    def quadrature(self, cuts: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Nodes over one bidder's quantile: the value, 1 − quantile, P(a higher value), weight."""
        table = self.table
        cuts = np.union1d(cuts, np.arange(len(table.edges)))
        panel = np.repeat(cuts[:-1].astype(int), len(GAUSS_NODES))
        share = (cuts[:-1, None] % 1 + np.outer(np.diff(cuts), GAUSS_NODES)).ravel()
        level, slope = survival_at(table, panel, 2 * share - 1)
        width = np.diff(table.edges)[panel]
        weight = -2 * slope * np.outer(np.diff(cuts), GAUSS_WEIGHTS).ravel()
        above = np.where(width > 0, level, table.levels[panel + 1])
        return table.edges[panel] + share * width, level, above, weight


@kernel
def _between(table: Table, n: int, low: float, high: float) -> Floats:
    edges, found = table.edges, np.zeros(4)
    for panel in range(panel_up_to(edges, low), panel_up_to(edges, high) + 1):
        start, stop = local(edges, panel, low), local(edges, panel, high)
        width = (stop - start) * (edges[panel + 1] - edges[panel]) / 2
        for node in range(len(GAUSS_NODES)):
            at, weight = start + (stop - start) * GAUSS_NODES[node], width * GAUSS_WEIGHTS[node]
            above = min(max(survival(table, panel, at)[0], 0.0), 1.0)
            two = weight * two_or_more(n, above)
            found[0] += weight * above
            found[1] += weight * one_or_more(n, above)
            found[2] += two
            found[3] += two * 2 * position(edges, panel, at)
    return found
