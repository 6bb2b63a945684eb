"""Gains in money, where a rule does worse on dear lots than on cheap ones."""

from dataclasses import replace

import numpy as np

from drawsweep.advice.appraise import Appraised
from drawsweep.advice.evaluate.cross_validation import HeldOutGain
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.evaluate.intervals import Gain
from drawsweep.advice.screen.covariates import sale_names
from drawsweep.arrays import Floats

_CLEARLY = 2  # standard errors


def in_money(evidence: Evidence, appraised: Appraised) -> Evidence:
    """Each sale has counted equally, which is more precise, and right unless gains follow worth."""
    if appraised.worths is None:
        return evidence
    names = sale_names(appraised.file, evidence.validation.history)
    worths = appraised.worths.loc[names].to_numpy()
    weights = worths / worths.mean()
    held_out = {name: _weighted(each, weights) for name, each in evidence.held_out.items()}
    return replace(evidence, held_out=held_out)


def _weighted(held_out: HeldOutGain, weights: Floats) -> HeldOutGain:
    products = (weights - 1) * (held_out.gains - held_out.gains.mean())
    shift, error = float(products.mean()), float(products.std() / len(weights) ** 0.5)
    if shift >= -_CLEARLY * error:
        return held_out
    mean, low, high = held_out.gain

    def moved(end: float, side: int) -> float:
        return mean + shift + side * float(np.hypot(end - mean, _CLEARLY * error))

    return held_out._replace(
        gain=Gain(mean + shift, moved(low, -1), moved(high, 1)),
        low_as_logged=moved(held_out.low_as_logged, -1),
    )
