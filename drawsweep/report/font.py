"""Matplotlib's usual font, cut down to the characters that most figures need.

Each PDF embeds its own subset of the font. Cutting that from all of DejaVu Sans takes longer than
drawing the figure, so it is cut down once. Other characters still come from the whole font.
"""

import atexit
import string
import tempfile
from functools import cache
from pathlib import Path

from fontTools import subset
from matplotlib import font_manager

_CHARACTERS = string.printable + "−–…×"
_UNUSED_TABLES = ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]


@cache
def small_font() -> str:
    """Its family name, once Matplotlib knows it."""
    options = subset.Options(hinting=False, legacy_kern=True, notdef_outline=True)
    options.drop_tables += _UNUSED_TABLES
    font = subset.load_font(font_manager.findfont("DejaVu Sans"), options, dontLoadGlyphNames=True)
    cutter = subset.Subsetter(options)
    cutter.populate(text=_CHARACTERS)
    cutter.subset(font)
    with tempfile.NamedTemporaryFile(suffix=".ttf", delete=False) as file:
        atexit.register(Path(file.name).unlink, missing_ok=True)
        subset.save_font(font, file, options)
    font.close()
    alternative = font_manager.FontEntry(fname=file.name, name="DejaVu Sans Latin", size="scalable")
    font_manager.fontManager.ttflist.append(alternative)
    return alternative.name
