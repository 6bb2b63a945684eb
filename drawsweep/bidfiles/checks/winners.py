"""Whether the file's own winners are the best bidders, at the end that is taken to win."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import numbers, without_zero_decimals
from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.checks.evidence import FileEvidence, title_says
from drawsweep.bidfiles.columns import usual

_IF_LOWEST = "If the lowest bid wins, give --lowest-wins."


def recorded_winners(evidence: FileEvidence) -> Iterator[str]:
    """The file's own winners outweigh its headers."""
    header, lowest_wins = evidence.rows.table.header, evidence.reading.lowest_wins
    ours, other = ("lowest", "highest") if lowest_wins else ("highest", "lowest")
    for i in usual(evidence.rows.unused(), "winner"):
        bids = evidence.bids.assign(auction=evidence.auction_codes)
        won, is_price = _winning_bids(evidence.beside_bids(i), bids)
        ends = _ends(won, bids)
        by_us, by_other = ends[ours].sum(), ends[other].sum()
        if by_other > by_us:
            remedy = "Check that --lowest-wins is meant." if lowest_wins else _IF_LOWEST
            yield (
                f"By the column {header[i]!r}, the {other} bid won {by_other:,} of "
                f"{len(ends):,} auctions. {remedy}"
            )
        # A price may be the second bid, and then says nothing about who won.
        if len(ends) > by_us + by_other * (by_other > by_us) and not is_price:
            differs = won & bids["auction"].isin(ends.index[~ends[ours]])
            yield (
                f"The recorded winners differ from ours: by the column {header[i]!r}, the {ours} "
                f"bid won {by_us:,} of {len(ends):,} auctions. See {evidence.listed_rows(differs)}."
                " Some bids may be void, or more than the price may have counted."
            )
        if by_us != by_other:
            return
    telling = [title for title in header if title_says(title, vocabulary.PROCUREMENT)]
    if telling and not lowest_wins:
        yield f"The column {telling[0]!r} suggests procurement. {_IF_LOWEST}"


def _winning_bids(cells: pd.Series, bids: pd.DataFrame) -> tuple[pd.Series, bool]:
    """The column may hold a flag, a rank, the winner's name or (the second result) a price."""
    codes, labels = pd.factorize(cells)
    labels = without_zero_decimals(pd.Series(labels))
    flagged = pd.Series(
        labels.str.lower().str.fullmatch(vocabulary.WON).to_numpy()[codes], bids.index
    )
    if flagged.any() and (~flagged & bids["auction"].isin(bids["auction"][flagged])).any():
        return flagged, False
    if (named := (labels.iloc[codes].set_axis(bids.index) == bids["bidder"]) & (cells != "")).any():
        return named, False
    return pd.Series(np.isclose(numbers(labels).to_numpy()[codes], bids["value"]), bids.index), True


def _ends(won: pd.Series, bids: pd.DataFrame) -> pd.DataFrame:
    """For each auction with a winner and unequal bids, whether the lowest and the highest won."""
    values, auctions = bids["value"], bids["auction"]
    low, high = map(values.groupby(auctions).transform, ("min", "max"))
    ends = pd.DataFrame({"lowest": values == low, "highest": values == high})[won & (low < high)]
    ends = ends.groupby(auctions).any()
    return ends[~ends.all(axis=1)]
