"""Amounts of money as people write them. What could be read in two ways is refused."""

import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

import pandas as pd

from drawsweep.arrays import Floats
from drawsweep.bidfiles.cells import Column, floats, uses_only
from drawsweep.bidfiles.currencies import CURRENCY, codes, is_unit

_AROUND = rf"^\+? *(?:{CURRENCY} *)?|(?:[.,][-–])? *(?:{CURRENCY})?$"
_NEGATIVE = r"^[^0-9]*[-−–][^0-9]*[0-9]|[0-9]-$|^[^0-9]*\(.*[0-9].*\)$"
_EITHER_WAY = r"[1-9][0-9]{0,2}[.,][0-9]{3}"
# By decimal mark: where a currency sign shows that three digits are thousands ($1,000; 1.000 €).
_THOUSANDS = {".": r"^(?:US|USD|GBP)?[$£¥€₹ ]+[0-9]+,", ",": r"\.[0-9]+ *(?:€|EUR)$"}
_MARKS = {"’": "'", "\u066b": ".", "\u066c": ","}  # the last two are Arabic
_NAMES = {".": "point", ",": "comma"}
_OTHER = {".": ",", ",": "."}


def _written_with(mark: str) -> str:
    """The pattern of a number with this decimal mark: plain, in threes, or in lakhs."""
    point, comma = re.escape(mark), re.escape(_OTHER[mark])
    plain = rf"(?:[0-9]+(?:{point}[0-9]*)?|{point}[0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"
    threes = "|".join(rf"(?:{gap}[0-9]{{3}})+" for gap in (comma, " ", "'"))
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if mark == "." else ""
    return rf"(?:{plain}|(?:[1-9][0-9]{{0,2}}(?:{threes}){lakhs})(?:{point}[0-9]*)?)"


class Amounts(NamedTuple):
    plain: pd.Series  # text with a decimal point
    values: Floats
    units: pd.Series | None  # what each cell names, or ""; None if none does


def read_amounts(column: Column, mark: str | None) -> Amounts:
    """`mark` is the decimal mark, or None if unknown."""
    cells = column.cells
    if mark != "," and uses_only(cells, ".", "9") and (mark or _point_is_decimal(cells)):
        with suppress(ValueError):
            if (values := floats(cells)).max() < 1e60:
                return Amounts(cells, values, None)
    spaced, unit = _without_shared_unit(column, _in_ascii_digits(cells))
    plain = _rewritten(column, spaced, mark)
    signs = spaced.str.replace(r"[0-9]+[eE][-+]?[0-9]+|[-–+0-9.,' ]", "", regex=True)
    units = codes(signs + unit)
    return Amounts(plain, floats(plain), units if (units != "").any() else None)


def _in_ascii_digits(cells: pd.Series) -> pd.Series:
    """Full-width and other scripts' digits and marks as ours. NFKC would make 2² into 22."""
    if uses_only(cells, " ", "~"):
        return cells
    for char in set("".join(cells.str.replace("[ -~]+", "", regex=True).unique())):
        if char.isdecimal():
            cells = cells.str.replace(char, str(int(char)))
        elif "\uff01" <= char <= "\uffe6" or char.isspace():
            cells = cells.str.replace(char, unicodedata.normalize("NFKC", char))
        elif char in _MARKS:
            cells = cells.str.replace(char, _MARKS[char])
    return cells


def _without_shared_unit(column: Column, cells: pd.Series) -> tuple[pd.Series, str]:
    """A word that is no known currency is a unit only if every amount has it."""
    after = re.search(r"[0-9] *([^0-9 .,][^0-9]*)$", first := cells.iloc[0][:100])
    before = re.match(r"([^0-9]{2,}\.|[^0-9]*[^0-9 .,]) *(?!0[0-9])[0-9]", first)
    for match, pattern in ((after, "(?i) *{}s?$"), (before, "(?i)^{}s? *")):
        if match and is_unit(unit := match[1]) and not re.fullmatch(CURRENCY, unit):
            stem = unit.removesuffix("s") if len(unit) > 3 else unit  # 1 credit, 2 credits
            bare = cells.str.replace(pattern.format(re.escape(stem)), "", regex=True)
            if (bare != cells).mean() > 0.5:
                problem = f"{{cell}} is not in {unit!r}, as others are. Write all in one unit."
                column.refuse(bare == cells, problem)
                return bare, unit
    return cells, ""


def _rewritten(column: Column, spaced: pd.Series, mark: str | None) -> pd.Series:
    def refuse(wrong: pd.Series, problem: str) -> None:
        column.refuse(wrong, f"{{cell}} {problem}")

    bare = spaced.str.replace(_AROUND, "", regex=True)
    fits = {m: bare.str.fullmatch(_written_with(m)) & (bare.str.len() <= 60) for m in _NAMES}
    refuse(spaced.str.contains(_NEGATIVE), "is negative. Correct the amount, or remove the row.")
    refuse(
        ~(fits["."] | fits[","]),
        "is not an amount. Write it like 1234.50, in the unit of the others, or empty the cell.",
    )

    if mark:
        refuse(~fits[mark], f"has no decimal {_NAMES[mark]}. Correct it, or change --decimal.")
    else:
        in_doubt = bare.str.fullmatch(_EITHER_WAY)
        clues = {
            m: (fits[m] & ~fits[_OTHER[m]]) | (in_doubt & spaced.str.contains(_THOUSANDS[m]))
            for m in _NAMES
        }
        first_clue = (clues["."] | clues[","]).idxmax()
        mark = "," if clues[","][first_clue] else "."
        if not clues[mark].any():
            refuse(in_doubt, "could be thousands or a fraction. Give --decimal point or comma.")
        refuse(
            clues[_OTHER[mark]],
            f"implies a decimal {_NAMES[_OTHER[mark]]}, but row "
            f"{column.row(clues[mark].idxmax())} implies a {_NAMES[mark]}. "
            "Write all amounts the same way.",
        )
    return bare.str.replace(f"[{_OTHER[mark]} ']", "", regex=True).str.replace(mark, ".")


def _point_is_decimal(cells: pd.Series) -> bool:
    """The first rows usually settle it."""
    for sample in (cells.iloc[:1000], cells):
        pointed = sample[sample.str.contains(".", regex=False)]
        if not pointed.str.fullmatch(_EITHER_WAY).all():
            return True
    return pointed.empty
