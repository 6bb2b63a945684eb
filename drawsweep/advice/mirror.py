"""Between the file's amounts and values, of which the highest always wins."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from drawsweep.arrays import Floats

_TINY = 1e-300


@dataclass(frozen=True)
class Mirror:
    """In a sale, amounts are values. In procurement a value is `pivot` less the amount."""

    pivot: float | None = None

    @staticmethod
    def above(highest: float) -> "Mirror":
        """Far enough up that no cost, even without its common factor, comes near the pivot."""
        return Mirror(float(f"{3 * highest or 1:.1g}"))

    @property
    def lowest_wins(self) -> bool:
        return self.pivot is not None

    @property
    def limit(self) -> str:
        """The word for a reserve."""
        return "ceiling" if self.lowest_wins else "reserve"

    def reflected(self, numbers: Any) -> Any:
        """Amounts as values, or values as amounts."""
        return numbers if self.pivot is None else self.pivot - numbers

    def logs(self, values: Floats) -> Floats:
        """A scale that rises with the value, and on which a common factor is a shift."""
        return np.log(np.maximum(self.reflected(values), _TINY)) * self._sign

    def shifted(self, values: Floats, shifts: Floats) -> Floats:
        return self.reflected(self.reflected(values) * np.exp(self._sign * shifts))

    def factors(self, shifts: Floats) -> Floats:
        """By which those shifts multiply amounts."""
        return np.exp(self._sign * shifts)

    def nearest(self, values: Floats) -> Floats:
        """Those whose amounts have four digits."""
        amounts = [float(f"{amount:.4g}") for amount in np.ravel(self.reflected(values))]
        return np.maximum(self.reflected(np.reshape(amounts, values.shape)), 0.0)

    def rounded(self, values: Any) -> Floats:
        """The distinct nearest values."""
        return np.unique(self.nearest(np.asarray(values)))

    @property
    def _sign(self) -> int:
        return -1 if self.lowest_wins else 1
