"""From a model, in the config's words, to a `Market`."""

from collections.abc import Mapping
from typing import Any

from drawsweep.config.model import Model
from drawsweep.errors import InputError
from drawsweep.market.market import Group, Market
from drawsweep.values.adapters import is_scipy
from drawsweep.values.describe import modes, values_of
from drawsweep.values.mixture import Values

_NEGATIVE = 1e-3  # the most that a factor may lose by being cut off at 0


def market_at(model: Model, point: Mapping[str, Any]) -> Market:
    """At one point of a study's grid."""
    n = point["n"]
    values = modes(model, point["np"] / n, point["a"], point["b"]) if model.has_modes else None
    return market_of(model, n, values)


def market_of(model: Model, n: int, values: Values | None = None) -> Market:
    """`values` serve if the model has no mixture or groups of its own."""
    if model.groups:
        groups = [Group(name, g.size, values_of(g.mixture)) for name, g in model.groups.items()]
    else:
        groups = [Group("", None, values_of(model.mixture or values))]
    if model.lowest_wins:
        groups = [group._replace(values=_dearest_first(group.values)) for group in groups]
    common = None if model.common is None else _factor(model.common)
    return Market(
        n,
        tuple(groups),
        model.seller_value,
        model.turnout,
        common,
        model.known_high,
        model.entry if model.entry and model.entry.cost else None,
        model.risk_aversion,
        informed=bool(model.entry and model.entry.informed),
    )


def _dearest_first(costs: Values) -> Values:
    """As in a sale, the ordinary bidders then come first and the keen ones last."""
    return Values(
        tuple(sorted(costs.components, key=lambda part: -part.shift - part.stretch * part.law.mean))
    )


def _factor(given: Any) -> Values:
    try:
        factor = values_of(given)
    except InputError as error:
        raise InputError(f"common: {error}") from None
    if is_scipy(given) and given.cdf(-1e-300) > _NEGATIVE:
        raise InputError(f"common: {factor.present[0]} can be negative. Use a factor from 0 up.")
    if len(factor.present) > 1:
        raise InputError("common: give one distribution, and not a mixture of several.")
    return factor
