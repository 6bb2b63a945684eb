"""What is found in each scenario once its parameters are chosen, and how long the reductions take.

Each finding is a table. To add one, write its function and list it in `FINDINGS`. The task that
chooses a scenario's parameters calls it, and the step `measure_welfare` writes its table if
`pipeline.outputs` lists it.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from drawsweep.auctions.alternatives import Alternative
from drawsweep.config.study import Config
from drawsweep.market.market import market_at
from drawsweep.revenue.duration import (
    break_even_seconds,
    cheating_seconds,
    rescoring_seconds,
    search_seconds,
    welfare_seconds,
)
from drawsweep.revenue.scenario import Scenario
from drawsweep.study.plan import Plan

if TYPE_CHECKING:
    from drawsweep.revenue.choice import Chosen

Rows = dict[str, dict[str, Any]]  # from an auction's name to its columns
Choices = dict[Alternative, "Chosen"]  # of the auctions that are compared
_BYTES_SEARCHED_IN_A_SECOND = 4e8
_SECONDS_FOR_A_SCENARIO = 1e-3
_SECONDS_FOR_THE_SELF_CHECK = 1  # it draws a fixed number of values


class Finding(NamedTuple):
    rows: Callable[[Scenario, Choices], Rows]
    seconds: Callable[[Scenario], float]  # roughly, on one core
    when: Callable[[Config], bool] = lambda config: True  # which studies have it


def findings_of(config: Config) -> dict[str, Finding]:
    return {name: finding for name, finding in FINDINGS.items() if finding.when(config)}


def _welfare(scenario: Scenario, choices: Choices) -> Rows:
    """Who gains under each auction, on the base values."""
    from drawsweep.revenue.welfare import welfare  # loads Numba, which planning does without

    found = welfare(scenario, choices)
    for alternative, chosen in choices.items():
        if "_entry" in chosen.arrays:
            found[alternative.name]["entry"] = chosen.entry
    return {a.name: {"revenue": c.revenue[0, 0]} | found[a.name] for a, c in choices.items()}


def _break_even(scenario: Scenario, choices: Choices) -> Rows:
    from drawsweep.revenue.break_even import break_even

    market, draws = scenario.base, (scenario.seed, scenario.method.simulations)
    if market.why_no_entry:
        return {}
    return {
        alternative.name: {
            "entry_cost": break_even(alternative.auction, chosen.parameters[0], market, *draws)
        }
        for alternative, chosen in choices.items()
    }


def _cheating(scenario: Scenario, choices: Choices) -> Rows:
    from drawsweep.revenue.cheating import revenue_with_cheats

    return {
        alternative.name: revenue_with_cheats(
            scenario,
            chosen.rule(scenario, alternative),
            chosen.revenue[0, 0],
            0.0 if chosen.error is None else chosen.error[0, 0],
            chosen.entry,
        )
        for alternative, chosen in choices.items()
    }


def _allows_entry(config: Config) -> bool:
    scenarios = config.scenarios
    points = map(scenarios.point, scenarios if scenarios.named else [scenarios.first])
    return any(not market_at(scenarios.models(at)[0], at).why_no_entry for at in points)


FINDINGS = {
    "welfare": Finding(_welfare, welfare_seconds),
    "break_even": Finding(_break_even, break_even_seconds, _allows_entry),
    "cheating": Finding(_cheating, cheating_seconds, lambda config: bool(config.robustness.cheats)),
}


def core_seconds(plan: Plan, step: str) -> float:
    """It is 0 for a step that needs no cluster."""
    last = plan.scenario(plan.possible[-1])
    if step == "self_check":
        return _SECONDS_FOR_THE_SELF_CHECK * max(len(plan.alternatives) / 5, last.base.n / 1000)
    if step != "choose_optima":
        return 0
    each = _SECONDS_FOR_A_SCENARIO + sum(
        finding.seconds(last) for finding in findings_of(plan.config).values()
    )
    each += search_seconds(last)
    each += rescoring_seconds(last) if plan.is_rescored else 0
    return plan.bytes / _BYTES_SEARCHED_IN_A_SECOND + plan.count * each
