"""The `auctions:` section: what to compare beside the paper's four."""

import ast
import re
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, model_validator

from drawsweep.config.fields import ListOf, Section, Unchecked
from drawsweep.config.grid import NAME
from drawsweep.release import code_of, digest
from drawsweep.text import read_bytes


class Added(Section):
    """`auctions.alternatives` checks the search, since only the auction knows its parameters."""

    name: str = ""
    rule: Any  # a built-in name, `file.py:Class` or `package.module:Class`; from Python, a class
    search: Unchecked = {}  # noqa: RUF012

    @property
    def is_own(self) -> bool:
        return not isinstance(self.rule, str) or ":" in self.rule

    @property
    def location(self) -> tuple[str, str]:
        """The file or module of a rule that is not built in, and its class."""
        home, _, name = self.rule.rpartition(":")
        return home, name

    def source_files(self) -> list[Path]:
        """The rule's file, then the files beside it that it imports."""
        home = self.location[0]
        if not home.endswith(".py"):
            try:
                home = getattr(find_spec(home), "origin", None) or ""
            except Exception:  # finding a module runs its packages; loading it will say why
                return []
        files = [Path(home)] if home.endswith(".py") and Path(home).is_file() else []
        for file in files:
            beside = (file.with_name(f"{module}.py") for module in _imports(file))
            files += [path for path in beside if path.is_file() and path not in files]
        return files

    def identity(self) -> dict[str, Any]:
        """All that its revenue depends on: a rule's code, and not its comments or its place."""
        if not self.is_own:
            return self.model_dump()
        code = [code_of(read_bytes(file)) for file in self.source_files()]
        return self.model_dump() | {"rule": digest(self.location[1], code)}

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        if not isinstance(self.rule, str | type):
            raise ValueError(
                f"a rule is a name, file.py:Class or a class, not {self.rule!r}. Give parameters "
                'apart, as in {"rule": "draw", "search": {"k": 2, "c": 450}}.'
            )
        if self.name and not re.fullmatch(NAME, self.name):
            raise ValueError(
                f"the name {self.name!r} becomes a column. Use a letter, then letters, digits or _."
            )
        return self


def _imports(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(read_bytes(file))))
    except (SyntaxError, ValueError):
        return []
    names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [node.name for node in nodes if isinstance(node, ast.alias)]
    return sorted(set(filter(str.isidentifier, names)))


def _spelled_out(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given if isinstance(given, Added) else {"rule": given}
    return {"rule": given["name"], **given} if "name" in given else given


Auctions = Annotated[
    ListOf[Annotated[Added, BeforeValidator(_spelled_out)]],
    BeforeValidator(lambda given: () if given is None else given),
]
