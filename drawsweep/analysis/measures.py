"""What is measured in each scenario once its parameters are chosen. Each measure is a table.

To add one, write its function and list it in `MEASURES`. The task that chooses a scenario's
parameters calls it, and the step `measure_welfare` writes its table if `pipeline.outputs` lists it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from drawsweep.auctions.alternatives import Alternative
from drawsweep.revenue.chosen import Chosen
from drawsweep.revenue.duration import welfare_seconds
from drawsweep.revenue.scenario import Scenario

Rows = dict[str, dict[str, Any]]  # from an auction's name to its numbers; empty for no rows


class Measure(NamedTuple):
    rows: Callable[
        [Scenario, dict[Alternative, Chosen]], Rows
    ]  # given the auctions that are compared
    seconds: Callable[[Scenario], float]  # roughly, on one core


def _welfare(scenario: Scenario, choices: dict[Alternative, Chosen]) -> Rows:
    """Who gains under each auction, on the base values."""
    from drawsweep.revenue.welfare import welfare  # loads Numba, which planning does without

    rules = {a.name: scenario.rule(a, chosen.parameters[0]) for a, chosen in choices.items()}
    found = welfare(scenario, rules)
    return {a.name: {"revenue": c.revenue[0, 0]} | found[a.name] for a, c in choices.items()}


MEASURES = {
    "welfare": Measure(_welfare, welfare_seconds),
}
