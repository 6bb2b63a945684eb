"""Bids that came after the close, or are not in order of time."""

import operator
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.checks.evidence import FileEvidence, Profile, where
from drawsweep.bidfiles.columns import usual
from drawsweep.bidfiles.moments import has_day, read_moments, to_compare
from drawsweep.bidfiles.times import possible_comparisons
from drawsweep.errors import InputError


def after_the_close(evidence: FileEvidence) -> Iterator[str]:
    """A close is a time that an auction's rows share, and that most of its bids come before."""
    times = _times(evidence)
    closes = [c for c in times if not (c.varies or has_day(evidence.rows, c.index + 1))]
    closes = [column for column in closes if column.says(vocabulary.CLOSE)] or closes
    made = [column for column in times if column.varies]
    made = [column for column in made if column.says(f"{vocabulary.BID}|subm.*|receiv.*")] or made
    for column in made:
        lates = [
            (late, close)
            for close in closes
            if (late := _late(evidence, column, close)) is not None
        ]
        if not lates:
            continue
        late, close = min(lates, key=lambda pair: pair[0].sum())
        if late.any() and (late.mean() <= 0.5 or (close.says(vocabulary.CLOSE) and not late.all())):
            yield (
                f"Bids made after {close.title!r} still count: {late.sum():,} "
                f"({evidence.listed_rows(late)}). To leave them out, give "
                f"{where(column.title, '<=', close.title)}."
            )
            return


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


def raised_tenders(evidence: FileEvidence) -> Iterator[str]:
    """A supplier's later tender usually replaces the earlier, even if that was the lowest."""
    bids, rows = evidence.bids, evidence.rows
    orders = [c for c in evidence.columns if c.amounts is not None and c.says(vocabulary.ROUND)]
    for column in (column for column in orders + _times(evidence) if column.varies):
        with suppress(InputError):  # times that cannot be read show nothing
            times = read_moments(rows, column.index).reindex(bids["row"]).set_axis(bids.index)
            keys, is_best = [evidence.auction_codes, bids["bidder"]], evidence.is_best()
            is_later = times > times.where(is_best).groupby(keys).transform("max")
            if (raised := is_later & (bids["bidder"] != "")).any():
                yield (
                    f"By {column.title!r}, the lowest bidder later asked more, in "
                    f"{evidence.listed_rows(raised)}. If the last tender counts, give --latest."
                )
                return


def _times(evidence: FileEvidence) -> list[Profile]:
    other = vocabulary.NEITHER_BID_NOR_CLOSE
    return [column for column in evidence.columns if column.is_time and not column.says(other)]


def _late(evidence: FileEvidence, made: Profile, close: Profile) -> pd.Series | None:
    """Which bids are late. Where day and month may swap, by the reading that finds fewest."""
    times, closes = to_compare(evidence.rows, made.index, close.index)
    if len(closes.cells) < len(times.cells):  # it may be written on one of an auction's rows
        auctions = evidence.auction_codes.groupby(evidence.bids["row"]).first()
        shared = closes.cells.reindex(auctions.index).groupby(auctions).transform("first")
        closes = replace(closes, cells=shared.dropna())
    try:
        ways = possible_comparisons(times, operator.gt, closes)
    except InputError:
        return None
    late = min(ways, key=pd.Series.sum)
    return late.reindex(evidence.bids["row"], fill_value=False).set_axis(evidence.bids.index)
