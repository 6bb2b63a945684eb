"""Whether the names of auctions and bidders tell them apart as they should."""

import shlex
from collections.abc import Iterator

import pandas as pd

from drawsweep.bidfiles.cells import spelling_keys, uses_only
from drawsweep.bidfiles.checks.evidence import FileEvidence, varies
from drawsweep.bidfiles.columns import usual

_CASE_IS_PART = "^[^ ]*[a-z][0-9]*[A-Z][^ ]*$"  # as in the code x7Kq
_ROUNDED = r"[1-9][.,][0-9]{1,5}[Ee]\+[0-9]{2}"
_EMAIL = "[^ @]+@[^ @]+"


def one_bidder_each(evidence: FileEvidence) -> Iterator[str]:
    """A column such as "name" or "buyer" may describe the auction, and not who bid."""
    bids = evidence.sample[evidence.sample["bidder"] != ""]
    repeats = bids["auction"][bids["auction"].duplicated()]
    if repeats.empty or varies(bids["bidder"], bids["auction"]):
        return
    rivals = [column for column in evidence.columns if column.is_text and column.varies]
    if repeats.nunique() > 2 or (rivals and len(repeats) > 1):
        option = f" {shlex.quote(rivals[0].title)}" if rivals else ""
        yield (
            f"The column {evidence.rows.title('bidder')!r} is the same for every bid in an "
            f"auction. If another column names the bidders, give --bidder-column{option}."
        )


def namesakes(evidence: FileEvidence) -> Iterator[str]:
    """Two bidders who share a name would count as one, and so not set each other's price."""
    rows, sample = evidence.rows, evidence.sample
    ids = usual(rows.unused(), "bidder", evidence.reading.lowest_wins)
    for column in evidence.columns:
        if column.index in ids or column.cells.str.fullmatch(_EMAIL).mean() > 0.6:
            known = sample.assign(id=spelling_keys(column.cells)).query("bidder != '' and id != ''")
            known = known.drop_duplicates(["auction", "bidder", "id"])
            if (again := known.duplicated(["auction", "bidder"])).any():
                name, row = known.loc[again.idxmax(), ["bidder", "row"]]
                yield (
                    f"{name!r} counts as one bidder, but has another {column.title!r} in row "
                    f"{row}. If they are two, give --bidder-column {shlex.quote(column.title)}."
                )


def two_spellings(evidence: FileEvidence) -> Iterator[str]:
    rows = evidence.rows
    for role, plural in (
        ("auction", "auctions"),
        ("bidder", "bidders"),
        ("category", "categories"),
    ):
        if role not in rows.layout:
            continue
        cells = evidence.bids.get(role)
        cells = evidence.beside_bids(rows.layout[role][0]) if cells is None else cells
        if uses_only(cells, "0", "9"):
            continue
        names = evidence.bidders if role == "bidder" else pd.Series(cells.unique())
        if (is_rounded := names.iloc[:1000].str.fullmatch(_ROUNDED)).any():
            yield (
                f"In the column {rows.title(role)!r}, a spreadsheet seems to have rounded ids such "
                f"as {names[is_rounded.idxmax()]!r}, so several may count as one. Export them "
                "as text."
            )
        if len(names) >= 100 and names.iloc[:1000].str.contains(_CASE_IS_PART).mean() > 0.3:
            continue
        keys = spelling_keys(names)
        if (keys != names).any() and (again := keys.duplicated()).any():
            first, second = (
                f"{name!r} (row {evidence.bids['row'][(cells == name).idxmax()]})"
                for name in names[keys == keys[again.idxmax()]].iloc[:2]
            )
            more = f" Further such spellings: {again.sum() - 1:,}." if again.sum() > 1 else ""
            yield (
                f"In the column {rows.title(role)!r}, {first} and {second} count as two {plural}. "
                f"If they are one, spell them alike.{more}"
            )
