"""Columns that say more about a sale than is used."""

import shlex
from collections.abc import Iterator

from drawsweep.bidfiles.cells import without_zero_decimals
from drawsweep.bidfiles.checks.evidence import FileEvidence, varies
from drawsweep.bidfiles.columns import called, usual, words
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.rows import Rows


def quantities(evidence: FileEvidence) -> Iterator[str]:
    unused = evidence.rows.unused()
    spelled_out = (i for i, name in enumerate(unused) if {"qty", "quantity"} & set(words(name)))
    covariates = {i for title in evidence.reading.covariates for i in called(unused, title)}
    for i in sorted({*usual(unused, "quantity"), *spelled_out} - covariates):
        cells = evidence.beside_bids(i).drop_duplicates()
        leading = cells.str.replace(r"^([0-9][0-9.,]*).*", r"\1", regex=True)
        if ((without_zero_decimals(leading) != "1") & leading.str.match("[0-9]")).any():
            yield (
                f"The quantities in the column {unused[i]!r} are not used: each auction is taken "
                "to be for one object, and each bid for all of it."
            )
    for i in usual(unused, "unit"):
        units = evidence.beside_bids(i)
        if units.str.match("[^0-9]").any() and varies(units, evidence.bids["auction"]):
            yield f"Bids in one auction differ in {unused[i]!r}, but are compared as they stand."


def unused_floors(rows: Rows, reading: Reading) -> Iterator[str]:
    for i in usual(rows.unused(), "floor", reading.lowest_wins):
        name = rows.table.header[i]
        yield (
            f"The column {name!r} is not used. To apply it, give --auction reserve "
            f"--floor-column {shlex.quote(name)}."
        )
