"""The Python functions' arguments: their types, and the scenarios that they describe.

They are checked as a config's keys are. `compare` says what they mean.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from drawsweep.auctions.alternatives import SearchRange, alternatives_of, top_price
from drawsweep.auctions.given_rules import Scoring
from drawsweep.config.fields import axis, number
from drawsweep.config.grid import Grid, bidders_for, check_bidders, check_market, checked_models
from drawsweep.config.model import MODE_KEYS, Model, check_direction, overridden
from drawsweep.config.robustness import Robustness
from drawsweep.config.study import Method, Search
from drawsweep.errors import InputError, warn
from drawsweep.market.market import Market, market_of
from drawsweep.market.variants import variants
from drawsweep.revenue.scenario import Scenario, simulated_in
from drawsweep.study.labels import attributes
from drawsweep.values.describe import ValuesLike, values_of
from drawsweep.values.mixture import Values

_OF_THE_MODEL = [key for key in Model.known_keys() if key not in (*MODE_KEYS, "mixture")]
_KEYWORDS = "|".join(["n", *Search.known_keys(), *_OF_THE_MODEL, "cheats"])
_OF_A_CONFIG = re.compile(
    rf"(?<![\w.])(grid|model|search|robustness)\.(?=({_KEYWORDS})\b)|^model: "
    r"| In the model, the name of an axis .*|, or the name of an axis of grid that lists several"
)


class FittedAdvice(Protocol):
    """What `advise` returns."""

    def _fitted_study(self) -> tuple[dict[str, Any], dict[str, Any], list[str]]: ...


class UsersRule(Protocol):
    """A built-in rule, or any object that gives a price for each row of ranked bids."""

    def prices(self, ranked: Any, /) -> Any: ...


ValuesOrAdvice: TypeAlias = ValuesLike | FittedAdvice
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


@contextmanager
def in_keywords() -> Iterator[None]:
    """The checks name a config's keys, such as `grid.n`, which a Python caller knows as `n`."""
    try:
        yield
    except InputError as error:
        if type(error) is InputError:  # and not the words of a user's own rule
            error.args = (_OF_A_CONFIG.sub("", str(error)),)
        raise


@dataclass(frozen=True)
class Question:
    """What a call asks. Nothing below the Python functions sees their arguments."""

    bidders: tuple[Any, ...]  # each n
    scenarios: list[Scenario]  # one for each
    has_several: bool  # whether n was a list, which may hold one

    @cached_property
    def simulated(self) -> set[str]:
        """The auctions that have standard errors."""
        return simulated_in(self.scenarios)


def question_of(values: Any, n: Any, **options: Any) -> Question:
    """An option that is None was not given."""
    given = {key: _readable_twice(x) for key, x in options.items() if x is not None}
    if not isinstance(robustness := given.get("robustness", {}), Mapping):
        raise InputError(f"robustness: give a mapping, such as {{}}, not {robustness!r}.")
    units: Mapping[str, Any] = {}
    if hasattr(values, "_fitted_study"):
        study, units, caveats = values._fitted_study()
        values, n, given = _as_fitted(study, n, given)
        for caveat in caveats:
            warn(caveat)
    search = {key: given.pop(key) for key in Search.known_keys() if key in given}
    model = {key: given.pop(key) for key in _OF_THE_MODEL if key in given}
    auctions = given.pop("auctions", ())
    settings = {"robustness": {"splits": []}, "search": search} | given
    if np.iterable(n) and not isinstance(n, str | Mapping):
        n = list(n)

    markets = _markets_by_n(values, n, model, Method.checked(settings).robustness)
    first, *_ = next(iter(markets.values()))
    auctions = list(Scoring(first, units).auctions(auctions))
    scenarios = _scenarios(
        list(markets.values()), Method.checked(settings | {"auctions": auctions})
    )
    scenarios[0].check()
    return Question(tuple(markets), scenarios, has_several=isinstance(n, list | Mapping))


