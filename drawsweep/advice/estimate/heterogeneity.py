"""Unobserved heterogeneity: whether high bids come from keen bidders or from dear objects."""

import numpy as np
from scipy.stats import rankdata

from drawsweep.advice.estimate.dependence import clear_correlation
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile

_IF_ALIKE = "If all the objects are alike, say so with --alike."
_FEWEST_HIGH = 5
# A p-value, and a strict one: a rule for keen bidders can lose most of the revenue on dear objects.
_UNLIKELY, _RESAMPLES = 0.0005, 10_000
_SHARPER = 0.5  # dear objects that draw more bidders have a somewhat sharper edge too


def doubt_about_objects(
    file: BidFile, history: History, options: AdviceOptions, rng: np.random.Generator
) -> str | None:
    """A high bid may be a keen bidder or a dear object. Only its rivals' bids can tell."""
    if options.format == "closing":
        if options.alike or _prices_show_alike_objects(history, rng):
            return None
        return (
            "These closing prices cannot tell keen bidders from dear objects, and a rule for the "
            f"one loses on the other. Log the two best bids, or use --scale-by. {_IF_ALIKE}"
        )
    if file.auctions is not None or not (n := options.bidders):
        return None
    if _order_shows_sales(file.values, n):
        return None
    if _moves_in_runs(file.values, n):
        return (
            "High bids come in runs of rows, as when some objects are dearer, and the file does "
            "not say which bids were rivals. Add an auction column."
        )
    if options.alike:
        return None
    return (
        "With no auction column, keen bidders cannot be told from dear objects, and a rule for the "
        f"one loses on the other. Add an auction column. {_IF_ALIKE}"
    )


def _order_shows_sales(values: Floats, n: int) -> bool:
    """Whether a bare list of bids plainly runs sale by sale, n at a time.

    It does if each n are sorted while the list is not, or if each n move together while neighbours
    across the boundaries do not.
    """
    rows = values[: len(values) // n * n].reshape(-1, n)
    if len(rows) < 2:
        return False
    for sign in (1, -1):
        if (sign * np.diff(rows) >= 0).all():
            return bool(np.mean(sign * (rows[1:, 0] - rows[:-1, -1]) < 0) > 0.25)
    across = np.column_stack([rows[:-1, -1], rows[1:, 0]])
    return _moves_in_runs(values, n) and not _moves_in_runs(across.ravel(), 2)


def _moves_in_runs(values: Floats, n: int) -> bool:
    levels = (rankdata(values) - 0.5) / len(values)
    return clear_correlation(np.arange(len(values)) // n, levels) > 0


def _prices_show_alike_objects(history: History, rng: np.random.Generator) -> bool:
    """Whether closing prices hold a sign that their spread comes from the bidders.

    A factor can only widen prices, so a group of high prices with a sharper lower edge than the
    others is not the same market for dearer objects. That prices rise with turnout is no such
    sign: they do so whatever the objects.
    """
    contested = history.sizes > 1
    amounts = history.mirror.reflected(history.tops[contested])
    logs = np.sort(history.mirror.logs(history.tops[contested])[amounts > 0])
    half = len(logs) // 2
    gaps = np.diff(logs)[half : len(logs) - _FEWEST_HIGH]
    if not len(gaps):
        return False
    low, high = np.split(logs, [half + gaps.argmax() + 1])
    if gaps.max() < low.std():
        return False
    by_luck = _depth(rng.choice(low, (_RESAMPLES, min(len(high), 200))))
    return bool(_depth(high) < np.minimum(np.quantile(by_luck, _UNLIKELY), _SHARPER * _depth(low)))


def _depth(logs: Floats) -> Floats:
    """How far a group reaches below its median."""
    below = np.minimum(logs - np.median(logs, axis=-1, keepdims=True), 0)
    return np.sqrt(np.mean(below**2, axis=-1))
