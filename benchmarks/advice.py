"""How good the advice is: its true revenue from 2,000 simulated auctions, against the best Draw."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import drawsweep as ds
from benchmarks.measure import show
from drawsweep.bids.advice.advise import Advice, Question, advise
from drawsweep.bids.reading.bid_file import Reading, read_bids
from drawsweep.config.study import Config
from drawsweep.sweep.plan import Plan

_AUCTIONS = 2000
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


def _advice(values: ds.Values, n: int, rng: np.random.Generator) -> Advice:
    bids = values.sample(rng, (_AUCTIONS * n,))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bids.csv")
        pd.DataFrame({"auction": np.arange(len(bids)) // n, "bid": bids}).to_csv(path, index=False)
        return advise(read_bids(path, Reading()), Question())


def measure() -> None:
    plan, rng, shares = Plan(Config()), np.random.default_rng(0), []
    for index in np.ndindex(plan.shape):
        n, values = plan.market(index).n, plan.market(index).values
        advice = _advice(values, n, rng)
        tuned = advice.tuned
        earned = ds.revenue_cube(values, n, k=tuned.k, c=tuned.c, v_star=tuned.v_star)[
            advice.choice
        ]
        shares.append(earned.item() / ds.best_parameters(values, n).revenue["draw"])
    met = sum(share >= 0.98 for share in shares)
    detail = f"{met} of {len(shares)} at 0.98 or more; median {np.median(shares):.3f}"
    show("Advice over the best Draw, the paper's worst scenario", detail, min(shares), least=0.98)

    choices = [_advice(ds.mixture(one), n, rng).choice for one in _ONE_MODE for n in (3, 5, 10, 30)]
    others = sum(choice in ("second_price", "reserve") for choice in choices)
    detail = f"{others} of {len(choices)}"
    show("One-mode markets not advised to use Draw", detail, others / len(choices), least=1)
