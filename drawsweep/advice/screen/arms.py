"""A log that mixes rules, as a trial's does, though the seller did not say so."""

import re
import shlex
from contextlib import suppress

import numpy as np

from drawsweep.advice.history import History
from drawsweep.advice.screen.covariates import sale_names
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.bidfiles.columns import words
from drawsweep.bidfiles.covariates import comparable
from drawsweep.errors import InputError

_OF_RULES = re.compile(r"(trial |test )?arm|(auction |sale )?(rule|mechanism)")
_MAY_BE = re.compile(r".*\b(treatment|variant|group|condition|bucket|experiment|test|trial)\b.*")
_MOST_ARMS, _STRAYS = 6, 0.02


def doubt_about_rules(file: BidFile, history: History) -> str | None:
    """Arms that differ in their logged floors are no doubt: the model knows each sale's floor."""
    for title in file.other_columns if file.auctions is not None else ():
        name = " ".join(words(title))
        if not (_OF_RULES.fullmatch(name) or _MAY_BE.fullmatch(name)):
            continue
        with suppress(InputError):  # it differs within a sale
            arms = comparable(file.covariate(title, "", sale_names(file, history)).labels)
            shares = arms.value_counts(normalize=True)
            shares = shares[shares > _STRAYS]
            is_trial = _OF_RULES.fullmatch(name) or "control" in shares
            floors = {np.median(history.reserves[arms == arm]) for arm in shares.index}
            by_floor = len(floors) == len(shares) and (0 in floors or _are_few(file))
            if is_trial and 1 < len(shares) <= _MOST_ARMS and not by_floor:
                return (
                    f"The column {title!r} suggests that these sales were held under several "
                    "rules, and a gain over one of them would be false. If it was a trial, give "
                    f"--arm-column {shlex.quote(title)}. If not, pick one rule with --where."
                )
    return None


def _are_few(file: BidFile) -> bool:
    """Whether the floors take few values, in money or as multiples of an appraisal."""
    if (floors := file.details.get("floor")) is None:
        return False
    forms = (floors, floors * file.details.get("appraisal", 1))
    return any(1 < each.round(4).nunique() <= _MOST_ARMS for each in forms)
