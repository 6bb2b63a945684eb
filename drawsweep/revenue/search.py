"""Each auction at its best parameters: on its grid, scored afresh if noisy, and off its grid.

A grid's answer stands unless a rule off it is clearly better. Prices that were left to the default
then move there. A grid of the user's own does not, and they are told of that rule instead.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.auction import Axes, at_cell
from drawsweep.auctions.catalogue import BUILT_IN, IRONED, MYERSON, TUNED_MYERSON
from drawsweep.auctions.procurement import held_in
from drawsweep.market.factor import FACTOR_ERROR
from drawsweep.market.market import Market
from drawsweep.revenue.choice import Chosen, Tuning, best_of, judged, merit, shortlist
from drawsweep.revenue.cube import Request, Sums, by_suffix, estimates, every_share
from drawsweep.revenue.evaluate import Draws, evaluate
from drawsweep.revenue.maximise import Merits, Peak, maximise
from drawsweep.revenue.prices import prices_to_try
from drawsweep.revenue.scenario import Cube, Scenario, has_formula
from drawsweep.values.describe import values_of
from drawsweep.values.mixture import Values
from drawsweep.values.table import value_exceeded

NOTABLE_GAIN = 0.01  # of the grid's merit

_PRECISION, _FINE_PRECISION, _FINEST_PRECISION = 1e-3, 1e-5, 1e-15  # of the merit
_POINTS_ALONE, _POINTS_IN_A_PAIR = 200, 36  # of each free price, in the first grid
_FEWER_IF_INFORMED = 2  # times, with several prices: most cells then need a market of their own
_EVERY_SIZE, _SIZE_STEP = 16, 1.1  # past this many places, lotteries so far apart are tried
_FACTORS = 32  # that stand for a common factor, where each cell would need an integral
_MOST_SALES = 200_000  # in each step of a simulated search


class Better(NamedTuple):
    parameters: dict[str, Any]
    gain: float  # as a share of the merit of the rule that it beats. Infinite if that is 0

    @property
    def rule_in_words(self) -> str:
        """With every digit, since a rounded price may fall on the wrong side of a jump."""
        return ", ".join(f"{name} = {x:.12g}" for name, x in self.parameters.items())


def choose(
    scenario: Scenario, cube: Cube, scale: float, tunings: Sequence[Tuning]
) -> dict[Alternative, Chosen]:
    chosen = {
        each: best_of([shortlist(each, cube, scale, tunings, scenario.surplus_weight)], scale)
        for each in scenario.alternatives
    }
    requests = fresh_requests(scenario, chosen, scenario.whole.variants)
    shares = every_share(scenario, requests, is_fresh=True)
    rescore(scenario, chosen, requests, shares)
    return refined(scenario, chosen, tunings)


def fresh_requests(
    scenario: Scenario, chosen: Mapping[Alternative, Chosen], variants: range
) -> list[Request]:
    """The chosen cells whose revenue must be simulated again."""
    return [
        (variant, alternative, at_cell(dict(cell)))
        for variant in variants
        for alternative, choice in chosen.items()
        if scenario.is_rescored(alternative, scenario.markets[variant])
        for cell in dict.fromkeys(tuple(cell.items()) for cell in choice.parameters)
    ]


def rescore(
    scenario: Scenario,
    chosen: Mapping[Alternative, Chosen],
    requests: list[Request],
    shares: Iterable[Sums],
) -> None:
    for request, found in zip(requests, estimates(scenario, requests, shares), strict=True):
        variant, alternative, axes = request
        choice, cell = chosen[alternative], {name: points.item() for name, points in axes.items()}
        tunings = [parameters == cell for parameters in choice.parameters]
        for suffix, array in choice.arrays.items():
            array[tunings, variant] = found[suffix].item()


def refined(
    scenario: Scenario, chosen: Mapping[Alternative, Chosen], tunings: Sequence[Tuning]
) -> dict[Alternative, Chosen]:
    """With the parameters that may leave their grid moved to where they do better."""
    found, is_continuous = dict(chosen), scenario.method.search.continuous
    for alternative, choice in chosen.items():
        if free := alternative.free(is_continuous):
            search = _Search(scenario, alternative, free, is_fine=is_continuous)
            better = search.better_than(choice.parameters, tunings)
            moved = {tuning: rule.parameters for tuning, rule in enumerate(better) if rule}
            distinct = {tuple(cell.values()): cell for cell in moved.values()}  # tunings may agree
            scores = {key: _scored(scenario, alternative, cell) for key, cell in distinct.items()}
            for tuning, cell in moved.items():
                arrays = scores[tuple(cell.values())]
                found[alternative] = found[alternative].with_tuning(tuning, cell, arrays)
    return found


def better_off_the_grid(
    scenario: Scenario, alternative: Alternative, cell: dict[str, Any], tuning: Tuning
) -> Better | None:
    """A rule that is clearly better than this cell of the user's own grid, if there is one."""
    return _Search(scenario, alternative, alternative.movable).better_than([cell], [tuning])[0]


