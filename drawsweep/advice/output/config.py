"""The fitted market as a config for a full study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.replay import parameters
from drawsweep.clearing.designed import MIRROR_NOTE, SCALE_NOTE
from drawsweep.files import write_whole

_MOST_FOR_EVERY_K = 1000


def reach(evidence: Evidence) -> float:
    """Past nearly all top values and the best prices, but not out to the wildest bid."""
    usual = float(np.quantile(evidence.replay.ranked[:, 0], 0.99))
    rules = [
        parameters(evidence.tuned[name].rule)
        for name, held_out in evidence.held_out.items()
        if held_out.gain.low > 0
    ]
    prices = [rule["v_star"] for rule in rules] + [r["c"] for r in rules if not r["c_multiple"]]
    far = max([1.1 * usual, *(1.5 * price for price in prices)]) or 1.0
    return min(far, evidence.validation.history.mirror.pivot or far)


def _auctions(evidence: Evidence, choice: str | None) -> list[dict[str, Any]]:
    """The rules of the advice, since a study's own Draw has a fixed c and no reserve."""
    history, auctions = evidence.validation.history, []
    if history.reserves.min() > 0 and not np.ptp(history.reserves):
        search = {"v_star": float(history.reserves[0])}
        auctions.append({"name": "today", "rule": "reserve", "search": search})
    if choice and (rule := parameters(evidence.tuned[choice].rule))["k"] > 1:
        rule["v_star"] = max(rule["v_star"], history.floors.min())
        terms = {name: float(x) for name, x in rule.items() if x or name == "c"}
        auctions.append({"name": "advised", "rule": "draw", "search": terms | {"k": rule["k"]}})
    return auctions


def caveats(result: Assessment) -> Iterator[str]:
    """What a reader of the study must know."""
    if (evidence := result.evidence) is None:
        return
    history = evidence.validation.history
    if "appraisal" in result.file.titles:
        yield f"{SCALE_NOTE}, and so are the study's results."
    if floor := float(history.floors.min()):
        yield (
            f"The log shows no value below {floor:g}, so the study understates any auction without "
            "a reserve of that or more, such as its second price and its plain Draw."
        )
    if history.mirror.lowest_wins:
        yield (
            f"{MIRROR_NOTE}, so a value, price or revenue of x in it is a cost of "
            f"{history.mirror.pivot:g} - x. Its differences are savings, and its percentages mean "
            "nothing. It is for studies only: `drawsweep clear` refuses it."
        )
        if evidence.validation.market.common:
            yield "The costs are those of a typical contract: their common factor is left out."


def save_config(result: Assessment, evidence: Evidence, path: Path) -> None:
    history, market = evidence.validation.history, evidence.validation.market
    model = market.keys(history.seller_value)
    notes = [f"Fitted by `drawsweep advise` to {len(history):,} auctions.", *caveats(result)]
    if history.mirror.lowest_wins:
        model.pop("common", None)
    floor = float(history.floors.min())
    prices = {"start": floor, "stop": max(float(f"{reach(evidence):.2g}"), 1.1 * floor)}
    some = np.unique(np.geomspace(1, market.n - 1, 60).round()).astype(int).tolist()
    settings: dict[str, Any] = {
        "grid": {"n": [market.n]},
        "model": model,
        "search": {
            "k": "all" if market.n <= _MOST_FOR_EVERY_K else some,
            "c": prices,
            "v_star": dict(prices),
        },
    }
    if auctions := _auctions(evidence, result.decision.choice):
        settings["auctions"] = auctions
    text = yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, width=100)
    write_whole(path, "".join(f"# {note}\n" for note in notes) + text)
