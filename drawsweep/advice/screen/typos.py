"""Slipped decimals: a rare group of bids that is a copy of the others, times a power of ten."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats, Integers

_LARGEST_SHARE = 0.1
_LOW = 0.2  # the quantile of the ordinary bids from which copies are looked for
_UNLIKELY = 0.002  # a p-value
_FEWEST_IN_A_TAIL = 20


class Typos(NamedTuple):
    factor: float  # by which they seem to be out
    rows: Integers


def without_typos(history: History) -> tuple[History, list[Typos]]:
    """The sales that hold no suspect bid, and the suspects."""
    found = []
    # Too low an offer wins a tender, and too high a one would still distort the fit.
    for sign in (1, -1) if history.mirror.lowest_wins else (1,):
        amounts = history.mirror.reflected(history.values)
        decades = np.ptp(np.log10(amounts[amounts > 0])) if amounts.max() > 0 else 0
        for power in range(int(decades), 0, -1):
            if (suspects := _suspects(history, sign, power)).any():
                found.append(Typos(10.0 ** (sign * power), np.unique(history.rows[suspects])))
                history = history.taken(np.bincount(history.sale, suspects) == 0)
    return history, found


def _suspects(history: History, sign: int, power: int) -> Flags:
    amounts = history.mirror.reflected(history.values)
    usable = (amounts > 0) & ~(history.is_bound & (history.format == "closing"))
    logs = sign * np.log10(np.where(usable, amounts, 1))
    # Where objects differ, a slip shows only against the other bids of its sale.
    middles = _middles_of_the_others(history)
    has_rivals = usable & usable[middles] & (history.shown[history.sale] > 3)
    scales = [np.where(usable, logs, np.nan), np.where(has_rivals, logs - logs[middles], np.nan)]
    suspects = np.zeros(len(logs), bool)
    for scale in scales:
        suspects[~np.isnan(scale)] = _copies(scale[~np.isnan(scale)], power)
        if suspects.any():
            # A whole sale of high bids is a dear object, and a bidder who is always high means it.
            is_real = _fill_sales(history, suspects) or _are_a_habit(history, suspects)
            if power == 1 and not is_real:
                peers = ~suspects & (scale + power >= scale[suspects].min())
                is_real = any(_is_tighter(each[suspects], each[peers]) for each in scales)
            return suspects & (not is_real)
    return suspects


def _middles_of_the_others(history: History) -> Integers:
    """For each bid, the middle one of its rivals'. A lone bid has none, and gets any."""
    middle = (history.shown[history.sale] - 1) // 2
    places = history.starts[history.sale] + middle + (history.place <= middle)
    return np.minimum(places, len(places) - 1)


def _is_tighter(suspects: Floats, peers: Floats) -> bool:
    """Copies would be as spread out as the bids that they copy. Keen bidders need not be."""
    ours, theirs = (each[~np.isnan(each)] for each in (suspects, peers))
    if min(len(ours), len(theirs)) < _FEWEST_IN_A_TAIL or stats.iqr(ours) >= stats.iqr(theirs):
        return False
    return bool(stats.fligner(ours, theirs).pvalue < _UNLIKELY / 2)


def _fill_sales(history: History, suspects: Flags) -> bool:
    counts = np.bincount(history.sale, suspects, len(history))
    return bool(counts @ (counts - 1) > counts @ (history.shown - 1) / 2)


def _are_a_habit(history: History, suspects: Flags) -> bool:
    names = history.bidders[suspects]
    named = set(names) - {""}
    if not named or len(names) < 5 * len(named):
        return False
    return len(names) > sum(name in named for name in history.bidders) / 2


def _copies(logs: Floats, power: int) -> Flags:
    none = np.zeros(len(logs), bool)
    if not len(logs):
        return none
    low = np.quantile(logs, _LOW)
    high = logs[logs > low + power]
    ordinary = np.sort(logs[(logs > low) & (logs <= low + power)])
    if not 0 < len(high) <= _LARGEST_SHARE * len(logs) or len(ordinary) < _FEWEST_IN_A_TAIL:
        return none
    is_copy = stats.ks_2samp(high - power, ordinary, method="asymp").pvalue >= _UNLIKELY
    # No bidder is 10,000 times keener than the rest, and one huge amount repeated is a placeholder.
    is_absurd = power >= 4 or (power >= 2 and not np.ptp(high))
    # The copies of the lowest bids lie lower still: take all down to the widest gap.
    top = np.sort(logs)[::-1][len(high) - 1 : 2 * len(high) + 4]
    edge = top[np.argmax(-np.diff(top))]
    suspects, below = logs >= edge, ordinary[ordinary < edge]
    if not (is_copy or is_absurd) or len(below) < _FEWEST_IN_A_TAIL:
        return none
    # A long stretch of tail tells more, but may reach down into another mode.
    count = int(suspects.sum())
    tails = (below[-max(_FEWEST_IN_A_TAIL, times * count) :] for times in (1, 3))
    return suspects if any(_stand_apart(tail, edge, count) for tail in tails) else none


def _stand_apart(tail: Floats, edge: float, above: int) -> bool:
    """Whether too many lie above the edge for one Pareto tail, by a likelihood-ratio test."""
    count, span = len(tail), edge - tail[0] + 1e-9
    total = (tail - tail[0]).sum() / span + 1e-9
    hill = (total + above) / count  # the tail's reach in spans, if those above belong to it
    together = -count * (np.log(hill) + 1)
    reaches = np.geomspace(total / count, hill, 60)
    stopping_short = -count * np.log(-reaches * np.expm1(-1 / reaches)) - total / reaches
    shares = np.array([count, above]) / (count + above)
    apart = stopping_short.max() + np.log(shares) @ [count, above]
    return bool(stats.chi2.sf(2 * (apart - together), 1) < _UNLIKELY / 2)
