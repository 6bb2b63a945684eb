"""Choosing parameters that hold up under the uncertainty of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drawsweep.arrays import Floats, Integers
from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.bids.advice.fit import Fit, Kind, fit
from drawsweep.bids.advice.history import History
from drawsweep.config.model import Turnout
from drawsweep.market.market import Group, Market

_MOST_SIZES = 24
_SHORTLIST_K, _SHORTLIST_C = 6, 60


@dataclass(frozen=True)
class Attendance:
    """How often a sale draws each number of bidders."""

    chances: dict[int, float]

    @staticmethod
    def of(sizes: Integers) -> "Attendance":
        if len(np.unique(sizes)) > _MOST_SIZES:  # each size costs a run of the engine
            groups = np.array_split(np.sort(sizes), _MOST_SIZES)
            sizes = np.concatenate([np.full(len(group), round(group.mean())) for group in groups])
        distinct, counts = np.unique(sizes, return_counts=True)
        return Attendance(dict(zip(distinct.tolist(), counts / len(sizes), strict=True)))

    @property
    def lottery_sizes(self) -> Integers:
        """Every small k, and a spread of larger ones."""
        most = max(max(self.chances) - 1, 1)
        return np.union1d(
            np.arange(1, min(most, 16) + 1), np.geomspace(1, most, 30).round()
        ).astype(int)


class Revenues(NamedTuple):
    second_price: float
    myerson: float
    reserve: Floats
    draw: Floats


@dataclass(frozen=True)
class Tuned:
    fit: Fit
    k: int
    c: float
    v_star: float
    revenue: dict[str, float]  # under the fit
    gains: dict[str, Floats]  # of Draw and the reserve over second price, under each refit


def expected(
    fitted: Fit, attendance: Attendance, k: Integers, c: Floats, v_star: Floats, seller_value: float
) -> Revenues:
    """Exact revenues, averaged over the number of bidders. With k bidders or fewer, k is n − 1."""
    groups, turnout = (
        (Group("", None, fitted.values),),
        Turnout.model_construct(counts=attendance.chances),
    )
    market = Market(max(attendance.chances), groups, seller_value, turnout)

    def revenue(name: str, **axes: Floats | Integers) -> Floats:
        return BUILT_IN[name].exact_revenue(market, market, axes)

    plain, myerson = float(revenue("second_price")), float(revenue("myerson"))
    return Revenues(plain, myerson, revenue("reserve", v_star=v_star), revenue("draw", k=k, c=c))


def tune(
    history: History,
    to_values: Callable[[History], History],
    attendance: Attendance,
    seller_value: float,
    rng: np.random.Generator,
    refits: int,
    kind: Kind | None = None,
) -> Tuned:
    """The parameters that earn most on average over fits to resampled auctions.

    A c at the very edge of one fit's cliff lies beyond the edge in many others, so it loses.
    """
    values = to_values(history)
    fitted, prices, k = (
        fit(values.pooled, kind),
        _price_candidates(values, seller_value),
        attendance.lottery_sizes,
    )
    plain = expected(fitted, attendance, k, prices, prices, seller_value)
    rows = np.union1d(0, np.argsort(-plain.draw.max(axis=1), kind="stable")[:_SHORTLIST_K])
    columns = np.union1d(0, np.argsort(-plain.draw.max(axis=0), kind="stable")[:_SHORTLIST_C])

    draw_gains, reserve_gains = [], []
    for _ in range(refits):
        refit = fit(to_values(history.resampled(rng)).pooled, fitted.kind)
        revenue = expected(refit, attendance, k[rows], prices[columns], prices, seller_value)
        draw_gains.append(revenue.draw - revenue.second_price)
        reserve_gains.append(revenue.reserve - revenue.second_price)
    draw, reserve = np.array(draw_gains), np.array(reserve_gains)
    row, column = _best(draw.mean(axis=0), plain.second_price)
    (best,) = _best(reserve.mean(axis=0) * (prices >= seller_value), plain.second_price)
    return Tuned(
        fitted,
        int(k[rows[row]]),
        float(prices[columns[column]]),
        float(prices[best]),
        {
            "second_price": plain.second_price,
            "reserve": float(plain.reserve[best]),
            "myerson": plain.myerson,
            "draw": float(plain.draw[rows[row], columns[column]]),
        },
        {"draw": draw[:, row, column], "reserve": reserve[:, best]},
    )


def _best(gains: Floats, revenue: float) -> tuple[np.intp, ...]:
    """The best cell, or the first, which is second price, if no gain would show in print."""
    return np.unravel_index(gains.argmax() if gains.max() > 1e-4 * revenue else 0, gains.shape)


def _price_candidates(values: History, seller_value: float) -> Floats:
    """Round prices: many where most top bids lie, and more up to the fifth highest of them."""
    tops = np.sort(values.tops)
    usual = np.quantile(tops, np.linspace(0, 0.99, 100), method="lower")
    prices = [np.linspace(0, usual[-1], 301), usual, np.linspace(0, tops[-5], 101), tops[-30:-4]]
    return np.unique([seller_value, *(float(f"{p:.4g}") for p in np.concatenate(prices))])
