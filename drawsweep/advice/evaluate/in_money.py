"""Gains in money, where a rule does worse on dear lots than on cheap ones."""

from dataclasses import replace

import numpy as np
from scipy.stats import rankdata

from drawsweep.advice.evaluate.cross_validation import HeldOutGain
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.screen.covariates import sale_appraisals
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile

_CLEARLY, _CLEARLY_BY_RANK = 2, 3  # standard errors


def in_money(evidence: Evidence, file: BidFile) -> Evidence:
    """Each sale has counted equally, which is more precise, and right unless gains follow worth."""
    if "appraisal" not in file.details:
        return evidence
    worths = sale_appraisals(file, evidence.validation.history)
    held_out = {name: _weighted(each, worths) for name, each in evidence.held_out.items()}
    return replace(evidence, held_out=held_out)


def _weighted(held_out: HeldOutGain, worths: Floats) -> HeldOutGain:
    """A few huge lots blur the test in money, and a test of ranks overlooks them, so both count."""
    (shift, error), (by_rank, rank_error) = (
        _shift(held_out.gains, weights) for weights in (worths, rankdata(worths))
    )
    if shift >= 0 or (shift >= -_CLEARLY * error and by_rank >= -_CLEARLY_BY_RANK * rank_error):
        return held_out
    mean, low, high = held_out.gain

    def moved(end: float, side: int) -> float:
        return mean + shift + side * float(np.hypot(end - mean, _CLEARLY * error))

    return held_out._replace(
        gain=Gain(mean + shift, moved(low, -1), moved(high, 1)),
        low_as_logged=moved(held_out.low_as_logged, -1),
        is_weighted=True,
    )


def _shift(gains: Floats, weights: Floats) -> tuple[float, float]:
    """How far these weights move the mean gain, and the standard error of that."""
    products = (weights / weights.mean() - 1) * (gains - gains.mean())
    return float(products.mean()), float(products.std() / len(gains) ** 0.5)
