"""A regression of log bids on the lot's columns, which keen bidders and floors do not sway.

Residuals are clipped (Huber, 1964). A floor hides the low ones, so each is compared with the mean
of those that its floor would let through, by the product-limit estimator (Lai and Ying, 1994).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation

from drawsweep.advice.history import Flags, History
from drawsweep.arrays import Floats, Integers

Form = Literal["logs", "levels", "categories"]

_PENALTIES = np.geomspace(0.03, 300, 9)  # in sales: a category with so many is shrunk by half
_UNSHRUNK = 10  # a number's spread in the design, which leaves its slope all but free
_CLIP = 2  # robust standard deviations
_STEPS, _SETTLED = 40, 1e-3
_CLEARLY = 2.5  # standard errors
_AT_RISK = 10  # fewer bids than this say too little of a hazard


class Term(NamedTuple):
    form: Form
    slopes: Floats  # one, or one for each category


class Regressor(NamedTuple):
    """One column, with an entry for each sale."""

    numbers: Floats | None
    codes: Integers  # of its categories
    forms: tuple[Form, ...]  # those that it may take; the first unless another predicts better

    def design(self, form: Form, sales: Flags | slice = slice(None)) -> Floats:
        if form == "categories":
            return np.eye(self.codes.max() + 1)[self.codes[sales]]
        assert self.numbers is not None
        return (np.log(self.numbers) if form == "logs" else self.numbers)[sales, None]

    def effects(self, term: Term) -> Floats:
        if term.form == "categories":
            return term.slopes[self.codes]
        return self.design(term.form) @ term.slopes


@dataclass(frozen=True)
class LogBids:
    """On a scale that rises with the value, so in procurement they are negative logs of costs."""

    logs: Floats
    floors: Floats  # for each bid; -inf with none
    sale: Integers
    controls: Floats  # for each sale: what moves its bids, but is not known before it

    @staticmethod
    def of(history: History) -> "LogBids":
        """A hidden winner's bid only repeats the runner-up's, so it is left out."""
        mirror, sale = history.mirror, history.sale
        repeats = history.is_bound & (history.sizes[sale] > 1)
        used = (mirror.reflected(history.values) > 0) & ~repeats
        hides = (history.floors > 0) & (history.format != "first-price")  # those bids bend to it
        floors = np.where(hides, mirror.logs(history.floors), -np.inf)
        # Under a floor, turnout follows the lot's worth, and would take that from the columns.
        by_turnout = history.format != "sealed" and not history.floors.any()
        controls = np.column_stack([np.log(history.sizes), 1 / history.sizes]) * by_turnout
        return LogBids(mirror.logs(history.values)[used], floors[sale][used], sale[used], controls)

    def means(self, of_bids: Floats) -> Floats:
        """For each sale; NaN if it has no bid here."""
        counts = np.bincount(self.sale, minlength=len(self.controls))
        return np.bincount(self.sale, of_bids, len(counts)) / np.where(counts, counts, np.nan)

    def levels(self) -> Floats:
        """Each sale's median, given that its bids stand in order; NaN if it has none here."""
        counts = np.bincount(self.sale, minlength=len(self.controls))
        starts, logs = np.cumsum(counts) - counts, np.append(self.logs, np.nan)
        middle = (logs[starts + (counts - 1) // 2] + logs[starts + counts // 2]) / 2
        return np.where(counts, middle, np.nan)

    def of_sales(self, chosen: Flags) -> "LogBids":
        bids, sale = chosen[self.sale], (np.cumsum(chosen) - 1)[self.sale]
        return LogBids(self.logs[bids], self.floors[bids], sale[bids], self.controls[chosen])

    def above(self, least: float) -> "LogBids":
        kept = self.logs >= least
        return replace(self, logs=self.logs[kept], floors=self.floors[kept], sale=self.sale[kept])


def fitted_terms(
    regressors: Mapping[str, Regressor], bids: LogBids, used: Flags
) -> dict[str, Term]:
    """Forms, penalty and slopes are all chosen on the `used` sales alone."""
    used = used & ~np.isnan(bids.levels())
    bids = bids.of_sales(used)
    options = {
        title: {form: _standardised(each.design(form, used), form) for form in each.forms}
        for title, each in regressors.items()
    }
    controls = _standardised(bids.controls, "levels")[0]
    # With all forms at once, so that the targets on which they compete favour none of them.
    every = [block for each in options.values() for block, _ in each.values()]
    _, targets = _solved(np.hstack([*every, controls]), 1.0, bids, bids.levels())
    forms, penalty = _selected(options, controls, targets)
    blocks = [options[title][form] for title, form in forms.items()]
    design = np.hstack([*(block for block, _ in blocks), controls])
    coefficients, _ = _solved(design, penalty, bids, targets)
    slopes = np.split(coefficients, np.cumsum([block.shape[1] for block, _ in blocks]))
    return {
        title: Term(form, slope * scale)
        for (title, form), slope, (_, scale) in zip(forms.items(), slopes, blocks, strict=False)
    }


def _solved(design: Floats, penalty: float, bids: LogBids, start: Floats) -> tuple[Floats, Floats]:
    """The coefficients, and the sales' targets, to which they are a plain ridge regression."""
    from sklearn.linear_model import Ridge  # slow to import, and most advice does without

    model, targets = Ridge(penalty), start
    fit = model.fit(design, targets).predict(design)
    for _ in range(_STEPS):
        before, targets = fit, fit + bids.means(_scores(bids, fit[bids.sale]))
        fit = model.fit(design, targets).predict(design)
        if np.std(fit - before) < _SETTLED:
            break
    return model.coef_, targets


def _standardised(block: Floats, form: Form) -> tuple[Floats, Floats]:
    """The block, and by what it was multiplied."""
    if form == "categories":
        return block, np.ones(1)
    scale = _UNSHRUNK / np.where(np.ptp(block, axis=0) > 0, block.std(axis=0), np.inf)
    return (block - block.mean(axis=0)) * scale, scale


def _selected(
    options: Mapping[str, Mapping[Form, tuple[Floats, Floats]]], controls: Floats, targets: Floats
) -> tuple[dict[str, Form], float]:
    """Each column's form in turn, and the penalty, by the error on sales left out one at a time."""
    from sklearn.linear_model import RidgeCV

    def errors(forms: Mapping[str, Form]) -> tuple[Floats, float]:
        design = np.hstack([*(options[title][form][0] for title, form in forms.items()), controls])
        model = RidgeCV(_PENALTIES, store_cv_results=True).fit(design, targets)
        misses = model.cv_results_
        best = int(misses.mean(axis=0).argmin())
        return misses[:, best], float(_PENALTIES[best])

    forms = {title: next(iter(each)) for title, each in options.items()}
    least, penalty = errors(forms)
    for title, each in options.items():
        for form in list(each)[1:]:
            misses, its_penalty = errors(forms | {title: form})
            # Categories cannot price a number that was not seen, so they must be clearly better.
            margin = _CLEARLY * (form == "categories") * np.std(least - misses) / len(least) ** 0.5
            if np.mean(least - misses) > margin:
                forms[title], least, penalty = form, misses, its_penalty
    return forms, penalty


def _scores(bids: LogBids, fit: Floats) -> Floats:
    """Each bid's clipped residual, less what is to be expected above its floor."""
    residuals = bids.logs - fit
    limit = _CLIP * (median_abs_deviation(residuals, scale="normal") or residuals.std())
    centre = np.median(residuals)
    clipped = np.clip(residuals, centre - limit, centre + limit)
    if not np.isfinite(bids.floors).any():
        return clipped - clipped.mean()
    order, entries = np.argsort(residuals), bids.floors - fit
    ranked = residuals[order]
    at_risk = np.searchsorted(np.sort(entries), ranked, "right") - np.arange(len(ranked))
    hazards = 1 / np.maximum(at_risk, _AT_RISK)
    log_weights = np.cumsum(np.log1p(-hazards)) - np.log1p(-hazards) + np.log(hazards)
    # Summed in logs, since floors that follow the bids leave the top with very little weight.
    excess = np.log(clipped[order] - clipped.min() + 1e-12)
    totals, weights = (
        np.logaddexp.accumulate(each[::-1])[::-1] for each in (log_weights + excess, log_weights)
    )
    expected = clipped.min() + np.exp(totals - weights)
    return clipped - expected[np.searchsorted(ranked, entries).clip(max=len(ranked) - 1)]
