"""Numbers and rules in words."""

import json
import shlex
from typing import Any

import numpy as np

_NAMES = {
    "draw": "Draw",
    "first-price": "first price",
    "second-price": "second price",
    "reserve": "second price",
    "posted-price": "a posted sale",
    "bin-tac": "BIN-TAC",
    "myerson": "Myerson's auction",
}


def amount(number: float) -> str:
    return f"{number:z,.0f}" if abs(number) >= 1000 else f"{number:z.4g}"


def plain(number: float) -> str:
    """As it would be typed."""
    return np.format_float_positional(number, trim="-")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(items: list[Any], most: int = 40) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def as_flags(rule: dict[str, Any]) -> str:
    """The options of `drawsweep clear` that run a rule."""
    words = []
    pairs = [(key, one) for key, x in rule.items() for one in (x if isinstance(x, list) else [x])]
    for key, value in pairs:
        option = f"--{key.replace('_', '-')}"
        if isinstance(value, dict):
            value = json.dumps(value, separators=(",", ":"))
        if isinstance(value, str):  # a header that starts with a dash must not pass for an option
            words.append(f"{option}{'=' if value.startswith('-') else ' '}{shlex.quote(value)}")
        else:
            words.append(option if value is True else f"{option} {plain(value)}")
    return " ".join(words)


def described(rule: dict[str, Any], limit: str) -> str:
    """`limit` is the word for a reserve."""
    terms = []
    if "k" in rule:
        parts = [plain(rule["c"])] if "c" in rule else []
        parts += [f"{rule['c_multiple']:g} × the best losing bid"] if "c_multiple" in rule else []
        terms += [f"k = {rule['k']}", f"c = {' + '.join(parts)}"]
    if "floor_column" in rule or "floor" in rule:
        own = f"today's {limit} of {plain(rule['floor'])}" if "floor" in rule else None
        tighter = f", or {plain(rule['v_star'])} if that is stricter" if "v_star" in rule else ""
        terms.append((own or f"each sale's own {limit}") + tighter)
    elif "v_star" in rule:
        terms.append(f"a {limit} of {plain(rule['v_star'])}")
    if "price" in rule:
        terms.insert(0, f"a price of {plain(rule['price'])}")
    name = _NAMES.get(rule["auction"], rule["auction"])
    if not terms:
        return f"plain {name}" if name.endswith("price") else name
    return f"{name} with {', '.join(terms[:-1])}{' and ' * (len(terms) > 1)}{terms[-1]}"
