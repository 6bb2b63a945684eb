"""A reserve's gain over no reserve, where it is too small for revenue to show."""

import math

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.auction import Axes
from drawsweep.auctions.catalogue import BUILT_IN, RESERVE, SECOND_PRICE
from drawsweep.auctions.procurement import held_in
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.lanes import total
from drawsweep.compiled.polynomials import NODES, WEIGHTS, local, panel_up_to, power
from drawsweep.compiled.tolerances import SOLVED
from drawsweep.market.factor import FACTOR_ERROR
from drawsweep.market.market import Market
from drawsweep.revenue.evaluate import evaluate
from drawsweep.values.table import Table, survival, tabulate


def reserve_gains(market: Market, reserves: Floats, known: Floats | None) -> tuple[Floats, Floats]:
    """Signs and logarithms, for real reserves in ascending order and their exact revenue if known.

    Beyond plain markets, a gain within the engine's error is none.
    """
    if market.is_plain:
        order = slice(None, None, -1 if market.lowest_wins else 1)
        ascending = np.ascontiguousarray(market.real(reserves)[order])
        sign, log_gain = _gains(tabulate(market.values), market.n, ascending, market.seller_value)
        return sign[order], log_gain[order]

    def revenue(key: str, axes: Axes) -> Floats:
        return evaluate(held_in(market, BUILT_IN[key]), market, axes).revenue

    with_reserves = revenue(RESERVE, {"v_star": reserves}) if known is None else market.real(known)
    gain = with_reserves - revenue(SECOND_PRICE, {})
    error = FACTOR_ERROR * market.stated.values.span[1] if market.common else 0.0
    gain[np.abs(gain) < max(error, 1e-10 * market.values.span[1])] = 0.0
    with np.errstate(divide="ignore"):
        return np.sign(gain), np.log(np.abs(gain))


@kernel
def _gains(table: Table, n: int, reserves: Floats, seller_value: float) -> tuple[Floats, Floats]:
    """The sign and the logarithm of each ascending reserve's gain over no reserve.

    The gain is ∫₀ᵛ P(x₂ ≤ s) ds − (v − v₀)·Fⁿ. It can be 1e-33, or far below the least float, and
    still decide which reserve is best, so it is carried as a multiple of Fⁿ⁻¹.
    """
    sign, log_gain = np.zeros(len(reserves)), np.full(len(reserves), -np.inf)
    panel, at, cdf, log_cdf, integral = 0, -1.0, 0.0, 0.0, 0.0
    for i, given in enumerate(reserves):
        reserve = min(given, table.edges[-1])
        last = panel_up_to(table.edges, reserve)
        while True:
            to = 1.0 if panel < last else local(table.edges, panel, reserve)
            new_cdf = 1 - survival(table, panel, to)[0]
            if new_cdf > SOLVED:  # below this, F is the table's rounding
                if new_cdf != cdf:  # across a gap it stays, and so does its logarithm
                    integral *= power(min(cdf / new_cdf, 1.0), n - 1)
                    log_cdf = math.log(new_cdf)
                integral += _scaled_integral(table, n, panel, at, to, new_cdf)
                cdf = new_cdf
            at = to
            if panel == last:
                break
            panel, at = panel + 1, -1.0
        if cdf > 0:
            scaled = integral - (reserve - seller_value) * cdf
            sign[i], log_gain[i] = np.sign(scaled), (n - 1) * log_cdf + np.log(abs(scaled))
    return sign, log_gain


@inlined
def _scaled_integral(
    table: Table, n: int, panel: int, start: float, stop: float, top_cdf: float
) -> float:
    """∫ P(x₂ ≤ s) ds / top_cdfⁿ⁻¹ over part of a panel, from the top down until it vanishes."""
    half_width = (table.edges[panel + 1] - table.edges[panel]) / 2
    if table.levels[panel] == table.levels[panel + 1]:
        return (n - (n - 1) * top_cdf) * (stop - start) * half_width
    integral, height = 0.0, 1.0
    while stop > start and height > 1e-17:
        step = 2 * (stop - start)
        lower = 0.0
        while lower < height * 1e-5 and step > 1e-15:
            step /= 2
            lower = power(max(1 - survival(table, panel, stop - step)[0], 0.0) / top_cdf, n - 1)
        cdf = 1.0 - survival(table, panel, stop - NODES * step)[0]
        terms = power(cdf * (1 / top_cdf), n - 1) * (float(n) - cdf * (n - 1.0))
        integral += total(terms * WEIGHTS) * step * half_width
        stop, height = (stop - step if step < stop - start else start), lower
    return integral
