"""Laying config files, and then `--config`, over one another."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from drawsweep.config.document import read_settings, refuse_past_limits
from drawsweep.config.grid import MODE_AXES
from drawsweep.config.model import MODE_KEYS, VALUE_KEYS
from drawsweep.config.study import Config

Layer = Mapping[str, Any]


def load_config(files: Sequence[Path], overrides: Layer | None = None) -> Config:
    """The config in `files`, later ones winning, with single keys overridden."""
    return layered_config([*map(file_layer, files), given_layer(overrides or {}, "--config")])


def file_layer(file: Path) -> Layer:
    return _anchored(read_settings(file), file.parent)


def given_layer(settings: Layer, source: str) -> Layer:
    """Settings that come from no file. Their paths start from the working directory."""
    refuse_past_limits(settings, source)
    return _anchored(settings, Path())


def layered_config(layers: Sequence[Layer]) -> Config:
    settings: dict[str, Any] = {}
    for layer in layers:
        settings = _merged(_without(settings, _outdated(settings, layer)), layer)
    return Config.checked(settings)


def _anchored(layer: Layer, home: Path) -> Layer:
    """Make each `rule: file.py:Class` absolute, while it is known which folder it started from."""

    def anchor(auction: Any) -> Any:
        auction = {"rule": auction} if isinstance(auction, str) and ":" in auction else auction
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
    if key == "counts":
        return over
    if key in ("low", "high", "common", "turnout", "cluster") and under.keys() != over.keys():
        return over  # another kind of shape or cluster replaces the old one
    return {**under, **{name: _merged(under.get(name), over[name], name) for name in over}}


def _model(settings: Layer) -> Layer:
    return model if isinstance(model := settings.get("model"), Mapping) else {}


def _outdated(under: Layer, over: Layer) -> dict[str, list[str]]:
    """The keys below that a layer's model leaves no sense for."""
    old, new = _model(under), _model(over)
    dropped: dict[str, list[str]] = {"grid": [], "model": [], "search": []}
    if any(key in new for key in VALUE_KEYS):
        dropped["model"] += [key for key in VALUE_KEYS if key not in new]
        if not any(key in old for key in VALUE_KEYS):  # the paper's values, on [0, 1]
            dropped = {"grid": [*MODE_AXES], "model": [*MODE_KEYS], "search": ["c", "v_star"]}
    if isinstance(turnout := new.get("turnout"), Mapping) and {"counts", "poisson"} & {*turnout}:
        dropped["grid"].append("n")
    return dropped


def _without(settings: dict[str, Any], dropped: dict[str, list[str]]) -> dict[str, Any]:
    return {
        name: {key: value for key, value in section.items() if key not in dropped[name]}
        if name in dropped and isinstance(section, Mapping)
        else section
        for name, section in settings.items()
    }
