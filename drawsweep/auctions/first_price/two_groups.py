"""The equilibrium of two groups of unlike bidders: solved numerically, and then certified."""

from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.auctions.first_price.deviation import deviation_gain
from drawsweep.auctions.first_price.shooting import Game, solve
from drawsweep.market.inverse import value_exceeded
from drawsweep.market.panels import Curve
from drawsweep.market.plain import Alike
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, demand, tabulate

MOST_GAIN = 1e-4  # of the top value, from deviating
DEPTH = 14.0  # bids are solved until the chance that all are lower is e^−DEPTH

_STEP = 0.005  # in the logarithm of that chance, at the top
_NODE_ERROR = 2e-9  # of the top value, times the chance that a stretch of values matters
_FINER = (1, 4)  # a solution that fails its certificate is tried again with shorter steps
_RAREST = 1e-10  # values in either tail beyond this chance count as the value at which it starts
_NEVER = -1e7  # stands for the logarithm of 0


class Solution(NamedTuple):
    path: Floats  # rows of a bid and the log chance that each group's bidder bids less, descending
    gain: float  # the most that any bidder gains by deviating
    is_certified: bool

    def rank(self, group: int, quantile: Floats) -> Floats:
        """How far down the path the group's bidders at these quantiles lie. The least wins."""
        logs = np.log(np.maximum(quantile, 1e-300))
        return np.interp(-logs, -self.path[:, 1 + group], np.arange(len(self.path)))

    def bids(self, rank: Floats) -> Floats:
        row = np.minimum(rank.astype(int), len(self.path) - 1)
        return self.path[row, 0] + (rank - row) * np.diff(self.path[:, 0], append=0)[row]


class TwoGroups:
    """Each has a bidder or more."""

    def __init__(
        self,
        values: tuple[Values, ...],
        counts: tuple[int, ...],
        risk_aversion: float,
        depth: float = DEPTH,
    ) -> None:
        self.values, self.counts, self.depth = values, counts, depth
        self.alpha = 1 / (1 - risk_aversion)
        self.top = max(each.span[1] for each in values) or 1.0
        self._nodes: dict[int, list[Floats]] = {}
        self._solutions: dict[float, Solution] = {}
        self._kept_means: dict[float, tuple[float, float]] = {}

    def solution(self, reserve: float) -> Solution:
        """The best that was found, which need not be certified."""
        if reserve not in self._solutions:
            free, lowest = self._without_reserve
            self._solutions[reserve] = free if reserve <= lowest else self._solved(reserve)
        return self._solutions[reserve]

    def means(self, reserve: float) -> tuple[float, float]:
        """The price, and the winner's value less it, each 0 if unsold. NaN if not certified."""
        free, lowest = self._without_reserve
        reserve *= reserve > lowest
        if reserve not in self._kept_means:  # and not the path, so that a search takes no memory
            self._kept_means[reserve] = self._means(self._solved(reserve) if reserve else free)
        return self._kept_means[reserve]

    @cached_property
    def _without_reserve(self) -> tuple[Solution, float]:
        """With the highest reserve that leaves it as it is, above the depth that is solved."""
        free = self._solved(0.0)
        bids = free.path[free.path[:, 1:] @ self.counts <= -self.depth, 0]
        return free, bids[0] if len(bids) and free.is_certified else 0.0

    @cached_property
    def _beyond(self) -> float:
        """What heavy tails add to the winner's value above the last nodes."""
        tops = (self.top * nodes[:1, 1] for nodes in self._nodes_for(1))
        each = [Alike(v, 1).surplus_with_reserve(x) for v, x in zip(self.values, tops, strict=True)]
        return float(np.dot(self.counts, np.ravel(each)))

    def _solved(self, reserve: float) -> Solution:
        for finer in _FINER:
            one, two = (_down_to(nodes, reserve / self.top) for nodes in self._nodes_for(finer))
            counts = float(self.counts[0]), float(self.counts[1])
            step = _STEP / finer / self.alpha**0.5
            game = Game(
                np.vstack([one, two]), len(one), counts, self.alpha, reserve / self.top, step
            )
            path = solve(game, self.depth * finer**0.5 / (1 - 1 / sum(counts)))
            path[:, 0] = np.maximum(np.minimum.accumulate(path[:, 0]) * self.top, reserve)
            values_at: list[Curve] = [partial(value_exceeded, values) for values in self.values]
            gain = deviation_gain(path, values_at, self.counts, self.alpha)
            found = Solution(path, gain, gain <= MOST_GAIN * self.top)
            if found.is_certified:
                break
        return found

    def _nodes_for(self, finer: int) -> list[Floats]:
        if finer not in self._nodes:
            self._nodes[finer] = [
                _nodes(tabulate(values), self.top, count, sum(self.counts), finer)
                for values, count in zip(self.values, self.counts, strict=True)
            ]
        return self._nodes[finer]

    def _means(self, solution: Solution) -> tuple[float, float]:
        if not solution.is_certified:
            return np.nan, np.nan
        path = solution.path
        shares = -np.diff(path[:, 1:], axis=0) * self.counts
        lengths = shares.sum(axis=1)
        chances = -np.diff(np.exp(path[:, 1:] @ self.counts))
        # Where the winner lies in a step, on average, since the chance thins out along it.
        centre = np.maximum(0.5 - lengths / 12, 0)[:, None]
        middle = path[:-1] + centre * np.diff(path, axis=0)
        price, value = float(chances @ middle[:, 0]), self._beyond
        for group, nodes in enumerate(self._nodes_for(1)):
            values = self.top * np.interp(-middle[:, 1 + group], -nodes[:, 0], nodes[:, 1])
            value += (chances * shares[:, group] / np.maximum(lengths, 1e-300)) @ values
        return price, value - price


