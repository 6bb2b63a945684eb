"""The Python functions' arguments, checked as a config's keys are and turned into scenarios."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from drawsweep.auctions.alternatives import SearchRange, alternatives_of, top_price
from drawsweep.config.grid import Grid, check_bidders, check_market, checked_models
from drawsweep.config.model import MODE_KEYS, check_direction, overridden
from drawsweep.config.study import Method, Search
from drawsweep.errors import InputError, suggestion
from drawsweep.market.describe import market_of
from drawsweep.market.variants import variants
from drawsweep.revenue.scenario import Scenario
from drawsweep.study.labels import attributes
from drawsweep.values.describe import values_of
from drawsweep.values.mixture import Values

_OF_THE_MODEL = (
    "seller_value",
    "turnout",
    "common",
    "known_high",
    "groups",
    "entry",
    "risk_aversion",
    "lowest_wins",
)


class Arguments:
    def __init__(self, values: Any, n: Any, **options: Any) -> None:
        given = {key: value for key, value in options.items() if value is not None}
        known = [*Search.known_keys(), *_OF_THE_MODEL, *Method.known_keys()[1:]]
        for key in options.keys() - set(known):
            raise InputError(f"There is no option {key!r}. {suggestion(key, known)}")
        search = {key: given.pop(key) for key in Search.known_keys() if key in given}
        model = {key: given.pop(key) for key in _OF_THE_MODEL if key in given}
        method = Method.checked({"robustness": {"splits": []}, "search": search} | given)
        if values is None and "groups" not in model:
            raise InputError("Describe the bidders: give their values, or groups.")
        values = None if values is None else values_of(values)
        if any(key in changes for changes in method.robustness.models for key in MODE_KEYS):
            raise InputError("robustness.models: from Python, give other values as a mixture.")
        check_direction(method.robustness.models)
        templates = [model, *(overridden(model, changes) for changes in method.robustness.models)]
        models = checked_models([_with_the_rest(template, values) for template in templates])

        if n is None and not models[0].turnout.counts:
            raise InputError("Give n, the number of bidders, or a list of them.")
        self.has_several = isinstance(n, Mapping) or np.ndim(n) > 0
        self.bidders = Grid.checked(
            {"n": max(models[0].turnout.counts or [0]) if n is None else n}, "grid"
        ).n
        check_bidders(self.bidders)
        markets = [[market_of(each, count, values) for each in models] for count in self.bidders]
        weights = [[part.weight for part in g.values.components] for g in markets[0][0].described]
        for count in self.bidders:
            check_market(models, count, weights, method.robustness)

        if cheats := method.robustness.cheats:
            for key, name in cheats.axes.items():
                raise InputError(f"cheats.{key}: give a number, not {name!r}.")
            cheats.check_grid({"n": self.bidders})
        if isinstance(weight := method.surplus_weight, str):
            raise InputError(f"surplus_weight: give a number, not {weight!r}.")
        lowest_wins = models[0].lowest_wins
        searched = SearchRange.of((each[0] for each in markets), self.bidders, False, lowest_wins)
        alternatives = alternatives_of(method, searched, any(model.entry for model in models))
        self.attributes = attributes(alternatives, ["n"], has_modes=False)
        self.scenarios = [
            Scenario(
                m,
                variants(method.robustness, lowest_wins),
                alternatives,
                method,
                weight,
                cheats,
                top_price(alternatives),
            )
            for m in markets
        ]
        self.simulated = {
            e.name for e in alternatives for s in self.scenarios if s.is_ever_simulated(e)
        }
        self.scenarios[0].try_out_rules()


def _with_the_rest(model: dict[str, Any], values: Values | None) -> dict[str, Any]:
    """`values` describe any group with no mixture, and any bidders whom the groups leave over."""
    groups = model.get("groups")
    if values is None or not isinstance(groups, Mapping):
        return model
    if not all(isinstance(group, Mapping) for group in groups.values()):
        return model
    groups = {name: {"mixture": values, **group} for name, group in groups.items()}
    if all(group.get("count") != "rest" for group in groups.values()):
        groups.setdefault("the rest", {"count": "rest", "mixture": values})
    return model | {"groups": groups}