def tuned_myerson(
    scenario: Scenario, chosen: Mapping[Alternative, Chosen], tunings: Sequence[Tuning]
) -> Chosen:
    """The better of the base's Myerson and the best `Ironed`, whose parameters are else NaN."""
    usual = next(alternative for alternative in chosen if alternative.name == MYERSON)
    myerson = chosen[usual]
    auction = held_in(scenario.base, BUILT_IN[IRONED])
    axes = {parameter.name: np.zeros(1) for parameter in auction.parameters}
    ironed = replace(usual, name=TUNED_MYERSON, auction=auction, axes=axes)
    search = _Search(scenario, ironed, tuple(axes))
    found = Chosen([dict.fromkeys(axes, np.nan)] * len(tunings), {"": myerson.revenue})
    for place, tuning in enumerate(tunings):
        to_beat = merit(_merits(scenario, usual, myerson.arrays, place), tuning)
        peak = search.best(tuning, to_beat)
        if peak.merit > to_beat:
            arrays = _scored(scenario, ironed, peak.cell, may_simulate=False)
            if merit(_merits(scenario, ironed, arrays), tuning) > to_beat + search.noise:
                found = found.with_tuning(place, peak.cell, arrays)
    return found


def _merits(scenario: Scenario, alternative: Alternative, arrays: Cube, at: Any = ...) -> Floats:
    """By variant, from arrays that are named by their suffixes."""
    weight = scenario.surplus_weight
    return alternative.sign * arrays[""][at] + (weight * arrays["_surplus"][at] if weight else 0)


def _scored(
    scenario: Scenario, alternative: Alternative, cell: dict[str, Any], may_simulate: bool = True
) -> Cube:
    """One cell's arrays, by variant. Where it is simulated, that is on fresh draws."""
    axes, requests = at_cell(cell), []
    found: dict[int, dict[str, Any]] = {}
    for variant, market in enumerate(scenario.markets):
        if may_simulate and scenario.is_simulated(alternative, market):
            requests.append((variant, alternative, axes))
        else:
            exact = evaluate(alternative.auction, market, axes, alternative.measures)
            found[variant] = {"_se": 0.0} | by_suffix(alternative, market, exact)
    simulated = estimates(scenario, requests, every_share(scenario, requests, is_fresh=True))
    found.update(zip((variant for variant, _, _ in requests), simulated, strict=True))
    rows = [found[variant] for variant in sorted(found)]
    return {suffix: np.hstack([np.ravel(row[suffix]) for row in rows]) for suffix in rows[0]}


