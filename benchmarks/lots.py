"""Lots that differ: logs with covariates, and what the advice earns in money on fresh lots.

The markets, the appraisal's formula and the auctions are worked out here, with NumPy alone.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import drawsweep as ds
from benchmarks.advice_score import Score
from benchmarks.measure import show
from benchmarks.true_markets import Sampler, lognormal, sometimes, uniform

Lots = Callable[[np.random.Generator, int], pd.DataFrame]  # their columns, and the true `worth`

_FRESH_SALES, _SALES_TO_SEARCH, _SAMPLES = 150_000, 20_000, 5
_COSTS_BELOW = 1100.0  # for a lot of worth 1, a cost is this less a value
_HIDDEN = ["worth", "keenness"]


def timber(rng: np.random.Generator, count: int) -> pd.DataFrame:
    size, grade = rng.lognormal(3, 0.6, count).round(1), rng.integers(1, 6, count)
    kind = rng.integers(3, size=count)
    worth = (size / 20) ** 0.8 * np.exp(0.2 * (grade - 3)) * np.array([0.6, 1, 1.8])[kind]
    category = np.array(["oak", "pine", "teak"])[kind]
    return pd.DataFrame({"size": size, "grade": grade, "category": category, "worth": worth})


def vans(rng: np.random.Generator, count: int) -> pd.DataFrame:
    """Age acts in levels, a region is a code, and the colour tells nothing."""
    age, region = rng.uniform(1, 15, count).round(1), rng.integers(1, 9, count)
    worth = np.exp(-0.12 * (age - 8)) * np.array([1, 0.7, 1.4, 0.9, 1.2, 0.6, 1.5, 1])[region - 1]
    colour = rng.choice(["red", "white", "blue", "grey"], count)
    return pd.DataFrame({"age": age, "region": region, "colour": colour, "worth": worth})


def partly_seen(rng: np.random.Generator, count: int) -> pd.DataFrame:
    lots = timber(rng, count)
    return lots.assign(worth=lots["worth"] * rng.lognormal(0, 0.25, count))


def with_biased_estimate(rng: np.random.Generator, count: int) -> pd.DataFrame:
    lots = timber(rng, count)
    return lots.assign(estimate=((lots["size"] / 20) ** 0.8).round(4))


def keen_on_small_lots(rng: np.random.Generator, count: int) -> pd.DataFrame:
    lots = timber(rng, count)
    return lots.assign(keenness=lots["worth"] < 1.2)


def alike(rng: np.random.Generator, count: int) -> pd.DataFrame:
    return timber(rng, count).assign(worth=1.0)


def appraisals(formula: Mapping[str, Any], lots: pd.DataFrame) -> Any:
    """The formula as docs/lots.md states it."""
    worth = np.full(len(lots), formula["base"])
    for title, term in formula["columns"].items():
        if "factors" in term:
            worth *= lots[title].astype(str).map(term["factors"]).to_numpy(float)
        elif "power" in term:
            worth *= (lots[title].to_numpy() / term["at"]) ** term["power"]
        else:
            worth *= np.exp(term["rate"] * (lots[title].to_numpy() - term["at"]))
    return worth


def prices(ranked: Any, k: int, c: Any, c_multiple: float, reserve: Any) -> Any:
    """Of Draw, which with k = 1 is second price; 0 if unsold. A reserve counts as a bid."""
    real = (ranked >= reserve[:, None]).sum(axis=1)
    ks = np.maximum(np.minimum(k, real - (reserve == 0)), 1)
    bids = np.maximum(np.column_stack([ranked, reserve]), reserve[:, None])
    first, second, y = bids[:, 0], bids[:, 1], bids[np.arange(len(ks)), ks]
    c = c + c_multiple * y
    accepts = [bid - c > (bid - y) / ks for bid in (second, first)]
    return np.where(ks == 1, second, np.select(accepts, [second, c], y)) * (real > 0)


TWO_MODES = sometimes(uniform(50, 190), 0.04, uniform(600, 900))
_LONG_TAILED = sometimes(lognormal(100, 0.25), 0.05, lognormal(550, 0.1))
_OF_TIMBER = ("size", "grade", "category")


@dataclass(frozen=True)
class LotKind:
    lots: Lots = timber
    values: Sampler = TWO_MODES  # for a lot of worth 1
    bidders: int = 8
    covariates: tuple[str, ...] = _OF_TIMBER
    floor: float = 0.0  # in money
    options: Mapping[str, Any] = field(default_factory=dict)
    share: float = 0.85  # of the attainable gain, which the advice must earn
    sales: int = 1500

    @property
    def lowest_wins(self) -> bool:
        return bool(self.options.get("lowest_wins"))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[pd.DataFrame, Any]:
        """The lots, and each one's values as multiples of its worth, highest first."""
        lots, values = self.lots(rng, count), self.values(rng, (count, self.bidders))
        if "keenness" in lots:
            values = np.where(lots[["keenness"]], values, rng.uniform(50, 190, values.shape))
        return lots, -np.sort(-values)

    def log(self, seed: int) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        lots, values = self.draw(rng, self.sales)
        format = self.options.get("format", "sealed")
        if format == "first-price":
            values = self._shaded(values, rng)
        bids = (_COSTS_BELOW - values if self.lowest_wins else values) * lots[["worth"]].to_numpy()
        bids[bids < self.floor] = np.nan
        if format in ("top-two", "closing"):
            lots = lots.assign(bidders=np.isfinite(bids).sum(axis=1))
            bids = bids[:, :2]
        if format in ("ascending", "closing"):
            bids[:, 0] = np.fmax(bids[:, 1], self.floor) + 0 * bids[:, 0]
        sale, seat = np.nonzero(np.isfinite(bids[:, :1] if format == "closing" else bids))
        columns = lots.drop(columns=_HIDDEN, errors="ignore").iloc[sale].reset_index(drop=True)
        return columns.assign(auction=sale, bid=bids[sale, seat].round(2))

    def _shaded(self, values: Any, rng: np.random.Generator) -> Any:
        """The best rival's mean value, if it is below one's own."""
        rivals = np.sort(self.values(rng, (200_000, self.bidders - 1)).max(axis=1))
        means = np.cumsum(rivals) / np.arange(1, len(rivals) + 1)
        return np.minimum(np.interp(values, rivals, means), values)

    @cached_property
    def _fresh(self) -> tuple[pd.DataFrame, Any]:
        return self.draw(np.random.default_rng(2024), _FRESH_SALES)

    def revenue(self, rule: Mapping[str, Any], sales: int = _FRESH_SALES) -> float:
        """In money, or the negative cost. First price earns what second price does."""
        lots, values = (part[:sales] for part in self._fresh)
        worth = lots["worth"].to_numpy()
        unit = lots[rule["scale_by"]].to_numpy() if "scale_by" in rule else np.ones(sales)
        scale = unit * (appraisals(rule["appraisal"], lots) if "appraisal" in rule else 1)
        k, c, multiple = rule.get("k", 1), rule.get("c", 0) * scale, rule.get("c_multiple", 0)
        if self.lowest_wins:
            assert "v_star" not in rule
            costs = (_COSTS_BELOW - values) * worth[:, None]
            top = 2 * costs.max()
            paid = prices(top - costs, k, top * (1 - multiple) - c, multiple, np.zeros(sales))
            return float(paid.mean() - top)
        reserve = np.maximum(rule.get("v_star", 0) * scale, rule.get("floor", 0) * unit)
        return float(prices(values * worth[:, None], k, c, multiple, reserve).mean())

    def percent_gain(self, revenue: float) -> float:
        today = self.revenue({"floor": self.floor})
        return 100 * (revenue - today) / abs(today)

    @cached_property
    def attainable(self) -> float:
        """In percent: the best Draw and reserve for a seller who knows each lot's worth."""

        def revenue(rule: dict[str, Any]) -> float:
            return self.revenue(rule, _SALES_TO_SEARCH)

        grid = np.linspace(0, np.quantile(self._fresh[1][:, 0], 0.99), 50)[1:]
        searches = [("c", _COSTS_BELOW - grid if self.lowest_wins else grid)]
        searches += [] if self.lowest_wins else [("v_star", grid), searches[0]]
        best = []
        for k in range(1, min(self.bidders, 5)):
            rule = {"k": k, "scale_by": "worth"}
            for name, amounts in searches:
                rule = max([rule, *(rule | {name: amount} for amount in amounts)], key=revenue)
            best.append(self.revenue(rule))
        return max(self.percent_gain(max(best)), 0)

    def advice(self, log: Any) -> Any:
        return ds.advise(log, covariates=self.covariates, floor=self.floor, **self.options)

    def score(self, advice: Any) -> Score:
        earned, today = self.percent_gain(self.revenue(advice.rule)), advice.status_quo.revenue
        return Score(earned, 100 * advice.gain.low / today, 100 * advice.gain.high / today, True)


