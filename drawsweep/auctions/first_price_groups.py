"""The equilibrium of two groups of unlike bidders: solved numerically, and then certified.

The bids are followed down from the top one.
Let Gᵢ(b) be the chance that one of the nᵢ bidders of group i bids below b, and W = G₁ⁿ¹·G₂ⁿ² that
all do. A bidder of value v maximises (v − b)·(W/Gᵢ)^α, with α = 1/(1 − ρ). Each step lowers the
log Gᵢ by the amounts that leave both groups' bidders indifferent to one and the same fall in b. A
group that would rather bid lower still waits, which is how gaps, point masses and different
supports are met. Steps are implicit, since with many bidders the equations are stiff.

From too high a top bid, bids meet the bidders' values above the reserve. From too low a one they
reach the reserve while bidders are left. An error grows as W falls, so the search is made again
from wherever it has grown by a set factor.

The certificate is the most that any bidder gains by another bid. It shares nothing with the search.
"""

import math
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.compiled.kernel import inlined, kernel
from drawsweep.compiled.tolerances import SOLVED
from drawsweep.market.bidders import Alike
from drawsweep.market.panels import Curve
from drawsweep.values.mixture import Values
from drawsweep.values.table import Table, demand, tabulate, value_exceeded

MOST_GAIN = 1e-4  # of the top value, from deviating
DEPTH = 14.0  # bids are solved until the chance that all are lower is e^−DEPTH

_STEP = 0.005  # in the logarithm of that chance, at the top
_NODE_ERROR = 2e-9  # of the top value, times the chance that a stretch of values matters
_FINER = (1, 4)  # a solution that fails its certificate is tried again with shorter steps
_RAREST = 1e-10  # values in either tail beyond this chance count as the value at which it starts
_NEVER = -1e7  # stands for the logarithm of 0
_TOLERANCE = 1e-10  # on the bid that a search starts from, in units of the top value
_GROWTH = 8.0  # the logarithm of how far its error may grow before the next search
_HORIZON = 1e5  # in −log W: bids that have not reached the reserve by then never will
_MOST_STEPS = 2_000_000
_PLACES = np.array([0.01, 0.5, 0.99])  # in each step of a path, where bidders are tried
_RAREST_TRIED = 1e-9  # bidders further out in a tail than this chance are not tried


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
            game = _Game(
                np.vstack([one, two]), len(one), counts, self.alpha, reserve / self.top, step
            )
            path = _shoot(game, self.depth * finer**0.5 / (1 - 1 / sum(counts)))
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


class _Game(NamedTuple):
    """Money is in units of the top value."""

    # Rows of log F and the value, descending and straight in between: one group's, then the
    # other's. Each group's values stop at the reserve, and rows with the value −1 follow.
    nodes: Floats
    second: int  # the row at which the second group starts
    counts: tuple[float, float]
    alpha: float
    reserve: float
    step: float  # in −log W, at the top


class _Place(NamedTuple):
    """How far down a group's quantiles the bids have come."""

    node: int
    log_cdf: float


class _State(NamedTuple):
    bid: float
    one: _Place
    two: _Place


class _Next(NamedTuple):
    """A group's highest bidders who are left."""

    bidders: float
    margin: float  # their value less the bid
    slope: float  # of the value, in log G
    room: float  # how far log G may fall in this step


@kernel
def _shoot(game: _Game, depth: float) -> Floats:
    """Rows of a bid and each group's log G there, descending. It is solved until W = e^−depth."""
    state = _State(game.reserve, _moved(game, _Place(0, 0.0), 0.0), _start_of_second(game))
    length = _GROWTH / _rate(game)
    path, width = [(0.0, 0.0, 0.0)], 1.0
    while len(path) < _MOST_STEPS:
        start = _depth(game, state)
        state, width = _State(_search(game, state, width), state.one, state.two), 1e-6
        if len(path) == 1:
            path[0] = (state.bid, 0.0, 0.0)
        is_falling = True
        while is_falling and state.bid > game.reserve and _depth(game, state) < start + length:
            state, is_falling = _step(game, state, start)
            path.append((state.bid, state.one.log_cdf, state.two.log_cdf))
        if not is_falling or state.bid <= game.reserve or _depth(game, state) >= depth:
            break
    _add_the_rest(game, state, path)
    found = np.empty((len(path), 3))
    for i, row in enumerate(path):
        found[i, 0], found[i, 1], found[i, 2] = row
    return found


