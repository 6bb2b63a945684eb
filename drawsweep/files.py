"""Writing a file so that a kill or a full disk cannot leave half of it."""

import re
import uuid
from collections.abc import Iterable
from pathlib import Path


def write_whole(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def remove_partials(paths: Iterable[Path]) -> None:
    """Those of these files that a killed `write_whole` left."""
    for path in paths:
        if re.fullmatch(r".+\.[0-9a-f]{32}\.partial", path.name):
            path.unlink(missing_ok=True)