LOT_KINDS = {
    "Covariates": LotKind(share=0.9),
    "Covariates in levels and codes": LotKind(vans, _LONG_TAILED, 6, ("age", "region", "colour")),
    "Covariates, a short log": LotKind(sales=300, share=0.7),
    "Covariates that miss some of the worth": LotKind(partly_seen, share=0.5),
    "Covariates that tell nothing": LotKind(alike),
    "Covariates, one floor for all lots": LotKind(floor=70, share=0.5),
    "Covariates, smooth values": LotKind(values=lognormal(100, 0.5), bidders=2, share=0.7),
    "Covariates and an estimate": LotKind(
        with_biased_estimate, covariates=("grade", "category"), options={"scale_by": "estimate"}
    ),
    "Covariates, keen bidders on small lots": LotKind(keen_on_small_lots, share=0),
    "Covariates, procurement": LotKind(options={"lowest_wins": True}, share=0.7),
    "Covariates, ascending": LotKind(options={"format": "ascending"}, share=0.6),
    "Covariates, top two": LotKind(options={"format": "top-two"}, share=0.7),
    "Covariates, closing": LotKind(options={"format": "closing", "alike": True}, share=0.6),
    "Covariates, first price": LotKind(
        values=uniform(0, 200), bidders=2, options={"format": "first-price"}, share=0.7
    ),
}


def measure() -> None:
    scores = []
    for name, kind in LOT_KINDS.items():
        these = [kind.score(kind.advice(kind.log(len(scores) + i))) for i in range(_SAMPLES)]
        scores += these
        earned = np.array([each.earned for each in these])
        detail = (
            f"{earned.mean():+.1f}% of {kind.attainable:+.1f}%, at worst {earned.min():+.1f}%; "
            f"{sum(each.covers for each in these)} of {_SAMPLES} intervals hold it"
        )
        if kind.share:
            share = earned.mean() / kind.attainable
            show(f"{name}: share of the gain", detail, share, least=kind.share)
        else:
            show(f"{name}: worst over today", detail, 1 + earned.min() / 100, least=0.99)
    for what, kept in (
        ("Logs of lots with no harm", sum(not each.harms for each in scores)),
        ("Logs of lots with no false claim", sum(not each.overclaims for each in scores)),
    ):
        show(what, f"{kept} of {len(scores)}", kept / len(scores), least=1)
