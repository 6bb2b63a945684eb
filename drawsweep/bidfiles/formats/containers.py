"""Telling a file's format by its content, and unpacking it."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from drawsweep.bidfiles import table
from drawsweep.bidfiles.formats import frames
from drawsweep.bidfiles.formats.delimited import read_delimited
from drawsweep.bidfiles.formats.workbook import read_workbook
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.table import RawTable, check_size
from drawsweep.errors import InputError
from drawsweep.text import decode, detect_encoding, is_not_western, read_bytes

_FORMATS = "CSV, TSV, xlsx, JSON Lines, Parquet or Stata, plain or packed with gzip or zip"
_MOST_LAYERS = 3
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*"')
_BESIDE_THE_DATA = re.compile(r"(?i)(^|/)(__MACOSX/|\.[^./]|readme|licen[cs]e)|\.(md|pdf)$")


def read_table(path: Path, reading: Reading) -> RawTable:
    name, data, notes = str(path), read_bytes(path, table.MOST_BYTES + 1), list[str]()
    for _ in range(_MOST_LAYERS + 1):
        check_size(name, len(data))
        if data.startswith(b"\x1f\x8b"):
            data = _gunzipped(name, data)
        elif data.startswith(b"PK\x03\x04") and (member := _unzipped(name, data)):
            notes.append(f"Took {member[0]!r} from the archive.")
            data = member[1]
        else:
            result = _read_unpacked(name, data, reading)
            result.notes[:0] = notes
            return result
    raise InputError(f"{name} is packed more than {_MOST_LAYERS} times over. Unpack it.")


def _gunzipped(name: str, data: bytes) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(data)).read(table.MOST_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{name} is not a readable gzip file ({error}). Copy it again.") from None


def _unzipped(name: str, data: bytes) -> tuple[str, bytes] | None:
    """The name and content of an archive's one data file, or None if it is a workbook."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        check_size(name, sum(member.file_size for member in archive.infolist()))
        files = [member for member in archive.infolist() if not member.is_dir()]
        paths = {PurePosixPath(member.filename) for member in files}
        if any(path.match("xl/workbook*.xml") for path in paths):
            return None
        if {"mimetype", "[Content_Types].xml"} & set(map(str, paths)):  # another office format
            raise _unknown(name)
        files = [member for member in files if not _BESIDE_THE_DATA.search(member.filename)]
        if len(files) != 1:
            raise InputError(
                f"{name} holds {len(files)} data files {[m.filename for m in files[:12]]}, and "
                "one is needed. Unpack it, and name the file of bids."
            )
        if files[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise NotImplementedError("an unusual compression")  # whose output has no bound
        with archive.open(files[0]) as file:
            return files[0].filename, file.read(table.MOST_BYTES + 1)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise InputError(
            f"{name} is not a readable .xlsx or zip file ({error}). Save it again, or unpack it."
        ) from None


def _read_unpacked(name: str, data: bytes, reading: Reading) -> RawTable:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or locked Excel file. Save it as {_FORMATS}.")
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(name, data, reading)
    if data.startswith(b"PAR1\x15") or (data.startswith(b"PAR1") and data.endswith(b"PAR1")):
        return frames.read_parquet(name, data, reading)
    if _STATA.match(data):
        return frames.read_stata(name, data, reading)
    text, notes = _decoded(name, data, reading.encoding)
    result = (frames.read_json if _JSON.match(text) else read_delimited)(name, text, reading)
    result.notes += notes
    return result


def _decoded(name: str, data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    used = encoding or detect_encoding(data)
    try:
        if _is_binary(data, used):
            raise _unknown(name)
        if used == "cp1252" and not encoding and is_not_western(data):
            raise UnicodeError
        text = decode(data, used)
    except (UnicodeError, LookupError):
        raise InputError(
            f"{name} is not text in {encoding or 'Unicode or Windows-1252'}. Name its code page, "
            f"as in --encoding cp1251, or save it as {_FORMATS}."
        ) from None
    if encoding or used.startswith("utf"):
        return text, []
    return text, [f"Not Unicode, so read as {used}. If names look wrong, give --encoding."]


def _is_binary(data: bytes, encoding: str) -> bool:
    head = data[:4096].decode(encoding, "replace")
    controls = re.findall("[\x00-\x08\x0e-\x19]", head.rstrip("\0") or head)
    return head.startswith("%PDF") or len(controls) > 1 + len(head) // 100


def _unknown(name: str) -> InputError:
    return InputError(f"{name} is in a format that cannot be read. Save it as {_FORMATS}.")
