"""The `robustness:` section: how the market may differ from the model."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from drawsweep.config.fields import NONE_AS_A_WORD, ListOf, Number, Section, Unchecked, Whole, whole
from drawsweep.errors import InputError

MOST_NAMES = 100
MOST_BIDDERS_WITH_CHEATS = 2_000  # every bid of every sale is simulated
CHEATING_COLUMNS = (
    "honest",
    "false_names",
    "ring",
    "honest_se",
    "false_names_se",
    "ring_se",
    "why_blank",
)


def _count_or_axis(given: Any) -> int | str | None:
    if given is None or str(given) == "none":
        return None
    if isinstance(given, str) and given.isidentifier():
        return given
    if isinstance(given, list | tuple | Mapping):
        raise ValueError("give one number, or the name of an axis of grid that lists several.")
    if (count := whole(given)) < 1:
        raise ValueError(f"must be 1 or more, not {count}.")
    return count


class Cheats(Section):
    """The most names that one bidder may use, and the size of a ring."""

    names: Annotated[int | str | None, PlainValidator(_count_or_axis)] = None
    ring: Annotated[int | str | None, PlainValidator(_count_or_axis)] = None

    @property
    def axes(self) -> dict[str, str]:
        """From each key that names an axis of the grid, to that name."""
        return {key: given for key, given in self if isinstance(given, str)}

    def at(self, point: Mapping[str, Any]) -> Self:
        """With the numbers of this point of the grid in place of the axes' names."""
        return self.model_copy(update={key: int(point[name]) for key, name in self.axes.items()})

    def check_grid(self, axes: Mapping[str, Sequence[float]]) -> None:
        for name in sorted(axes.keys() & set(CHEATING_COLUMNS)):
            raise InputError(
                f"grid.{name}: a column of cheating.csv has that name. Rename the axis, as in size."
            )
        for key, name in self.axes.items():
            if name not in axes:
                raise InputError(
                    f"robustness.cheats.{key}: give a number, or add an axis {name!r} to grid."
                )
            if any(count < 1 or count % 1 for count in axes[name]):
                raise InputError(
                    f"grid.{name}: as robustness.cheats.{key} it must hold whole numbers from 1 up."
                )
        names = axes[self.names][-1] if isinstance(self.names, str) else self.names or 1
        if names > MOST_NAMES:
            raise InputError(f"robustness.cheats.names: use up to {MOST_NAMES}, not {names:g}.")
        if axes["n"][-1] > MOST_BIDDERS_WITH_CHEATS:
            raise InputError(
                f"robustness.cheats: it is simulated for up to {MOST_BIDDERS_WITH_CHEATS:,} "
                f"bidders, and n is {axes['n'][-1]:,}. Lower n, or remove cheats."
            )

    @model_validator(mode="after")
    def _check_any(self) -> Self:
        if self.names is None and self.ring is None:
            raise ValueError("give names, ring or both, as in {names: 3, ring: 3}, or write none.")
        return self


class Robustness(Section):
    splits: ListOf[Annotated[Whole, Field(ge=1, le=100)]] = (2, 3, 4, 5, 6)
    high_shifts: ListOf[Number] = ()
    np_factors: ListOf[Annotated[Number, Field(ge=0)]] = ()
    models: ListOf[Annotated[Unchecked, Field(min_length=1)]] = ()
    cheats: Annotated[Cheats | None, NONE_AS_A_WORD] = None  # no variant, and no part of a store

    def check_weights(self, mixtures: Sequence[Sequence[float]]) -> None:
        """`np_factors` move weight from each mixture's first component to its last."""
        if not self.np_factors:
            return
        if max(map(len, mixtures)) == 1:
            raise ValueError("robustness.np_factors: needs two components or more. Remove it.")
        for low, *_, high in (weights for weights in mixtures if len(weights) > 1):
            if (factor := max(self.np_factors)) * high > low + high:
                raise ValueError(
                    f"robustness.np_factors: {factor:g} leaves the low mode a negative weight. "
                    f"Use factors up to {(low + high) / high:g}."
                )
