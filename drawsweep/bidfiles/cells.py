"""Operations on a column of text, with short cuts that clean files nearly always take."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow
from numpy.typing import NDArray

from drawsweep.arrays import Floats
from drawsweep.errors import InputError

MISSING = [
    *("NA", "N/A", "n/a", "na", "#N/A", "<NA>", "NaN", "nan", "NaT"),
    *("NULL", "null", "\\N", "None", "-", "–"),
]
_UNSEEN = "[\x00-\x1f\u00ad\u200b-\u200f\u2060\ufeff]"


@dataclass(frozen=True)
class Column:
    """Cells that know their place, for messages. Their index is their row in the file.

    Several columns read as one are interleaved: the index is row × len(titles) + the column's turn.
    A value from an option has no titles.
    """

    cells: pd.Series
    titles: tuple[str, ...]

    def row(self, index: int) -> int:
        return index // (len(self.titles) or 1)

    def place(self, index: int) -> str:
        return f"Row {self.row(index)}, column {self.titles[index % len(self.titles)]!r}"

    def refuse(self, wrong: pd.Series, problem: str) -> None:
        """`{cell}` in the problem stands for the first wrong cell."""
        if wrong.any():
            first = wrong.idxmax()
            problem = problem.replace("{cell}", repr(self.cells[first][:40]))
            raise InputError(f"{self.place(first)}: {problem}" if self.titles else problem)


def uses_only(column: pd.Series, first: str, last: str) -> bool:
    """True only if every character is in this ASCII range."""
    return all(ord(first) <= data.min() <= data.max() <= ord(last) for data in _bytes(column))


def stripped(column: pd.Series) -> pd.Series:
    return column if uses_only(column, "!", "~") else column.str.strip()


def picked(column: pd.Series, index: pd.Index) -> pd.Series:
    """A few cells. Arrow copies all that it picks from, so what follows them is cut off first."""
    return (column.loc[: index.max()] if column.index.is_monotonic_increasing else column).loc[
        index
    ]


def among(column: pd.Series, words: list[str]) -> pd.Series:
    """Which cells are empty, or one of these words, which are not numbers."""
    return column == "" if uses_only(column, ".", "9") else column.isin(["", *words])


def floats(column: pd.Series) -> Floats:
    return column.astype("float64[pyarrow]").to_numpy(float)


def numbers(column: pd.Series) -> pd.Series:
    """The plain numbers in a column, and NaN for any other cell."""
    plain = column.where(column.str.fullmatch(r"[0-9]+(?:[.,][0-9]+)?"), "nan")
    return pd.Series(floats(plain.str.replace(",", ".")), column.index)


def without_zero_decimals(column: pd.Series) -> pd.Series:
    return column.str.replace(r"^(-?[0-9]+)[.,]0{1,2}$|^(-?[0-9]+)\.0{4,}$", r"\1\2", regex=True)


def one_spelling(ids: pd.Series) -> pd.Series:
    """1 for 1.0 where both occur, as when a program has passed some ids through floats."""
    if not any(b"." in text or b"," in text for text in map(bytes, _bytes(ids))):
        return ids
    whole = without_zero_decimals(spellings := ids.drop_duplicates())
    doubled = spellings[whole.duplicated(keep=False)]
    return ids.mask(ids.isin(doubled), without_zero_decimals(ids)) if len(doubled) else ids


def spelling_keys(names: pd.Series) -> pd.Series:
    """Equal for names that differ only by case, spacing, stops after words or what is not seen."""
    if not uses_only(names, " ", "~"):
        names = names.str.normalize("NFKC").str.replace(_UNSEEN, "", regex=True)
    keys = names.str.lower()
    if not uses_only(keys, "!", "~"):
        keys = keys.str.replace(". ", "").str.replace(", ", "").str.replace(" ", "")
    return keys.str.rstrip(".,")


def _bytes(column: pd.Series) -> Iterator[NDArray[np.uint8]]:
    """Arrow's raw text, which may hold more than these cells but is read in one quick pass."""
    for chunk in pyarrow.chunked_array(column).chunks:
        if (data := np.frombuffer(chunk.buffers()[-1] or b"", np.uint8)).size:
            yield data
