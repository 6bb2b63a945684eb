"""What a first-price log adds to the evidence."""

from dataclasses import dataclass

from drawsweep.advice.estimate.groups import Groups
from drawsweep.advice.estimate.risk_aversion import RiskAversion
from drawsweep.advice.evaluate.reserve_curve import ReserveCurve
from drawsweep.advice.evaluate.winning_bids import TurnoutCheck


@dataclass(frozen=True)
class FirstPriceEvidence:
    risk_aversion: RiskAversion
    groups: Groups | None
    by_turnout: list[TurnoutCheck]
    curve: ReserveCurve | None  # None if no reserve could be tried
    gains: dict[str, list[float]]  # each family's, at the lowest and the highest risk aversion
    changes: dict[str, float]  # in the best reserve's gain, for the stress cases that move values
    has_wild_tail: bool  # then only a reserve, which does not depend on the tail, is judged
    doubt: str | None  # why the recovered values support no advice
