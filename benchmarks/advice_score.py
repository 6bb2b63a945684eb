"""One piece of advice against the truth, in percent of what the past rule earns."""

from typing import NamedTuple

import drawsweep as ds
from benchmarks.logs import Kind, as_sale

_STRESS_ERROR = 5  # points


class Score(NamedTuple):
    earned: float
    low: float
    high: float
    warned: bool

    @property
    def harms(self) -> bool:
        return self.earned < -1

    @property
    def overclaims(self) -> bool:
        return self.low > self.earned + 1

    @property
    def covers(self) -> bool:
        return self.low - 1e-9 <= self.earned <= self.high + 1e-9


def percent_gain(kind: Kind, revenue: float) -> float:
    return 100 * (revenue / kind.market.today - 1)


def score(kind: Kind, seed: int) -> Score:
    advice = ds.advise(kind.log(seed), **kind.options)
    rule, today = advice.rule or kind.market.past_rule, advice.status_quo.revenue
    if kind.options.get("lowest_wins"):
        rule, today = as_sale(rule), kind.market.today
    low, high = (100 * end / today for end in (advice.gain.low, advice.gain.high))
    if kind.is_blind:
        low, high = (100 * advice.stress.entry / today + side * _STRESS_ERROR for side in (-1, 1))
    return Score(
        percent_gain(kind, kind.market.revenue(rule)),
        low,
        high,
        not kind.warns or any(kind.warns in warning for warning in advice.warnings),
    )
