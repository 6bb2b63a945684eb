"""The promise of `advise`, scored against markets whose truth is known.

For only some kinds of log, and fewer of each: `python -m benchmarks.advice entry floor --seeds 3`.
"""

import argparse
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import drawsweep as ds
from benchmarks import first_price, lots, real_bids, trials
from benchmarks.advice_score import percent_gain, score
from benchmarks.logs import KINDS
from benchmarks.measure import run, show, show_growth
from benchmarks.pipeline import FLOOR
from benchmarks.true_markets import TrueMarket, constant
from drawsweep.advice.output.advice import Advice

_SAMPLES, _SAMPLES_FOR_COVERAGE = 10, 100
_COVERED = ("Clean", "Common factor", "Thin")
_AUCTIONS = 2000
_CASES = Path(__file__).resolve().parents[1] / "tests/advice/cases"
_TIMED = {
    "entry": "--floor 0 --entry-cost 18.9",
    "entry_floors": "--floor-column floor",
    "risk_averse": "--format first-price --floor 0 --seller-value 60",
    "near_and_far": "--lowest-wins --format first-price --scale-by estimate --seller-value 1.25 "
    "--group-column distance",
    "covariates": "--floor 0 --covariates size --covariates grade --covariates category",
    "floor_trial": "--floor-column floor --seller-value 50",
    "under_draw": "--bid-column bid",
    "relisted": "--auction-column auction --floor 90",
}
_ONE_MODE = (
    stats.uniform(),
    stats.norm(100, 15),
    stats.lognorm(0.5),
    stats.lognorm(1.5),
    stats.expon(),
    stats.beta(2, 5),
    stats.gamma(2),
    stats.pareto(3),
)


def measure() -> None:
    _kinds_of_log(KINDS, _SAMPLES)
    _coverage()
    _papers_scenarios()
    first_price.measure()
    lots.measure()
    trials.measure()
    real_bids.measure()
    _speed()


def _kinds_of_log(names: Iterable[str], samples: int) -> None:
    scores = []
    for name in names:
        # Kinds share markets, so each takes seeds of its own.
        kind, first = KINDS[name], _SAMPLES * list(KINDS).index(name)
        these = [score(kind, first + i) for i in range(samples)]
        scores += [] if kind.is_blind else these
        earned = np.array([each.earned for each in these])
        attainable = percent_gain(kind, kind.market.attainable)
        detail = (
            f"{earned.mean():+.1f}% of {attainable:+.1f}%, at worst {earned.min():+.1f}%; "
            f"{sum(each.covers for each in these)} of {samples} intervals hold it"
        )
        if kind.is_blind:
            told = sum(each.covers for each in these) / samples
            show(f"{name}: loss foretold by stress.entry", detail, told, least=0.9)
        elif kind.share:
            show(f"{name}: share of the gain", detail, earned.mean() / attainable, least=kind.share)
        else:
            show(f"{name}: worst over today", detail, 1 + earned.min() / 100, least=0.99)
        if kind.warns:
            warned = sum(each.warned for each in these)
            show(f"{name}: warned", f"{warned} of {samples}", warned / samples, least=1)
    for what, kept in (
        ("Logs with no harm", sum(not each.harms for each in scores)),
        ("Logs with no false claim", sum(not each.overclaims for each in scores)),
    ):
        show(what, f"{kept} of {len(scores)}", kept / len(scores) if scores else 1, least=1)


def _coverage() -> None:
    for name in _COVERED:
        kind = replace(KINDS[name], sales=1000)
        if name == "Thin":  # or the interval would also allow for a floor, and be wider
            kind = replace(kind, options={"floor": 0})
        scores = [score(kind, 1000 + seed) for seed in range(_SAMPLES_FOR_COVERAGE)]
        held, width = sum(s.covers for s in scores), np.mean([s.high - s.low for s in scores])
        detail = f"{held} of {len(scores)}, {width:.1f} points wide"
        show(f"{name}: intervals that hold the gain", detail, held / len(scores), least=0.9)


def _advice(values: ds.Values, n: int, rng: np.random.Generator) -> Advice:
    bids = values.sample(rng, (_AUCTIONS * n,))
    return ds.advise(pd.DataFrame({"auction": np.arange(len(bids)) // n, "bid": bids}))


def _papers_scenarios() -> None:
    rng, shares = np.random.default_rng(0), []
    for n, high, a, b in product(
        (10, 20, 50, 100), (0.1, 0.2, 0.3, 0.4, 0.5), (0.2, 0.4), (0.6, 0.8)
    ):
        values = ds.bimodal(p=high / n, a=a, b=b)
        market = TrueMarket(values.sample, constant(n))
        earned = market.revenue(_advice(values, n, rng).rule)
        best = ds.best_parameters(values, n)
        shares.append(earned / market.revenue({"k": best.k, "c": best.c}))
    met = sum(share >= 0.98 for share in shares)
    detail = f"{met} of {len(shares)} at 0.98 or more; median {np.median(shares):.3f}"
    show("Advice over the best Draw, the paper's worst scenario", detail, min(shares), least=0.98)

    choices = [
        _advice(ds.mixture(one), n, rng).auction for one in _ONE_MODE for n in (3, 5, 10, 30)
    ]
    others = sum(choice != "draw" for choice in choices)
    detail = f"{others} of {len(choices)}"
    show("One-mode markets not advised to use Draw", detail, others / len(choices), least=1)


def _speed() -> None:
    """The whole command, with its plot."""
    floor = min(run("snakemake", "--cores", "all", "--snakefile", FLOOR).seconds for _ in range(2))
    for name, options in _TIMED.items():
        arguments = _CASES / f"{name}.csv.gz", *options.split()
        seconds = min(run("drawsweep", "advise", *arguments).seconds for _ in range(2))
        detail = f"{seconds:.1f} s; floor {floor:.1f} s"
        show(f"Advice over the floor: {name}", detail, seconds / floor, most=6)
    with tempfile.TemporaryDirectory() as folder:
        kind, costs = KINDS["Entry, floors that vary"], []
        for sales in (kind.sales, 10 * kind.sales):
            replace(kind, sales=sales).log(seed=0).to_csv(
                path := Path(folder, "log.csv"), index=False
            )
            costs.append(run("drawsweep", "advise", path))
        show_growth("advice on 10 × the rows", *costs, most_time=10, most_memory=10)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Score the advice on some kinds of log.")
    parser.add_argument("words", nargs="*", help="the kinds whose names hold any (default: all)")
    parser.add_argument("--seeds", type=int, default=_SAMPLES, help="logs of each kind")
    asked = parser.parse_args()
    words = [word.casefold() for word in asked.words] or [""]
    _kinds_of_log([name for name in KINDS if any(w in name.casefold() for w in words)], asked.seeds)