@kernel
def _add_the_rest(game: _Game, state: _State, path: list[tuple[float, float, float]]) -> None:
    """Those who are left bid the last bid, or their value if it is lower.

    Ties at the last bid go to the group that would gain more by bidding a shade higher.
    """
    bid, one, two = state
    one_first = _lost_in_ties(game, bid, one, two, 0) >= _lost_in_ties(game, bid, two, one, 1)
    while max(_value(game, one), _value(game, two)) >= 0:
        by_one, by_two = _room_above(game, one, bid), _room_above(game, two, bid)
        if by_one > 0 and (one_first or by_two == 0):
            one = _moved(game, one, by_one)
        elif by_two > 0:
            two = _moved(game, two, by_two)
        elif _value(game, one) >= _value(game, two):
            bid, one = min(bid, game.nodes[one.node + 1, 1]), _moved(game, one, _room(game, one))
        else:
            bid, two = min(bid, game.nodes[two.node + 1, 1]), _moved(game, two, _room(game, two))
        path.append((bid, one.log_cdf, two.log_cdf))


@inlined
def _lost_in_ties(game: _Game, bid: float, own: _Place, other: _Place, group: int) -> float:
    """By a group's best bidder who is left, if all the other group's beat them at this bid."""
    below, rivals = other, game.counts[1 - group]
    while _room_above(game, below, bid) > 0:
        below = _moved(game, below, _room_above(game, below, bid))
    beaten = math.exp(rivals * other.log_cdf) - math.exp(rivals * below.log_cdf)
    return (_value(game, own) - bid) * beaten * math.exp((game.counts[group] - 1) * own.log_cdf)


@kernel
def _search(game: _Game, state: _State, width: float) -> float:
    """The highest bid at this state's quantiles that is not too high, looking near its own first.

    The miss has a kink at its root, so each secant goes through two points on one side.
    """
    low, high, at_low, at_high = game.reserve, np.inf, np.nan, np.nan
    bid = state.bid + width
    for _ in range(300):
        miss = _miss(game, _State(bid, state.one, state.two))
        if miss > 0:
            last, at_last, high, at_high = high, at_high, bid, miss
        else:
            last, at_last, low, at_low = low, at_low, bid, miss
        if high - low <= _TOLERANCE * max(low, 1.0):
            break
        move = miss * (last - bid) / (miss - at_last)
        is_converging = abs(move) < 0.5 * abs(last - bid)
        move = math.copysign(max(abs(move), 0.9 * _TOLERANCE), -1.0 if miss > 0 else 1.0)
        if is_converging and low < bid + move < high:
            bid += move
        else:
            width *= 4
            bid = low + width if high == np.inf else max((low + high) / 2, high - width)
    return low


@kernel
def _miss(game: _Game, state: _State) -> float:
    """Roughly by how much the state's bid is too high. The sign is sure."""
    start, is_falling = _depth(game, state), True
    while is_falling and state.bid > game.reserve and _depth(game, state) < start + _HORIZON:
        state, is_falling = _step(game, state, start)
    shrunk = math.exp(-_rate(game) * (_depth(game, state) - start))
    if state.bid > game.reserve:
        return max((state.bid - game.reserve) * shrunk, 1e-300)
    one, two = game.nodes[game.second - 2, 0], game.nodes[-2, 0]
    unsold = math.exp(_rate(game) * (game.counts[0] * one + game.counts[1] * two + start))
    margin = max(_value(game, state.one), _value(game, state.two)) - game.reserve
    return -max(margin, 0.0) * max(shrunk - unsold, 0.0)


