"""A config file's keys and values, as text, within limits that keep any file quick to refuse."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain
from pathlib import Path
from typing import Any

import yaml

from drawsweep.errors import InputError
from drawsweep.text import decode, detect_encoding, read_bytes

MOST_BYTES = 2_000_000
MOST_LEVELS = 20
MOST_VALUES = 250_000


class _TextLoader(yaml.BaseLoader):
    """Leaves scalars as text for the config to read: YAML would turn 1:30:00 into 5400."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                continue  # which the loader refuses
            if key.value in seen:
                raise yaml.MarkedYAMLError(
                    problem=f"the key '{key.value}' is given twice", problem_mark=key.start_mark
                )
            seen.add(key.value)
        return super().construct_mapping(node, deep)

    def construct_scalar(self, node: Any) -> Any:
        is_null = node.style is None and node.value in ("", "~", "null")
        return None if is_null else node.value

    def fetch_flow_collection_start(self, TokenClass: Any) -> None:
        if self.flow_level > MOST_LEVELS:  # the scanner's time grows with the square of the depth
            raise RecursionError
        super().fetch_flow_collection_start(TokenClass)


def read_settings(path: Path) -> dict[str, Any]:
    """The keys and values in a YAML or JSON file, not yet checked."""
    if len(data := read_bytes(path, MOST_BYTES + 1)) > MOST_BYTES:
        raise InputError(
            f"{path} is over the limit of {MOST_BYTES:,} bytes for a config. Check that it is the "
            "right file, and write long lists as {start, stop, step}."
        )
    text = re.sub("[\u00a0\u202f]", " ", decode(data, detect_encoding(data), errors="replace"))
    try:
        settings = yaml.load(text, _TextLoader)
    except RecursionError:
        raise _too_deep(path) from None
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        place = f"{path}, line {mark.line + 1}" if mark else str(path)
        problem = getattr(error, "problem", None) or "it holds characters that are not text"
        raise InputError(
            f"{place} is not valid YAML: {problem}. Check the brackets, and indent with spaces."
        ) from None
    if not isinstance(settings, dict | None):
        raise InputError(f"{path} must hold keys and values, such as 'grid: {{n: [5, 7]}}'.")
    refuse_past_limits(settings, path)
    return settings or {}


def refuse_past_limits(settings: Any, source: object) -> None:
    """An alias counts in full each time that it is used, as it will when the config is checked."""
    characters = 0
    for count, value in enumerate(_walk(settings, source, 0)):
        characters += len(value) if isinstance(value, str) else 0
        if count > MOST_VALUES or characters > MOST_BYTES:
            raise InputError(
                f"{source} expands past the limit of {MOST_VALUES:,} values or {MOST_BYTES:,} "
                "characters. Use fewer aliases, and write long lists as {start, stop, step}."
            )


def _walk(value: Any, source: object, level: int) -> Iterator[Any]:
    yield value
    if isinstance(value, Mapping | list | tuple):
        if level == MOST_LEVELS:
            raise _too_deep(source)
        for part in chain(value, value.values()) if isinstance(value, Mapping) else value:
            yield from _walk(part, source, level + 1)


def _too_deep(source: object) -> InputError:
    return InputError(
        f"{source} is nested past the limit of {MOST_LEVELS} levels. Check its brackets, "
        "indentation and aliases."
    )
