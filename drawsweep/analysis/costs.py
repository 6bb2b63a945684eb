"""Roughly how long each step after the sweep keeps one core busy on a cluster."""

from drawsweep.analysis.measures import measures_of
from drawsweep.revenue import duration
from drawsweep.study.plan import Plan

_BYTES_SEARCHED_IN_A_SECOND = 4e8
_SECONDS_FOR_A_SCENARIO = 1e-3
_SECONDS_FOR_THE_SELF_CHECK = 1  # it draws a fixed number of values


def core_seconds(plan: Plan, step: str) -> float:
    """It is 0 for a step that needs no cluster."""
    last = plan.scenario(plan.possible[-1])
    if step == "self_check":
        return _SECONDS_FOR_THE_SELF_CHECK * max(len(plan.alternatives) / 5, last.base.n / 1000)
    if step != "choose_optima":
        return 0
    each = _SECONDS_FOR_A_SCENARIO + sum(
        measure.seconds(last) for measure in measures_of(plan.config).values()
    )
    each += duration.rescoring_seconds(last) if plan.is_rescored else 0
    return plan.bytes / _BYTES_SEARCHED_IN_A_SECOND + plan.count * each