@inlined
def _step(game: _Game, state: _State, start: float) -> tuple[_State, bool]:
    """The next state, and whether the bid fell. One group uses all its room."""
    depth = _depth(game, state)
    longest = min(
        game.step * math.exp(min(depth, 99) / 4), max(0.2 / game.alpha, (depth - start) / 16)
    )
    one = _next(game, state.one, game.counts[0], state.bid, longest)
    two = _next(game, state.two, game.counts[1], state.bid, longest)
    by_one, by_two = one.room, two.room
    excess = _compared(game, one, by_one, two, by_two)[0]
    if excess < 0:
        by_one, fall = _matching(game, one, two, excess)
    else:
        by_two, fall = _matching(game, two, one, -excess)
    if not fall > 0:
        return state, False
    share = min((state.bid - game.reserve) / fall, 1.0)
    bid = state.bid - fall if share == 1 else game.reserve
    moved = _moved(game, state.one, share * by_one), _moved(game, state.two, share * by_two)
    return _State(bid, moved[0], moved[1]), True


@inlined
def _matching(game: _Game, own: _Next, other: _Next, at_high: float) -> tuple[float, float]:
    """How far one group's log G falls while the other's uses all its room, and the bid's fall."""
    low, high, (at_low, fall) = 0.0, own.room, _compared(game, own, 0.0, other, other.room)
    if at_low <= 0:
        return 0.0, _fall(game, other, other.room, own, 0.0)[0]
    by, close = high, 1e-9 * at_low
    for _ in range(100):  # Anderson and Björck's method; `high` is the latest point, on either side
        by = high - at_high * (high - low) / (at_high - at_low)
        excess, fall = _compared(game, own, by, other, other.room)
        if abs(excess) <= close or abs(by - high) <= 1e-12 * by:
            break
        if (excess > 0) == (at_high > 0):
            at_low *= 1 - excess / at_high if excess / at_high < 1 else 0.5
        else:
            low, at_low = high, at_high
        high, at_high = by, excess
    return by, fall


@inlined
def _compared(
    game: _Game, own: _Next, by: float, other: _Next, other_by: float
) -> tuple[float, float]:
    """By how much one group needs the greater fall in the bid, and the fall if they agree.

    A group whose chance shrinks manyfold needs a fall that rounding swamps, so it is weighted down.
    """
    fall, growth = _fall(game, own, by, other, other_by)
    other_fall, other_growth = _fall(game, other, other_by, own, by)
    agreed = (fall * other_growth + other_fall * growth) / (growth + other_growth)
    return (fall - other_fall) / (1 + growth + other_growth), agreed


@inlined
def _fall(game: _Game, own: _Next, by: float, other: _Next, other_by: float) -> tuple[float, float]:
    """The fall in the bid that makes up for a group's lower chance, and the share by which its
    margin then grows. It is exact if the groups' log G fall in step."""
    lost = min(game.alpha * ((own.bidders - 1) * by + other.bidders * other_by), 100.0)
    if lost == 0:
        return 0.0, 0.0
    growth = math.expm1(lost)
    return own.margin * growth - own.slope * by * (growth / lost - 1), growth


@inlined
def _next(game: _Game, place: _Place, count: float, bid: float, longest: float) -> _Next:
    room = min(_room(game, place), longest / count)
    return _Next(count, _value(game, place) - bid, _slope(game, place), room)


@inlined
def _moved(game: _Game, place: _Place, by: float) -> _Place:
    node, log_cdf = place.node, place.log_cdf - by
    while log_cdf <= game.nodes[node + 1, 0] * (1 - SOLVED):
        node += 1
        log_cdf = game.nodes[node, 0]
    return _Place(node, log_cdf)


@inlined
def _start_of_second(game: _Game) -> _Place:
    return _moved(game, _Place(game.second, 0.0), 0.0)


