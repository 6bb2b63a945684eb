"""Between the file's amounts and values, of which the highest always wins."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.arrays import Floats

_TINY = 1e-300


@dataclass(frozen=True)
class Money:
    """In a sale, amounts are values. In procurement a value is `mirror` less the amount."""

    mirror: float | None = None

    @staticmethod
    def mirroring(highest: float) -> "Money":
        """Far enough up that no cost, even without its common factor, comes near the mirror."""
        return Money(float(f"{3 * highest or 1:.1g}"))

    @property
    def lowest_wins(self) -> bool:
        return self.mirror is not None

    def flipped(self, numbers: Any) -> Any:
        """Amounts as values, or values as amounts."""
        return numbers if self.mirror is None else self.mirror - numbers

    def logs(self, values: Floats) -> Floats:
        """A scale that rises with the value, and on which a common factor is a shift."""
        return np.log(np.maximum(self.flipped(values), _TINY)) * self._sign

    def shifted(self, values: Floats, shifts: Floats) -> Floats:
        return self.flipped(self.flipped(values) * np.exp(self._sign * shifts))

    def rounded(self, values: Any) -> Floats:
        """The distinct nearest values whose amounts have four digits."""
        amounts = [float(f"{amount:.4g}") for amount in self.flipped(np.asarray(values))]
        return np.unique(np.maximum(self.flipped(np.array(amounts)), 0.0))

    @property
    def _sign(self) -> int:
        return -1 if self.lowest_wins else 1
