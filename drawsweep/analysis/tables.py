"""Tables as files: CSV in full precision, and Markdown and LaTeX rounded for reading."""

import math
import re
from collections.abc import Container
from pathlib import Path

import pandas as pd

from drawsweep.analysis.table_names import IN_PERCENT
from drawsweep.files import write_whole

# Variants' labels can hold a user's words.
_MARKDOWN = str.maketrans({sign: f"\\{sign}" for sign in "|<[*`\\"})
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {sign: f"\\ensuremath{{{sign}}}" for sign in "<>"}
    | {"^": r"\^{}", "~": r"\textasciitilde{}", "\\": r"\textbackslash{}"}
)


def write_table(table: pd.DataFrame, folder: Path, name: str, settings: Container[str]) -> None:
    """Laid out here, since `tabulate` took longer over a scenario's rows than finding them did."""
    write_whole(folder / f"{name}.csv", table.to_csv(index=False))
    texts = readable(table, settings, most_decimals=4 if name in IN_PERCENT else 12)
    sides = ["r" if table[column].dtype.kind in "if" else "l" for column in table]

    head, *rows = _aligned(texts, sides, _MARKDOWN)
    dashes = ["-" * (len(cell) + 1) for cell in head]
    rule = [f"{d}:" if side == "r" else f":{d}" for d, side in zip(dashes, sides, strict=True)]
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    lines.insert(1, f"|{'|'.join(rule)}|")
    write_whole(folder / f"{name}.md", "\n".join(lines) + "\n")

    top, *lines = (f" {' & '.join(row)} \\\\" for row in _aligned(texts, sides, _LATEX))
    start = rf"\begin{{tabular}}{{{''.join(sides)}}}"
    lines = [start, r"\toprule", top, r"\midrule", *lines, r"\bottomrule", r"\end{tabular}"]
    write_whole(folder / f"{name}.tex", "\n".join(lines) + "\n")


def _aligned(
    texts: pd.DataFrame, sides: list[str], escapes: dict[int, str]
) -> list[tuple[str, ...]]:
    """The heading and the rows. Numbers are on the right, and need no escape."""
    columns = []
    for name, side in zip(texts, sides, strict=True):
        cells = [name, *texts[name].tolist()]
        width = max(len(name) + 2, *map(len, cells))
        if side == "r":
            cells = [cell.rjust(width) for cell in cells]
            cells[0] = cells[0].translate(escapes)
        else:
            cells = [re.sub(r"\s", " ", cell).ljust(width).translate(escapes) for cell in cells]
        columns.append(cells)
    return list(zip(*columns, strict=True))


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
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        return ["" if is_missing else format(cell, style) for cell, is_missing in pairs]

    return pd.DataFrame({name: texts(table[name]) for name in table}, dtype=object)
