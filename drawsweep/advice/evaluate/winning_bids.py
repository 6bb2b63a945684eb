"""The check of a first-price model: whether it predicts the winning bids of held-out sales."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drawsweep.advice.estimate.first_price import lineups_in
from drawsweep.advice.estimate.lineups import UnknownTurnout, lineups_of, solved
from drawsweep.advice.estimate.values import ValueEstimate
from drawsweep.advice.evaluate.cross_validation import FOLDS, CrossValidation, FitCheck
from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats

TOLERATED_IN_A_TURNOUT = 0.10
_CLEAR = 3.0  # standard errors, as there are several turnouts


class TurnoutCheck(NamedTuple):
    bidders: int
    sales: int
    check: FitCheck


def check_of_winning_bids(
    validation: CrossValidation, rng: np.random.Generator
) -> tuple[FitCheck, list[TurnoutCheck]]:
    """Over all sales, and for each contested turnout."""
    history, estimate = validation.history, validation.estimate
    predicted = np.empty(len(history))
    for fold in range(FOLDS):
        held = validation.folds == fold
        fitted = estimate.refitted(history.taken(~held), rng)
        predicted[held] = _predicted(fitted, history.taken(held), validation.bidders)
    paid = history.paid()
    # The log alone says what a lone bidder paid, and what a reserve that bidders ignored cost.
    predicted = np.where(np.isnan(predicted), paid, predicted + paid - history.tops)

    def check(sales: Flags) -> FitCheck:
        error = float((paid - predicted)[sales].std() / sales.sum() ** 0.5)
        means = (float(history.mirror.reflected(x[sales].mean())) for x in (predicted, paid))
        return FitCheck(next(means), next(means), error, misreads_turnout=False)

    by_turnout = [
        TurnoutCheck(n, int((sales := history.sizes == n).sum()), check(sales))
        for n in np.unique(history.sizes[history.sizes > 1]).tolist()
    ]
    misreads = any(
        abs(one.miss) > TOLERATED_IN_A_TURNOUT
        and abs(one.predicted - one.observed) > _CLEAR * one.standard_error
        for *_, one in by_turnout
    )
    return check(history.sizes > 0)._replace(misreads_turnout=misreads), by_turnout


def _predicted(fitted: ValueEstimate, held: History, bidders: int | None) -> Floats:
    """Each sale's mean winning bid in equilibrium, from its lineup alone, or NaN if it has no fit.

    Advice for another number of `bidders` pools the lineups' values, so then the check does too.
    """
    mirror, predicted = held.mirror, np.full(len(held), np.nan)
    lineups = lineups_of(fitted.private, bidders)
    factors, exact = mirror.factors(fitted.shifts), solved(lineups)
    if not held.knew_turnout:
        market = UnknownTurnout.of(fitted.private)
        sizes, places = np.unique(held.sizes, return_inverse=True)
        prices = np.array([market.mean_price(n) for n in sizes.tolist()])[places]
        return mirror.reflected(mirror.reflected(prices) * factors.mean())
    for counts, sales in lineups_in(held).items():
        if bidders and sum(counts) > 1:
            lineup = replace(lineups[bidders, 0], counts=(sum(counts), 0))
        elif counts in lineups:
            lineup = lineups[counts]
        else:
            continue
        price = lineup.mean_price() if counts in exact else np.nan
        if np.isnan(price):
            price = lineup.as_alike().mean_price()
        predicted[sales] = mirror.reflected(mirror.reflected(price) * factors[lineup.sales].mean())
    return predicted
