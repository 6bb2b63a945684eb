"""Signs in a file's contents that it does not mean what it is taken to mean.

Each check yields warnings, or refuses the file. None changes a bid.
"""

from collections.abc import Iterator
from itertools import chain, islice

from drawsweep.bidfiles.checks import auction_column, bid_column, identifiers, offers, unused
from drawsweep.bidfiles.checks.auction_column import auction_by_contents
from drawsweep.bidfiles.checks.evidence import FileEvidence
from drawsweep.bidfiles.checks.timing import (
    after_the_close,
    out_of_order,
    raised_tenders,
    times_of_bids,
)
from drawsweep.bidfiles.checks.unused import unused_floors
from drawsweep.bidfiles.checks.winners import recorded_winners

__all__ = [
    "FileEvidence",
    "auction_by_contents",
    "of_bids",
    "of_guesses",
    "out_of_order",
    "raised_tenders",
    "times_of_bids",
    "unused_floors",
]


def of_guesses(evidence: FileEvidence, *, is_log: bool) -> Iterator[str]:
    """Whether another column fits a role as well as the one that was chosen by its name."""
    reading = evidence.reading
    if len(evidence.rows.layout["bid"]) > 1:
        return
    yield from bid_column.header_is_a_bid(evidence)
    if not reading.auction_column:
        yield from auction_column.other_sales(evidence, is_log=is_log)
    if not reading.bid_column:
        yield from bid_column.other_amounts(evidence)
        yield from bid_column.corrections(evidence)
    if not reading.bidder_column:
        yield from islice(
            chain(identifiers.one_bidder_each(evidence), identifiers.namesakes(evidence)), 1
        )


def of_bids(evidence: FileEvidence) -> Iterator[str]:
    """Whether each row is an offer for one object, and its ids mean what they seem to."""
    for check in (
        unused.quantities,
        identifiers.two_spellings,
        offers.estimates_and_totals,
        offers.token_tenders,
        offers.void_bids,
        after_the_close,
        recorded_winners,
    ):
        yield from check(evidence)
