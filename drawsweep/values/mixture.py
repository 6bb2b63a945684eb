"""The distribution of one bidder's value: a mixture of stretched and shifted laws."""

import html
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import yaml
from numpy.typing import ArrayLike

from drawsweep.arrays import Floats
from drawsweep.compiled.tolerances import SAME_CHANCE
from drawsweep.errors import InputError
from drawsweep.listing import Public
from drawsweep.values.laws import UNIFORM, Continuous, Law

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Size: TypeAlias = int | Sequence[int]
Seed: TypeAlias = int | np.random.Generator | np.random.RandomState
FloatOrArray: TypeAlias = Any  # shaped as the argument. A union would make every caller check.

_MOST_SHOWN = 12  # components, in a notebook
_MOST_STEMS = 50  # more point masses than this are observations, and read better as a histogram


@dataclass(frozen=True)
class Component:
    """`shift + stretch · X` for X drawn from `law`, chosen with chance `weight`."""

    weight: float
    law: Law
    shift: float = 0.0
    stretch: float = 1.0
    name: str = field(default="", compare=False)  # as it was described, if it has not moved since

    def __str__(self) -> str:
        low, high = self.interval
        return (
            self.name or f"{'uniform' if self.law is UNIFORM else 'a mode'} on [{low:g}, {high:g}]"
        )

    def moved(self, *, shift: float, stretch: float) -> "Component":
        return replace(self, shift=shift, stretch=stretch, name="")

    def placed(self, standard: tuple[float, float]) -> tuple[float, float]:
        low, high = (max(self.shift + self.stretch * end, 0.0) for end in standard)
        return low, high

    @property
    def support(self) -> tuple[float, float]:
        return self.placed(self.law.support)

    @property
    def interval(self) -> tuple[float, float]:
        return self.placed(self.law.interval)

    @property
    def mean(self) -> float:
        return self.shift + self.stretch * self.law.mean

    def place(self, standard: Floats) -> Floats:
        """Values of the law in money. One that a shift takes below 0 counts as 0."""
        values = self.stretch * standard
        values += self.shift
        return np.maximum(values, 0.0) if self.shift < 0 else values


class Mean(float):
    """A number that may be called too, so that `values.mean` and `values.mean()` both work."""

    def __call__(self, *_: object, **__: object) -> float:
        return float(self)  # pandas and NumPy call it with arguments of their own


for _dumper in yaml.SafeDumper, yaml.Dumper:  # which know a float only by its exact type
    _dumper.add_representer(Mean, yaml.SafeDumper.represent_float)