class _Search:
    """For one auction in one scenario, with the `free` parameters off their grids.

    It uses a formula wherever there is one, under either engine.
    """

    def __init__(
        self,
        scenario: Scenario,
        alternative: Alternative,
        free: Collection[str],
        is_fine: bool = False,
    ) -> None:
        self._scenario, self._alternative, self._is_fine = scenario, alternative, is_fine
        self._free = free
        self._cells: list[dict[str, Any]] = []  # that the first grid must hold
        prices = [each.name for each in alternative.parameters if each.kind == "price"]
        self._prices = [name for name in prices if name in free]
        self._markets = scenario.markets
        if len(prices) > 1:
            self._markets = list(map(_with_few_factors, self._markets))
        sales = scenario.method.simulations
        self._draws = Draws([scenario.seed, 8], sales if is_fine else min(sales, _MOST_SALES))
        self._known: dict[tuple[Any, ...], Floats] = {}
        has_factor = any(market.common for market in scenario.stated)
        self.noise = (FACTOR_ERROR if has_factor else 1e-10) * scenario.stated[0].span[1]

    def better_than(
        self, cells: list[dict[str, Any]], tunings: Sequence[Tuning]
    ) -> list[Better | None]:
        """For each tuning's cell. Unless the search is fine, only a notable gain counts."""
        if any(math.isnan(x) for cell in cells for x in cell.values()):
            return [None] * len(cells)  # no cell of the grid was solved
        self._cells = cells
        if len(self._markets) == 1:  # then all tunings are one
            return [self._better_than(cells[0], "base")] * len(cells)
        return [self._better_than(*each) for each in zip(cells, tunings, strict=True)]

    def best(self, tuning: Tuning, to_beat: float) -> Peak:
        merits_of, prices = partial(self._merits, tuning), self._prices
        if len(prices) > 2:
            return self._best_of_three(merits_of, to_beat)
        best = maximise(merits_of, self._first_grid, prices, self._precision, to_beat)
        return self._each_alone(merits_of, best, prices, to_beat) if len(prices) == 2 else best

    def _best_of_three(self, merits_of: Merits, to_beat: float) -> Peak:
        """A grid of three prices would be too coarse, so the reserve is held while two move."""
        (limit,) = (each.name for each in self._alternative.parameters if each.is_limit)
        pair, precision = [name for name in self._prices if name != limit], self._precision

        def held_at(reserve: float) -> Axes:
            return {**self._first_grid, limit: np.array([reserve], float)}

        # First at the seller's value, where it leaves the other two the most room.
        best = maximise(merits_of, held_at(self._scenario.stated[0].seller_value), pair, precision)
        best = self._each_alone(merits_of, best, [limit], to_beat)

        # Then where it is best by itself, which may be another peak altogether.
        line = {name: points[:1] for name, points in self._first_grid.items()}
        alone = maximise(merits_of, line | {limit: self._every_price}, [limit], NOTABLE_GAIN)
        to_beat = max(best.merit, to_beat)
        other = maximise(merits_of, held_at(alone.cell[limit]), pair, precision, to_beat)
        if other.merit > best.merit - NOTABLE_GAIN * abs(best.merit):
            other = self._each_alone(merits_of, other, [limit], to_beat)
            best = other if other.merit > best.merit + self.noise else best
        return self._each_alone(merits_of, best, pair, to_beat)

    def _each_alone(self, merits_of: Merits, best: Peak, names: list[str], to_beat: float) -> Peak:
        """A grid of two prices is coarse, so each of these is then tried at all its points."""
        precision = self._precision
        for name in names:
            line = {**at_cell(best.cell), name: np.union1d(self._every_price, best.cell[name])}
            along = maximise(merits_of, line, [name], precision, max(best.merit, to_beat))
            if along.merit > best.merit + precision * abs(best.merit):
                near = {key: self._around(key, x) for key, x in along.cell.items()}
                along = maximise(merits_of, near, self._prices, precision, to_beat)
            best = along if along.merit > best.merit + self.noise else best
        return best

    def _better_than(self, cell: dict[str, Any], tuning: Tuning) -> Better | None:
        margin = 0.0 if self._is_fine else NOTABLE_GAIN
        given = self._merits(tuning, at_cell(cell)).item()
        # A little under the margin, since the search stops short of a peak by its precision.
        to_beat = given + max(margin - 2 * _PRECISION, 0) * abs(given)
        peak = self.best(tuning, to_beat)
        if not peak.merit > to_beat + self.noise:
            return None
        (given, error), (found, _) = (self._afresh(each, tuning) for each in (cell, peak.cell))
        gain = found - given
        if gain <= max(margin * abs(given), self.noise, 0 if self._is_fine else 2 * error):
            return None
        return Better(peak.cell, gain / abs(given) if given else np.inf)

    @property
    def _precision(self) -> float:
        if not self._is_fine:
            return _PRECISION
        is_quick = len(self._prices) == 1 and not any(m.common or m.entry for m in self._markets)
        is_exact = all(has_formula(self._alternative.auction, m) for m in self._markets)
        return _FINEST_PRECISION if is_quick and is_exact else _FINE_PRECISION

    def _merits(self, tuning: Tuning, axes: Axes) -> Floats:
        each, grid = [], tuple(points.tobytes() for points in axes.values())
        for variant in judged(range(len(self._markets)), tuning):
            if (variant, grid) not in self._known:  # the tunings share their first grids
                merits, _ = self._evaluated(self._markets[variant], axes, self._draws)
                self._known[variant, grid] = merits
            each.append(self._known[variant, grid])
        return np.min(each, axis=0) if tuning == "worst" else np.mean(each, axis=0)

    def _afresh(self, cell: dict[str, Any], tuning: Tuning) -> tuple[float, float]:
        """Its merit in the true markets, on other draws than the search's; and its error."""
        draws = Draws([self._scenario.seed, 9], self._scenario.method.simulations)
        markets = judged(self._scenario.markets, tuning)
        each = [self._evaluated(market, at_cell(cell), draws) for market in markets]
        merits, errors = (
            np.array([np.max(x) for x in column]) for column in zip(*each, strict=True)
        )
        return float(merits.min() if tuning == "worst" else merits.mean()), float(errors.mean())

    def _evaluated(self, market: Market, axes: Axes, draws: Draws) -> tuple[Floats, Any]:
        """Revenue or minus the cost, with any weight on the surplus; and its standard error."""
        auction, measures = self._alternative.auction, self._alternative.measures
        is_exact = has_formula(auction, market, measures)
        found = evaluate(auction, market, axes, measures, None if is_exact else draws)
        weight = self._scenario.surplus_weight
        return found.revenue - market.origin + (
            weight * found.surplus if weight else 0
        ), found.error

    @cached_property
    def _first_grid(self) -> Axes:
        count = _POINTS_IN_A_PAIR if len(self._prices) > 1 else _POINTS_ALONE
        is_informed = any(market.entry and market.informed for market in self._markets)
        if len(self._prices) > 1 and is_informed and not self._is_fine:
            count //= _FEWER_IF_INFORMED
        axes = dict(self._scenario.axes(self._alternative))
        for parameter in self._alternative.parameters:
            name = parameter.name
            if name in self._free:
                is_price = parameter.kind == "price"
                points = prices_to_try(self._scenario, count) if is_price else self._sizes()
                axes[name] = np.unique([*points, *(cell[name] for cell in self._cells)])
        return axes

    @cached_property
    def _every_price(self) -> Floats:
        return prices_to_try(self._scenario, _POINTS_ALONE)

    def _around(self, name: str, point: Any) -> Floats:
        """A parameter's point, with a free price's neighbours in the first grid."""
        if name not in self._prices:
            return np.array([point])
        points = self._first_grid[name]
        return np.concatenate([points[points < point][-1:], [point], points[points > point][:1]])

    def _sizes(self) -> Integers:
        """Of a lottery, up to as many as may come."""
        bidders = max(market.most_bidders for market in self._scenario.models)
        most = max(self._alternative.auction.most_places(bidders, self._alternative.axes), 1)
        steps = np.arange(math.log(max(most / _EVERY_SIZE, 1), _SIZE_STEP))
        larger = np.round(most / _SIZE_STEP**steps)
        return np.union1d(np.arange(1, min(most, _EVERY_SIZE) + 1), larger).astype(np.int64)


def _with_few_factors(market: Market) -> Market:
    if market.common is None or 0 < len(market.common.atoms()) <= _FACTORS:
        return market
    return market.changed(common=_few_factors(market.common))


@lru_cache(maxsize=4)
def _few_factors(factor: Values) -> Values:
    """The mean factor in each of some equally likely ranges."""
    chances = (np.arange(64 * _FACTORS) + 0.5) / (64 * _FACTORS)
    return values_of(value_exceeded(factor, chances).reshape(_FACTORS, -1).mean(axis=1))
