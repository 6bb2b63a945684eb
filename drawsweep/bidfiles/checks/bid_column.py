"""Whether the column that was taken for the bids holds them."""

import shlex
from collections.abc import Iterator

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import numbers
from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.checks.evidence import FileEvidence, Profile, title_says, varies
from drawsweep.errors import InputError

_SURELY_NO_CHANCE = 20  # bids that count up by one, or tie, with no other column to blame
_FEW = 5  # fewer bids than this may count up by one, or tie, by chance
_FILLED = 0.6  # the share of rows that a column of bids must fill


def header_is_a_bid(evidence: FileEvidence) -> Iterator[str]:
    header, title = evidence.rows.table.header, evidence.rows.title("bid")
    is_numbered = evidence.reading.no_header or header == [str(i) for i in range(len(header))]
    if not is_numbered and numbers(pd.Series([title], dtype="str")).notna().all():
        yield f"The header {title!r} looks like a bid, and is not counted. See --no-header."


def other_amounts(evidence: FileEvidence) -> Iterator[str]:
    """Refuses if another column fits better, and warns if one fits as well."""
    sample, title = evidence.sample, evidence.rows.title("bid")
    rivals = [column for column in evidence.columns if _may_be_bids(column, evidence)]
    rivals.sort(key=lambda column: (not column.says(vocabulary.BID), not _is_named(column)))
    has_signs = "currency" in sample and "currency" not in evidence.rows.layout
    fault = None if has_signs else _like_serial_numbers(sample["value"], sample["auction"])
    fault = fault or _one_for_each_auction(sample)
    if fault and (better := [r for r in rivals if _fits_better(r, sample)]):
        problem = (
            f"The column {title!r} {fault}, and {better[0].title!r} looks more like the bids. "
            f"Choose with {_option(better[0].title)} or {_option(title)}."
        )
        if not _may_be_chance(better[0], sample):
            raise InputError(problem)
        yield problem
    elif fault and len(sample) >= _SURELY_NO_CHANCE and _is_plainly_no_bid(sample):
        yield f"The column {title!r} {fault}. Name the column of bids with --bid-column."
    elif equal := [rival for rival in rivals if _fits_as_well(rival, title, sample)]:
        yield (
            f"The bids are taken from {title!r}, but {equal[0].title!r} may hold them too, with "
            f"another result. Choose with {_option(equal[0].title)} or {_option(title)}."
        )


def corrections(evidence: FileEvidence) -> Iterator[str]:
    """A column of money that is filled only where it replaces the bid."""
    sample, title = evidence.sample, evidence.rows.title("bid")
    for column in evidence.columns:
        if (amounts := column.amounts) is None or not _is_free_for_bids(column, evidence):
            continue
        is_filled = amounts > 0
        counts = is_filled.groupby(sample["auction"]).sum()
        is_of_auction = len(counts) > 1 and (counts == 1).mean() > 0.6  # such as the price paid
        if (
            is_filled.mean() <= _FILLED
            and _is_named(column)
            and not (is_of_auction or column.says(vocabulary.OUTCOME))
            and (amounts / sample["value"])[is_filled].between(0.5, 2).mean() > 0.8
            and _ranks_differently(amounts.where(is_filled, sample["value"]), sample)
        ):
            rows = evidence.listed_rows(evidence.bids.index.isin(sample.index[is_filled]))
            yield (
                f"{column.title!r} has an amount in {rows}, which would rank the bids otherwise. "
                f"If it replaces the bid, copy it there. If not, give {_option(title)}."
            )


def _option(title: str) -> str:
    return f"--bid-column {shlex.quote(title)}"


def _may_be_bids(column: Profile, evidence: FileEvidence) -> bool:
    """An appraisal or a reserve is the same for all of an auction's bidders, and so is none."""
    amounts = column.amounts
    return (
        amounts is not None
        and column.varies
        and (amounts > 0).mean() > _FILLED
        and _is_free_for_bids(column, evidence)
        and (column.has_currency or not _like_serial_numbers(amounts, evidence.sample["auction"]))
    )


def _is_free_for_bids(column: Profile, evidence: FileEvidence) -> bool:
    has_role = any(column.index in used for used in evidence.rows.layout.values())
    return not (has_role or column.says(f"{vocabulary.NOT_MONEY}|{vocabulary.OTHER_MONEY}"))


