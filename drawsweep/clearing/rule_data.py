"""A rule as plain data: a mapping or a JSON file, alone or within the whole of some advice."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from drawsweep.auctions.auction import flag, options_of
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.clearing.appraisal import Appraisal
from drawsweep.errors import InputError, suggestion
from drawsweep.text import read_text

Options = dict[str, Any]

_KINDS = {each.name: each.kind for auction in BUILT_IN.values() for each in options_of(auction)}
_NUMBERS = (*_KINDS, "seed", "tick", "floor")
_WHOLE_NUMBERS = ("seed", *(name for name, kind in _KINDS.items() if kind == "places"))
_MEANING_OF_AMOUNTS = ("lowest_wins", "scale_by")


def options_by_category(rule: Any, options: Options) -> dict[str | None, Options]:
    """The options with the rule's keys among them, for each category, or under None for all.

    `options` has every option as a key, with None for one that was not given.
    """
    if isinstance(rule, PathLike) or (isinstance(rule, str) and rule.lower().endswith(".json")):
        source, data = str(rule), _read(Path(rule).expanduser())
    elif isinstance(rule, Mapping):
        source, data = "The rule", rule
    elif options.get("auction") not in (None, rule):
        raise InputError(f"The rule is {rule!r} already. Remove the keyword auction.")
    else:
        return {None: options | {"auction": rule}}
    rules = _in_advice(data, source) if "rule" in data else {None: data}
    if None not in rules and not (options["by"] or data.get("by")):
        raise InputError(f"{source} has a rule for each category. Name their column with --by.")
    known = list(dict.fromkeys(["auction", *options]))
    # In Python, a keyword replaces one of a rule's keys, as it would in `{**rule, ...}`.
    fixed = [] if data is rule and "rule" not in data else known
    return {
        category: _merged(_checked(keys, known, source), options, fixed)
        for category, keys in rules.items()
    }


def _read(path: Path) -> Mapping[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> Options:
        found: Options = {}
        for key, value in pairs:
            if found.setdefault(key, value) is not value:
                raise InputError(f"{path}: the key {key!r} is given twice. Keep one.")
        return found

    remedy = "Give the output of `drawsweep advise --json`, or the `rule` in it."
    text = read_text(path)
    try:
        data = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        problem = f"line {error.lineno}, is not valid JSON: {error.msg}"
        raise InputError(f"{path}, {problem}. {remedy}") from None
    except RecursionError:
        data = None
    if not isinstance(data, dict):
        raise InputError(f"{path} does not hold one JSON object. {remedy}")
    return data


def _in_advice(advice: Mapping[str, Any], source: str) -> dict[str | None, Any]:
    if not (segments := advice.get("segments")):
        return {None: _advised_rule(advice, source)}
    if not isinstance(segments, Mapping):
        raise InputError(f"{source}: 'segments' must give the advice for each category by name.")
    column = {"by": advice["by"]} if advice.get("by") else {}
    return {str(name): _advised_rule(part, source) | column for name, part in segments.items()}


def _advised_rule(advice: Any, source: str) -> Options:
    if isinstance(advice, Mapping) and advice.get("rule") is None and "change" in advice:
        raise InputError(
            f"{source}: this advice has no rule, as its log does not say what the rule to keep "
            "was. Give that rule itself."
        )
    if not isinstance(advice, Mapping) or not isinstance(advice.get("rule"), Mapping):
        raise InputError(f'{source}: each \'rule\' must be an object, like {{"auction": "draw"}}.')
    for key in advice.keys() & {*_MEANING_OF_AMOUNTS, "floor_column", "tick", "ties"}:
        raise InputError(f"{source}: the key {key!r} belongs inside 'rule'. Move it there.")
    rule = dict(advice["rule"])
    if "command" in advice:
        # Earlier releases kept the direction, the scale and a first-price format outside the rule.
        rule.setdefault("lowest_wins", "--lowest-wins" in str(advice["command"]).split())
        rule.setdefault("scale_by", advice.get("scaled_by") or False)
        if not advice.get("change") and "first-price bids" in str(advice.get("assumptions")):
            rule["auction"] = "first-price"
    return rule


def _checked(rule: Mapping[str, Any], known: list[str], source: str) -> Options:
    """A key whose value is null is absent."""
    for key in rule.keys() - set(known):
        raise InputError(f"{source} has the unknown key {key!r}. {suggestion(str(key), known)}")
    if not isinstance(rule.get("auction"), str):
        raise InputError(f'{source} must name its auction, as in "auction": "second-price".')
    return {
        key: _number(key, value, source) if key in _NUMBERS else value
        for key, value in rule.items()
        if value is not None
    }


def _number(key: str, value: Any, source: str) -> Any:
    """Other programs write 3 as 3.0 or "3"."""
    if not isinstance(value, str | float | bool | list | dict):
        return value
    try:
        number = float(str(value))
    except ValueError:
        raise InputError(f"{source}: {key!r} must be a number, not {value!r}.") from None
    return int(number) if key in _WHOLE_NUMBERS and number.is_integer() else number


def _merged(rule: Options, options: Options, fixed: list[str]) -> Options:
    given = {key: value for key, value in options.items() if value is not None}
    for key in given.keys() & rule.keys() & set(fixed):
        if _comparable(key, given[key]) != _comparable(key, rule[key]):
            held = f"has {key} = {rule[key]}" if rule[key] is not False else f"has no {key}"
            raise InputError(
                f"--{flag(key)} contradicts the rule, which {held}. Remove the option, or edit "
                "the rule."
            )
    return options | {key: value for key, value in rule.items() if value is not False} | given


def _comparable(key: str, value: Any) -> Any:
    if key == "appraisal":
        return Appraisal.from_data(value)
    return float(value) if key in _NUMBERS else flag(value) if key == "auction" else value
