"""Who gains among n alike bidders, exactly: a reserve's figures, plus what lotteries change.

A change is to the winner's value, the chance that it is the highest, and the price's two moments.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaincinv, betaln, gammaln, ndtr, xlog1py, xlogy

from drawsweep.arrays import Floats
from drawsweep.auctions.draw import Draw
from drawsweep.auctions.draw_acceptance import threshold
from drawsweep.auctions.myerson import Myerson
from drawsweep.auctions.procurement import WithLoneCeiling
from drawsweep.auctions.rule import Rule
from drawsweep.compiled.kernel import kernel
from drawsweep.compiled.lanes import greater, total
from drawsweep.compiled.polynomials import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    NODES,
    WEIGHTS,
    local,
    panel_up_to,
    position,
    power,
)
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.market.bidders import one_or_more, second_value, two_or_more
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, demand, locate, survival, survival_at, tabulate

_ORDERS = np.array([1, 2])  # of the price's moments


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


def exact_welfare(rules: Mapping[str, Rule], values: Values, n: int) -> dict[str, Welfare]:
    """Of those rules for which it is known: Myerson's kind, and the paper's own Draw."""
    integrals, found = _Integrals(values, n), {}
    for name, rule in rules.items():
        rule = rule.usual if isinstance(rule, WithLoneCeiling) else rule  # nobody is alone
        if isinstance(rule, Myerson):
            changes = [
                _lottery_changes(integrals, *ends) for ends in np.array(rule.lotteries, float)
            ]
            found[name] = integrals.welfare(float(rule.reserve), changes)
        elif isinstance(rule, Draw) and rule.v_star is None and not rule.c_multiple:
            k, c = rule.lottery_size(n), float(rule.fixed_price([]))
            found[name] = integrals.welfare(0.0, [_draw_changes(integrals, k, rule.odds(k), c)])
    return found


class _Integrals:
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
        plain = [reserve * sold + top + self._beyond, sold, *(reserve**_ORDERS * sold + paid)]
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


def _draw_changes(integrals: _Integrals, k: int, odds: float, c: float) -> Floats:
    """Given y below c, the top k are independent draws from above y; u is their CDF."""
    n, table = integrals.n, integrals.table
    if k == 1:
        return np.zeros(4)
    kinks = integrals.places(np.append(odds * c - (odds - 1) * table.edges, c))
    levels = 1 - betaincinv(n - k, k + 1, ndtr(np.arange(-7.5, 8, 1.5)))
    y, from_y, _, weight = integrals.quadrature(np.append(kinks, integrals.places_of(levels)))
    weight *= np.exp(xlog1py(n - 1 - k, -from_y) + xlogy(k, from_y) - betaln(n - k, k + 1))
    kept = (y < c) & (weight > 1e-18)
    y, from_y, weight = y[kept, None], from_y[kept, None], weight[kept]

    def cdf(above: Floats) -> Floats:
        return np.maximum(1 - above / from_y, 0)

    t = threshold(c, y, odds)
    u_t = cdf(demand(table, t + INDIFFERENCE * c))
    nobody, one = u_t**k, k * (1 - u_t) * u_t ** (k - 1)
    value, *paid = _up_to_threshold(table, k, *(each.ravel() for each in (y, from_y, t, u_t)))
    for i, m in enumerate(_ORDERS):
        paid[i] += (y**m * nobody + c**m * one - t**m * (nobody + one))[:, 0]
    # Ties at a point mass give the highest value more than one place in the lottery.
    atoms = np.flatnonzero(np.diff(table.edges) == 0)
    before, after = (np.minimum(cdf(table.levels[atoms + side]), u_t) for side in (0, 1))
    ties = ((after - before) * after ** (k - 1) - (after**k - before**k) / k).sum(axis=1)
    return np.stack([value, ties - nobody[:, 0] * (1 - 1 / k), *paid]) @ weight


@kernel
def _up_to_threshold(
    table: Table, k: int, y: Floats, from_y: Floats, t: Floats, u_t: Floats
) -> Floats:
    """From each y to its t, the integrals of uᵏ − u(t)ᵏ⁻¹·u, P(x₂ ≤ s) and 2s·P(x₂ ≤ s)."""
    edges, found = table.edges, np.zeros((3, len(y)))
    for i in range(len(y)):
        for panel in range(panel_up_to(edges, y[i]), panel_up_to(edges, t[i]) + 1):
            start, stop = local(edges, panel, y[i]), local(edges, panel, t[i])
            at = NODES * (stop - start) + start
            weights = WEIGHTS * ((stop - start) * (edges[panel + 1] - edges[panel]) / 2)
            u = greater(1.0 - survival(table, panel, at)[0] * (1 / from_y[i]), at * 0.0)
            below = power(u, k - 1)
            second_below = below * (float(k) - u * (k - 1.0)) * weights
            found[0, i] += total((below - power(u_t[i], k - 1)) * u * weights)
            found[1, i] += total(second_below)
            found[2, i] += 2 * total(second_below * position(edges, panel, at))
    return found


def _lottery_changes(integrals: _Integrals, low: float, high: float) -> Floats:
    n = integrals.n
    from_low, from_high = demand(integrals.table, [low, high])
    below, inside = 1 - from_low, from_low - from_high
    if inside <= 0:
        return np.zeros(4)
    top_inside = (below + inside) ** n - below**n
    above_one, above_top, *above_second = integrals.between(low, high)
    lost = top_inside / inside * (from_low * (high - low) - above_one)
    lost -= (1 - below**n) * (high - low) - above_top

    # A bidder is the highest and wins by lot among itself and the others from `low` up to it.
    value, _, above, weight = integrals.quadrature(integrals.places(np.array([low, high])))
    kept = (low <= value) & (value < high) & (above < from_low)
    highest = weight[kept] @ (((1 - above) ** n - below**n)[kept] / (from_low - above[kept]))

    m = np.arange(1, n)
    ways = gammaln(n + 1) - gammaln(m + 1) - gammaln(n - m)
    one_above = from_high * np.exp(ways + xlogy(m, inside) + xlogy(n - 1 - m, below))
    paid = (high - (high - low) / (m + 1)) ** _ORDERS[:, None] @ one_above
    paid += low**_ORDERS * (top_inside - n * inside * below ** (n - 1))
    paid -= low**_ORDERS * integrals.two_above(from_low) + above_second
    paid += high**_ORDERS * integrals.two_above(from_high)
    return np.array([-lost, highest - top_inside, *paid])
