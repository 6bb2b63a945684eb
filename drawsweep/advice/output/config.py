"""The fitted market as a config for a full study."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from scipy.special import ndtri

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.estimate.mixture import Components, fit
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.replay import parameters
from drawsweep.advice.history import History
from drawsweep.advice.mirror import Mirror
from drawsweep.clearing.designed import SCALE_NOTE
from drawsweep.files import write_whole

_MOST_FOR_EVERY_K = 1000
_QUANTILES = 20_000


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
    reserves = {"today": history.reserves[0] * (not np.ptp(history.reserves))}
    if evidence.first_price and choice == "reserve":
        reserves["advised"] = max(evidence.tuned[choice].rule.v_star or 0, history.floors.min())
    plain = "first_price" if evidence.first_price else "reserve"
    for name, reserve in reserves.items():
        if reserve or (evidence.first_price and not np.ptp(history.reserves)):
            search = {"v_star": _real(history.mirror, reserve)}
            auctions.append({"name": name, "rule": plain, "search": search})
    if choice and (rule := parameters(evidence.tuned[choice].rule))["k"] > 1:
        rule["v_star"] = max(rule["v_star"], history.floors.min())
        terms = {name: float(x) for name, x in rule.items() if x or name == "c"}
        if "v_star" in terms:
            terms["v_star"] = _real(history.mirror, terms["v_star"])
        # In the mirror, c also holds the multiple's share of the pivot.
        of_pivot = rule["c_multiple"] * (history.mirror.pivot or 0)
        terms["c"] = _real(history.mirror, terms["c"] + of_pivot)
        auctions.append({"name": "advised", "rule": "draw", "search": terms | {"k": rule["k"]}})
    return auctions


def _named_past(history: History) -> list[dict[str, Any]]:
    """The past rule, if a study can hold it: one Draw or posted price for all sales."""
    if history.past is None or np.ptp(history.reserves):
        return []
    keys = history.past.keys
    search: dict[str, Any] = {
        name: keys[name] for name in ("k", "c", "c_multiple", "price") if name in keys
    }
    if keys["auction"] == "posted-price":
        return [{"name": "today", "rule": "posted_price", "search": search}]
    if history.reserves[0]:
        search["v_star"] = _real(history.mirror, history.reserves[0])
    return [{"name": "today", "rule": "draw", "search": {"c": 0.0} | search}] if "k" in keys else []


def _real(mirror: Mirror, value: float) -> float:
    if not mirror.lowest_wins:
        return float(value)
    return float(f"{max(round(mirror.reflected(value), 9), 0):.12g}")


def _as_costs(parts: Components, mirror: Mirror) -> Components:
    """The mirror image of a fitted mixture."""
    costs = []
    for part in parts:
        weight = part["weight"]
        if "point" in part:
            costs.append(part | {"point": _real(mirror, part["point"])})
        elif "normal" in part:
            mean, sd = part["normal"]
            costs.append(part | {"normal": [_real(mirror, mean), sd]})
        elif "uniform" in part:
            high, low = (_real(mirror, end) for end in part["uniform"])
            costs.append({"weight": weight} | ({"uniform": [low, high]} if high else {"point": 0}))
        else:  # a lognormal has no image in a config, so its quantiles are fitted again
            mean, sd = part["lognormal"]
            values = np.exp(mean + sd * ndtri((np.arange(_QUANTILES, 0, -1) - 0.5) / _QUANTILES))
            again = fit(np.maximum(mirror.reflected(values), 0.0)).components
            costs += [each | {"weight": weight * each["weight"]} for each in again]
    return costs


def _for_a_buyer(model: dict[str, Any], mirror: Mirror) -> dict[str, Any]:
    model = {key: given for key, given in model.items() if key != "common"}
    for described in model.get("groups", {"": model}).values():
        described["mixture"] = _as_costs(described["mixture"], mirror)
    return {"lowest_wins": True} | model | {"seller_value": _real(mirror, model["seller_value"])}


def _prices(evidence: Evidence) -> dict[str, float]:
    """The range to search."""
    history = evidence.validation.history
    floor = float(history.floors.min())
    if not history.mirror.lowest_wins:
        return {"start": floor, "stop": max(float(f"{reach(evidence):.2g}"), 1.1 * floor)}
    costs = history.mirror.reflected(history.values)
    stop = _real(history.mirror, floor) if floor else float(f"{1.1 * costs.max():.2g}")
    return {"start": min(float(f"{0.9 * costs.min():.2g}"), stop), "stop": stop}


def caveats(result: Assessment) -> Iterator[str]:
    """What a reader of the study must know."""
    if (evidence := result.evidence) is None:
        return
    history = evidence.validation.history
    if "appraisal" in result.file.titles:
        yield f"{SCALE_NOTE}, and so are the study's results."
    floor, mirror = float(history.floors.min()), history.mirror
    if floor and mirror.lowest_wins:
        yield (
            f"The log shows no cost above {_real(mirror, floor):g}, so the study is no guide "
            "to an auction with no ceiling of that or less, such as second price or plain Draw."
        )
    elif floor:
        yield (
            f"The log shows no value below {floor:g}, so the study understates any auction without "
            "a reserve of that or more, such as its second price and its plain Draw."
        )
    if mirror.lowest_wins:
        going_without = _real(mirror, history.seller_value)
        if result.options.seller_value is None:
            yield (
                f"Going without is taken to cost {going_without:g}, so that the buyer nearly "
                "always buys. If you know what it costs, make that the model's seller_value."
            )
        if (history.sizes == 1).any():
            yield (
                f"In a study, a lone bidder who faces no ceiling asks {going_without:g}, and not "
                "what such bidders asked in the log. Auctions without a ceiling cost more for it."
            )
        if evidence.validation.market.common:
            yield "The costs are those of a typical contract: their common factor is left out."


def study_settings(result: Assessment, evidence: Evidence) -> dict[str, Any]:
    history, market = evidence.validation.history, evidence.validation.market
    model = market.keys(history.seller_value)
    if history.mirror.lowest_wins:
        model = _for_a_buyer(model, history.mirror)
    if history.risk_aversion:
        model["risk_aversion"] = history.risk_aversion
    prices = _prices(evidence)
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
    auctions = _auctions(evidence, result.decision.choice)
    if history.past or result.basis is not result.history:  # then no plain reserve is today's
        auctions = [*_named_past(result.history), *(a for a in auctions if a["name"] != "today")]
    if (cost := evidence.entry_cost) and not model.get("risk_aversion"):
        model["entry"] = {"cost": float(f"{cost:.4g}")}
    if auctions:
        settings["auctions"] = auctions
    return settings


def save_config(result: Assessment, evidence: Evidence, path: Path) -> None:
    settings, history = study_settings(result, evidence), evidence.validation.history
    notes = [f"Fitted by `drawsweep advise` to {len(history):,} auctions.", *caveats(result)]
    text = yaml.safe_dump(settings, sort_keys=False, default_flow_style=None, width=100)
    write_whole(path, "".join(f"# {note}\n" for note in notes) + text)
