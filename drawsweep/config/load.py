"""Reading config files and laying `--config` over them."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from drawsweep.config.study import PAPER_ONLY, Config
from drawsweep.errors import InputError
from drawsweep.text import read_text


class _TextLoader(yaml.BaseLoader):
    """Leaves scalars as text for the config to read: YAML would turn 1:30:00 into 5400."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        is_null = node.style is None and node.value in ("", "~", "null")
        return None if is_null else node.value


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values in a YAML or JSON file, not yet checked."""
    text = re.sub("[\u00a0\u202f]", " ", read_text(path))
    try:
        settings = yaml.load(text, _TextLoader)
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or "it holds characters that are not text"
        raise InputError(
            f"{place} is not valid YAML: {problem}. Check the brackets, and indent with spaces."
        ) from None
    if not isinstance(settings, dict | None):
        raise InputError(f"{path} must hold keys and values, such as 'grid: {{n: [5, 7]}}'.")
    return settings or {}


def load_config(files: Sequence[Path], overrides: Mapping[str, Any] | None = None) -> Config:
    """The config in `files`, later ones winning, with single keys overridden."""
    settings: dict[str, Any] = {}
    layers = [_anchored(read_settings(file), file.parent) for file in files]
    for layer in [*layers, _anchored(overrides or {}, Path())]:
        if _has_mixture(layer) and not _has_mixture(settings):
            settings = _without_paper_units(settings)
        settings = _merged(settings, layer)
    return Config.checked(settings)


def _anchored(layer: Mapping[str, Any], home: Path) -> Mapping[str, Any]:
    """Make each `rule: file.py:Class` absolute, while it is known which folder it started from."""

    def anchor(auction: Any) -> Any:
        rule = auction.get("rule") if isinstance(auction, Mapping) else None
        file, _, name = rule.rpartition(":") if isinstance(rule, str) else ("", "", "")
        if not file.endswith(".py"):
            return auction
        return {**auction, "rule": f"{(home / os.path.expanduser(file)).resolve()}:{name}"}  # noqa: PTH111

    if "auctions" not in layer:
        return layer
    given = layer["auctions"]
    is_list = isinstance(given, list | tuple)
    return {**layer, "auctions": list(map(anchor, given)) if is_list else anchor(given)}


def _merged(under: Any, over: Any, key: str = "") -> Any:
    if not (isinstance(under, Mapping) and isinstance(over, Mapping)):
        return over
    if key in ("low", "high", "cluster") and under.keys() != over.keys():
        return over  # another kind of shape or cluster replaces the old one
    return {**under, **{name: _merged(under.get(name), over[name], name) for name in over}}


def _has_mixture(settings: Mapping[str, Any]) -> bool:
    model = settings.get("model")
    return isinstance(model, Mapping) and "mixture" in model


def _without_paper_units(settings: dict[str, Any]) -> dict[str, Any]:
    """Drop what only makes sense for the paper's values on [0, 1]."""
    dropped = PAPER_ONLY | {"search": ("c", "v_star")}
    return {
        name: {key: value for key, value in section.items() if key not in dropped[name]}
        if name in dropped and isinstance(section, Mapping)
        else section
        for name, section in settings.items()
    }