def _like_serial_numbers(values: pd.Series, auctions: pd.Series) -> str | None:
    values = values.dropna()
    if len(values) < 2 or (values % 1 != 0).any():
        return None
    by_auction, steps = values.groupby(auctions), values.diff().dropna()
    if (by_auction.nunique() < by_auction.size()).mean() > 0.2:
        return None
    span, count, is_several = np.ptp(values) + 1, len(values), by_auction.ngroups > 1
    within = (by_auction.max() - by_auction.min() + 1 == by_auction.size())[by_auction.size() > 1]
    is_in_order = (steps > 0).all() or (steps < 0).all()
    if (
        (values.min() <= 1 and values.max() <= by_auction.size().max() + 2)  # places in an auction
        or (count >= 5 and len(within) > 1 and within.all())
        or (values.is_unique and span == count and count >= (3 if is_in_order else 5))
        or (values.is_unique and count >= 5 and is_in_order and steps.abs().median() <= 1.5)
        or (values.is_unique and count >= 8 and is_in_order and is_several and span < 5 * count)
        or (values.is_unique and count >= 30 and span < 3 * count)
        or (values.is_unique and count >= 4 and is_several and span < values.min() / 200)
    ):
        return "looks like serial numbers or ranks"
    return None


def _one_for_each_auction(sample: pd.DataFrame) -> str | None:
    if sample["auction"].duplicated().sum() > 1 and not varies(sample["value"], sample["auction"]):
        return "is the same for every bid in an auction"
    return None


def _is_plainly_no_bid(sample: pd.DataFrame) -> bool:
    counts_up = (sample["value"].diff() == 1).mean() > 0.5
    return bool(counts_up or sample["auction"].duplicated().sum() >= _SURELY_NO_CHANCE / 2)


def _is_named(column: Profile) -> bool:
    return column.says(f"{vocabulary.BID}|{vocabulary.MONEY}")


def _has_cents(column: Profile) -> bool:
    return column.has_currency or column.cells.str.contains("[.,][0-9]{2}$").mean() > 0.6


def _fits_better(rival: Profile, sample: pd.DataFrame) -> bool:
    """Three bids of 1, 2 and 3, or a tie, can be real. A few rows need a plainer rival."""
    assert rival.amounts is not None
    size = rival.amounts.median()
    if _is_named(rival) or rival.has_currency:
        return True
    if size >= 1000 or _has_cents(rival):
        return len(sample) >= 3
    return size > 100 and len(sample) >= 5


def _may_be_chance(rival: Profile, sample: pd.DataFrame) -> bool:
    """A few real bids may be 100, 101 and 102, beside large numbers that are not money."""
    is_money = _is_named(rival) or _has_cents(rival)
    return len(sample) < _FEW and sample["value"].min() > _FEW and not is_money


def _fits_as_well(rival: Profile, title: str, sample: pd.DataFrame) -> bool:
    assert rival.amounts is not None
    ratios = (rival.amounts / sample["value"]).replace([0, np.inf], np.nan).dropna()
    by_auction = ratios.groupby(sample["auction"])
    is_rescaled = (by_auction.max() < 1.002 * by_auction.min()).all()  # as by a tax or a currency
    is_close = ratios.between(0.5, 2).mean() > 0.8
    looks_like_money = _has_cents(rival) or rival.amounts.median() >= 1000
    if not title_says(title, vocabulary.BID):  # such as "amount", which may be a quantity
        if rival.says(vocabulary.BID):
            return not np.allclose(ratios, 1)
        is_money = _is_named(rival) or rival.has_currency or (looks_like_money and is_close)
        is_quantity = (sample["value"] % 1 == 0).all() and _has_cents(rival) and ratios.median() > 5
        return (is_money or is_quantity) and not is_rescaled
    if rival.says(vocabulary.BIDDERS_WORTH) and not _is_named(rival) and not rival.has_currency:
        return False
    is_money = rival.says(vocabulary.BID) or (is_close and (_is_named(rival) or looks_like_money))
    is_money = is_money or (_is_named(rival) and looks_like_money and ratios.median() > 20)
    return is_money and _ranks_differently(rival.amounts, sample)


def _ranks_differently(amounts: pd.Series, sample: pd.DataFrame) -> bool:
    both = sample.assign(other=amounts).dropna(subset="other").sort_values(["value", "other"])
    return bool((both.groupby("auction")["other"].diff() < 0).any())
