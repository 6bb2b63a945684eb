"""The `robustness:` section: how the market may differ from the model."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from drawsweep.config.fields import ListOf, Number, Section, Unchecked, Whole


class Robustness(Section):
    splits: ListOf[Annotated[Whole, Field(ge=1, le=100)]] = (2, 3, 4, 5, 6)
    high_shifts: ListOf[Number] = ()
    np_factors: ListOf[Annotated[Number, Field(ge=0)]] = ()
    models: ListOf[Annotated[Unchecked, Field(min_length=1)]] = ()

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
