"""From a bid file to a history."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from drawsweep.advice.history import History, ranking
from drawsweep.advice.mirror import Mirror
from drawsweep.advice.options import MOST_BIDDERS, AdviceOptions
from drawsweep.advice.past_rule import PastRule
from drawsweep.advice.screen.floors import with_reserves
from drawsweep.advice.screen.prices import scaled_prices
from drawsweep.arrays import Floats, Integers
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.errors import InputError


def history_of(file: BidFile, options: AdviceOptions) -> History:
    """A bidder's several bids count as their best."""
    sale = _sale_numbers(file, options)
    past = None if options.past_rule is None else PastRule.read(options.past_rule)
    mirror = _mirror(file, options, past) if options.lowest_wins else Mirror()
    values = mirror.reflected(file.values)
    bids = ranking(sale, values)
    if (file.bidders != "").any():
        codes = file.bidder_codes()
        bids = bids[~pd.Index((sale * (codes.max() + 1) + codes)[bids]).duplicated()]
    shown, times = np.bincount(sale[bids]), _for_each_sale(file, "time", sale, "max")
    history = History(
        values=values[bids],
        rows=file.rows[bids],
        bidders=file.bidders.to_numpy(object)[bids],
        regular=np.zeros(len(bids), bool),
        shown=shown,
        sizes=shown,
        floors=np.zeros(len(shown)),
        reserves=np.zeros(len(shown)),
        times=times,
        format=options.format,
        mirror=mirror,
        groups=file.details["group"].fillna("").to_numpy()[bids] if options.group_column else None,
        past=None if past is None or past.is_standard else past,
        recorded=_recorded(file, sale, mirror),
    )
    counts = _for_each_sale(file, "count", sale, "max")
    if options.format in ("top-two", "closing"):
        history = _with_counts(history, counts)
    elif counts is not None and shown.max() <= 2 and np.mean(counts > shown) > 0.5:
        raise InputError(
            f"The column {file.titles['count']!r} counts more bidders than the file has bids. If "
            "only the best were logged, give --format top-two or closing. If not, remove it."
        )
    floors = _for_each_sale(file, "floor", sale, "max" if mirror.lowest_wins else "min")
    reserves = _reserves(floors, len(history), options, past, mirror)
    # A sale whose count of bidders is 0 is as empty as one with no amount.
    is_empty, unbid = history.sizes == 0, file.unbid
    of_unbid = _reserves(unbid.get("floor"), len(unbid), options, past, mirror)
    history = replace(history, unbid=np.append(of_unbid, reserves[is_empty]))
    if times is not None:
        history = replace(history, unbid_times=np.append(unbid["time"], times[is_empty]))
    if times is not None:  # sales with no date count as the oldest
        order = pd.Series(times).sort_values(na_position="first", kind="stable").index.to_numpy()
        dated = pd.Series(times[order]).bfill().to_numpy()
        history, reserves = replace(history.taken(order), times=dated), reserves[order]
    history = with_reserves(history, reserves)
    if not len(history := history.taken(history.sizes > 0)):
        raise InputError("No sale in the file had a bidder. Check the column of bidders' numbers.")
    return history


def _sale_numbers(file: BidFile, options: AdviceOptions) -> Integers:
    if file.auctions is not None:
        return pd.factorize(file.auctions)[0]
    if options.format == "closing":
        return np.arange(len(file.values))
    if options.format != "sealed" or not options.bidders:
        remedy = ", or give --bidders" if options.format == "sealed" else ""
        raise InputError(f"The file has no auction column. Name it with --auction-column{remedy}.")
    return np.arange(len(file.values)) // options.bidders


def _mirror(file: BidFile, options: AdviceOptions, past: PastRule | None) -> Mirror:
    ceilings = file.details.get("floor", pd.Series([0.0])).fillna(0)
    largest = max(options.largest_amount, past.reserve if past else 0.0)
    return Mirror.above(max(file.values.max(), ceilings.max(), largest))


def _for_each_sale(file: BidFile, role: str, sale: Integers, how: str) -> Any:
    if role not in file.details or file.details[role].isna().all():
        return None
    return file.details[role].groupby(sale).agg(how).to_numpy()


def _reserves(
    floors: Any, count: int, options: AdviceOptions, past: PastRule | None, mirror: Mirror
) -> Floats:
    """As values: the stricter of each sale's floor and the past rule's own reserve."""
    if options.floor is not None or floors is None:
        floors = np.full(count, options.floor or 0.0)
    amounts = np.array([floors, np.full(count, past.reserve if past else 0.0)], float)
    return np.where(amounts > 0, mirror.reflected(amounts), 0.0).max(axis=0)


def _recorded(file: BidFile, sale: Integers, mirror: Mirror) -> Floats | None:
    """A loser's row may give the price as 0."""
    if "price" not in file.details:
        return None
    amounts = scaled_prices(file).groupby(sale).max().to_numpy()
    return np.where(amounts != 0, mirror.reflected(amounts), 0.0)


def _with_counts(history: History, counts: Floats | None) -> History:
    if counts is None:
        raise InputError(
            f"--format {history.format} needs each sale's number of bidders. "
            "Name its column with --count-column."
        )
    is_count = (counts >= 0) & (counts <= MOST_BIDDERS) & (counts == np.round(counts))
    _refuse(history, ~is_count, f"give its number of bidders, from 0 to {MOST_BIDDERS:,}")
    sizes = counts.astype(np.int64)
    if history.format == "closing":
        _refuse(history, history.shown > 1, "--format closing takes one row for each sale")
        bids = np.repeat(history.starts, np.clip(sizes, 1, 2))
    else:
        fewer = history.shown < np.minimum(sizes, 2)
        _refuse(history, fewer, "it has one bid. Add the runner-up's, or use --format closing")
        more = (history.shown > sizes) & (sizes > 0)
        _refuse(history, more, "it has more bids than bidders. Correct the count")
        bids = np.flatnonzero(history.place < 2)
    shown = np.bincount(history.sale[bids])
    return replace(history, shown=shown, sizes=sizes).picked(bids, slice(None))


def _refuse(history: History, wrong: Any, problem: str) -> None:
    if wrong.any():
        row = history.rows[wrong[history.sale]].min()
        raise InputError(f"The sale in row {row}: {problem}.")
