"""What identifies this copy of drawsweep, and where its workflow files are."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_PACKAGE = Path(__file__).parent
_ENGINE_PACKAGES = ("compiled", "values", "market", "auctions", "revenue")


def digest(*parts: object) -> str:
    """A short, stable hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


@cache
def engine_version() -> str:
    """A hash of the source that computes revenue, so that no edit can leave stale numbers."""
    files = [file for name in _ENGINE_PACKAGES for file in sorted((_PACKAGE / name).rglob("*.py"))]
    return digest([file.read_text(encoding="utf-8") for file in files])


@cache
def module_version(module: str, file: str) -> str:
    """A hash of a module's source, and of the engine's modules that it imports at any remove."""
    files = [Path(file)]
    for each in files:
        files += [path for path in _source(each)[1] if path not in files]
    return digest(module, [_source(each)[0] for each in files])


@cache
def _source(file: Path) -> tuple[str, list[Path]]:
    text, packages = file.read_text(encoding="utf-8"), "|".join(_ENGINE_PACKAGES)
    names = re.findall(rf"^from drawsweep\.((?:{packages})[\w.]*) import", text, re.MULTILINE)
    paths = [_PACKAGE.joinpath(*name.split(".")) for name in names]
    files = [path / "__init__.py" if path.is_dir() else path.with_suffix(".py") for path in paths]
    return digest(text), files


def study_template() -> Path:
    """The folder with `Snakefile`, `config.yaml` and `workflow/`: a wheel's, or the checkout."""
    installed = _PACKAGE / "_study"
    return installed if installed.is_dir() else _PACKAGE.parent
