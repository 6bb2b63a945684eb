"""Decoding text files as editors and spreadsheets save them."""

import codecs
import re
import unicodedata
from pathlib import Path

from drawsweep.errors import InputError

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def detect_encoding(data: bytes) -> str:
    """The encoding that the bytes declare or imply; Windows-1252 if not Unicode."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        if not data.isascii():
            data.decode("utf-8")
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def is_not_western(data: bytes) -> bool:
    """Western names have an accent here and there. Other scripts fill whole words with high bytes,
    and damaged UTF-8 leaves pairs that no word has."""
    return bool(re.search(rb"[\xc0-\xff][\x80-\xff]{3}|[\xc2-\xc5][\x80-\xbf]", data))


def read_bytes(path: Path, most: int = -1) -> bytes:
    """A file's content, or its first `most` bytes."""
    try:
        with path.open("rb") as file:
            return file.read(most)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


def decode(data: bytes, encoding: str, errors: str = "strict") -> str:
    """The text, with one spelling for each accent and line end, and no marks at either end."""
    text = unicodedata.normalize("NFC", data.decode(encoding, errors))
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def read_text(path: Path) -> str:
    data = read_bytes(path)
    return decode(data, detect_encoding(data), errors="replace")


def shown(text: object) -> str:
    """Users' text for a terminal, with control characters spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(text))


def gain_in_words(share: float) -> str:
    """To go before "better". A gain over a rule that earns nothing is infinite."""
    return f"{share:.1%}" if share < 10 else "far"
