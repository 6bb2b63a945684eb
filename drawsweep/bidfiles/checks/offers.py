"""Rows that have an amount, but may be no offer."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from drawsweep.bidfiles.cells import picked
from drawsweep.bidfiles.checks import vocabulary as words
from drawsweep.bidfiles.checks.evidence import FileEvidence, Profile, folded, title_says, where

_TOKEN = 1 / 50  # of the auction's median tender
_REMARK = r"[(\[*]| [-–] "  # what parts a name from a remark on it
_MOST_LABELS = 1000  # in the sample: a column with more is no status


def estimates_and_totals(evidence: FileEvidence) -> Iterator[str]:
    for find in (_by_label, _by_what_it_lacks, _by_arithmetic, _by_having_no_name):
        if warning := next(find(evidence), None):
            yield warning
            return


def token_tenders(evidence: FileEvidence) -> Iterator[str]:
    """Where the lowest bid wins, 0 or 0.01 usually stands for no tender."""
    values, rows = evidence.bids["value"], evidence.rows
    if not evidence.reading.lowest_wins or values.min() > _TOKEN * values.max():
        return
    usual = values.where(values > 0).groupby(evidence.auction_codes).transform("median")
    if (token := (values == 0) | (values < _TOKEN * usual)).any():
        most = values[token].max()
        remedy = "empty those cells"
        if len(rows.layout["bid"]) == 1 and not (values[~token] <= most).any():
            remedy += f", or give {where(rows.title('bid'), '>', f'{most:.10g}')}"
        yield (
            f"A tender of {'0' if most == 0 else 'next to nothing'} beats all others, in "
            f"{evidence.listed_rows(token)}. If it stands for no tender, {remedy}."
        )


def void_bids(evidence: FileEvidence) -> Iterator[str]:
    for column in evidence.columns:
        is_flag = column.amounts is not None and column.amounts.max() <= 1
        is_flag = is_flag or (column.is_time and (column.cells == "").any())  # withdrawn_at
        if not (column.is_text or is_flag) or column.cells.nunique() > _MOST_LABELS:
            continue
        if not (column.is_text or column.says(f"{words.VOID}|{words.VALID}|{words.LATE}")):
            continue
        cells = evidence.beside_bids(column.index)
        labels = _void_labels(column, pd.Series(cells.unique()))
        labels = [
            label
            for place, label in enumerate(labels)
            if _is_plainly_void(column, label)
            or (place < 20 and _marks_bids(evidence, cells == label, label))
        ]
        if labels:
            void = cells.isin(labels)
            options = " ".join(where(column.title, "!=", label) for label in labels[:5])
            if len(labels) > 1 and (void == (cells != "")).all():
                options = where(column.title, "=", "")
            yield (
                f"Bids marked as void still count: {void.sum():,} ({evidence.listed_rows(void)}). "
                f"Try {options}."
            )
    if len(names := evidence.bidders[evidence.bidders.str.contains(_REMARK)]):
        remarks = folded(names.str.replace(f"^.*?(?:{_REMARK})", "", regex=True))
        if len(marked := names[remarks.str.match(f"(?:{words.VOID}|{words.LATE})(?: |$)")]):
            yield _no_offer(evidence, "bidder", marked, "marked as void")


def _void_labels(column: Profile, labels: pd.Series) -> list[str]:
    labels = labels[labels != ""]
    plain = folded(labels).str.replace("^([01]) 0$", r"\1", regex=True)
    is_yes, is_no = (plain.str.fullmatch(answer) for answer in (words.YES, words.NO))
    if (is_yes | is_no).all():
        if column.says(f"{words.VOID}|{words.LATE}"):
            return labels[is_yes].tolist()
        return labels[is_no].tolist() if column.says(words.VALID) else []
    is_void = _has(plain, words.VOID) & ~_has(
        plain, f"vat|tax|exclusive|retired|not (?:{words.VOID})"
    )
    is_void |= plain.str.fullmatch(f"{words.LATE}|{words.LAPSED}")
    if (is_valid := plain.str.fullmatch(words.VALID)).any() and column.says(words.STATUS):
        is_void |= ~is_valid & ~_has(plain, f"{words.OUTCOME}|{words.VALID}")  # in any language
    if column.says(words.VOID) and (column.is_time or column.says("reason")):
        is_void |= ~is_no & ~plain.isin(["", "none", "n a", "na"])
    return labels[is_void].tolist()


def _is_plainly_void(column: Profile, label: str) -> bool:
    """Whether a label counts even if a whole auction has it, or every loser."""
    if column.says(words.STATUS):
        return not title_says(label, words.LAPSED)
    is_word = len(label.split()) == 1 and not title_says(label, f"{words.LOST}|{words.LAPSED}")
    return is_word and column.says(words.VERDICT)


def _marks_bids(evidence: FileEvidence, marked: pd.Series, label: str) -> bool:
    """Outside a status column a word may describe the lot, or mean only that a bid lost."""
    auctions = evidence.auction_codes
    if not (~marked & auctions.isin(auctions[marked])).any():
        return False
    means_lost = folded(pd.Series([label], dtype="str")).str.fullmatch(words.LOST).all()
    return not (
        means_lost and (marked | evidence.is_best()).all() and _has_a_best(evidence, marked)
    )


def _has_a_best(evidence: FileEvidence, marked: pd.Series) -> bool:
    auctions = evidence.auction_codes
    return bool(auctions[~marked].isin(auctions[~marked & evidence.is_best()]).all())


def _has(texts: pd.Series, pattern: str) -> pd.Series:
    return texts.str.contains(f"(?:^| )(?:{pattern})(?: |$)")


def _no_offer(evidence: FileEvidence, column: Profile | str, labels: pd.Series, what: str) -> str:
    if isinstance(column, Profile):
        title, cells = column.title, evidence.beside_bids(column.index)
    else:
        title, cells = evidence.rows.title(column), evidence.bids[column]
    options = " ".join(where(title, "!=", label) for label in labels.iloc[:5])
    remedy = f"give {options}" if len(evidence.rows.layout["bid"]) == 1 else "empty its cell"
    return (
        f"{labels.iloc[0]!r} counts as a bid, in {evidence.listed_rows(cells.isin(labels))}, but "
        f"seems to be {what}. To leave it out, {remedy}."
    )


def _by_label(evidence: FileEvidence) -> Iterator[str]:
    """A firm may be called Total Paving or Budget Roofing, so the other words count too."""
    layout, what = evidence.rows.layout, "an estimate or a total"
    has_names = "bidder" in layout
    if has_names and len(found := _summaries(evidence.bidders, is_name=True)):
        yield _no_offer(evidence, "bidder", found, what)
    for column in evidence.columns:
        if column.is_text and column.cells.nunique() <= _MOST_LABELS:
            cells = evidence.beside_bids(column.index)
            is_name = not has_names and column.index < layout["bid"][0]
            found = _summaries(pd.Series(cells.unique()), is_name=is_name)
            if len(found) and _marks_bids(evidence, cells.isin(found), ""):
                yield _no_offer(evidence, column, found, what)


def _summaries(labels: pd.Series, *, is_name: bool) -> pd.Series:
    if (labels := labels[labels.str.contains("[^ -@]{2}")]).empty:
        return labels
    plain, key = folded(labels), f"{words.ESTIMATE}|{words.SUMMARY}"
    if not (has_key := _has(plain, key)).any():
        return labels[has_key]
    is_estimate = _has(plain, words.ESTIMATE) & ~_has(plain, f"{words.COMPANY}|{words.COMPARED}")
    filler = f"(?:{words.QUALIFIER}|{words.SUMMARY})"
    is_only_that = plain.str.fullmatch(f"(?:{filler} )*(?:{key})(?: {filler})*")
    if not is_name:
        return labels[is_estimate & is_only_that]
    is_initials = (plain.str.len() <= 2) & ((labels.str.len() <= 2).sum() > 1)
    return labels[is_estimate | (is_only_that & ~is_initials)]


def _by_what_it_lacks(evidence: FileEvidence) -> Iterator[str]:
    """A "bidder" in every auction, who alone has no rank or id, or always bids a stated sum."""
    sample = evidence.sample
    count = sample["auction"].nunique()
    if count < 2 or not evidence.columns or len(evidence.rows.layout["bid"]) > 1:
        return
    presence = (
        sample.groupby("bidder")["auction"].agg(["nunique", "size"]).drop("", errors="ignore")
    )
    for name in presence.index[(presence == count).all(axis=1)][:20]:
        is_theirs = sample["bidder"] == name
        for column in evidence.columns if (~is_theirs).sum() > count else []:
            is_lacking = column.cells == ""
            if column.says("rank.*|position|place"):
                is_lacking |= (column.cells == "0") & (column.cells.nunique() > 2)
            if is_lacking.equals(is_theirs) and column.varies:
                what = f"no bidder: it is in every auction, and alone has no {column.title!r}"
            elif (
                count > 2
                and column.amounts is not None
                and not column.varies
                and not column.says(f"{words.BID}|{words.MONEY}|{words.OUTCOME}")
                and (column.amounts == sample["value"]).equals(is_theirs)
            ):
                what = f"no bidder: it is in every auction, and always equals {column.title!r}"
            else:
                continue
            yield _no_offer(evidence, "bidder", pd.Series([name]), what)


def _by_having_no_name(evidence: FileEvidence) -> Iterator[str]:
    """One row in every auction whose bidder is blank, among named ones."""
    sample, columns = evidence.sample, evidence.rows.layout.get("bidder", [])
    counts = (sample["bidder"] == "").groupby(sample["auction"]).sum()
    if len(columns) != 1 or not 1 < len(counts) < len(sample) / 2 or (counts != 1).any():
        return
    if (is_blank := evidence.beside_bids(columns[0]) == "").sum() >= len(counts):
        yield (
            f"Each auction has one bid with no bidder, in {evidence.listed_rows(is_blank)}. If it "
            f"is an estimate or a total, give {where(evidence.rows.title('bidder'), '!=', '')}."
        )


def _by_arithmetic(evidence: FileEvidence) -> Iterator[str]:
    """A first or last row that is the sum or mean of the rest, of each auction or of the file."""
    sample, bids = evidence.sample, evidence.bids
    values, parts = bids["value"].to_numpy(), [(sample, _with_subtotals(evidence))]
    if np.isclose(values.sum(), values[-1] * np.array([2, len(values)]), 1e-3).any():
        parts.append((bids, np.zeros(len(bids), int)))
    for table, groups in parts:
        by_group = table["value"].groupby(groups, sort=False)
        others, total = by_group.size() - 1, by_group.sum()
        could_be = (others > 1) & (by_group.min() < by_group.max())
        for what, side in (("sum", "above"), ("mean", "above"), ("sum", "below")):
            end = by_group.last() if side == "above" else by_group.first()
            expected = (total - end) / (others.clip(lower=1) if what == "mean" else 1)
            is_equal = could_be & ((end - expected).abs() < 0.006)
            if is_equal.sum() > 0.8 * could_be.sum() and _is_no_chance(end[is_equal], others, what):
                ends = by_group.nth(-1 if side == "above" else 0).index
                ends = ends[pd.Series(groups, table.index)[ends].map(is_equal)]
                at = evidence.listed_rows(bids.index.isin(ends))
                yield f"The bid in {at} is the {what} of those {side}. If it is no bid, remove it."


def _with_subtotals(evidence: FileEvidence) -> pd.Series:
    """The sample's auctions, with a lone row such as "lamp Total" joined to the "lamp" above it."""
    auctions = evidence.sample["auction"]
    if not (is_lone := ~auctions.duplicated(keep=False)).any():
        return auctions
    names = picked(evidence.bids["auction"], auctions.index).astype(str).tolist()
    extends = [False, *(above in name for above, name in pairwise(names))]
    return auctions.mask(is_lone & np.array(extends), auctions.shift())


def _is_no_chance(amounts: pd.Series, terms: pd.Series, what: str) -> bool:
    """30 after 10 and 20 is no total. Each further digit or term makes a match less likely."""
    digits = amounts.map(lambda amount: len(f"{amount:.2f}".replace(".", "").strip("0")))
    if what == "mean":
        return bool((digits - 1).sum() >= 4)
    return bool((digits - 1 + terms[amounts.index] - 2).sum() >= 2)
