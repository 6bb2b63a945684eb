"""Which of a log's columns describe the lot, and which of them would explain the bids."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd
from scipy import stats

from drawsweep.advice.estimate.regression import Form, LogBids, Regressor
from drawsweep.advice.history import History
from drawsweep.arrays import Floats
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.bidfiles.columns import usual, words
from drawsweep.bidfiles.covariates import Covariate, comparable
from drawsweep.errors import InputError

_MOST_CATEGORIES, _MOST_CODES, _SALES_FOR_A_CODE = 200, 60, 10
_MOST_COLUMNS, _MOST_SALES, _FEWEST_SALES, _FEW_FLOORS = 30, 3000, 30, 5
_UNLIKELY, _WORTH_NAMING = 1e-4, 0.03  # a p-value, and a share of the variance of ranks
_OUTCOME = re.compile(
    r"\b(paid|win|winner|winning|won|hammer|sold|awarded|revenue|outcome|result"
    r"|(final|closing|clearing|sale|selling) (price|bid|amount))\b|^price$"
)


def sale_names(file: BidFile, history: History) -> list[str]:
    """The auction of each sale of a history that was read from this file."""
    assert file.auctions is not None
    by_row = file.auctions.groupby(file.rows).first()
    return by_row.loc[history.rows[history.starts]].tolist()


def sale_appraisals(file: BidFile, history: History) -> Floats:
    """What the bids of each of its sales were divided by."""
    by_bid = file.details.get("appraisal", pd.Series(1.0, range(len(file.rows))))
    return by_bid.groupby(file.rows).first().loc[history.rows[history.starts]].to_numpy()


def is_named_like_an_outcome(title: str) -> bool:
    return bool(_OUTCOME.search(" ".join(words(title))))


def outcome_in(covariate: Covariate, file: BidFile, history: History) -> str | None:
    """What result of the sale a column repeats, if any. It has an entry for each sale."""
    contested = history.sizes > 1
    if contested.sum() < _FEWEST_SALES:
        return None
    labels, starts = covariate.labels[contested], history.starts[contested]
    if np.mean(labels.to_numpy(object) == history.bidders[starts]) > 0.5:
        return "the winner"
    if (numbers := _numbers(covariate)) is None:
        return None
    if np.mean(numbers == history.sizes) > 0.9 and np.ptp(history.sizes):
        return "the number of bidders"
    # No column known beforehand could follow a bid much more closely than its rivals do.
    scale = sale_appraisals(file, history)[contested]
    best, second = (history.mirror.reflected(history.values[starts + i]) * scale for i in (0, 1))
    usable = (numbers[contested] > 0) & (best > 0) & (second > 0)
    if usable.sum() < _FEWEST_SALES:
        return None
    own, best, second = (np.log(each[usable]) for each in (numbers[contested], best, second))
    closely = max(0.1 * float(np.median(np.abs(best - second))), 1e-3)
    for name, logs in (("the best bid", best), ("the second-best bid", second)):
        spread = stats.median_abs_deviation(logs)
        for form in (own, np.exp(own)):  # a multiple of the bid, or its logarithm
            slope = spread / (stats.median_abs_deviation(form) or np.inf)
            if stats.median_abs_deviation(slope * form - logs) < min(closely, spread / 10):
                return name
    return None


def regressor_of(covariate: Covariate) -> Regressor:
    """Whole numbers may be codes, as of regions, unless they are times. No value is missing."""
    codes, distinct = pd.factorize(comparable(covariate.labels))
    if (numbers := _numbers(covariate)) is None:
        if len(distinct) > min(_MOST_CATEGORIES, len(codes) / 2):
            raise InputError(
                f"--covariates: the column {covariate.title!r} has {len(distinct):,} categories in "
                f"{len(codes):,} sales, too many to learn from. Group them, or leave it out."
            )
        return Regressor(None, codes, ("categories",))
    forms: list[Form] = ["levels"]
    if numbers.min() > 0 and numbers.max() > 2 * numbers.min() and len(distinct) > 2:
        is_skewed = abs(stats.skew(np.log(numbers))) < abs(stats.skew(numbers))
        forms.insert(0 if is_skewed else 1, "logs")
    is_few = 2 < len(distinct) <= min(_MOST_CODES, len(codes) / _SALES_FOR_A_CODE)
    if is_few and not (numbers % 1).any() and not usual([covariate.title], "time"):
        forms.append("categories")
    return Regressor(numbers, codes, tuple(forms))


def _numbers(covariate: Covariate) -> np.ndarray | None:
    """None for categories. Among numbers, a cell that is not one is a slip, and is refused."""
    distinct = covariate.labels.dropna().drop_duplicates()
    try:
        return covariate.numbers.to_numpy()
    except InputError:
        is_plain = distinct.str.fullmatch(r"[-+−]?[0-9][0-9.,' ]*")
        if is_plain.all() or is_plain.sum() > max(0.8 * len(distinct), 10):
            raise
    return None


def explaining_columns(file: BidFile, history: History) -> dict[str, float]:
    """The unused columns that clearly go with a sale's bids, and the share that each explains."""
    if file.auctions is None or not file.other_columns:
        return {}
    history = history.taken(np.arange(len(history))[-_MOST_SALES:])
    bids, names = LogBids.of(history), sale_names(file, history)
    if 1 < len(floors := np.unique(history.floors)) <= _FEW_FLOORS:
        # Or a column that only says which floor applied would seem to explain them.
        bids = bids.above(float(history.mirror.logs(floors)[-1]))
    levels, shares = bids.levels(), {}
    titles = [title for title in file.other_columns if not is_named_like_an_outcome(title)]
    for title in titles[:_MOST_COLUMNS]:
        with suppress(InputError):  # it differs within a sale, or cannot be read
            covariate = file.covariate(title, "", names)
            share, p_value = _association(covariate, levels)
            is_clear = share >= _WORTH_NAMING and p_value < _UNLIKELY
            if is_clear and not outcome_in(covariate, file, history):
                shares[title] = share
    return dict(sorted(shares.items(), key=lambda pair: -pair[1]))


def _association(covariate: Covariate, levels: np.ndarray) -> tuple[float, float]:
    """A share of the variance of ranks, and a p-value: Spearman's, or Kruskal and Wallis's."""
    known = covariate.labels.notna().to_numpy() & ~np.isnan(levels)
    codes, distinct = pd.factorize(comparable(covariate.labels[known]))
    levels, count, found = levels[known], int(known.sum()), [(0.0, 1.0)]
    if count < _FEWEST_SALES or len(distinct) < 2 or not np.ptp(levels):
        return found[0]
    if len(distinct) <= min(_MOST_CATEGORIES, count / 3):
        test = stats.kruskal(*(levels[codes == code] for code in range(len(distinct))))
        found.append(((test.statistic - len(distinct) + 1) / (count - len(distinct)), test.pvalue))
    if (numbers := _numbers(covariate)) is not None and np.ptp(numbers[known]):
        steps = np.diff(numbers[known][np.argsort(covariate.rows.to_numpy()[known])])
        if not ((steps > 0).all() or (steps < 0).all()):  # which would only number the sales
            test = stats.spearmanr(numbers[known], levels)
            found.append((test.statistic**2, test.pvalue))
    share, p_value = max(found)
    return float(share), float(p_value)
