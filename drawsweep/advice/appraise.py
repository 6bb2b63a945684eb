"""`--covariates`: the log as if every lot were an average one.

Each sale is divided by an appraisal that was fitted without it, so that what is later tried on
held-out sales meets the errors that new lots will bring. Appraisals average 1, and amounts keep
their unit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from drawsweep.advice.estimate.regression import LogBids, Regressor, Term, fitted_terms
from drawsweep.advice.history import History
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.screen.covariates import outcome_in, regressor_of, sale_names
from drawsweep.advice.screen.floors import unstated_floor, with_reserves
from drawsweep.advice.screen.read import history_of
from drawsweep.advice.screen.screening import shortage
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.bidfiles.covariates import Covariate
from drawsweep.clearing.appraisal import Appraisal, CategoryFactor, Factor, NumberFactor
from drawsweep.errors import InputError

_FOLDS, _MOST_SALES = 5, 5000
_CLEARLY = 2.5  # standard errors of a correlation
_OPTION = "--covariates"


@dataclass(frozen=True)
class Appraised:
    """With no `formula`, the file and the options are as they were given."""

    file: BidFile  # its `appraisal` is all that each bid was divided by
    options: AdviceOptions
    formula: Appraisal | None = None
    explained: float | None = None  # the share of the variance of held-out sales' log bids
    worths: pd.Series | None = None  # by auction, each from a fit without it
    floor: float | None = None  # the past reserve of all sales, which the formula does not scale
    is_floor_assumed: bool = False
    had_one_floor: bool = False  # so floors differ only because the lots do
    left_out: Mapping[str, list[int]] = field(default_factory=dict)  # rows that lack each column

    def own_floor(self) -> dict[str, Any]:
        """The key by which a rule keeps each sale's floor."""
        return {"floor": self.floor} if self.floor else {"floor_column": self.file.titles["floor"]}

    def carried_by(self, rule: dict[str, Any]) -> dict[str, Any]:
        """The rule with the formula, if it has an amount to scale."""
        if self.formula and (rule.get("c") or rule.get("v_star")):
            return rule | {"appraisal": self.formula.as_data()}
        return {"v_star" if key == "floor" else key: value for key, value in rule.items()}


def appraise(file: BidFile, options: AdviceOptions) -> Appraised:
    if file.auctions is None and options.format == "closing":
        file = file.with_rows_as_auctions()
    if not options.covariates:
        return Appraised(file, options)
    if file.auctions is None:
        raise InputError(f"{_OPTION} needs an auction column. Name it with --auction-column.")
    whole, (file, left_out) = file, _complete(file, options)
    if shortage(history := history_of(file, options)):
        return Appraised(file, options, left_out=left_out)
    assumed = None
    if options.floor is None and not history.reserves.any() and (edge := unstated_floor(history)):
        history = with_reserves(history, np.full(len(history), edge))
        assumed = float(f"{history.mirror.reflected(edge):.11g}")
    names = sale_names(file, history)
    covariates = _describing(file, options, history, names)
    formula, logs, explained = _cross_fitted(covariates, history, options.seed)
    if formula is None:
        return Appraised(whole, options, explained=explained)

    worths = pd.concat([pd.Series(np.exp(logs), names), _of_the_rest(file, formula, names)])
    floor = options.floor or assumed
    return Appraised(
        file=_divided(file, worths, floor),
        options=replace(options, floor=None) if floor else options,
        formula=formula,
        explained=explained,
        worths=worths,
        floor=floor,
        is_floor_assumed=assumed is not None,
        had_one_floor=not np.ptp(np.append(history.reserves, history.unbid)) or bool(floor),
        left_out=left_out,
    )


def _complete(file: BidFile, options: AdviceOptions) -> tuple[BidFile, dict[str, list[int]]]:
    """Without the sales that lack a covariate."""
    assert file.auctions is not None
    names, left_out, lacking = file.auctions.unique().tolist(), {}, set()
    for title in options.covariates:
        covariate = file.covariate(title, _OPTION, names)
        if (missing := covariate.labels.isna()).any():
            left_out[covariate.title] = covariate.rows[missing].tolist()
            lacking |= {*missing.index[missing]}
        if len(lacking) > len(names) / 2:
            raise InputError(
                f"{covariate.place(missing)}: the value is missing, and most sales lack one of "
                f"the covariates. Fill them in, or leave this column out of {_OPTION}."
            )
    return file.only(np.flatnonzero(~file.auctions.isin(lacking))), left_out


