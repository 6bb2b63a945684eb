"""Bids that came after the close, or are not in order of time."""

import operator
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.checks.evidence import FileEvidence, Profile, where
from drawsweep.bidfiles.columns import usual
from drawsweep.bidfiles.details import read_moments
from drawsweep.bidfiles.times import possible_comparisons
from drawsweep.errors import InputError


def after_the_close(evidence: FileEvidence) -> Iterator[str]:
    """A close is a time that an auction's rows share, and that most of its bids come before."""
    times = _times(evidence)
    closes = [column for column in times if not column.varies]
    closes = [column for column in closes if column.says(vocabulary.CLOSE)] or closes
    made = [column for column in times if column.varies]
    made = [column for column in made if column.says(f"{vocabulary.BID}|subm.*|receiv.*")] or made
    for column in made[:1]:
        lates = [
            (late, close)
            for close in closes
            if (late := _late(evidence, column, close)) is not None
        ]
        if not lates:
            return
        late, close = min(lates, key=lambda pair: pair[0].sum())
        if late.any() and (late.mean() <= 0.5 or (close.says(vocabulary.CLOSE) and not late.all())):
            yield (
                f"Bids made after {close.title!r} still count: {late.sum():,} "
                f"({evidence.listed_rows(late)}). To leave them out, give "
                f"{where(column.title, '<=', close.title)}."
            )


def times_of_bids(evidence: FileEvidence) -> list[str]:
    """The columns that may say when each bid was made, by their contents or their name."""
    header = evidence.rows.table.header
    found = [column.index for column in _times(evidence) if column.varies]
    named = usual(header, "bid time")
    found.sort(key=lambda i: i not in named)
    return [header[i] for i in dict.fromkeys(found + named) if header[i]]


def out_of_order(evidence: FileEvidence) -> Iterator[str]:
    """For --latest, whether some bidder's last row is not their last in time."""
    rows, bids = evidence.rows, evidence.bids[evidence.bids["bidder"] != ""]
    for i in map(rows.table.header.index, times_of_bids(evidence)[:1]):
        with suppress(InputError):  # times that cannot be read show nothing
            times = read_moments(rows, i).reindex(bids["row"]).set_axis(bids.index)
            groups = times.groupby([bids["auction"], bids["bidder"]])
            if (early := groups.transform("last") < times).any():
                yield (
                    f"--latest goes by the order of rows, but row {bids['row'][early.idxmax()]} "
                    f"has a later {rows.table.header[i]!r} than that bidder's last. Sort by time."
                )


def _times(evidence: FileEvidence) -> list[Profile]:
    other = vocabulary.NEITHER_BID_NOR_CLOSE
    return [column for column in evidence.columns if column.is_time and not column.says(other)]


def _late(evidence: FileEvidence, made: Profile, close: Profile) -> pd.Series | None:
    """Which bids are late. Where day and month may swap, by the reading that finds fewest."""
    rows = evidence.rows
    try:
        ways = possible_comparisons(rows.filled(made.index), operator.gt, rows.filled(close.index))
    except InputError:
        return None
    late = min(ways, key=pd.Series.sum)
    return late.reindex(evidence.bids["row"], fill_value=False).set_axis(evidence.bids.index)
