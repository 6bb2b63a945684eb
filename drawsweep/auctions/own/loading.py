"""Finding a user's class, in the text that its file has now."""

import importlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from drawsweep.config.auctions import Added
from drawsweep.errors import InputError, suggestion
from drawsweep.text import read_bytes, shown

_loaded: dict[str, tuple[str, ModuleType]] = {}  # from a file or module to its text's hash
_helpers: set[str] = set()  # modules that were first imported for a rule beside them


class RuleError(InputError):
    """A fault in a user's own rule."""

    def __init__(self, rule: str, cause: str) -> None:
        super().__init__(rule, cause)

    def __str__(self) -> str:
        return shown(f"The rule {self.args[0]} {self.args[1]}")


@contextmanager
def blamed_on(rule: str, doing: str) -> Iterator[None]:
    """Turn whatever the user's code raises into one message, with its place."""
    try:
        yield
    except (Exception, SystemExit) as error:
        ours = str(Path(__file__).parents[2])
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [
            f for f in frames if not f.filename.startswith((ours, sys.base_prefix, "<frozen"))
        ]
        place = f" at {Path(theirs[0].filename).name}, line {theirs[0].lineno}" if theirs else ""
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        raise RuleError(rule, f"failed {doing}{place}: {cause}. Correct it.") from None


def class_of(added: Added) -> type:
    if isinstance(added.rule, type):
        return added.rule
    home, name = added.location
    title, text = f"{Path(home).name}:{name}", added.identity()["rule"]
    if home.endswith(".py") and not Path(home).is_file():
        raise RuleError(title, f"has no file at {home}. A path starts from the config's folder.")
    if (known := _loaded.get(home)) is None or known[0] != text:
        with blamed_on(title, "to load"):
            if home.endswith(".py"):
                module = _run(added.source_files(), text)
            else:
                module = importlib.reload(known[1]) if known else importlib.import_module(home)
        _loaded[home] = text, module
    names = vars(_loaded[home][1])
    if not isinstance(found := names.get(name), type):
        classes = [key for key, value in names.items() if isinstance(value, type)]
        hint = suggestion(name, classes) if classes else "Add it."
        raise RuleError(title, f"is not there: {Path(home).name} has no class {name!r}. {hint}")
    return found


def _run(files: list[Path], text: str) -> ModuleType:
    """From the source itself: Python's caches miss an edit within the second, or the session."""
    file, *beside = files
    module = ModuleType(f"drawsweep_rule_{text}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses look for it there
    for helper in beside:
        if helper.stem in _helpers:
            sys.modules.pop(helper.stem, None)
        elif helper.stem not in sys.modules:
            _helpers.add(helper.stem)
    sys.path.insert(0, str(file.parent))
    importlib.invalidate_caches()
    was_off, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        exec(compile(read_bytes(file), file, "exec"), vars(module))
    finally:
        sys.dont_write_bytecode = was_off
        sys.path.append(sys.path.pop(sys.path.index(str(file.parent))))  # for imports made later
    return module