def _markets_by_n(
    values: Any, n: Any, model: dict[str, Any], robustness: Robustness
) -> dict[Any, list[Market]]:
    """For each n the base, and then the same under each of `robustness.models`."""
    if values is None and "groups" not in model:
        raise InputError("Describe the bidders: give their values, or groups.")
    values = None if values is None else values_of(values)
    if any(key in changes for changes in robustness.models for key in MODE_KEYS):
        raise InputError("robustness.models: from Python, give other values as a mixture.")
    check_direction(robustness.models)
    templates = [model, *(overridden(model, changes) for changes in robustness.models)]
    templates = [_with_the_rest(template, values) for template in templates]
    each_values = [_taken_values(template, values) for template in templates]
    models = checked_models(templates)

    bidders = _bidders(n, models)
    if len(bidders) > 1 and models[0].turnout.mean:
        raise InputError(
            "n: turnout gives the Poisson mean, so every n would be the same market. With "
            "turnout='poisson', n lists the means."
        )
    markets = {count: _markets(templates, count, each_values, robustness) for count in bidders}
    own = [group.mixture for group in (models[0].groups or {}).values()]
    if own and values is not None and not any(each is values for each in own):
        warn("The groups describe every bidder, so `values` are not used. Leave them out.")
    return markets


def _scenarios(markets: list[list[Market]], method: Method) -> list[Scenario]:
    bases = [base for base, *_ in markets]
    sizes, lowest_wins = tuple(base.n for base in bases), bases[0].lowest_wins
    if cheats := method.robustness.cheats:
        for key, name in cheats.axes.items():
            raise InputError(f"cheats.{key}: give a number, not {name!r}.")
        cheats.check_grid({"n": sizes})
    if isinstance(weight := method.surplus_weight, str):
        raise InputError(f"surplus_weight: give a number, not {weight!r}.")
    reach = SearchRange.of(bases, sizes, has_unit_prices=False)
    has_entry = any(market.stated_entry for market in markets[0])
    alternatives = alternatives_of(method, reach, has_entry)
    attributes(alternatives, ["n"], has_modes=False)  # refuses a name that is used twice
    varied, top = variants(method.robustness, lowest_wins), top_price(alternatives)
    return [Scenario(each, varied, alternatives, method, weight, cheats, top) for each in markets]


def _readable_twice(option: Any) -> Any:
    """Options are checked more than once, and the first check would use up an iterator."""
    if type(option) is dict:  # a subclass, such as an advised rule, may hold more than its items
        return {key: _readable_twice(value) for key, value in option.items()}
    return list(option) if isinstance(option, Iterator) else option


def _as_fitted(study: dict[str, Any], n: Any, given: dict[str, Any]) -> tuple[Any, Any, Any]:
    """The values, n and options of the study that some advice would save, under those given."""
    fitted = study["model"] | study["search"]
    if given.get("lowest_wins", (is_buying := bool(fitted.get("lowest_wins")))) != is_buying:
        raise InputError(f"lowest_wins: in this advice it is {is_buying}. Leave it out.")
    if n is None and "turnout" not in given:
        (n,) = study["grid"]["n"]
    else:
        fitted = {key: x for key, x in fitted.items() if key not in ("turnout", "k")}
    return fitted.pop("mixture", None), n, fitted | given


def _bidders(n: Any, models: list[Model]) -> tuple[Any, ...]:
    """Each n in ascending order. As the mean of a Poisson turnout it need not be whole."""
    turnout = models[0].turnout
    if n is None and not (turnout.counts or turnout.mean):
        raise InputError("Give n, the number of bidders, or a list of them.")
    if n is None:
        n = max(turnout.counts) if turnout.counts else bidders_for(turnout.mean or 0)
    try:
        is_whole = all(mean.is_integer() for mean in axis(n, number))
    except ValueError:
        is_whole = True  # so that the grid says what is wrong
    if is_whole:
        check_bidders(counts := Grid.checked({"n": n}, "grid").n)
        return counts
    if not all(model.turnout.poisson and not model.turnout.mean for model in models):
        raise InputError(
            f"n: expected a whole number, not {n!r}. It may be a mean if turnout is 'poisson', "
            "in any variants too."
        )
    if (means := axis(n, number))[0] <= 0:
        raise InputError(f"n: a Poisson mean is above 0, not {means[0]:g}.")
    return means


def _markets(
    templates: list[dict[str, Any]], n: float, values: list[Values | None], robustness: Robustness
) -> list[Market]:
    count = bidders_for(n)
    own_mean = {} if n == count else {"turnout": {"poisson": n}}
    models = checked_models([template | own_mean for template in templates])
    markets = [market_of(model, count, own) for model, own in zip(models, values, strict=True)]
    weights = [[part.weight for part in g.values.components] for g in markets[0].described]
    check_market(models, count, weights, robustness)
    return markets


def _taken_values(model: dict[str, Any], values: Values | None) -> Values | None:
    """A variant's mixture, taken out of its model if it is an object, or else `values`."""
    is_object = not isinstance(model.get("mixture"), list | None)
    return values_of(model.pop("mixture")) if is_object else values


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