def _describing(
    file: BidFile, options: AdviceOptions, history: History, names: list[str]
) -> dict[str, Covariate]:
    """The covariates that vary. One that is a result of the sale is refused."""
    roles = {"bid": "the bids", "price": "the price", "count": "the number of bidders"}
    outcomes = {file.titles[role]: name for role, name in roles.items() if role in file.titles}
    covariates = {}
    for title in options.covariates:
        covariate = file.covariate(title, _OPTION, names)
        if outcome := outcomes.get(covariate.title) or outcome_in(covariate, file, history):
            raise InputError(
                f"{_OPTION}: the column {covariate.title!r} follows {outcome}, which is not known "
                "when a lot's price must be set. Leave it out."
            )
        if covariate.title == file.titles.get("auction"):
            raise InputError(f"{_OPTION}: {covariate.title!r} names the auction. Leave it out.")
        if covariate.labels.nunique() > 1:
            covariates[covariate.title] = covariate
    return covariates


def _cross_fitted(
    covariates: Mapping[str, Covariate], history: History, seed: int
) -> tuple[Appraisal | None, Floats, float]:
    """The formula, if it holds up; each sale's log appraisal; and the share that they explain."""
    regressors = {title: regressor_of(each) for title, each in covariates.items()}
    bids, count = LogBids.of(history), len(history)
    if not regressors:
        return None, np.zeros(count), 0.0
    sign = -1 if history.mirror.lowest_wins else 1
    order = np.random.default_rng(seed).permutation(count)
    folds, sampled = order % _FOLDS, order < _MOST_SALES

    def fitted(used: Any) -> tuple[dict[str, Term], Floats]:
        terms = fitted_terms(regressors, bids, used)
        terms = {title: Term(form, sign * slopes) for title, (form, slopes) in terms.items()}
        return terms, np.sum([regressors[title].effects(term) for title, term in terms.items()], 0)

    terms, in_sample = fitted(sampled)
    held_out = np.empty(count)
    for fold in range(_FOLDS):
        logs = fitted(sampled & (folds != fold))[1]
        held_out[folds == fold] = (logs - np.median(logs - in_sample))[folds == fold]
    levels = sign * bids.levels()
    known = ~np.isnan(levels)
    varies = np.ptp(levels[known]) and np.ptp(held_out[known])
    correlation = np.corrcoef(levels[known], held_out[known])[0, 1] if varies else 0.0
    if correlation < _CLEARLY / known.sum() ** 0.5:
        return None, held_out, 0.0

    factors = {t: _factor(covariates[t], regressors[t], term) for t, term in terms.items()}
    logs = np.sum([factor.logs(covariates[title]) for title, factor in factors.items()], 0)
    base = _rounded(1 / np.exp(logs).mean())
    held_out += np.median(logs - in_sample) + np.log(base)
    return Appraisal(base, factors), held_out.clip(-30, 30), float(correlation**2)


def _factor(covariate: Covariate, regressor: Regressor, term: Term) -> Factor:
    if term.form == "categories":
        labels = covariate.labels.groupby(regressor.codes).first()
        factors = zip(labels, map(_rounded, np.exp(term.slopes)), strict=True)
        return CategoryFactor(dict(sorted(factors)))
    numbers = covariate.numbers
    at, seen = numbers.quantile(0.5, "lower"), (float(numbers.min()), float(numbers.max()))
    return NumberFactor(_rounded(term.slopes[0]), float(at), term.form == "logs", seen)


def _rounded(number: float) -> float:
    return float(f"{number:.4g}")


def _of_the_rest(file: BidFile, formula: Appraisal, fitted: list[str]) -> pd.Series:
    """Sales with no bid, or none above the floor. A value that they lack counts as usual."""
    assert file.auctions is not None
    rest = pd.Index([*file.auctions.unique(), *file.unbid.index]).difference(fitted).tolist()
    logs = np.full(len(rest), np.log(formula.base))
    for title, factor in formula.factors.items() if rest else ():
        logs += np.nan_to_num(factor.logs(file.covariate(title, _OPTION, rest)))
    return pd.Series(np.exp(logs.clip(-30, 30)), rest)


def _divided(file: BidFile, worths: pd.Series, floor: float | None) -> BidFile:
    def scaled(table: pd.DataFrame, by: Floats) -> pd.DataFrame:
        table = table.assign(appraisal=table.get("appraisal", 1.0) * by)
        if floor or "floor" in table:
            table["floor"] = (floor or table["floor"]) / by
        return table

    of_bids = worths.loc[file.auctions].to_numpy()
    return replace(
        file,
        values=file.values / of_bids,
        details=scaled(file.details, of_bids),
        unbid=scaled(file.unbid, worths.loc[file.unbid.index].to_numpy()),
    )
