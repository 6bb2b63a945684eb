"""Past reserves: what they hid, and one that the seller did not mention."""

from dataclasses import replace

import numpy as np

from drawsweep.advice.history import History
from drawsweep.arrays import Floats

_STRAYS = 0.02  # the share of bids that may lie under a floor that hides the others


def with_reserves(history: History, reserves: Floats) -> History:
    """A reserve hid the bids below it, unless the log has plenty of them."""
    clear = history.values >= reserves[history.sale]
    if (~clear).sum() > _STRAYS * (reserves[history.sale] > 0).sum():
        return replace(history, reserves=reserves)
    return replace(history, floors=reserves, reserves=reserves).keeping(clear)


def unstated_floor(history: History) -> float | None:
    """A minimum against which the bids pile up, if there is one.

    A floor cuts through the values, so the bids start abruptly and come in varying numbers. Values
    with a lower end of their own can do that too, so one more sign is needed.
    """
    if (edge := abrupt_start(history)) is None:
        return None
    values, sizes = history.values, history.sizes
    first, _, third, fourth = np.diff(np.quantile(values, [0.01, 0.21, 0.41, 0.61, 0.81]))
    noise = (10 / len(values)) ** 0.5  # of the ratio of two such widths
    is_densest_there = first < min((1 - 2 * noise) * third, (1 - 3 * noise) * fourth)
    # A high floor leaves lone bidders, in a turnout that varies less than free entry would.
    middle = float(np.median(values))
    is_high = middle - edge < history.mirror.reflected(middle) / 2
    thins_turnout = np.mean(sizes == 1) >= _STRAYS and sizes.var() < 0.8 * sizes.mean()
    return edge if is_densest_there or (is_high and thins_turnout) else None


def abrupt_start(history: History) -> float | None:
    """Where the bids start, if a floor could be why."""
    values = np.sort(history.values)
    if not np.ptp(history.sizes) or len(values) < 100:
        return None
    scale = float(np.median(history.mirror.reflected(values)))
    step = max(len(values) // 50, 10)
    usual = np.ptp(np.quantile(values, [0.01, 0.21])) * step / (0.2 * len(values))
    for strays in (0, int(_STRAYS * len(values) / 2)):
        edge, width = values[strays], values[strays + step] - values[strays]
        stands_clear = not strays or edge - values[strays // 2] > 3 * width
        if width <= 1.7 * usual and stands_clear and edge > 0.1 * scale:
            return _round_below(history, edge, 3 * width / step)
    return None


def _round_below(history: History, edge: float, slack: float) -> float:
    """The roundest amount that the lowest bid only just meets."""
    reflected = history.mirror.reflected
    for digits in range(1, 8):
        if edge - slack <= (floor := reflected(float(f"{reflected(edge):.{digits}g}"))) <= edge:
            return float(floor)
    return float(edge)