@lru_cache(maxsize=64)
def two_groups(
    values: tuple[Values, ...], counts: tuple[int, ...], risk_aversion: float
) -> TwoGroups:
    return TwoGroups(values, counts, risk_aversion)


def _nodes(table: Table, top: float, count: int, everybody: int, finer: int) -> Floats:
    """Rows of log F and the value, descending, close enough for straight lines between them."""

    def log_cdf(above: Floats) -> Floats:
        return np.log1p(-np.minimum(above, 1 - _RAREST))

    last = np.argmax(table.levels <= _RAREST)
    values, logs = table.edges[: last + 1], log_cdf(table.levels[: last + 1])
    for _ in range(40):
        middle, width, rise = (values[1:] + values[:-1]) / 2, np.diff(values), np.diff(logs)
        at_middle = np.clip(log_cdf(demand(table, middle)), logs[:-1], logs[1:])
        off_chord = width * np.abs(at_middle - (logs[1:] + logs[:-1]) / 2)
        matters = everybody * np.maximum(np.exp(count * logs[1:]), 1e-5)
        is_rough = off_chord * matters > _NODE_ERROR * top / finer**3
        is_wide = width > np.maximum(top / 64 / finer, middle / 2 - top)
        if not len(at := np.flatnonzero((is_rough | is_wide) & (rise > 0))):
            break
        values, logs = np.insert(values, at + 1, middle[at]), np.insert(logs, at + 1, at_middle[at])
    first = np.searchsorted(logs, logs[0], "right") - 1
    logs[-1] = 0.0
    rows = np.column_stack([logs, values / top])[first:][::-1]
    return np.vstack([rows, [_NEVER, rows[-1, 1]]])


def _down_to(nodes: Floats, reserve: float) -> Floats:
    """Those who meet the reserve, and then the rows that stand for those who do not."""
    kept = nodes[nodes[:, 1] >= reserve]
    if not len(kept):
        kept = np.array([[0.0, reserve]])
    elif len(kept) < len(nodes):
        last = np.interp(reserve, *nodes[[len(kept), len(kept) - 1]].T[::-1])
        kept = np.vstack([kept, [last, reserve]])
    return np.vstack([kept, [kept[-1, 0], -1], [10 * _NEVER, -1]])
