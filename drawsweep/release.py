"""What identifies this copy of drawsweep, and where its workflow files are."""

import ast
import hashlib
import json
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

__version__ = "0.1.0"

_PACKAGE = Path(__file__).parent
_ENGINE_PACKAGES = ("compiled", "values", "market", "auctions", "revenue")
_DOCUMENTED = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)


def digest(*parts: object) -> str:
    """A short, stable hash of anything that JSON can hold."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def code_of(source: bytes) -> str:
    """Python source without its comments, docstrings and layout; or as it is, if it is invalid."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return source.hex()
    for node in ast.walk(tree):
        if isinstance(node, _DOCUMENTED) and ast.get_docstring(node, clean=False) is not None:
            del node.body[0]
    return ast.unparse(tree)


@cache
def engine_version() -> str:
    """A hash of the code that computes revenue, so that no edit can leave stale numbers."""
    files = [file for name in _ENGINE_PACKAGES for file in sorted((_PACKAGE / name).rglob("*.py"))]
    files.append(_PACKAGE / "config" / "support.py")  # which chooses the engines
    sources = [file.read_bytes() for file in files]
    # Parsing would take every process half a second, so the last answer is kept with the bytecode.
    kept, text = _PACKAGE / "__pycache__" / "engine_version", digest([s.hex() for s in sources])
    with suppress(OSError, ValueError, KeyError):
        return json.loads(kept.read_bytes())[text]
    version = digest(list(map(code_of, sources)))
    with suppress(OSError):
        kept.write_text(json.dumps({text: version}))
    return version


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
