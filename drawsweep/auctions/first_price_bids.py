"""What bidders bid under first price, and the measures that follow.

Among n who are alike (Maskin and Riley, "Optimal Auctions with Risk Averse Buyers", 1984), let
A = (n − 1)/(1 − ρ). With the reserve r, the bidder at quantile q, whose value is v ≥ r, bids

    v − ∫ᵣᵛ (F(s)/q)^A ds.

Where values are continuous q is F(v). At a point mass q runs over the jump in F, and so those
bidders mix. The winner's mean shading is ∫ᵣ n·(F^A − Fⁿ)/(n − A) ds, which with ρ = 0 is the
winner's surplus under second price. The premium is what risk aversion takes off it.

Two groups are solved in `first_price_groups`.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import exprel

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price_groups import DEPTH, MOST_GAIN, Solution, TwoGroups, two_groups
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.polynomials import (
    GAUSS_NODES,
    GAUSS_WEIGHTS,
    count_below,
    local,
    panel_up_to,
)
from drawsweep.compiled.tolerances import INDIFFERENCE
from drawsweep.errors import InputError
from drawsweep.market.bidders import Alike, Bidders, Unlike
from drawsweep.market.measures import REVENUE, SURPLUS, Measures
from drawsweep.market.panels import Curve, tail_integral
from drawsweep.values.describe import values_of
from drawsweep.values.mixture import FloatOrArray, Values
from drawsweep.values.table import Table, demand, survival, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_HALVINGS = 40  # of a panel towards its start, where F^A may be singular
_STEEPEST = 8.0  # the most that log F^A may change across one Gauss rule
_NEGLIGIBLE = 1e-16
_POINTS_IN_A_PLOT = 1001
_DEPTH_FOR_A_BIDDER, _MOST_DEPTH = 10, 2000


def expected(bidders: Bidders, reserves: Floats, measures: Measures) -> Floats:
    if isinstance(bidders, Unlike) and not all(bidders.counts):  # only one group has come
        bidders = Alike(bidders.values[np.argmax(bidders.counts)], bidders.n, bidders.risk_aversion)
    if isinstance(bidders, Unlike):
        groups = two_groups(tuple(bidders.values), bidders.counts, bidders.risk_aversion)
        revenue, surplus = np.transpose([groups.means(reserve) for reserve in reserves.tolist()])
        return np.array([revenue, surplus, bidders.sale_chance(reserves)]).take(measures, axis=0)
    found = bidders.with_reserve(reserves, measures)
    if bidders.risk_aversion and bidders.n > 1:
        premium = _premium(bidders)(reserves)
        found[REVENUE] += premium
        if SURPLUS in measures:
            found[SURPLUS] -= premium
    return found


def bids_among_alike(
    values: Values, n: int, risk_aversion: float, value: Floats, quantile: Floats, reserve: Floats
) -> Floats:
    """Of bidders who meet the reserve. The three arrays run side by side."""
    if n == 1:
        return reserve
    shading = _shading(values, (n - 1) / (1 - risk_aversion))
    value, floor = (np.minimum(x, shading.knots[-1]) for x in (value, reserve))
    below_value, below_floor = (_integrals(shading, x, quantile) for x in (value, floor))
    return np.maximum(value - np.maximum(below_value - below_floor, 0), reserve)


@lru_cache(maxsize=64)
def _premium(bidders: Alike) -> Curve:
    """How much more the winner pays than under second price with the same reserve."""
    n, table = bidders.n, bidders.table
    exponent = (n - 1) / (1 - bidders.risk_aversion)

    def integrand(s: Floats) -> Floats:
        log_cdf = np.log1p(-np.minimum(demand(table, s), 1 - _NEGLIGIBLE))

        def shading(a: float) -> Floats:
            return -n * log_cdf * np.exp(min(a, n) * log_cdf) * exprel(abs(a - n) * log_cdf)

        return shading(n - 1) - shading(exponent)

    return tail_integral(integrand, bidders.second.table.edges[:-1], table.scale)


class _Shading(NamedTuple):
    table: Table
    exponent: float  # A
    knots: Floats  # F at most doubles from one to the next, where it counts
    up_to_knot: Floats  # ∫₀ᵛ (F(s)/q)^A ds at each, with q the chance of a value below it


@lru_cache(maxsize=64)
def _shading(values: Values, exponent: float) -> _Shading:
    table = tabulate(values)
    cdf = 1 - table.levels
    steep = np.flatnonzero(cdf[1:] > 2 * cdf[:-1])
    halves = np.outer(np.diff(table.edges)[steep], 0.5 ** np.arange(1, _HALVINGS))
    knots = np.union1d(table.edges, table.edges[steep, None] + halves)
    shading = _Shading(table, exponent, knots, np.zeros_like(knots))
    _fill(shading)
    return shading


@kernel
def _fill(shading: _Shading) -> None:
    for i, knot in enumerate(shading.knots):
        below = _cdf(shading.table, panel_up_to(shading.table.edges, knot), knot)
        shading.up_to_knot[i] = _integral(shading, knot, below)


@kernel
def _integrals(shading: _Shading, values: Floats, quantiles: Floats) -> Floats:
    found = np.empty(len(values))
    for i, value in enumerate(values):
        found[i] = _integral(shading, value, quantiles[i])
    return found


@inlined
def _integral(shading: _Shading, value: float, quantile: float) -> float:
    """∫₀ᵛ (F(s)/q)^A ds, from v down to a knot. F^A alone would underflow, so ratios are raised."""
    if value <= 0 or quantile <= 0:
        return 0.0
    table, exponent, knot = shading.table, shading.exponent, count_below(shading.knots, value) - 1
    panel, start = panel_up_to(table.edges, value), shading.knots[knot]
    found, high, step = 0.0, value, value - start
    at_high = min(_cdf(table, panel, high) / quantile, 1.0) ** exponent
    while high > start and at_high > _NEGLIGIBLE:
        low = max(high - step, start)
        at_low = min(_cdf(table, panel, low) / quantile, 1.0) ** exponent
        if at_low < at_high * np.exp(-_STEEPEST) and step > 1e-12 * table.scale + 1e-14 * value:
            step /= 2
            continue
        for node in range(len(GAUSS_NODES)):
            cdf = _cdf(table, panel, low + (high - low) * GAUSS_NODES[node])
            found += (high - low) * GAUSS_WEIGHTS[node] * min(cdf / quantile, 1.0) ** exponent
        high, at_high, step = low, at_low, 2 * step
    below = _cdf(table, panel_up_to(table.edges, start), start)
    return found + shading.up_to_knot[knot] * min(below / quantile, 1.0) ** exponent


@inlined
def _cdf(table: Table, panel: int, x: float) -> float:
    return max(1 - survival(table, panel, local(table.edges, panel, x))[0], 0.0)


@dataclass(frozen=True)
class BidFunction:
    """A bidder's equilibrium bid in a first-price auction, from `FirstPrice.bid_function`.

    Attributes
    ----------
    values : Values
        The distribution of this bidder's value.
    v_star : float
        The reserve.
    deviation_gain : float
        The most that any bidder gains by another bid, in money. It is 0 if bidders are alike.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> bid = ds.FirstPrice(v_star=50).bid_function(stats.uniform(0, 100), n=2)
    >>> print(bid(100).round(6), bid(40))
    62.5 nan
    """

    values: Values
    v_star: float
    deviation_gain: float
    _bids: Callable[[Floats, Floats], Floats] = field(repr=False)  # from values and quantiles

    def __call__(self, value: ArrayLike, quantile: ArrayLike = 0.5) -> FloatOrArray:
        """The bid at each value.

        Parameters
        ----------
        value : number or array
        quantile : number or array, default 0.5
            A bidder whose value is a point mass bids at random. This picks a quantile of those
            bids, from 0 for the lowest to 1 for the highest. It changes no other bid.

        Returns
        -------
        float or ndarray
            NaN where the value is below the reserve, since that bidder does not bid.

        Examples
        --------
        >>> from drawsweep import FirstPrice
        >>> bid = FirstPrice().bid_function([1, 2], n=2)  # either value, with even chances
        >>> bid(2, quantile=[0, 1]).tolist()
        [1.0, 1.5]
        """
        try:
            value, place = np.broadcast_arrays(*(np.asarray(x, float) for x in (value, quantile)))
        except (TypeError, ValueError):
            raise InputError(
                "Give values and quantiles as numbers, or arrays that match."
            ) from None
        if ((value < 0) | np.isinf(value)).any():
            raise InputError("A value must be a finite amount of 0 or more.")
        if not ((place >= 0) & (place <= 1)).all():
            raise InputError("quantile must be from 0 to 1.")
        bids, is_in = np.full(value.shape, np.nan), value >= self.v_star
        bids[is_in] = self._bids(*quantile_of(self.values, value[is_in], place[is_in]))
        return bids[()]

    def plot(self, ax: "Axes | None" = None, label: str | None = None) -> "Axes":
        """Draw the bid against the value. A bar shows the range of bids at a point mass.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default the current axes.
        label : str, optional
            For the legend.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from matplotlib.figure import Figure
        >>> from scipy.stats import uniform
        >>> from drawsweep import FirstPrice
        >>> FirstPrice().bid_function(uniform(), n=3).plot(Figure().subplots()).get_ylabel()
        'Equilibrium bid'
        """
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.gca()
        x = np.linspace(*self.values.span, _POINTS_IN_A_PLOT)
        with np.errstate(all="ignore"):  # a density may be infinite at an end
            is_possible = self.values.pdf(x) > 0
        (line,) = ax.plot(x, np.where(is_possible, self(x), np.nan), label=label)
        if len(atoms := np.array(list(self.values.atoms()))):
            ax.vlines(atoms, self(atoms, 0), self(atoms, 1), color=line.get_color())
            ax.plot(atoms, self(atoms), ".", color=line.get_color())
        ax.set(xlabel="A bidder's value", ylabel="Equilibrium bid")
        return ax


def in_equilibrium(
    reserve: float, values: Any, n: Any, risk_aversion: Any, others: Any, n_others: Any
) -> BidFunction:
    """From the arguments of `FirstPrice.bid_function`."""
    if not isinstance(risk_aversion, Real) or not 0 <= float(risk_aversion) < 1:
        raise InputError(f"risk_aversion must be from 0 to under 1, not {risk_aversion!r}.")
    if (others is None) != (n_others is None):
        raise InputError("Describe a second group with both others and n_others.")
    own, count, rho = values_of(values), _count(n, "n"), float(risk_aversion)
    if others is None:
        return BidFunction(own, reserve, 0.0, partial(_among_alike, own, count, rho, reserve))

    counts = count, _count(n_others, "n_others")
    # Revenue can ignore those who almost never win, but a plot shows them.
    depth = DEPTH + min(_DEPTH_FOR_A_BIDDER * sum(counts), _MOST_DEPTH * (1 - rho))
    solution = TwoGroups((own, values_of(others)), counts, rho, depth).solution(reserve)
    if not solution.is_certified:
        warnings.warn(
            f"The bids are NaN: under the best that were found a bidder gains {solution.gain:.3g} "
            f"by deviating, which is over {MOST_GAIN:g} of the top value.",
            stacklevel=3,
        )
    return BidFunction(own, reserve, solution.gain, partial(_against_others, solution, reserve))


def _among_alike(
    values: Values, n: int, rho: float, reserve: float, value: Floats, quantile: Floats
) -> Floats:
    return bids_among_alike(values, n, rho, value, quantile, np.full(len(value), reserve))


def _against_others(solution: Solution, reserve: float, value: Floats, quantile: Floats) -> Floats:
    bids = np.clip(solution.bids(solution.rank(0, quantile)), reserve, value)
    return np.where(solution.is_certified, bids, np.nan)


def _count(given: Any, name: str) -> int:
    if not isinstance(given, Integral) or given < 1:
        raise InputError(f"{name} must be a whole number of 1 or more, not {given!r}.")
    return int(given)


def quantile_of(values: Values, value: Floats, place: Floats) -> tuple[Floats, Floats]:
    """Each value, moved onto a point mass that it misses by rounding, and its quantile.

    `place` says how far up the point mass the quantile lies, from 0 to 1.
    """
    table = tabulate(values)
    if not len(atoms := np.flatnonzero(np.diff(table.edges) == 0)):
        return value, 1 - demand(table, value)
    near = np.searchsorted(table.edges[atoms], value * (1 - INDIFFERENCE))
    panel = atoms[np.minimum(near, len(atoms) - 1)]
    is_on = np.abs(table.edges[panel] - value) <= INDIFFERENCE * value
    within = (1 - place) * table.levels[panel] + place * table.levels[panel + 1]
    value = np.where(is_on, table.edges[panel], value)
    return value, 1 - np.where(is_on, within, demand(table, value))
