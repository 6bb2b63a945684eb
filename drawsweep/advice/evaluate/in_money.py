"""Gains in money, where a rule does worse on dear lots than on cheap ones."""

from dataclasses import replace

import numpy as np

from drawsweep.advice.evaluate.cross_validation import HeldOutGain
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.screen.covariates import sale_appraisals
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile

_CLEARLY = 2  # standard errors


def in_money(evidence: Evidence, file: BidFile) -> Evidence:
    """Each sale has counted equally, which is more precise, and right unless gains follow worth."""
    if "appraisal" not in file.details:
        return evidence
    worths = sale_appraisals(file, evidence.validation.history)
    held_out = {name: _weighted(each, worths) for name, each in evidence.held_out.items()}
    return replace(evidence, held_out=held_out)


def _weighted(held_out: HeldOutGain, worths: Floats) -> HeldOutGain:
    products = (worths / worths.mean() - 1) * (held_out.gains - held_out.gains.mean())
    shift, error = float(products.mean()), float(products.std() / len(worths) ** 0.5)
    mean, low, high = held_out.gain
    if shift >= -_CLEARLY * error:  # it may be luck, so it lessens the claim but shows no loss
        return held_out._replace(gain=Gain(mean, min(low, max(low + shift, 0.0)), high))

    def moved(end: float, side: int) -> float:
        return mean + shift + side * float(np.hypot(end - mean, _CLEARLY * error))

    return held_out._replace(
        gain=Gain(mean + shift, moved(low, -1), moved(high, 1)),
        low_as_logged=moved(held_out.low_as_logged, -1),
        is_weighted=True,
    )
