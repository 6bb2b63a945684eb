"""Advice on the timber sales, which are not distributed: see `DRAWSWEEP_REAL_BIDS`."""

import os
from pathlib import Path

import numpy as np

import drawsweep as ds
from benchmarks.measure import show
from drawsweep.advice.output.advice import Advice

FOLDER = Path(os.environ.get("DRAWSWEEP_REAL_BIDS", Path(__file__).parents[1] / "tests/data/real"))

_COVARIATES = ["adv_value", "hhi", "volume_total_1", "forest", "state", "year"]
_UNSOLD = (0.003, 0.014, 0.034, 0.117, 0.3)  # as in the manual


def timber(folder: Path, seed: int = 0) -> Advice:
    """The advertised value was each sale's reserve."""
    return ds.advise(
        folder / "timber.csv",
        format="first-price",
        covariates=_COVARIATES,
        floor_column="adv_value",
        seed=seed,
    )


def measure() -> None:
    if not (FOLDER / "timber.csv").exists():
        print("| Timber sales | Not measured: set DRAWSWEEP_REAL_BIDS | | | |")
        return
    advice = timber(FOLDER)
    miss = advice.check.miss
    show("Timber: miss in held-out winning bids", f"{miss:+.1%}", abs(miss), most=0.05)
    for row in advice.check_by_turnout:
        if row["bidders"] <= 7:
            detail = f"{row['miss']:+.1%} in {row['sales']:,} sales"
            show(f"Timber: the same, {row['bidders']} bidders", detail, abs(row["miss"]), most=0.1)
    curve, today = advice.reserve_curve, advice.status_quo.revenue
    for unsold in _UNSOLD:
        reserve, *revenues = (
            np.interp(unsold, curve.unsold, curve[key])
            for key in ("v_star", "revenue", "low", "high")
        )
        mean, low, high = np.divide(revenues, today) - 1
        what = f"a reserve of {reserve:,.0f}, with {unsold:.1%} unsold"
        print(f"| Timber: {what} | {mean:+.2%} ({low:+.2%} to {high:+.2%}) | | | |")
