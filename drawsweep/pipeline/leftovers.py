"""Clearing what would mislead Snakemake, once it is known that no other run is live."""

from base64 import urlsafe_b64encode
from pathlib import Path

from drawsweep.files import remove_partials
from drawsweep.store.folder import Folder

_RECORDS = Path(".snakemake")


def remove_half_written(outputs: list[str]) -> None:
    """Snakemake refuses to go on past a file that a killed run was writing."""
    marked = {path.name for path in _RECORDS.glob("incomplete/*")}
    for name in outputs:
        if urlsafe_b64encode(name.encode()).decode() in marked:
            Path(name).unlink(missing_ok=True)


def remove_partial_files(folder: Folder) -> None:
    for place in (folder.root, folder.tables, folder.figures, folder.work):
        remove_partials(place.glob("*.partial"))


def drop_locks(folder: Folder) -> None:
    """Snakemake's own locks on this folder, which outlive a killed run."""
    for path in _RECORDS.glob("locks/*.output.lock"):
        if any(Path(line).parent == folder.work for line in path.read_text().splitlines()):
            path.with_name(path.name.replace("output", "input")).unlink(missing_ok=True)
            path.unlink()
