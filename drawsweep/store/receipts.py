"""Proof that a store is whole. Zarr itself reads a missing chunk as NaN, without a word.

Each task that writes to a store then leaves a receipt in it, with the size, time and hash of each
file. The `layout` receipt covers the metadata, and lists the other receipts as its `parts`.
"""

import hashlib
import json
import re
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from drawsweep.errors import DamageError, ResultsError
from drawsweep.files import write_whole
from drawsweep.release import digest

FORMAT_VERSION = 3
GROUP = "receipts"
LAYOUT = "layout"

_PARTIAL = r"(\.\w+\.partial)?"
_SECONDS_FOR_NFS = 75  # it may remember for 60 that a file was absent

Receipt = dict[str, Any]


def issue(store: Path, name: str, fingerprint: str, files: Iterable[str], **facts: Any) -> None:
    listed = {file: [*_stat(store / file), _hash(store / file)] for file in files}
    receipt = {"part": name, "fingerprint": fingerprint, "files": listed, **facts}
    write_whole(store / GROUP / f"{name}.json", json.dumps(receipt | {"seal": digest(receipt)}))


def names(store: Path) -> set[str]:
    """Of the receipts that are there. Looking up one that is not would make NFS remember so."""
    return {path.stem for path in (store / GROUP).glob("*.json")} - {"zarr"}


def read(store: Path, name: str) -> Receipt | None:
    """The receipt, unless it is missing or damaged."""
    try:
        receipt = json.loads((store / GROUP / f"{name}.json").read_bytes())
        return receipt if receipt.pop("seal") == digest(receipt) else None
    except (OSError, ValueError, KeyError, AttributeError, TypeError):
        return None


def sealed(store: Path, name: str, fingerprint: str) -> Receipt:
    """A receipt, with its files unchecked."""
    receipt = read(store, name)
    if receipt is None or (receipt["part"], receipt["fingerprint"]) != (name, fingerprint):
        raise DamageError(f"{store / GROUP / name}.json is missing, damaged or from other settings")
    return receipt


def verified(store: Path, name: str, fingerprint: str, *, thorough: bool = True) -> Receipt:
    """A receipt, once its files are checked. Raises `DamageError` if anything is wrong.

    Every byte is read if `thorough`. Otherwise an unchanged size and time vouch for a file.
    """
    receipt = sealed(store, name, fingerprint)
    for file, (*stat, _) in receipt["files"].items():
        if thorough or _stat(store / file) != stat:
            content(store, receipt, file)
    return receipt


def awaited(store: Path, name: str, fingerprint: str) -> Receipt:
    """A receipt that is known to have been written, perhaps just now and on another machine."""
    deadline = time.monotonic() + _SECONDS_FOR_NFS
    while time.monotonic() < deadline:
        with suppress(DamageError):
            return verified(store, name, fingerprint, thorough=False)
        for folder in (store.parent, store, store / GROUP):
            list(folder.glob("*"))  # a listing makes NFS ask the server again
        time.sleep(0.2)
    return verified(store, name, fingerprint, thorough=False)


def content(store: Path, receipt: Receipt, file: str) -> bytes:
    """A file's bytes, if they are those on the receipt."""
    if file not in receipt["files"]:
        raise DamageError(f"{store / file} is on no receipt")
    try:
        found = (store / file).read_bytes()
    except FileNotFoundError:
        raise DamageError(f"{store / file} is missing") from None
    if hashlib.sha256(found).hexdigest() != receipt["files"][file][-1]:
        raise DamageError(f"{store / file} is truncated or altered")
    return found


def is_sound(store: Path, name: str, fingerprint: str) -> bool:
    with suppress(DamageError):
        return bool(verified(store, name, fingerprint))
    return False


def verify_whole(store: Path, fingerprint: str, *, thorough: bool = True) -> None:
    for name in verified(store, LAYOUT, fingerprint, thorough=thorough)["parts"]:
        verified(store, name, fingerprint, thorough=thorough)


def is_whole(store: Path, fingerprint: str, *, thorough: bool = True) -> bool:
    """Whether the store is finished, undamaged and from these settings."""
    with suppress(DamageError):
        verify_whole(store, fingerprint, thorough=thorough)
        return True
    return False


def fingerprint_of(store: Path) -> str:
    return (read(store, LAYOUT) or {}).get("fingerprint", "")


def refuse_newer_format(store: Path) -> None:
    if (version := (read(store, LAYOUT) or {}).get("format_version", 0)) > FORMAT_VERSION:
        raise ResultsError(f"{store} is in format {version}, from a later drawsweep. Upgrade it.")


def is_ours(store: Path) -> bool:
    """Whether drawsweep wrote this store, however damaged it is now."""
    try:
        marked = b'"drawsweep_version"' in (store / "zarr.json").read_bytes()
    except OSError:
        marked = False
    return not store.is_symlink() and (marked or read(store, LAYOUT) is not None)


def array_names(store: Path) -> set[str]:
    """The arrays and groups that drawsweep wrote here, by the metadata or the layout."""
    files = (read(store, LAYOUT) or {}).get("files", [])
    found = {file.rpartition("/")[0] for file in files if "/" in file}
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        found |= set(json.loads((store / "zarr.json").read_bytes())["attributes"]["arrays"].split())
    return found


def discard(store: Path, kept: Path) -> bool:
    """Delete the files that drawsweep writes in a store. Any others move to `kept`; say if so."""
    members = {*array_names(store), GROUP}
    folders = "|".join(map(re.escape, members))
    ours = re.compile(
        rf"((({folders})/)?zarr(\.json)?|({folders})/c(\.\d+)*|{GROUP}/({LAYOUT}|[\d.]+)\.json)"
        + rf"{_PARTIAL}|\.snakemake_timestamp"
    )
    # The two files that name the arrays go last, so that a kill here can be cleaned up after.
    last = {store / "zarr.json": 2, store / GROUP: 1, store / GROUP / f"{LAYOUT}.json": 1}
    for path in sorted(sorted(store.rglob("*"), reverse=True), key=lambda path: last.get(path, 0)):
        if path.is_dir() and not path.is_symlink():
            if path.relative_to(store).as_posix() in members and not any(path.iterdir()):
                path.rmdir()
        elif ours.fullmatch(path.relative_to(store).as_posix()):
            path.unlink()
    if not any(store.iterdir()):
        store.rmdir()
        return False
    kept.parent.mkdir(exist_ok=True)
    store.rename(kept)
    return True


def _stat(path: Path) -> list[int]:
    with suppress(FileNotFoundError):
        stat = path.stat()
        return [stat.st_size, stat.st_mtime_ns]
    return []


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
