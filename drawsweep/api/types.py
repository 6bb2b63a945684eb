"""What the options may be, for editors and type checkers. `compare` says what they mean."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drawsweep.values.describe import ValuesLike


class FittedAdvice(Protocol):
    """What `advise` returns."""

    def _fitted_study(self) -> tuple[dict[str, Any], dict[str, Any], list[str]]: ...


class UsersRule(Protocol):
    """A built-in rule, or any object that gives a price for each row of ranked bids."""

    def prices(self, ranked: Any, /) -> Any: ...


Bidders: TypeAlias = ValuesLike | FittedAdvice
Count: TypeAlias = float | np.integer[Any]
Several: TypeAlias = Sequence[float] | NDArray[Any] | Mapping[str, float]  # the last is a range
Points: TypeAlias = float | Iterable[float] | Mapping[str, float]
Places: TypeAlias = Literal["all"] | int | Iterable[int] | Mapping[str, int]
Added: TypeAlias = str | type | UsersRule | Mapping[str, Any]
Auctions: TypeAlias = Added | Iterable[Added]
Engine: TypeAlias = Literal["exact", "monte_carlo"]
Turnout: TypeAlias = Literal["fixed", "poisson"] | Mapping[str, Any]
Factor: TypeAlias = ValuesLike | Mapping[str, Any]
Groups: TypeAlias = Mapping[str, Mapping[str, Any]]
