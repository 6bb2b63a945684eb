"""The distribution of one bidder's value: a mixture of stretched and shifted laws."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.errors import InputError
from drawsweep.values.laws import UNIFORM, Law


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

    def place(self, standard: Floats) -> Floats:
        """Values of the law in money. One that a shift takes below 0 counts as 0."""
        values = self.stretch * standard
        values += self.shift
        return np.maximum(values, 0.0) if self.shift < 0 else values


@dataclass(frozen=True, repr=False)
class Values:
    """The distribution of a bidder's value. Build one with `bimodal` or `mixture`."""

    components: tuple[Component, ...]

    def __repr__(self) -> str:
        parts = [f"{part.weight:.4g} × " * (part.weight < 1) + str(part) for part in self.present]
        return f"Values({' + '.join(parts)})"

    def pdf(self, x: Any) -> Any:
        """The density at x. Point masses have none: `atoms` lists them."""
        at, density = np.asarray(x, dtype=float), np.zeros(np.shape(x))
        for part in self.present:
            if not len(part.law.atoms[0]):
                standard = (at - part.shift) / part.stretch
                density += part.weight / part.stretch * part.law.density(standard)
        return (density * (at >= 0))[()]

    def cdf(self, x: Any) -> Any:
        """The chance of a value of x or less."""
        at = np.asarray(x, dtype=float)
        values, chances = np.array(sorted(self.atoms().items())).reshape(-1, 2).T
        above = np.append(np.cumsum(chances[::-1])[::-1], 0)[np.searchsorted(values, at, "right")]
        return (np.clip(1 - above - self.smooth_survival(at), 0, 1) * (at >= 0))[()]

    def sample(
        self,
        size: Any = None,
        seed: Any = None,
        *,
        rng: Any = None,
        shape: Any = None,
        random_state: Any = None,
    ) -> Any:
        """Independent values: `sample(9)`, `sample((9, 5), seed=0)` or `sample(rng, shape)`."""
        seed = random_state if seed is None else seed  # SciPy's name for it
        if isinstance(size, np.random.Generator):
            rng, size, seed = size, seed, None
        try:
            generator = np.random.default_rng(seed if rng is None else rng)
            wanted = np.broadcast_shapes(next(s for s in (size, shape, ()) if s is not None))
        except (TypeError, ValueError):
            raise InputError("Give a whole size and seed, as in sample(1000, seed=0).") from None
        return self._drawn(generator, int(np.prod(wanted))).reshape(wanted)[()]

    def plot(self, ax: Any = None) -> Any:
        """Draw the density, and a stem for each point mass. Returns the Matplotlib axes."""
        from drawsweep.values.plot import plot_values

        return plot_values(self.pdf, self.atoms(), self.span[1], ax)

    @property
    def mean(self) -> float:
        return sum(p.weight * (p.shift + p.stretch * p.law.mean) for p in self.present)

    @cached_property
    def present(self) -> list[Component]:
        return [component for component in self.components if component.weight > 0]

    @property
    def span(self) -> tuple[float, float]:
        """From the least value to the greatest, or to an unbounded component's 99.9% quantile."""
        low = min(component.support[0] for component in self.present)
        high = max(component.interval[1] for component in self.present)
        return (low if low < high else 0.0), high

    @property
    def is_piecewise_uniform(self) -> bool:
        return all(part.law is UNIFORM or len(part.law.atoms[0]) for part in self.present)

    def atoms(self) -> dict[float, float]:
        """The point masses, from value to chance."""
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
