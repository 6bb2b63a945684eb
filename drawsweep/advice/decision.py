"""Whether to change the rule: only for a gain that held-out sales support."""

from typing import NamedTuple

from drawsweep.advice.drift import has_faded
from drawsweep.advice.findings import LEAST_GAIN, Findings
from drawsweep.advice.tuning import FAMILIES

# Recovered values share their errors with the fit, which flatters it. Ask 2.5 standard errors.
_MARGIN_IF_RECOVERED = 0.2
# In least gains. For regular values no auction beats a reserve, so Draw must lead it by far.
_LEAD_WITH_ONE_MODE = 6


class Decision(NamedTuple):
    choice: str | None  # a family of rules, or None to carry on
    reason: str | None = None  # for carrying on


def decide(findings: Findings, doubt: str | None) -> Decision:
    """`doubt` says why the objects cannot be taken to be alike, if they cannot."""
    clear = [name for name in findings.replayed if _is_clear(findings, name)]
    if distrust := _distrust(findings):
        clear = [name for name in clear if not _needs_the_fit(findings, name)]
    scores = {name: _score(findings, name) for name in clear}
    if not scores or max(scores.values()) <= 0:
        return Decision(None, distrust or doubt or _nothing_clear(findings))
    if doubt:
        return Decision(None, doubt)
    best = max(scores, key=lambda name: scores[name])
    if findings.trial.history.times is not None and has_faded(findings.replayed[best].gains):
        return Decision(
            None,
            "The rule that gains on earlier sales loses on the latest ones, so the market may have "
            "changed. Run this again after more sales.",
        )
    return Decision(best)


def _is_clear(findings: Findings, name: str) -> bool:
    replayed, worthwhile = findings.replayed[name], findings.least
    gain = replayed.gain
    is_recovered = findings.trial.history.format != "sealed" and _needs_the_fit(findings, name)
    least = _MARGIN_IF_RECOVERED * gain.mean if is_recovered else 0.0
    return replayed.low_as_logged > least and gain.mean >= worthwhile and gain.low > -worthwhile


def _needs_the_fit(findings: Findings, name: str) -> bool:
    trial = findings.trial
    if trial.history.format == "top-two" and not trial.bidders:
        return name != "reserve"
    return trial.draws_values


def _score(findings: Findings, name: str) -> float:
    """The replayed gain, steadied by a fit that passed its check, less a price for complexity."""
    gain, family = findings.replayed[name].gain.mean, FAMILIES[name]
    if not findings.check.refutes:
        gain = (gain + min(findings.fitted_gain(name), findings.replayed[name].gain.high)) / 2
    price = 0.0
    if family.price:
        price = (0.5 if findings.modes > 1 else _LEAD_WITH_ONE_MODE) + 0.5 * family.has_reserve
    return gain - price * findings.least


def _distrust(findings: Findings) -> str | None:
    """Why values that the log does not show cannot be drawn from the fit."""
    trial = findings.trial
    if not trial.draws_values:
        return None
    remedy = "A log of sealed second-price bids, from sales of the size in question, would tell."
    if findings.check_of_all_bids or findings.check.refutes:
        return (
            "A gain would rest on values that the log does not show, and the model that would "
            f"supply them fails its check on held-out sales. {remedy}"
        )
    if findings.regulars and trial.history.format == "first-price":
        return (
            "Some regular bidders outbid the rest, and first-price bids reveal values here only "
            f"if all bidders are alike. {remedy}"
        )
    return None


def _nothing_clear(findings: Findings) -> str:
    reason = f"No other rule clearly gains {LEAST_GAIN:.1%} or more on held-out sales."
    hopes = [each.gain for each in findings.replayed.values()]
    if any(gain.low <= 0 < gain.mean - 4 * findings.least for gain in hopes):
        return (
            f"{reason} One may, but the log is too short to tell: run this again with more sales."
        )
    return reason
