"""The standard shapes that a mixture's components stretch and shift, and how one is made from what
people have at hand: a SciPy distribution, or observed values.

To add a distribution with a density, wrap it in `Continuous`; `Law` is all that the engines need.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol
from uuid import UUID, uuid4

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.errors import InputError, warn

NEGLIGIBLE = 1e-15  # the chance beyond the point where an unbounded tail is cut
_BULK = 1e-3  # the chance left outside an unbounded law's interval, on each side
_NONE = np.empty(0)
MOST_ATOMS = 20_000
AS_CHANCES = (
    "For values with their chances, give "
    'mixture([{"point": x, "weight": p} for x, p in chances.items()]).'
)


class Law(Protocol):
    """A distribution of values from 0 up."""

    @property
    def support(self) -> tuple[float, float]:
        """The least and greatest value, with an unbounded tail cut where it is negligible."""

    @property
    def interval(self) -> tuple[float, float]:
        """Where the values lie in practice: what the variants split."""

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        """The point masses: their values and their chances."""

    @property
    def mean(self) -> float: ...

    def density(self, x: Floats) -> Floats:
        """Of the values that are not point masses."""

    def smooth_survival(self, x: Floats) -> Floats:
        """The chance of a value above x that is not a point mass."""

    def sample(self, rng: np.random.Generator, size: int) -> Floats: ...


class Uniform:
    """U(0, 1), apart from `Continuous` so that the paper's study need not import scipy.stats."""

    support = interval = (0.0, 1.0)
    atoms = (_NONE, _NONE)
    mean = 0.5

    def __reduce__(self) -> str:
        return "UNIFORM"  # the engines know it by identity

    def density(self, x: Floats) -> Floats:
        return ((x >= 0) & (x <= 1)).astype(np.float64)

    def smooth_survival(self, x: Floats) -> Floats:
        return np.minimum(np.maximum(1 - x, 0), 1)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.random(size)


@dataclass(frozen=True, eq=False)
class Discrete:
    values: Floats
    chances: Floats

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Discrete) and all(map(np.array_equal, self.atoms, other.atoms))

    def __hash__(self) -> int:
        return hash((len(self.values), *self.values[-2:].tolist()))

    @property
    def support(self) -> tuple[float, float]:
        return float(self.values[0]), float(self.values[-1])

    @property
    def interval(self) -> tuple[float, float]:
        low, high = self.support
        return (low if low < high else 0.0), high

    @property
    def atoms(self) -> tuple[Floats, Floats]:
        return self.values, self.chances

    @property
    def mean(self) -> float:
        return float(self.values @ self.chances)

    def density(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def smooth_survival(self, x: Floats) -> Floats:
        return np.zeros_like(x)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return rng.choice(self.values, size, p=self.chances)


@dataclass(frozen=True, eq=False)
class Continuous:
    """A frozen continuous `scipy.stats` distribution, truncated at 0."""

    frozen: Any
    atoms = (_NONE, _NONE)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Continuous) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_identity": self._identity}

    @cached_property
    def _identity(self) -> UUID:
        """Which a copy keeps, since SciPy's distributions cannot be compared."""
        return uuid4()

    @cached_property
    def _kept(self) -> float:
        return float(self.frozen.sf(0.0))

    @cached_property
    def support(self) -> tuple[float, float]:
        low, high = map(float, self.frozen.support())
        if np.isinf(high):
            # Doubling, because isf is unreliable this far out for many distributions.
            high = self._exceeded_with(_BULK)
            while self.frozen.sf(high) > NEGLIGIBLE * self._kept and high < 1e150:
                high *= 2
        return max(low, 0.0), high

    @cached_property
    def interval(self) -> tuple[float, float]:
        if np.isfinite(self.frozen.support()[1]):
            return self.support
        low, high = self._exceeded_with(1 - _BULK), self._exceeded_with(_BULK)
        return (low if low > high / 10 else self.support[0]), high

    @cached_property
    def mean(self) -> float:
        if self._kept == 1:
            return float(self.frozen.mean())
        return float(self.frozen.mean() - self.frozen.expect(ub=0.0)) / self._kept

    def density(self, x: Floats) -> Floats:
        return np.where(x < 0, 0.0, self.frozen.pdf(x) / self._kept)

    def smooth_survival(self, x: Floats) -> Floats:
        return self.frozen.sf(np.maximum(x, 0)) / self._kept

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        if self._kept < 0.5:
            return self.frozen.isf((1 - rng.random(size)) * self._kept)
        values = self.frozen.rvs(size, random_state=rng)
        while (negative := values < 0).any():
            values[negative] = self.frozen.rvs(negative.sum(), random_state=rng)
        return values

    def _exceeded_with(self, chance: float) -> float:
        return float(self.frozen.isf(chance * self._kept))


UNIFORM = Uniform()
POINT = Discrete(np.ones(1), np.ones(1))


@dataclass(frozen=True)
class _Frozen:
    """One of SciPy's newer distributions, such as `stats.Normal`, under the older names."""

    variable: Any

    def __getattr__(self, name: str) -> Any:
        renamed = {"sf": "ccdf", "isf": "iccdf", "ppf": "icdf", "var": "variance"}
        if name not in renamed and name.startswith("_"):
            raise AttributeError(name)
        return getattr(self.variable, renamed.get(name, name))

    def rvs(self, size: int, random_state: np.random.Generator) -> Floats:
        return self.variable.sample((int(size),), rng=random_state)

    def expect(self, ub: float) -> float:
        from scipy.integrate import quad

        return ub * self.variable.cdf(ub) - quad(self.variable.cdf, self.support()[0], ub)[0]


