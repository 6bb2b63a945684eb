"""A config's model in sentences. Any of its numbers may be the name of an axis."""

from collections.abc import Mapping, Sequence
from typing import Any

from drawsweep.config.model import Entry
from drawsweep.market.market import Market
from drawsweep.report import words
from drawsweep.report.words import listed
from drawsweep.study.plan import Plan

_SHAPES = {
    "uniform": "uniform from {} to {}",
    "normal": "normal with mean {} and standard deviation {}",
    "lognormal": "lognormal, its logarithm with mean {} and standard deviation {}",
    "exponential": "exponential with mean {}",
    "beta": "beta({}, {})",
    "point": "exactly {}",
    "range": "from {} to {}",
}
_MOST_LISTED = 8

_MODES = (
    "Most bidders have a low {0}, from 0 to a. Each has a high {0}, from b to 1, with chance "
    "np/n, so np is the expected number of high bidders."
)


def as_assumed(plan: Plan) -> list[str]:
    given = plan.config.plain()["model"]
    unusual = {key: x for key, x in given.items() if x not in (0, "0", "uniform", None)}
    if plan.config.lowest_wins:
        unusual["seller_value"] = given["seller_value"]
    unusual.pop("lowest_wins", None)
    sentences = _sentences(plan, {"turnout": "fixed"} | unusual | {"common": given.get("common")})
    if given.get("entry") not in (None, "none"):
        sentences[0] = sentences[0].replace(" come to each", " might come to each")
    sentences[1:1] = [_MODES.format(words.wording(plan).value)] * plan.config.scenarios.has_modes
    return sentences + _who_comes(plan.market(plan.possible[0]))


def other_models(plan: Plan) -> dict[int, str]:
    """What each variant with a model of its own changes, by the variant's number."""
    models, markets = plan.config.robustness.models, plan.scenario(plan.possible[0]).models
    return {
        number: " ".join(
            _sentences(plan, models[variant.model - 1]) + _who_comes(markets[variant.model])
        )
        for number, variant in enumerate(plan.variants)
        if variant.model
    }


def grid(plan: Plan) -> str:
    axes = "; ".join(f"{name} = {_points(points)}" for name, points in plan.axes.items())
    if plan.count == 1 and not plan.impossible:
        return f"There is one scenario: {axes}."
    sentence = f"A scenario is one combination of {axes}."
    if skipped := len(plan.impossible):
        left_out = words.counted(skipped, "impossible scenario")
        sentence += f" The study leaves out {left_out}, and keeps {plan.count:,}."
    return sentence


def _points(points: Sequence[float]) -> str:
    if len(points) > _MOST_LISTED:
        return f"{len(points):,} values from {points[0]:g} to {points[-1]:g}"
    return listed([f"{point:g}" for point in points], "or")


def _sentences(plan: Plan, model: Mapping[str, Any]) -> list[str]:
    return [_sentence(plan, key, given) for key, given in model.items()]


def _sentence(plan: Plan, key: str, given: Any) -> str:
    value, is_buying = words.wording(plan).value, plan.config.lowest_wins
    match key, given:
        case "turnout", _:
            return _turnout(given, words.wording(plan).sale)
        case "common", None | "none":
            return f"{words.capital(value)}s are independent."
        case "common", _:
            return (
                "One common factor, which the seller does not see, multiplies all the values in a "
                f"sale. It is {_shape(given)}."
            )
        case "known_high", _:
            keen = "be cheap" if is_buying else "have a high value"
            return f"The number of bidders known to {keen} is {_text(given)}."
        case "seller_value", _ if is_buying:
            return f"Going without costs the buyer {_text(given)}."
        case "seller_value", _:
            return f"An unsold object is worth {_text(given)} to the seller."
        case "entry", None | "none":
            return "Taking part costs nothing."
        case "entry", _:
            when = "after" if Entry.checked(given | {"cost": 0}).informed else "before"
            return (
                f"Each takes part only if that is worth the entry cost ({_text(given['cost'])}), "
                f"and decides {when} learning their {value}."
            )
        case "risk_aversion", 0:
            return "Bidders are neutral to risk."
        case "risk_aversion", _:
            return f"Bidders are averse to risk: a gain x is worth x^(1 − {_text(given)}) to them."
        case "epsilon", _:
            return f"A {value} lies between a and b with chance {_text(given)}."
        case "low" | "high", _:
            shape = _shape(given) if isinstance(given, Mapping) else given
            return f"The {key} {value}s' shape is {shape}, on a range taken as 0 to 1."
        case _, None:
            return ""
        case "mixture", _:
            return f"A bidder's {value} is {_mixture(given)}."
    return " ".join(
        f"The group “{name}” has {_size(group['count'])}, whose {value}s are "
        f"{_mixture(group['mixture'])}."
        for name, group in given.items()
    )


def _who_comes(market: Market) -> list[str]:
    if market.turnout.is_fixed or market.is_alike:
        return []
    return ["Bidders whose number is given come first, and it is the rest whose number varies."]


def _turnout(given: Any, sale: str) -> str:
    match given:
        case "poisson" | {"poisson": _}:
            mean = "n" if given == "poisson" else _text(given["poisson"])
            varies = f"The number of bidders varies from {sale} to {sale}"
            return f"{varies}: it is Poisson, with mean {mean}."
        case {"binomial": chance}:
            return f"Each of n possible bidders comes with chance {_text(chance)}."
        case {"counts": counts} if len(counts) > _MOST_LISTED:
            ends = sorted(map(float, counts))
            return f"From {ends[0]:g} to {ends[-1]:g} bidders come, as often as was observed."
        case {"counts": counts}:
            cases = [f"{count} ({_chance(chance)})" for count, chance in counts.items()]
            return f"The number of bidders is {listed(cases, 'or')}."
    return f"Exactly n bidders come to each {sale}."


def _size(count: Any) -> str:
    if count == "rest":
        return "the remaining bidders"
    return f"{_text(count)} bidder{'s' * (_text(count) != '1')}"


def _mixture(parts: Sequence[Mapping[str, Any]]) -> str:
    if len(parts) == 1:
        return _shape(parts[0])
    if len(parts) > _MOST_LISTED:
        return f"drawn from a mixture of {len(parts):,} distributions"
    return "; or ".join(f"{_shape(part)} ({_chance(part['weight'])})" for part in parts)


def _chance(given: Any) -> str:
    return "the remaining chance" if given == "rest" else f"chance {_text(given)}"


def _shape(given: Mapping[str, Any]) -> str:
    return " ".join(
        pattern.format(*map(_text, numbers if isinstance(numbers, list | tuple) else [numbers]))
        for name, pattern in _SHAPES.items()
        if (numbers := given.get(name)) is not None
    )


def _text(number: Any) -> str:
    return f"{number:.7g}" if isinstance(number, float) else str(number)
