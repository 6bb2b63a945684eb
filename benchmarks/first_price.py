"""The promises of `advise` on first-price logs, scored against markets whose truth is known."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import ndtri

import drawsweep as ds
from benchmarks.advice_score import Score
from benchmarks.first_price_markets import FirstPriceMarket, Quantiles
from benchmarks.measure import show
from drawsweep.advice.output.advice import Advice


def between(*knots: float, chances: tuple[float, ...] = (0, 1)) -> Quantiles:
    return lambda q: np.interp(q, chances, knots)


def skewed(median: float, sd: float) -> Quantiles:
    return lambda q: median * np.exp(sd * ndtri(np.clip(q, 1e-9, 1 - 1e-9)))


def power(top: float, exponent: float) -> Quantiles:
    return lambda q: top * q ** (1 / exponent)


def alike(*turnouts: int) -> list[tuple[int, int]]:
    return [(n, 0) for n in turnouts]


@dataclass(frozen=True)
class FirstPriceKind:
    market: FirstPriceMarket
    sales: int
    options: dict[str, Any] = field(default_factory=dict)
    share: float = 0.0  # of the attainable gain, that the advice should earn
    best_draw: dict[str, Any] | None = None  # if it beats every reserve

    def attainable(self) -> float:
        draw = self.best_draw
        return self.market.percent_gain(draw) if draw else self.market.best_reserve_gain()

    def advice(self, seed: int) -> Advice:
        return ds.advise(self.market.log(seed, self.sales), **self.market.options, **self.options)

    def score(self, advice: Advice) -> Score:
        low, high = _percent(advice, advice.gain.low), _percent(advice, advice.gain.high)
        return Score(self.market.percent_gain(advice.rule), low, high, warned=True)


_KEEN = between(10, 60, 230, 300, chances=(0, 0.95, 0.95, 1))
_SMOOTH = FirstPriceMarket((skewed(80, 0.6),), alike(2, 3, 4, 5), 0.4, seller_value=45)
_THIN = FirstPriceMarket((between(20, 220),), alike(2, 3), seller_value=70)
_TENDERS = FirstPriceMarket((between(0, 120),), alike(2, 3, 4), 0.0, 20, costs_below=200)
_FIRMS = FirstPriceMarket((power(70, 1), power(100, 3)), [(2, 1)], 0.0, 15, costs_below=160)
_BUYERS = FirstPriceMarket((power(100, 0.7), power(100, 2)), [(1, 1), (2, 1), (2, 0)], 0.0, 35)
_KEEN_BUYERS = FirstPriceMarket((_KEEN,), alike(3, 4, 6, 8))
_BY_COLUMN, _NEUTRAL = {"group_column": "size"}, {"risk_aversion": 0}
_DRAW = {"auction": "draw", "k": 3, "c": 165}

KINDS = {
    "Averse, turnout varies": FirstPriceKind(_SMOOTH, 1500),
    "Averse, fixed turnout": FirstPriceKind(replace(_SMOOTH, lineups=alike(3)), 1500),
    "Averse and keen, turnout varies": FirstPriceKind(
        replace(_KEEN_BUYERS, risk_aversion=0.6), 3000
    ),
    "Averse and keen, fixed turnout": FirstPriceKind(
        replace(_KEEN_BUYERS, lineups=alike(6), risk_aversion=0.5), 2000
    ),
    "Averse, common factor": FirstPriceKind(replace(_THIN, risk_aversion=0.5, factor_sd=0.4), 1500),
    "Averse tenderers": FirstPriceKind(replace(_TENDERS, lineups=alike(2), risk_aversion=0.5), 800),
    "Neutral and keen, turnout varies": FirstPriceKind(
        replace(_KEEN_BUYERS, lineups=alike(2, 4, 6, 8)), 4000, {}, 0.5, _DRAW
    ),
    "Known to be neutral, and keen": FirstPriceKind(
        replace(_KEEN_BUYERS, lineups=alike(6)), 3000, _NEUTRAL, 0.75, _DRAW
    ),
    "A reserve to find": FirstPriceKind(_THIN, 1200, share=0.7),
    "A reserve to find, fixed turnout": FirstPriceKind(
        replace(_THIN, lineups=alike(2)), 1000, share=0.7
    ),
    "A reserve to find, common factor": FirstPriceKind(
        replace(_THIN, factor_sd=0.3), 2000, share=0.6
    ),
    "A floor that is too low": FirstPriceKind(
        replace(_THIN, lineups=alike(3), floor=65), 1500, share=0.7
    ),
    "Averse, under a floor": FirstPriceKind(replace(_SMOOTH, lineups=alike(4), floor=55), 1500),
    "A ceiling to find": FirstPriceKind(_TENDERS, 1200, share=0.7),
    "Unlike firms, by column": FirstPriceKind(_FIRMS, 1500, _BY_COLUMN, 0.6),
    "Unlike firms, by name": FirstPriceKind(_FIRMS, 1500, share=0.6),
    "Unlike buyers, lineups vary": FirstPriceKind(_BUYERS, 1500, share=0.6),
    "Unlike and averse firms": FirstPriceKind(replace(_FIRMS, risk_aversion=0.5), 1500, _BY_COLUMN),
}


def measure(samples: int = 10) -> None:
    scores, bounded = [], 0
    for number, (name, kind) in enumerate(KINDS.items()):
        advice = [kind.advice(100 * number + seed) for seed in range(samples)]
        these = list(map(kind.score, advice))
        scores += these
        earned, attainable = np.array([each.earned for each in these]), kind.attainable()
        bounded += sum(_percent(each, each.at_most or 0) >= attainable for each in advice)
        detail = (
            f"{earned.mean():+.1f}% of {attainable:+.1f}%, at worst {earned.min():+.1f}%; "
            f"{sum(each.covers for each in these)} of {samples} intervals hold it"
        )
        if kind.share:
            show(f"{name}: share of the gain", detail, earned.mean() / attainable, least=kind.share)
        else:
            show(f"{name}: worst over today", detail, 1 + earned.min() / 100, least=0.99)
    for what, kept in (
        ("First-price logs with no harm", sum(not each.harms for each in scores)),
        ("First-price logs with no false claim", sum(not each.overclaims for each in scores)),
    ):
        show(what, f"{kept} of {len(scores)}", kept / len(scores), least=1)
    detail = f"{bounded} of {len(scores)}"
    show("Bounds above the attainable gain", detail, bounded / len(scores), least=0.95)


def _percent(advice: Advice, gain: float) -> float:
    return 100 * gain / advice.status_quo.revenue
