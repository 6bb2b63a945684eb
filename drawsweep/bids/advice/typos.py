"""Slipped decimals: a rare group of bids that is a copy of the others, times a power of ten."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from drawsweep.arrays import Floats, Integers
from drawsweep.bids.advice.history import Flags, History

_LARGEST_SHARE = 0.05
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
    for sign in (1, -1) if history.money.lowest_wins else (1,):
        amounts = history.money.flipped(history.values)
        decades = np.ptp(np.log10(amounts[amounts > 0])) if amounts.max() > 0 else 0
        for power in range(int(decades), 0, -1):
            if (suspects := _suspects(history, sign, power)).any():
                found.append(Typos(10.0 ** (sign * power), np.unique(history.rows[suspects])))
                history = history.taken(np.bincount(history.sale, suspects) == 0)
    return history, found


def _suspects(history: History, sign: int, power: int) -> Flags:
    amounts = history.money.flipped(history.values)
    usable = (amounts > 0) & ~(history.is_bound & (history.format == "closing"))
    logs = sign * np.log10(np.where(usable, amounts, 1))
    suspects = np.zeros(len(logs), bool)
    suspects[usable] = _copies(logs[usable], power)
    if not suspects.any():
        # Where objects differ, a slip shows only against the other bids of its sale.
        middles = (history.starts + history.shown // 2)[history.sale]
        usable &= usable[middles] & (history.shown[history.sale] > 3)
        suspects[usable] = _copies((logs - logs[middles])[usable], power)
    # A whole sale of high bids is a dear object, and a bidder who is always high means it.
    together = np.bincount(history.sale, suspects, len(history))[history.sale[suspects]] > 1
    names = history.bidders[suspects]
    if len(names) and (together.mean() > 0.5 or _one_bidders_habit(history, names)):
        suspects[:] = False
    return suspects


def _one_bidders_habit(history: History, names: Floats) -> bool:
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
    # A long stretch of tail is the fairer test, but may reach down into another mode.
    long, short = (_chance_as_a_tail(below, edge, int(suspects.sum()), each) for each in (3, 1))
    return suspects if long < _UNLIKELY or short < _UNLIKELY**3 else none


def _chance_as_a_tail(below: Floats, edge: float, above: int, stretch: int) -> float:
    """That a Pareto tail through the highest of the bids below puts that many above the edge."""
    tail = below[-max(_FEWEST_IN_A_TAIL, stretch * above) :]
    mean, span = np.mean(tail - tail[0]) + 1e-9, edge - tail[0] + 1e-9
    reach = mean  # Hill's estimate, to be corrected for stopping at the edge
    for _ in range(20):
        reach = mean + span * _odds_of_passing(span / reach)
    generous = reach * (1 + 2 / len(tail) ** 0.5)
    return float(stats.poisson.sf(above - 1, len(tail) * _odds_of_passing(span / generous)))


def _odds_of_passing(distance: float) -> float:
    return float(np.exp(-distance) / -np.expm1(-distance))
