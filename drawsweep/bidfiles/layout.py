"""Which columns hold the bids, the auction and the bidder."""

import shlex
from collections.abc import Sequence

from drawsweep.bidfiles.columns import listed, named, no_bid_column, series, usual
from drawsweep.bidfiles.options import DETAILS, Reading, flag
from drawsweep.errors import InputError

Layout = dict[str, list[int]]  # from each role that the file has to its columns


def find_layout(name: str, header: Sequence[str], reading: Reading) -> Layout:
    """Of the details, only those that the user named."""
    given = {
        role: named(header, reading.columns(role), flag(role))
        for role in ("bid", "auction", "bidder", *DETAILS)
    }
    bids = given["bid"] or _bid(name, header, reading)
    layout = given | {"bid": bids}
    layout["auction"] = given["auction"] or _only(
        header, "auction", reading, given["bidder"] + bids
    )
    if not given["bidder"] and len(bids) > 1:
        layout["bidder"] = _bidders_beside(header, bids)
    elif not given["bidder"]:
        layout["bidder"] = _only(header, "bidder", reading, given["auction"] + bids)
    return {role: columns for role, columns in layout.items() if columns}


def _bid(name: str, header: Sequence[str], reading: Reading) -> list[int]:
    if reading.no_header and len(header) == 1:
        return [0]
    if wide := series(header, "bid"):
        options = " ".join(f"--bid-column {shlex.quote(header[i])}" for i in wide)
        raise InputError(
            f"{name} seems to have several bids in a row. If each row is an auction, give "
            f"{options}. If only one column holds the bids, name that one."
        )
    if not (found := _only(header, "bid", reading, [])):
        raise no_bid_column(name, [[header]], reading)
    return found


def _only(header: Sequence[str], role: str, reading: Reading, taken: list[int]) -> list[int]:
    free = ["" if i in taken else name for i, name in enumerate(header)]
    if len(found := usual(free, role, reading.lowest_wins)) > 1:
        together = " Give it for each if together they name the auction." * (role == "auction")
        raise InputError(
            f"{listed(header, found)} could each be the {role}. Rename one, or choose with "
            f"{flag(role)}.{together}"
        )
    return found


def _bidders_beside(header: Sequence[str], bids: list[int]) -> list[int]:
    """In a wide file, bidder_1 made bid_1, and so on."""
    free = ["" if i in bids else name for i, name in enumerate(header)]
    if len(bidders := series(free, "bidder")) == len(bids):
        digits = ["".join(filter(str.isdecimal, name)) for name in header]
        by_number = {digits[i]: i for i in bidders}
        if len(by_number) == len(bids) and set(by_number) == {digits[i] for i in bids}:
            return [by_number[digits[i]] for i in bids]
        return [bidders[sorted(bids).index(i)] for i in bids]
    if whose := [name for name in free if name.casefold() == "bidder"]:
        raise InputError(
            f"Each row has several bids, and one {whose[0]!r}. If they are all that bidder's, "
            f"give --bidder-column {whose[0]}. If they are rivals' bids, rename that column."
        )
    return []
