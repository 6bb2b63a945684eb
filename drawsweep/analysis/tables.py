"""Tables as files: CSV in full precision, and Markdown and LaTeX rounded for reading."""

import math
from collections.abc import Container
from pathlib import Path

import pandas as pd
from tabulate import tabulate

from drawsweep.analysis.table_names import IN_PERCENT
from drawsweep.files import write_whole


def write_table(table: pd.DataFrame, folder: Path, name: str, settings: Container[str]) -> None:
    write_whole(folder / f"{name}.csv", table.to_csv(index=False))
    texts = readable(table, settings, most_decimals=4 if name in IN_PERCENT else 12)
    align = ["right" if table[column].dtype.kind in "if" else "left" for column in table]
    for suffix, style in (("md", "pipe"), ("tex", "latex_booktabs")):
        # Variants' labels can hold a user's words. Tabulate escapes them for LaTeX only.
        cells = texts.replace(r"([|<\[*`\\])", r"\\\1", regex=True) if suffix == "md" else texts
        rows = cells.to_numpy().tolist()
        text = tabulate(
            rows, list(table), style, disable_numparse=True, colalign=align * bool(rows)
        )
        write_whole(folder / f"{name}.{suffix}", text + "\n")


def read_table(folder: Path, name: str) -> pd.DataFrame:
    return pd.read_csv(folder / f"{name}.csv")


def readable(
    table: pd.DataFrame, settings: Container[str], digits: int = 7, most_decimals: int = 12
) -> pd.DataFrame:
    """Every cell as text. A column's numbers are rounded alike, its largest to `digits` digits.

    The columns in `settings` are shown as typed.
    """

    def texts(column: pd.Series) -> list[str]:
        style = ""
        if column.name in settings and column.dtype.kind == "f":
            style = ".7g"
        elif column.dtype.kind == "f":
            largest = column.abs().max()
            before_point = math.floor(math.log10(largest)) + 1 if 1e-12 < largest < math.inf else 1
            style = f"z.{min(max(digits - before_point, 0), most_decimals)}f"
        return ["" if pd.isna(cell) else format(cell, style) for cell in column]

    return pd.DataFrame({name: texts(table[name]) for name in table}, dtype=object)