@inlined
def _room(game: _Game, place: _Place) -> float:
    return place.log_cdf - game.nodes[place.node + 1, 0]


@inlined
def _room_above(game: _Game, place: _Place, bid: float) -> float:
    """The room in which values are above the bid."""
    margin, room = _value(game, place) - bid, _room(game, place)
    if margin <= _TOLERANCE / 100:
        return 0.0
    by = min(room, margin / _slope(game, place))
    return by if place.log_cdf - by < place.log_cdf else 0.0


@inlined
def _slope(game: _Game, place: _Place) -> float:
    nodes, node = game.nodes, place.node
    return (nodes[node, 1] - nodes[node + 1, 1]) / (nodes[node, 0] - nodes[node + 1, 0])


@inlined
def _value(game: _Game, place: _Place) -> float:
    return game.nodes[place.node + 1, 1] + _slope(game, place) * _room(game, place)


@inlined
def _depth(game: _Game, state: _State) -> float:
    """−log W."""
    return -game.counts[0] * state.one.log_cdf - game.counts[1] * state.two.log_cdf


@inlined
def _rate(game: _Game) -> float:
    """At which an error's logarithm grows with the depth, if bidders are alike."""
    return game.alpha * (1 - 1 / (game.counts[0] + game.counts[1]))


def deviation_gain(
    path: Floats, values_at: list[Curve], counts: tuple[int, ...], alpha: float
) -> float:
    """`path` has rows of a bid and the log chance that each group's bidder bids less, descending.
    `values_at` gives each group's value that is exceeded with a chance.

    A bidder's gain is how much more they could pay at the other bid and be as well off as now,
    times their chance of winning with it. With ρ = 0 that is the gain in expected profit.
    """
    if not np.isfinite(path).all():
        return np.inf
    steps = np.diff(path, axis=0)
    tried = (path[:-1, None] + _PLACES[:, None] * steps[:, None]).reshape(-1, 3)
    others = np.insert(path, np.arange(1, len(path)), path[:-1] + steps / 2, axis=0)
    gains = [0.0]
    for group in (0, 1):
        rivals = np.array(counts) - np.eye(2)[group]
        is_here = np.repeat(steps[:, 1 + group] < -SOLVED, len(_PLACES))
        above = -np.expm1(tried[:, 1 + group])
        is_here &= (above >= _RAREST_TRIED) & (above <= 1 - _RAREST_TRIED)
        own, values = tried[is_here], values_at[group](above[is_here])
        bids, wins = others[:, 0].copy(), others[:, 1:] @ rivals
        best = _best_responses(values, bids, alpha * wins)
        log_win, margin = own[:, 1:] @ rivals, values - own[:, 0]
        as_good = margin * np.exp(np.minimum(alpha * (log_win - wins[best]), 50))
        gain = np.exp(wins[best]) * (values - bids[best] - np.maximum(as_good, 0))
        loss = np.exp(log_win) * np.maximum(-margin, 0)  # from bidding over one's value
        gains.append(np.max(np.maximum(gain, 0) + loss, initial=0))
    return float(np.max(gains))


@kernel
def _best_responses(values: Floats, bids: Floats, log_weights: Floats) -> Integers:
    """The bid that maximises (value − bid)·weight for each value. Values and bids descend.

    A higher value's best bid is no lower, so each is sought between those of two neighbours.
    """
    best, stride = np.empty(len(values), np.int64), 1
    while 2 * stride <= len(values):
        stride *= 2
    while stride:
        for i in range(stride - 1, len(values), 2 * stride):
            first = best[i - stride] if i >= stride else 0
            last = best[i + stride] if i + stride < len(values) else len(bids) - 1
            best[i], most = last, -np.inf
            for j in range(first, last + 1):
                if bids[j] < values[i]:
                    utility = np.log(values[i] - bids[j]) + log_weights[j]
                    if utility > most:
                        best[i], most = j, utility
        stride //= 2
    return best