@dataclass(frozen=True, repr=False)
class Values(Public):
    """The distribution of one bidder's value. Build one with `bimodal` or `mixture`.

    Its methods have the names of SciPy's.

    Attributes
    ----------
    components : tuple
        The parts of the mixture. Each has a `weight`, and prints as it was described.

    Examples
    --------
    >>> import drawsweep as ds
    >>> values = ds.bimodal(p=0.5, a=0.25, b=0.75)
    >>> print(values.mean(), values.cdf(0.5))
    0.5 0.5
    """

    components: tuple[Component, ...]

    _unlisted = ("present", "is_piecewise_uniform", "smooth_survival")

    def __post_init__(self) -> None:
        parts = self.components
        if not (isinstance(parts, tuple | list) and all(isinstance(p, Component) for p in parts)):
            raise InputError("Build Values with mixture(…) or bimodal(…), and not directly.")

    def __repr__(self) -> str:
        parts = [f"{part.weight:.4g} × " * (part.weight < 1) + str(part) for part in self.present]
        return f"Values({' + '.join(parts)})"

    def _repr_html_(self) -> str:
        def row(name: str, chance: float, values: Values) -> str:
            numbers = chance, values.mean, values.std(), *values.ppf([0.05, 0.95])
            cells = "".join(f"<td>{number:,.6g}</td>" for number in numbers)
            return f"<tr><th>{html.escape(name)}</th>{cells}</tr>"

        parts = self.present[:_MOST_SHOWN]
        rows = [row(str(part), part.weight, Values((replace(part, weight=1),))) for part in parts]
        if len(self.present) > 1:
            rows.append(row(f"All {len(self.present):,} components", 1, self))
        titles = "A bidder's value", "Chance", "Mean", "SD", "5th percentile", "95th percentile"
        head = "".join(f"<th>{title}</th>" for title in titles)
        return f"<table><thead><tr>{head}</tr></thead><tbody>{''.join(rows)}</tbody></table>"

    def pdf(self, x: ArrayLike) -> FloatOrArray:
        """The density at x. Point masses have none: `atoms` lists them.

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> print(values.pdf(6))
        0.0625
        """
        at, density = np.asarray(x, dtype=float), np.zeros(np.shape(x))
        for part in self.present:
            if not len(part.law.atoms[0]):
                standard = (at - part.shift) / part.stretch
                density += part.weight / part.stretch * part.law.density(standard)
        return (density * (at >= 0))[()]

    def cdf(self, x: ArrayLike) -> FloatOrArray:
        """The chance of a value of x or less.

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.cdf([6, 22]).tolist()
        [0.375, 1.0]
        """
        return 1 - self.sf(x)

    def sf(self, x: ArrayLike) -> FloatOrArray:
        """The chance of a value above x.

        Parameters
        ----------
        x : number or array

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> print(values.sf(12))
        0.25
        """
        return self._survival()(np.asarray(x, dtype=float))[()]

    def ppf(self, q: ArrayLike) -> FloatOrArray:
        """The quantile: the least value at which `cdf` reaches q.

        Parameters
        ----------
        q : number or array
            A chance, from 0 to 1. Any other gives NaN.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.ppf([0.75, 0.9]).tolist()
        [12.0, 22.0]
        """
        chances, survival = np.asarray(q, dtype=float), self._survival()
        knots = np.unique([*(end for part in self.present for end in part.support), *self.atoms()])
        found = _quantiles(lambda x: 1 - survival(x), knots, chances)
        if any(
            isinstance(part.law, Continuous) and np.isinf(part.law.frozen.support()[1])
            for part in self.present
        ):
            found = np.where(chances == 1, np.inf, found)
        return np.where((chances >= 0) & (chances <= 1), found, np.nan)[()]

    def virtual(self, x: ArrayLike, ironed: bool = False) -> FloatOrArray:
        """The virtual value, x − sf(x) / pdf(x): what a bidder of value x adds to revenue.

        At a point mass it is x less the gap to the next value, times sf(x) over the mass.

        Parameters
        ----------
        x : number or array
        ironed : bool, default False
            Level it wherever it would fall, as Myerson's auction does.

        Returns
        -------
        float or ndarray
            NaN where no value lies, unless ironing levels that stretch.

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture([2, 2, 2, 3, 5, 5])
        >>> values.virtual([2, 3, 5]).round(9).tolist()
        [1.0, -1.0, 5.0]
        >>> values.virtual([2, 3, 5], ironed=True).round(9).tolist()
        [0.5, 0.5, 5.0]
        """
        from drawsweep.values.ironing import virtual_values  # loads Numba
        from drawsweep.values.table import tabulate

        at = np.ravel(x).astype(float)
        with np.errstate(all="ignore"):  # a density may be infinite at an end
            found = virtual_values(tabulate(self), at, self.pdf(at), ironed)
        return found.reshape(np.shape(x))[()]

    @property
    def mean(self) -> Mean:
        """The expected value. It may be called, as in SciPy, or read as a number.

        Returns
        -------
        float

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.mean(), values.mean
        (10.0, 10.0)
        """
        return Mean(sum(p.weight * p.mean for p in self.present))

    def median(self) -> float:
        """The value that half of the bidders do not pass.

        Returns
        -------
        float

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> round(values.median(), 9)
        8.0
        """
        return float(self.ppf(0.5))

    def var(self) -> float:
        """The variance, which a heavy tail makes infinite.

        Returns
        -------
        float

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.var()
        57.0
        """
        mean = self.mean
        return float(
            sum(
                p.weight * p.stretch**2 * _variance(p.law) + p.weight * (p.mean - mean) ** 2
                for p in self.present
            )
        )

    def std(self) -> float:
        """The standard deviation.

        Returns
        -------
        float

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> round(values.std(), 2)
        7.55
        """
        return self.var() ** 0.5

    def rvs(self, size: Size | None = None, random_state: Seed | None = None) -> FloatOrArray:
        """Draw independent values.

        Parameters
        ----------
        size : int or tuple of int, optional
            The shape of the result. By default it is one number.
        random_state : int or numpy.random.Generator, optional
            A seed, to repeat the draws.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.rvs((1000, 5), random_state=0).shape
        (1000, 5)
        """
        return self.sample(size, random_state)

    def sample(
        self,
        size: Size | np.random.Generator | None = None,
        seed: Seed | Size | None = None,
        *,
        rng: Seed | None = None,
        shape: Size | None = None,
        random_state: Seed | None = None,
    ) -> FloatOrArray:
        """Draw independent values, as `rvs` does, under any of the usual names for its arguments.

        Parameters
        ----------
        size, shape : int or tuple of int, optional
            The shape of the result. By default it is one number.
        seed, rng, random_state : int or numpy.random.Generator, optional
            A seed, to repeat the draws. A generator may come first, as in ``sample(rng, shape)``.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.sample(9, seed=0).shape
        (9,)
        """
        first: Any = size
        second: Any = random_state if seed is None else seed
        if isinstance(first, np.random.Generator):
            rng, first, second = first, second, None
        try:
            generator = np.random.default_rng(second if rng is None else rng)
            wanted = np.broadcast_shapes(next(s for s in (first, shape, ()) if s is not None))
        except (TypeError, ValueError):
            raise InputError("Give a whole size and seed, as in sample(1000, seed=0).") from None
        return self._drawn(generator, int(np.prod(wanted))).reshape(wanted)[()]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the density, and a stem for each point mass.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            By default the current axes.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> from matplotlib.figure import Figure
        >>> values.plot(Figure().subplots()).get_ylabel()
        'Density'
        """
        return _plot(self.pdf, self.atoms(), self.span[1], ax)

    @cached_property
    def present(self) -> list[Component]:
        return [component for component in self.components if component.weight > 0]

    @property
    def span(self) -> tuple[float, float]:
        """From the least value to the greatest, or to an unbounded component's 99.9% quantile.

        Returns
        -------
        tuple of float

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> values.span
        (0.0, 22.0)
        """
        low = min(component.support[0] for component in self.present)
        high = max(component.interval[1] for component in self.present)
        return (low if low < high else 0.0), high

    @property
    def is_piecewise_uniform(self) -> bool:
        return all(part.law is UNIFORM or len(part.law.atoms[0]) for part in self.present)

    def atoms(self) -> dict[float, float]:
        """The point masses.

        Returns
        -------
        dict
            From each value to its chance.

        Examples
        --------
        >>> import drawsweep as ds
        >>> values = ds.mixture({"weight": 0.75, "uniform": [0, 12]}, {"weight": 0.25, "point": 22})
        >>> print(values.atoms()[22])
        0.25
        """
        masses: dict[float, float] = {}
        for component in self.present:
            values, chances = component.law.atoms
            if len(values):
                for value, chance in zip(component.place(values), chances, strict=True):
                    masses[float(value)] = masses.get(value, 0.0) + component.weight * chance
        return masses

    def smooth_survival(self, x: Floats) -> Floats:
        """The chance of a value above x that is not a point mass."""
        chance = np.zeros_like(x)
        for part in self.present:
            if not len(part.law.atoms[0]):
                chance += part.weight * part.law.smooth_survival((x - part.shift) / part.stretch)
        return chance

    def _survival(self) -> Callable[[Floats], Floats]:
        values, chances = np.array(sorted(self.atoms().items())).reshape(-1, 2).T
        from_each_up = np.append(np.cumsum(chances[::-1])[::-1], 0)

        def survival(x: Floats) -> Floats:
            above = from_each_up[np.searchsorted(values, x, "right")] + self.smooth_survival(x)
            return np.where(x < 0, 1.0, np.clip(above, 0, 1))

        return survival

    def _drawn(self, rng: np.random.Generator, size: int) -> Floats:
        """From the components themselves, and not from a table."""
        commonest, *others = sorted(self.present, key=lambda component: -component.weight)
        values = commonest.place(commonest.law.sample(rng, size))
        if others:
            counts = rng.multinomial(size, [part.weight for part in [*others, commonest]])[:-1]
            drawn = [
                part.place(part.law.sample(rng, count))
                for part, count in zip(others, counts, strict=True)
            ]
            values[rng.choice(size, counts.sum(), replace=False)] = np.concatenate(drawn)
        return values


def _quantiles(cdf: Callable[[Floats], Floats], knots: Floats, chances: Floats) -> Floats:
    """The least value at which the CDF reaches each chance.

    `knots` ascend from the least value to the greatest, through every point mass and gap's end.
    """
    # Floats from 0 up are ordered as their bits are, so this bisection ends on the last digit.
    low, high = (np.full(chances.shape, end).view(np.int64) for end in (knots[0], knots[-1]))
    while (low < high).any():
        middle = low + (high - low) // 2
        reaches = cdf(middle.view(np.float64)) >= chances
        low, high = np.where(reaches, low, middle + 1), np.where(reaches, middle, high)
    # A chance that rounding puts just past a knot's would otherwise cross the gap above it.
    levels = cdf(knots)
    first = np.minimum(np.searchsorted(levels, chances - SAME_CHANCE), len(knots) - 1)
    is_on_a_knot = np.abs(levels[first] - chances) <= SAME_CHANCE
    return np.where(is_on_a_knot, knots[first], high.view(np.float64))


def _variance(law: Law) -> float:
    if not isinstance(law, Continuous):
        values, chances = law.atoms
        return float(chances @ (values - law.mean) ** 2) if len(values) else 1 / 12
    whole, kept = float(law.frozen.var()), law.frozen.sf(0.0)
    if not np.isfinite(whole):
        return np.inf
    if kept == 1:
        return whole
    from scipy.integrate import quad

    def squared_deviation(chance: Any) -> Any:
        return (law.frozen.isf(chance * kept) - law.mean) ** 2

    return quad(squared_deviation, 0, 1, epsabs=0, limit=200)[0]


def _plot(
    density: Callable[[Floats], Floats], atoms: dict[float, float], top: float, axes: Any
) -> Any:
    from matplotlib import pyplot  # slow to import

    axes = axes or pyplot.gca()
    x = np.linspace(0, 1.05 * top, 1001)
    if (height := density(x)).any():
        axes.fill_between(x, np.where(np.isfinite(height), height, np.nan), alpha=0.7, lw=0)
    axes.set(xlabel="A bidder's value", ylabel="Density", xlim=(0, x[-1]))
    values, chances = np.array(list(atoms.items())).reshape(-1, 2).T
    if len(atoms) > _MOST_STEMS:
        axes.hist(values, x[::20], weights=chances / x[20], alpha=0.7)
    elif atoms:
        stems = axes.twinx() if height.any() else axes
        stems.stem(values, chances, linefmt="C1", basefmt=" ")
        stems.set(ylabel="Chance of a point mass", ylim=(0, None))
    axes.set_ylim(0, None)
    return axes
