"""The fitted market as a config for a full study."""

from pathlib import Path

import numpy as np
import yaml

from drawsweep.bids.advice.findings import Findings
from drawsweep.files import write_whole

_MOST_FOR_EVERY_K = 1000


def reach(findings: Findings) -> float:
    """Past nearly all top values and the best prices, but not out to the wildest bid."""
    usual = float(np.quantile(findings.sales.ranked[:, 0], 0.99))
    rules = [
        findings.tuned[name].rule for name, one in findings.replayed.items() if one.gain.low > 0
    ]
    prices = [price for rule in rules for price in (rule.c * (not rule.c_multiple), rule.v_star)]
    far = max([1.1 * usual, *(1.5 * price for price in prices)]) or 1.0
    return min(far, findings.trial.history.money.mirror or far)


def save_config(findings: Findings, path: Path) -> None:
    trial, market = findings.trial, findings.trial.market
    history, model = trial.history, market.keys(trial.seller_value)
    notes = [f"Fitted by `drawsweep advise` to {len(history):,} auctions."]
    if floor := float(history.floors.min()):
        notes.append(f"The log shows no value below {floor:g}, so keep a reserve of that or more.")
    if history.money.lowest_wins:
        notes.append(f"A value or revenue of x here is a cost of {history.money.mirror:g} - x.")
        if model.pop("common", None):
            notes.append(
                "The costs are those of a typical contract: their common factor is left out."
            )
    prices = {"start": floor, "stop": max(float(f"{reach(findings):.2g}"), 1.1 * floor)}
    some = np.unique(np.geomspace(1, market.n - 1, 60).round()).astype(int).tolist()
    settings = {
        "grid": {"n": [market.n]},
        "model": model,
        "search": {
            "k": "all" if market.n <= _MOST_FOR_EVERY_K else some,
            "c": prices,
            "v_star": dict(prices),
        },
    }
    text = yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, width=100)
    write_whole(path, "".join(f"# {note}\n" for note in notes) + text)
