"""The standard shapes that a mixture's components stretch and shift.

To add a distribution with a density, wrap it in `Continuous`; `Law` is all that the engines need.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol
from uuid import UUID, uuid4

import numpy as np

from drawsweep.arrays import Floats

NEGLIGIBLE = 1e-15  # the chance beyond the point where an unbounded tail is cut
_BULK = 1e-3  # the chance left outside an unbounded law's interval, on each side
_NONE = np.empty(0)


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
