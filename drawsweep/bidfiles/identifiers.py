"""Each row's auction, and each bid's bidder."""

from functools import reduce

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import MISSING, Column, among, one_spelling
from drawsweep.bidfiles.columns import usual
from drawsweep.bidfiles.money import interleaved
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.rows import TOTALS, Rows

_MASKED = ["Private", "private", "Anonymous", "anonymous"]  # a site's word for a hidden name
_JOINT = " / "


def auction_names(rows: Rows, has_bid: pd.Series, reading: Reading) -> pd.Series | None:
    """None if the file is all one auction. A row with no bid may name none, and has ""."""
    is_one_a_row = len(rows.layout["bid"]) > 1 and not reading.bidder_column
    if "auction" not in rows.layout:
        numbers = pd.Series(range(1, len(rows.index) + 1), rows.index)
        return numbers.astype("str") if is_one_a_row else None
    columns = [rows.column(i) for i in rows.layout["auction"]]
    parts, unnamed = [], pd.Series(False, rows.index)
    for column in columns:
        missing = _unnamed(column, MISSING, has_bid)
        column.refuse(missing & has_bid, "this bid has no auction. Fill it in, or remove the row.")
        parts.append(one_spelling(column.cells))
        unnamed |= missing
    names = parts[0] if len(parts) == 1 else _joined(parts)
    if is_one_a_row:
        columns[0].refuse(
            names[has_bid].duplicated(),
            "an earlier row has this auction too. Give --auction-column for each column that "
            "tells one from another.",
        )
    if not reading.auction_column:
        _check_for_lots(rows, columns[0], names[has_bid] if not has_bid.all() else names)
    return names.mask(unnamed, "") if unnamed.any() else names


def _joined(parts: list[pd.Series]) -> pd.Series:
    """A part with a slash is quoted, so that no two auctions get one name."""
    quoted = (
        part.mask(part.str.contains('[/"]'), '"' + part.str.replace('"', '""') + '"')
        for part in parts
    )
    return reduce(lambda left, right: left + _JOINT + right, quoted)


def _check_for_lots(rows: Rows, column: Column, auctions: pd.Series) -> None:
    """An "auction" may be an event at which several objects were sold."""
    for role in ("lot", "part"):
        for i in usual(rows.unused(), role):
            parts = one_spelling(rows.text(i)[auctions.index])
            differs = parts != parts.groupby(auctions).transform("first")
            problem = (
                f"this auction has several values of {rows.table.header[i]!r}. Give "
                "--auction-column for each column that tells one object's sale from another."
            )
            if role == "lot":
                column.refuse(differs, problem)
            elif differs.any():
                rows.warnings.append(f"{column.place(differs.idxmax())}: {problem}")


def bidder_names(rows: Rows, bids: Column, *, is_log: bool) -> pd.Series:
    """An unnamed bidder is ""."""
    index, width = bids.cells.index, len(bids.titles)
    if columns := rows.layout.get("bidder"):
        columns = columns * (width // len(columns))
        cells = interleaved([rows.text(i) for i in columns])
        titles = tuple(rows.table.header[i] for i in columns)
        column = Column(cells if len(cells) == len(index) else cells[index], titles)
        if any(among(rows.distinct(i), MISSING + _MASKED + TOTALS).any() for i in columns):
            return _named(rows, column)
        return one_spelling(column.cells)
    # A wide file's header says who won. It may be only a rank, so advice must not see a regular.
    if width == len(set(bids.titles)) > 1 and not is_log:
        return pd.Series(np.array(bids.titles)[index % width], index, "str")
    return pd.Series("", index, "str")


def _named(rows: Rows, column: Column) -> pd.Series:
    names = one_spelling(column.cells)
    if not (count := (unnamed := _unnamed(column, MISSING + _MASKED, True)).sum()):
        return names
    rows.notes.append(f"Bids with a missing or hidden name: {count:,}. Each counts as a bidder.")
    return names.mask(unnamed, "")


def _unnamed(column: Column, blanks: list[str], has_bid: pd.Series | bool) -> pd.Series:
    if (odd := among(column.cells, blanks + TOTALS)).any():
        problem = "this looks like a total and not a bid. Remove the row, or use a longer name."
        column.refuse(column.cells.isin(TOTALS) & has_bid, problem)
    return odd
