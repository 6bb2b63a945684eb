"""`drawsweep clear` for Python."""

import inspect
import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

import pandas as pd

from drawsweep.auctions.outcome import Amount
from drawsweep.auctions.rule import Rule
from drawsweep.bidfiles.bid_file import BidFileWarning, Source
from drawsweep.clearing.clear import clear_file
from drawsweep.errors import checked_keywords


@checked_keywords
def clear(
    frame_or_path: Source,
    rule: str | Rule | Mapping[str, Any] | PathLike[str],
    *,
    auction: str | None = None,
    k: int | None = None,
    k_share: Amount | None = None,
    c: Amount | None = None,
    c_multiple: Amount | None = None,
    v_star: Amount | None = None,
    price: Amount | None = None,
    d: int | None = None,
    low: Amount | None = None,
    high: Amount | None = None,
    configfile: str | PathLike[str] | Sequence[str | PathLike[str]] | None = None,
    lowest_wins: bool | None = None,
    scale_by: str | None = None,
    appraisal: Mapping[str, Any] | str | None = None,
    floor: Amount | None = None,
    floor_column: str | None = None,
    by: str | None = None,
    ties: Literal["lot", "earliest"] | None = None,
    time_column: str | None = None,
    tick: Amount | None = None,
    seed: int | None = None,
    bid_column: str | Sequence[str] | None = None,
    auction_column: str | Sequence[str] | None = None,
    bidder_column: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    no_header: bool | None = None,
    latest: bool | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Decide each auction in a table of bids.

    Parameters
    ----------
    frame_or_path : DataFrame or path
        The bids, in any layout that `drawsweep clear` reads.
    rule : str, auction, mapping or path
        A name such as "second_price"; an auction such as `Draw(3, 520)`; the result of `advise`,
        or its `rule`; or a JSON file that holds either. Whole advice gives each category its rule.
    auction : str, optional
        A name in place of the one in a mapping. Any keyword replaces the same key of a mapping.
    k, k_share : int and number, optional
        Draw's lottery size, or that size as a share of the bidders.
    c, c_multiple : number, optional
        Draw's fixed price is `c` plus `c_multiple` times the best losing bid.
    v_star : number, optional
        The reserve, or in procurement the ceiling.
    price, d : number and int, optional
        The posted or buy-it-now price, and BIN-TAC's lottery size.
    low, high : number, optional
        Under "ironed", the ends of the interval of bids that count as equal.
    configfile : path or list of paths, optional
        The bidders' values, which "myerson" and "bin_tac" need.
    lowest_wins : bool, optional
        Procurement. By default the highest bid wins, unless the rule says otherwise.
    scale_by : str, optional
        A column of appraisals, of which the rule's amounts are multiples.
    appraisal : mapping or JSON text, optional
        A formula from `advise` with covariates. It scales the rule's amounts to suit each lot.
    floor : number, optional
        A reserve, or ceiling, that `appraisal` does not scale.
    floor_column : str, optional
        A column with each auction's own reserve.
    by : str, optional
        The column of categories, for advice that has segments but does not name it.
    ties : {"lot", "earliest"}, default "lot"
        Whether equal bids draw lots, or rank by `time_column` and then by row.
    time_column : str, optional
        A column that says when each bid was made.
    tick : number, optional
        Prices are rounded to multiples of this, in the winner's favour but never past a reserve.
    seed : int, optional
        Repeats the lots of an earlier run. By default it is random.
    bid_column, auction_column, bidder_column : str, optional
        The columns to read, if their names are unusual. The first two may be lists.
    where : str, list or mapping, optional
        Use only these rows, as in "bid>=100" or {"status": "valid"}.
    no_header : bool, optional
        The file has no header, and its columns are named 1, 2 and so on.
    latest : bool, optional
        A bidder's last row counts, and not their best.
    decimal, encoding, sheet : str, optional
        The file's decimal mark, text encoding and worksheet, if they are not detected.

    Returns
    -------
    DataFrame
        A row for each `auction`, with its `winner` and `price`, which are missing if it is unsold.
        Its `attrs` hold the `seed`, and `notes` on how the bids were read.

    Examples
    --------
    >>> import pandas as pd
    >>> import drawsweep as ds
    >>> bids = pd.DataFrame({"lot": 1, "firm": ["A", "B", "C"], "bid": [930, 880, 905]})
    >>> ds.clear(bids, {"auction": "first-price", "lowest_wins": True}).values.tolist()
    [['1', 'B', 880.0]]
    """
    given = locals()
    cleared = clear_file(frame_or_path, rule, {name: given[name] for name in OPTIONS})
    for warning in cleared.warnings:
        warnings.warn(warning, BidFileWarning, stacklevel=3)
    rows = [(sale.auction, sale.winner, sale.price) for sale in cleared.sales]
    table = pd.DataFrame(rows, columns=["auction", "winner", "price"])
    table = table.astype({"auction": "str", "winner": "str", "price": float})
    table.attrs = {"seed": cleared.seed, "notes": cleared.notes}
    return table


OPTIONS = list(inspect.signature(clear).parameters)[2:]