def is_scipy(given: Any) -> bool:
    return hasattr(given, "rvs") or hasattr(given, "iccdf")


def scipy_name(given: Any) -> str:
    if hasattr(given, "iccdf"):
        return " ".join(str(given).split())
    numbers = [f"{number:g}" for number in getattr(given, "args", ())]
    numbers += [f"{key}={number:g}" for key, number in getattr(given, "kwds", {}).items()]
    return f"{getattr(given, 'dist', given).name}({', '.join(numbers)})"


def scipy_law(given: Any) -> Law:
    """The law of a `scipy.stats` distribution, continuous or discrete, given a value ≥ 0."""
    is_newer = hasattr(given, "iccdf")
    frozen, family = _Frozen(given) if is_newer else given, getattr(given, "dist", given)
    needs_shapes = family is given and getattr(family, "numargs", None)
    if not is_scipy(given) or isinstance(given, type) or needs_shapes or np.ndim(frozen.mean()):
        raise InputError(f"Expected one frozen scipy.stats distribution, not {given!r}.")
    name = scipy_name(given)
    if not np.isfinite(frozen.mean()):
        raise InputError(
            f"The distribution {name} has no finite mean, so it has no best auction. "
            "Check its parameters, or use one with a lighter or truncated tail."
        )
    if not frozen.sf(0.0) > 0:
        raise InputError(f"The distribution {name} has no values above 0. Shift it up.")
    # The class is not public, and pmf fails on some continuous distributions.
    if any(kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__):
        return _discrete(*_whole_numbers(given.icdf(NEGLIGIBLE), frozen, name))
    if is_newer or not hasattr(frozen, "pmf"):
        return Continuous(frozen)
    if hasattr(family, "xk"):  # built from a list of values
        return _discrete(family.xk + (frozen.support()[0] - family.xk[0]), family.pk)
    # Unshifted, because pmf gives 0 wherever value − loc is not a whole number in floats.
    named = dict(frozen.kwds)
    shift = named.pop("loc", sum(frozen.args[family.numargs :]))
    plain = family(*frozen.args[: family.numargs], **named)
    steps, chances = _whole_numbers(plain.ppf(NEGLIGIBLE), plain, name)
    return _discrete(steps + shift, chances)


def observed_law(given: Any) -> Discrete:
    """Each value equally likely. Past `MOST_ATOMS` distinct ones, neighbours pool at their mean."""
    try:
        values: Any = np.ma.filled(np.ma.asarray(given, dtype=float), np.nan)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim == 0 or values.size != max(values.shape):
        is_tally = isinstance(given, Mapping) and not any(isinstance(key, str) for key in given)
        raise InputError(
            "Describe values with bimodal(…), mixture(…), a scipy.stats distribution or one "
            f"column of observed values, not {_briefly(given)}. "
            + (AS_CHANCES if is_tally else "For a fitted market, give `compare` the whole advice.")
        )
    _check_not_a_tally(given, values)
    values = np.sort(values[~np.isnan(values)])
    if not len(values) or values[0] < 0 or not 0 < values[-1] < np.inf:
        raise InputError("Observed values must be finite and 0 or more, with one above 0.")
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) > MOST_ATOMS:
        starts = np.linspace(0, len(distinct), MOST_ATOMS, endpoint=False).astype(int)
        sums, counts = np.add.reduceat(distinct * counts, starts), np.add.reduceat(counts, starts)
        distinct = sums / counts
    return Discrete(distinct, counts / len(values))


def _briefly(given: Any) -> str:
    if hasattr(given, "columns"):
        return f"a table of {', '.join(map(str, given.columns)):.80}"
    return f"{given!r:.80}"


def _check_not_a_tally(given: Any, numbers: Floats) -> None:
    """Pandas counts values with the values in the index, and their chances in the column."""
    if not hasattr(given, "iloc"):
        return
    name = given.name if given.ndim == 1 else given.columns[0]
    adds_up = len(given) > 1 and abs(np.nansum(numbers) - 1) < 1.001e-3
    is_numbered = given.index.dtype.kind in "fiu"
    is_sure = str(name) in ("proportion", "count") or (adds_up and is_numbered)
    is_binned = given.index.dtype.name == "category"
    has_sizes = name is None and given.index.name and given.dtype.kind == "i"  # of a groupby
    if not (is_sure or (has_sizes and is_numbered) or (adds_up and is_binned)):
        return
    problem = "This column looks like the chances or counts of the values in its index"
    if is_sure and list(given.index) != list(range(len(given))):
        raise InputError(f"{problem}. {AS_CHANCES} If it does hold values, give it as a list.")
    warn(f"{problem}, but it is taken for observed values. {AS_CHANCES}")


def _whole_numbers(first: float, frozen: Any, name: str) -> tuple[Floats, Floats]:
    steps = first + np.arange(MOST_ATOMS, dtype=float)
    if frozen.sf(steps[-1]) > 1e-12:
        raise InputError(
            f"The distribution {name} has over {MOST_ATOMS:,} possible values. "
            "Use a continuous one instead."
        )
    return steps, frozen.pmf(steps)


def _discrete(values: Floats, chances: Floats) -> Discrete:
    kept = (values >= 0) & (chances > NEGLIGIBLE)
    return Discrete(values[kept].astype(float), chances[kept] / chances[kept].sum())
