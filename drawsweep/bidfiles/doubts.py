"""Signs in the unused columns that a file does not mean what it is taken to mean."""

import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import MISSING, among, numbers, without_zero_decimals
from drawsweep.bidfiles.columns import usual, words
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import read_times
from drawsweep.errors import InputError

_PROCUREMENT = (
    "tender tenders tenderer tenderid supplier suppliers vendor contractor procurement rfq rfp "
    "quote quotation ceiling letting engineer engineers lowest lowbid"
)
_WON = "1 true t yes y x won win winner winning awarded accepted selected successful"
_VOID = "retracted withdrawn cancelled canceled rejected invalid void disqualified deleted"


def doubts(rows: Rows, bids: pd.DataFrame, reading: Reading) -> Iterator[str]:
    """`bids` has each bid's row, auction, bidder and value."""
    header, unused = rows.sheet.header, rows.unused()

    def beside_bids(column: int) -> pd.Series:
        return rows.text(column)[bids["row"]].set_axis(bids.index)

    first = header[rows.layout["bid"][0]]
    is_numbered = header == [str(i) for i in range(len(header))]  # as pandas does
    if (
        not (reading.no_header or is_numbered)
        and len(rows.layout["bid"]) == 1
        and _is_number(first)
    ):
        yield f"The header {first!r} looks like a bid, and is not counted. See --no-header."
    spelled_out = (i for i, name in enumerate(unused) if {"qty", "quantity"} & set(words(name)))
    for i in sorted({*usual(unused, "quantity"), *spelled_out}):
        leading = beside_bids(i).str.replace(r"^([0-9][0-9.,]*).*", r"\1", regex=True)
        if ((without_zero_decimals(leading) != "1") & leading.str.match("[0-9]")).any():
            yield (
                f"The quantities in the column {header[i]!r} are not used: each auction is taken "
                "to be for one object, and each bid for all of it."
            )
    for i in usual(unused, "unit"):
        if (units := beside_bids(i)).str.match("[^0-9]").any() and _varies(units, bids):
            yield f"Bids in one auction differ in {header[i]!r}, but are compared as they stand."
    for i in usual(unused, "status"):
        if (void := (cells := beside_bids(i)).str.lower().isin(_VOID.split())).any():
            example = shlex.quote(f"{header[i]}!={cells[void.idxmax()]}")
            yield f"Bids marked as void still count: {void.sum():,}. Try --where {example}."
    winners = {header[i]: beside_bids(i) for i in usual(unused, "winner")}
    yield from _direction(header, winners, bids, reading.lowest_wins)


def unused_floors(rows: Rows, reading: Reading) -> Iterator[str]:
    for i in usual(rows.unused(), "floor", reading.lowest_wins):
        name = rows.sheet.header[i]
        yield (
            f"The column {name!r} is not used. To apply it, give --auction reserve "
            f"--floor-column {shlex.quote(name)}."
        )


def out_of_order(rows: Rows, bids: pd.DataFrame) -> Iterator[str]:
    """For --latest, whether some bidder's last row is not their last in time."""
    for i in usual(rows.sheet.header, "bid time")[:1]:
        column = rows.column(i)
        with suppress(InputError):  # times that cannot be read show nothing
            filled = replace(column, cells=column.cells[~among(column.cells, MISSING)])
            times = read_times(filled).reindex(bids["row"]).set_axis(bids.index)
            groups = times.groupby([bids["auction"], bids["bidder"]])
            if (early := groups.transform("last") < times).any():
                yield (
                    f"--latest goes by the order of rows, but row {bids['row'][early.idxmax()]} "
                    f"has a later {column.titles[0]!r} than that bidder's last. Sort by time."
                )


def _is_number(text: str) -> bool:
    return bool(numbers(pd.Series([text], dtype="str")).notna().all())


def _varies(cells: pd.Series, bids: pd.DataFrame) -> bool:
    return bool((cells.groupby(bids["auction"]).nunique() > 1).any())


def _direction(
    header: list[str], winners: dict[str, pd.Series], bids: pd.DataFrame, lowest_wins: bool
) -> Iterator[str]:
    """The file's own winners outweigh its headers."""
    remedy = "If the lowest bid wins, give --lowest-wins."
    for title, cells in winners.items():
        lowest, highest = _winners_at_each_end(cells, bids)
        if lowest != highest:
            end = "lowest" if lowest > highest else "highest"
            if (lowest > highest) != lowest_wins:
                remedy = "Check that --lowest-wins is meant." if lowest_wins else remedy
                yield (
                    f"By the column {title!r}, the {end} bid won {max(lowest, highest):,} of "
                    f"{lowest + highest:,} auctions. {remedy}"
                )
            return
    telling = [name for name in header if set(words(name)) & set(_PROCUREMENT.split())]
    if telling and not lowest_wins:
        yield f"The column {telling[0]!r} suggests procurement. {remedy}"


def _winners_at_each_end(cells: pd.Series, bids: pd.DataFrame) -> tuple[int, int]:
    """A winner column may hold a flag, a rank, the winner's name or the winning bid."""
    cells, values = without_zero_decimals(cells), bids["value"]
    by_auction = values.groupby(bids["auction"])
    low, high = by_auction.transform("min"), by_auction.transform("max")
    if _varies(cells, bids) and (flagged := cells.str.lower().isin(_WON.split())).any():
        won = flagged
    elif not (won := (cells == bids["bidder"]) & (cells != "")).any():
        won = np.isclose(numbers(cells), values)
    at_low, at_high = (set(bids["auction"][won & (values == end)]) for end in (low, high))
    return len(at_low - at_high), len(at_high - at_low)
