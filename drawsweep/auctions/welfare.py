"""Who gains: the chance of a sale and of an efficient one, bidders' surplus, and price risk."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import xlog1py

from drawsweep.arrays import Floats
from drawsweep.compiled.polynomials import GAUSS_NODES, GAUSS_WEIGHTS
from drawsweep.market.second_value import second_value
from drawsweep.values.mixture import Values
from drawsweep.values.table import demand, locate, survival_at, tabulate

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
        tabulated = self.integral(lambda s, above: above, 0.0, np.inf)
        # A heavy tail still adds to the highest value beyond where the table ends.
        self._beyond = n * max(values.mean - tabulated, 0.0)

    def welfare(self, reserve: float, changes: Iterable[Floats]) -> Welfare:
        sold = float(self._any_above(demand(self.table, reserve)))
        if sold == 0:
            return Welfare.of(0.0, 0.0, 0.0, 0.0, 0.0)
        top = self.integral(lambda s, above: self._any_above(above), reserve, np.inf)
        plain = [reserve * sold + top + self._beyond, sold, *self.moments(reserve, sold)]
        return Welfare.of(sold, *sum(changes, np.array(plain)).tolist())

    def moments(self, floor: float, chance: float) -> Floats:
        """E[max(x₂, floor)ᵐ] on an event of this chance, which includes x₂ ≥ floor."""

        def integrand(s: Floats, above: Floats) -> Floats:
            return np.stack([np.ones_like(s), 2 * s]) * self.two_above(above)

        return floor**ORDERS * chance + self.integral(integrand, floor, np.inf)

    def _any_above(self, above: Floats) -> Floats:
        return -np.expm1(xlog1py(self.n, -above))

    def two_above(self, above: Any) -> Any:
        return -np.expm1(xlog1py(self.n - 1, -above) + np.log1p((self.n - 1) * above))

    def integral(self, integrand: Callable[[Floats, Floats], Floats], low: Any, high: Any) -> Any:
        """∫ integrand(s, S(s)) ds from low to high, which are numbers or columns."""
        edges, total = self.table.edges, 0.0
        reached = (edges[1:] > np.min(low, initial=np.inf)) & (edges[:-1] < np.max(high, initial=0))
        reached[-1] = True  # adds nothing but the result's shape, if no other panel does
        panels = np.flatnonzero(reached & (edges[1:] > edges[:-1]))
        is_single = np.ndim(low) == np.ndim(high) == 0  # so all panels fit side by side
        for panel in [panels[:, None]] if is_single else panels:
            left, right = edges[panel], edges[panel + 1]
            start, stop = (np.minimum(np.maximum(end, left), right) for end in (low, high))
            s = start + (stop - start) * GAUSS_NODES
            above = survival_at(self.table, panel, 2 * (s - left) / (right - left) - 1)[0]
            total += (integrand(s, above) * (stop - start)) @ GAUSS_WEIGHTS
        return np.sum(total, axis=-1) if is_single else total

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
