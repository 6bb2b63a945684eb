"""What the advice says of the lots' appraisal, and of columns that would improve it."""

import shlex
from collections.abc import Iterator

import numpy as np

from drawsweep.advice.appraise import Appraised
from drawsweep.advice.assessment import Assessment
from drawsweep.advice.output.phrases import amount, count, listed, plain
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary
from drawsweep.advice.screen.covariates import explaining_columns, is_named_like_an_outcome
from drawsweep.clearing.appraisal import Factor, NumberFactor


def appraisal_section(result: Assessment, summary: Summary) -> OutputSection:
    appraised, formula = result.appraised, result.appraised.formula
    warnings = [*_about_covariates(appraised), *_about_other_columns(result)]
    if formula is None or appraised.worths is None:
        return OutputSection({"appraisal": None}, warnings=warnings)
    low, high = np.quantile(appraised.worths, [0.05, 0.95])
    scaled = "Amounts are for an average lot"
    if "appraisal" in (summary["rule"] or {}):
        scaled += ", and the rule multiplies them by each lot's appraisal"
    details = [
        f"A lot's appraisal averages 1, and is {low:.2g} to {high:.2g} for nine in ten. On "
        f"held-out sales it explains {appraised.explained:.0%} of the variance of their log bids.",
        f"  {formula.base:g}",
        *(f"  × {_in_words(title, factor)}" for title, factor in formula.factors.items()),
    ]
    assumptions = summary["assumptions"]
    if result.options.seller_value:
        assumptions = [
            *assumptions,
            "--seller-value is an average lot's, and follows the appraisal.",
        ]
    fitted = {"formula": formula.as_data(), "explained": appraised.explained}
    keys = {"appraisal": fitted, "assumptions": assumptions}
    return OutputSection(keys, lines=[f"{scaled}."], details=details, warnings=warnings)


def _in_words(title: str, factor: Factor) -> str:
    if not isinstance(factor, NumberFactor):
        factors = [f"{name} {each:g}" for name, each in factor.factors.items()]
        return f"a factor for {title}: {listed(factors, 12)}"
    if factor.in_logs:
        return f"({title} / {plain(factor.at)}) ^ {factor.slope:g}"
    return f"exp({factor.slope:g} × ({title} {'−+'[factor.at < 0]} {plain(abs(factor.at))}))"


def _about_covariates(appraised: Appraised) -> Iterator[str]:
    for title, rows in appraised.left_out.items():
        yield (
            f"Left out {count(len(rows), 'sale')} with no value in the column {title!r}, in "
            f"row{'s' * (len(rows) > 1)} {listed(rows, 10)}. Fill them in to use them. `clear` "
            "refuses such a lot."
        )
    if appraised.explained == 0:
        yield (
            "The covariates do not predict the bids of held-out sales, so no appraisal is used. "
            "Try other columns."
        )
    for title in filter(is_named_like_an_outcome, appraised.options.covariates):
        yield (
            f"The covariate {title!r} is named like a result of the sale. If it is not known "
            "before the bidding, leave it out: the gain would be false."
        )
    if appraised.is_floor_assumed and appraised.floor:
        limit = "ceiling" if appraised.options.lowest_wins else "reserve"
        yield (
            f"Bids pile up against {amount(appraised.floor)}, so that is taken as today's {limit}. "
            "State the true one with --floor or --floor-column, or --floor 0 if there was none."
        )


def _about_other_columns(result: Assessment) -> Iterator[str]:
    if result.evidence and (shares := explaining_columns(result.file, result.history)):
        columns = listed([f"{title!r} ({share:.0%})" for title, share in shares.items()])
        flags = " ".join(
            f"--covariates{'=' if title.startswith('-') else ' '}{shlex.quote(title)}"
            for title in shares
        )
        yield (
            f"Unused columns explain part of how bids differ between sales: {columns}. If they "
            f"are known before a sale, add {flags} for prices that suit each lot."
        )
