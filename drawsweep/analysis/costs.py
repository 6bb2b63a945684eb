"""Roughly how long each reduction takes on one core, to tell whether workers would pay."""

from drawsweep.revenue import estimate
from drawsweep.study.plan import Plan

_BYTES_SEARCHED_IN_A_SECOND = 4e8
_SECONDS_FOR_A_SCENARIO = 1e-3
_SECONDS_FOR_THE_SELF_CHECK = 1  # it draws a fixed number of values


def core_seconds(plan: Plan, step: str) -> float:
    last = plan.scenario(plan.possible[-1])
    if step == "measure_welfare":
        return plan.count * estimate.welfare_seconds(last)
    if step == "self_check":
        return _SECONDS_FOR_THE_SELF_CHECK * max(len(plan.entries) / 5, last.base.n / 1000)
    fresh = estimate.rescoring_seconds(last) if plan.is_rescored else 0
    return plan.bytes / _BYTES_SEARCHED_IN_A_SECOND + plan.count * (_SECONDS_FOR_A_SCENARIO + fresh)
