"""Recorded prices: whether the assumed rule gives them, and which rule does."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.past_rule import PastRule
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.errors import InputError

_A_PRICE = re.compile("price|paid|pay|revenue|proceeds|fetch|charge|hammer|clear|settle|final|sold")
_ANOTHER_PRICE = re.compile(
    "reserve|floor|ceiling|start|open|list|min|max|ask|estim|apprais|buy|fee"
)
_ROUNDING = 0.005  # of a price
_STRAYS = 0.05  # the share of sales whose prices may differ for reasons of their own
_MATERIAL = 0.01  # of the mean price
_SALES_TO_TRY, _LARGEST_K = 300, 12


class PriceMismatch(NamedTuple):
    """The means are values, over the sales that drew a bid."""

    share: float  # of the recorded prices
    recorded: float
    assumed: float
    error: float  # the standard error of their difference
    is_best_bid: bool  # as under first price


def with_unnamed_prices(file: BidFile, options: AdviceOptions) -> BidFile:
    """The file, with a column that looks like each sale's price by its header and its cells."""
    if "price" in file.details or file.auctions is None:
        return file
    sign = -1 if options.lowest_wins else 1
    for title in file.other_columns:
        name = title.casefold()
        if _A_PRICE.search(name) and not _ANOTHER_PRICE.search(name):
            with suppress(InputError):
                priced = file.with_detail("price", title, "amount", of_auction=True)
                prices = scaled_prices(priced)
                by_sale = prices.where(prices > 0).groupby(file.auctions)
                each = by_sale.max().dropna()
                best = pd.Series(sign * file.values).groupby(file.auctions).max()[each.index]
                # No winner pays more than they bid, and a flag or a count is far less.
                is_possible = (sign * each <= best + _ROUNDING * each) & (each > best.abs() / 50)
                is_of_a_sale = by_sale.nunique().max() == 1 and each.nunique() > 2
                if is_of_a_sale and is_possible.mean() > 1 - _STRAYS:
                    return file if title in options.covariates else priced
    return file


def scaled_prices(file: BidFile) -> pd.Series:
    """For each bid, its sale's price in the units of the bids."""
    return file.details["price"] / file.details.get("appraisal", 1.0)


def price_mismatch(history: History) -> PriceMismatch | None:
    """How the recorded prices differ from the assumed rule's, if enough to matter."""
    if history.recorded is None or not (known := ~np.isnan(history.recorded)).any():
        return None
    assumed, share = history.paid(), _differing(history, history.paid())
    recorded = np.where(history.recorded == 0, history.seller_value, history.recorded)
    gaps = np.where(history.recorded == assumed, 0.0, recorded - assumed)[known]
    scale = abs(history.mirror.reflected(assumed.mean()))
    error = float(gaps.std() / len(gaps) ** 0.5)
    if share <= _STRAYS or np.abs(gaps).mean() <= _MATERIAL * scale:
        return None
    mean = float(assumed.mean())
    is_best_bid = _differing(history, history.tops) <= _STRAYS
    return PriceMismatch(share, mean + float(gaps.mean()), mean, error, is_best_bid)


def rule_behind_prices(history: History) -> dict[str, Any] | None:
    """A reserve or a Draw that gives the recorded prices. Its amounts recur among them."""
    if history.format != "sealed" or history.recorded is None:
        return None
    priced = history.taken(history.recorded > 0)
    some = priced.taken(np.arange(0, len(priced), max(len(priced) // _SALES_TO_TRY, 1)))

    def misses(keys: dict[str, Any], sales: History) -> float:
        past = PastRule.read(keys)
        reserves = np.maximum(sales.reserves, past.reserve and sales.mirror.reflected(past.reserve))
        ruled = replace(sales, past=None if past.is_standard else past, reserves=reserves)
        return _differing(sales, ruled.paid())

    best = min(_recurring_rules(priced), key=lambda keys: misses(keys, some), default=None)
    return best if best and misses(best, priced) <= _STRAYS else None


def _recurring_rules(priced: History) -> Iterator[dict[str, Any]]:
    amounts = pd.Series(priced.mirror.reflected(priced.recorded)).map("{:.6g}".format).astype(float)
    counts = amounts.value_counts()
    common = counts[counts >= max(len(amounts) / 200, 3)].index[:3].tolist()
    for reserve in [{}, *({"v_star": amount} for amount in common)]:
        if reserve:
            yield {"auction": "reserve", **reserve}
        for k, c in product(range(2, min(priced.sizes.max(initial=0), _LARGEST_K) + 1), common):
            yield {"auction": "draw", "k": k, "c": c, **reserve}


def _differing(history: History, prices: Floats) -> float:
    """The share of the recorded prices that are not these. A price of 0 may mean no sale."""
    assert history.recorded is not None
    recorded, known = history.recorded, ~np.isnan(history.recorded)
    is_near = np.abs(recorded - prices) <= _ROUNDING * np.abs(history.mirror.reflected(recorded))
    is_unsold = (recorded == 0) & (prices == history.seller_value)
    return float(np.mean(~(is_near | is_unsold)[known]))
