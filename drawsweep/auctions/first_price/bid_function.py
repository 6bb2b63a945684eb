"""What one kind of bidder bids in equilibrium, for users to call and plot."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price import alike
from drawsweep.auctions.first_price.two_groups import DEPTH, MOST_GAIN, Solution, TwoGroups
from drawsweep.errors import InputError
from drawsweep.values.describe import values_of
from drawsweep.values.mixture import FloatOrArray, Values
from drawsweep.values.table import demand, tabulate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDING = 1e-14  # a value this close to a point mass, in proportion, is on it
_POINTS_IN_A_PLOT = 1001
_DEPTH_FOR_A_BIDDER, _MOST_DEPTH = 10, 2000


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
    return alike.bids(values, n, rho, value, quantile, np.full(len(value), reserve))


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
    near = np.searchsorted(table.edges[atoms], value * (1 - _ROUNDING))
    panel = atoms[np.minimum(near, len(atoms) - 1)]
    is_on = np.abs(table.edges[panel] - value) <= _ROUNDING * value
    within = (1 - place) * table.levels[panel] + place * table.levels[panel + 1]
    value = np.where(is_on, table.edges[panel], value)
    return value, 1 - np.where(is_on, within, demand(table, value))
