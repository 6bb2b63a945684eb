"""What is measured in each scenario once its parameters are chosen. Each measure is a table.

To add one, write its function and list it in `MEASURES`. The task that chooses a scenario's
parameters calls it, and the step `measure_welfare` writes its table if `pipeline.outputs` lists it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from drawsweep.auctions.alternatives import Alternative
from drawsweep.config.study import Config
from drawsweep.market.describe import market_at
from drawsweep.revenue.chosen import Chosen
from drawsweep.revenue.duration import break_even_seconds, cheating_seconds, welfare_seconds
from drawsweep.revenue.scenario import Scenario

Rows = dict[str, dict[str, Any]]  # from an auction's name to its columns
Choices = dict[Alternative, Chosen]  # of the auctions that are compared


class Measure(NamedTuple):
    rows: Callable[[Scenario, Choices], Rows]
    seconds: Callable[[Scenario], float]  # roughly, on one core
    when: Callable[[Config], bool] = lambda config: True  # which studies have it


def measures_of(config: Config) -> dict[str, Measure]:
    return {name: measure for name, measure in MEASURES.items() if measure.when(config)}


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
    from drawsweep.revenue.welfare import with_cheats

    return {
        alternative.name: with_cheats(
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


MEASURES = {
    "welfare": Measure(_welfare, welfare_seconds),
    "break_even": Measure(_break_even, break_even_seconds, _allows_entry),
    "cheating": Measure(_cheating, cheating_seconds, lambda config: bool(config.robustness.cheats)),
}
