"""What identifies this copy of drawsweep, and where its workflow files are."""

import hashlib
import json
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


def study_template() -> Path:
    """The folder with `Snakefile`, `config.yaml` and `workflow/`: a wheel's, or the checkout."""
    installed = _PACKAGE / "_study"
    return installed if installed.is_dir() else _PACKAGE.parent
