"""Following two groups' equilibrium bids down from the top bid.

Let Gᵢ(b) be the chance that one of the nᵢ bidders of group i bids below b, and W = G₁ⁿ¹·G₂ⁿ² that
all do. A bidder of value v maximises (v − b)·(W/Gᵢ)^α, with α = 1/(1 − ρ). Each step lowers the
log Gᵢ by the amounts that leave both groups' bidders indifferent to one and the same fall in b. A
group that would rather bid lower still waits, which is how gaps, point masses and different
supports are met. Steps are implicit, since with many bidders the equations are stiff.

From too high a top bid, bids meet the bidders' values above the reserve. From too low a one they
reach the reserve while bidders are left. An error grows as W falls, so the search is made again
from wherever it has grown by a set factor.
"""

import math
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats
from drawsweep.compiled.kernel import inlined, kernel

_TOLERANCE = 1e-10  # on the bid that a search starts from, in units of the top value
_GROWTH = 8.0  # the logarithm of how far its error may grow before the next search
_HORIZON = 1e5  # in −log W: bids that have not reached the reserve by then never will
_MOST_STEPS = 2_000_000


class Game(NamedTuple):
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
def solve(game: Game, depth: float) -> Floats:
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
def _add_the_rest(game: Game, state: _State, path: list[tuple[float, float, float]]) -> None:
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
def _lost_in_ties(game: Game, bid: float, own: _Place, other: _Place, group: int) -> float:
    """By a group's best bidder who is left, if all the other group's beat them at this bid."""
    below, rivals = other, game.counts[1 - group]
    while _room_above(game, below, bid) > 0:
        below = _moved(game, below, _room_above(game, below, bid))
    beaten = math.exp(rivals * other.log_cdf) - math.exp(rivals * below.log_cdf)
    return (_value(game, own) - bid) * beaten * math.exp((game.counts[group] - 1) * own.log_cdf)


@kernel
def _search(game: Game, state: _State, width: float) -> float:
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
def _miss(game: Game, state: _State) -> float:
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
def _step(game: Game, state: _State, start: float) -> tuple[_State, bool]:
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
def _matching(game: Game, own: _Next, other: _Next, at_high: float) -> tuple[float, float]:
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
    game: Game, own: _Next, by: float, other: _Next, other_by: float
) -> tuple[float, float]:
    """By how much one group needs the greater fall in the bid, and the fall if they agree.

    A group whose chance shrinks manyfold needs a fall that rounding swamps, so it is weighted down.
    """
    fall, growth = _fall(game, own, by, other, other_by)
    other_fall, other_growth = _fall(game, other, other_by, own, by)
    agreed = (fall * other_growth + other_fall * growth) / (growth + other_growth)
    return (fall - other_fall) / (1 + growth + other_growth), agreed


@inlined
def _fall(game: Game, own: _Next, by: float, other: _Next, other_by: float) -> tuple[float, float]:
    """The fall in the bid that makes up for a group's lower chance, and the share by which its
    margin then grows. It is exact if the groups' log G fall in step."""
    lost = min(game.alpha * ((own.bidders - 1) * by + other.bidders * other_by), 100.0)
    if lost == 0:
        return 0.0, 0.0
    growth = math.expm1(lost)
    return own.margin * growth - own.slope * by * (growth / lost - 1), growth


@inlined
def _next(game: Game, place: _Place, count: float, bid: float, longest: float) -> _Next:
    room = min(_room(game, place), longest / count)
    return _Next(count, _value(game, place) - bid, _slope(game, place), room)


@inlined
def _moved(game: Game, place: _Place, by: float) -> _Place:
    node, log_cdf = place.node, place.log_cdf - by
    while log_cdf <= game.nodes[node + 1, 0] * (1 - 1e-13):
        node += 1
        log_cdf = game.nodes[node, 0]
    return _Place(node, log_cdf)


@inlined
def _start_of_second(game: Game) -> _Place:
    return _moved(game, _Place(game.second, 0.0), 0.0)


@inlined
def _room(game: Game, place: _Place) -> float:
    return place.log_cdf - game.nodes[place.node + 1, 0]


@inlined
def _room_above(game: Game, place: _Place, bid: float) -> float:
    """The room in which values are above the bid."""
    margin, room = _value(game, place) - bid, _room(game, place)
    if margin <= _TOLERANCE / 100:
        return 0.0
    by = min(room, margin / _slope(game, place))
    return by if place.log_cdf - by < place.log_cdf else 0.0


@inlined
def _slope(game: Game, place: _Place) -> float:
    nodes, node = game.nodes, place.node
    return (nodes[node, 1] - nodes[node + 1, 1]) / (nodes[node, 0] - nodes[node + 1, 0])


@inlined
def _value(game: Game, place: _Place) -> float:
    return game.nodes[place.node + 1, 1] + _slope(game, place) * _room(game, place)


@inlined
def _depth(game: Game, state: _State) -> float:
    """−log W."""
    return -game.counts[0] * state.one.log_cdf - game.counts[1] * state.two.log_cdf


@inlined
def _rate(game: Game) -> float:
    """At which an error's logarithm grows with the depth, if bidders are alike."""
    return game.alpha * (1 - 1 / (game.counts[0] + game.counts[1]))
