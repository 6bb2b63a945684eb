"""Whether to change the rule: only for a gain that held-out sales support."""

from typing import NamedTuple

from drawsweep.advice.evaluate.evidence import LEAST_GAIN, Evidence
from drawsweep.advice.evaluate.tuning import FAMILIES
from drawsweep.advice.screen.drift import has_faded

# Recovered values share their errors with the fit, which flatters it. Ask 2.5 standard errors.
_MARGIN_IF_RECOVERED = 0.2
# In least gains. For regular values no auction beats a reserve, so Draw must lead it by far.
_LEAD_WITH_ONE_MODE = 6
_NEAR_TIE = 0.08  # of the gain: so much may be given up for a sturdier rule


class Decision(NamedTuple):
    choice: str | None  # a family of rules, or None to carry on
    reason: str | None = None  # for carrying on


def decide(evidence: Evidence, doubt: str | None) -> Decision:
    """`doubt` says why the objects cannot be taken to be alike, if they cannot."""
    clear = [name for name in evidence.held_out if _is_clear(evidence, name)]
    if distrust := _distrust(evidence):
        clear = [name for name in clear if not _needs_the_fit(evidence, name)]
    scores = {name: _score(evidence, name) for name in clear}
    if not scores or max(scores.values()) <= 0:
        return Decision(None, distrust or doubt or evidence.entry_doubt or _nothing_clear(evidence))
    if doubt:
        return Decision(None, doubt)
    best = _sturdiest(evidence, scores)
    if evidence.validation.history.times is not None and has_faded(evidence.held_out[best].gains):
        return Decision(
            None,
            "The rule that gains on earlier sales loses on the latest ones, so the market may have "
            "changed. Run this again after more sales.",
        )
    return Decision(best)


def _sturdiest(evidence: Evidence, scores: dict[str, float]) -> str:
    """Of the rules that the fit puts near the best, the one that does best under stress."""
    best = max(scores, key=lambda name: scores[name])
    if evidence.check.refutes:
        return best
    gain = evidence.fitted_gain(best)
    near = [
        name
        for name, score in scores.items()
        if name == best or (score > 0 and evidence.fitted_gain(name) >= (1 - _NEAR_TIE) * gain)
    ]
    if len(near) == 1:
        return best

    def stressed(name: str) -> float:
        changes = evidence.stress.changes(evidence.tuned[name].rule).values()
        fitted = min(evidence.fitted_gain(name), gain)
        return fitted + sum(changes) / len(changes) - _price(evidence, name)

    return max(near, key=stressed)


def _is_clear(evidence: Evidence, name: str) -> bool:
    held_out, worthwhile = evidence.held_out[name], evidence.least
    gain = held_out.gain
    is_recovered = evidence.validation.history.format != "sealed" and _needs_the_fit(evidence, name)
    least = _MARGIN_IF_RECOVERED * gain.mean if is_recovered else 0.0
    return held_out.low_as_logged > least and gain.mean >= worthwhile and gain.low > -worthwhile


def _needs_the_fit(evidence: Evidence, name: str) -> bool:
    validation = evidence.validation
    if validation.history.format == "top-two" and not validation.bidders:
        return name != "reserve"
    return validation.draws_values


def _score(evidence: Evidence, name: str) -> float:
    """The replayed gain, steadied by a fit that passed its check, less a price for complexity."""
    gain = evidence.held_out[name].gain.mean
    if not evidence.check.refutes:
        gain = (gain + min(evidence.fitted_gain(name), evidence.held_out[name].gain.high)) / 2
    return gain - _price(evidence, name)


def _price(evidence: Evidence, name: str) -> float:
    family, price = FAMILIES[name], 0.0
    if family.price:
        price = (0.5 if evidence.modes > 1 else _LEAD_WITH_ONE_MODE) + 0.5 * family.has_reserve
    return price * evidence.least


def _distrust(evidence: Evidence) -> str | None:
    """Why values that the log does not show cannot be drawn from the fit."""
    validation = evidence.validation
    if not validation.draws_values:
        return None
    remedy = "A log of sealed second-price bids, from sales of the size in question, would tell."
    if evidence.check_of_all_bids or evidence.check.refutes:
        return (
            "A gain would rest on values that the log does not show, and the model that would "
            f"supply them fails its check on held-out sales. {remedy}"
        )
    return evidence.first_price.doubt if evidence.first_price else None


def _nothing_clear(evidence: Evidence) -> str:
    reason = f"No other rule clearly gains {LEAST_GAIN:.1%} or more on held-out sales."
    gains = [each.gain for each in evidence.held_out.values()]
    if any(gain.low <= 0 < gain.mean - 4 * evidence.least for gain in gains):
        return (
            f"{reason} One may, but the log is too short to tell: run this again with more sales."
        )
    return reason
