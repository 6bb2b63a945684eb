"""Whether the rows that are taken for one auction are several."""

import shlex
from collections.abc import Iterator

import numpy as np
import pandas as pd

from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.checks.evidence import FileEvidence, Profile
from drawsweep.bidfiles.columns import usual
from drawsweep.bidfiles.layout import Layout


def auction_by_contents(evidence: FileEvidence) -> Layout:
    """The auction's column, if none has a usual name, but header and contents show one."""
    layout = evidence.rows.layout
    if "auction" in layout or "bidder" not in layout or len(layout["bid"]) > 1:
        return {}
    found = {
        tuple(groups): column.index
        for column in reversed(evidence.columns)
        if _names_an_object(column)
        and (groups := _groups(column, evidence.sample)) is not None
        and _parts_repeats(evidence.sample["bidder"], groups, evidence.sample)
        and (evidence.beside_bids(column.index) != "").all()
    }
    return {"auction": list(found.values())} if len(found) == 1 else {}


def other_sales(evidence: FileEvidence, *, is_log: bool) -> Iterator[str]:
    rows, sample = evidence.rows, evidence.sample
    has_counts = "count" in rows.layout or usual(rows.unused(), "count")
    if is_log and has_counts and ("auction" not in rows.layout or sample["auction"].is_unique):
        return  # closing prices, one row for each sale
    title = rows.title("auction") if "auction" in rows.layout else None
    if title and len(sample) > 3 and sample["auction"].is_unique:
        yield from _numbers_the_rows(evidence, title, is_log)
    elif found := _dividing_column(evidence, is_log):
        column, why = found
        options = " ".join(map(_option, filter(None, [title, column.title])))
        taken = f"Rows with one {title!r}" if title else "No column names the auction, so all rows"
        yield (
            f"{taken} are taken {'together' if is_log else 'as one auction'}, but "
            f"{column.title!r} {why}. If it tells one sale from another, give {options}."
        )


def _option(title: str) -> str:
    return f"--auction-column {shlex.quote(title)}"


def _numbers_the_rows(evidence: FileEvidence, title: str, is_log: bool) -> Iterator[str]:
    if not evidence.bids["auction"].is_unique:
        return
    pooled = FileEvidence(evidence.rows, evidence.bids.assign(auction=0), evidence.reading)
    found = _dividing_column(pooled, is_log)
    if found or not is_log:
        option = _option(found[0].title) if found else "--auction-column, or remove the column"
        yield f"Each {title!r} has just one bid. If it only numbers the rows, give {option}."


def _dividing_column(evidence: FileEvidence, is_log: bool) -> tuple[Profile, str] | None:
    """The likeliest column to part the rows into sales, and the sign of it."""
    rows, found = evidence.rows, []
    is_reported = usual(rows.unused(), "part") if "auction" in rows.layout else []
    is_divided = evidence.sample["auction"].nunique() > 1
    for column in evidence.columns:
        if column.index in is_reported and is_divided:
            return None
        if (groups := _groups(column, evidence.sample)) is not None and (
            why := _sign_of_sales(evidence, column, groups, is_divided or is_log)
        ):
            rank = (_names_an_object(column), column.amounts is None, _is_in_runs(groups))
            found.append((rank, column, why))
    return max(found, key=lambda each: each[0])[1:] if found else None


def _groups(column: Profile, sample: pd.DataFrame) -> pd.Series | None:
    """A number for each part of each auction. None unless the parts could be sales."""
    if not column.varies or (column.cells == "").mean() > 0.1:
        return None
    groups = column.cells.groupby([sample["auction"], column.cells], sort=False).ngroup()
    has_rivals = groups.duplicated(keep=False)
    differs = sample["value"].groupby(groups).transform("nunique") > 1  # as a rank's bids do not
    return groups if has_rivals.mean() > 0.6 and differs.mean() > 0.5 else None


def _sign_of_sales(
    evidence: FileEvidence, column: Profile, groups: pd.Series, is_cautious: bool
) -> str | None:
    sample, is_object = evidence.sample, _names_an_object(column)
    are_revisions = _are_revisions(evidence, column, groups)
    if _parts_repeats(sample["bidder"], groups, sample, 1 if is_object else 2) and (
        is_object or not are_revisions
    ):
        return "parts them into groups, and the same bidders return in several"
    if column.says(vocabulary.ATTRIBUTE):
        return None
    count, auctions = groups.nunique(), sample["auction"].nunique()
    is_nested = column.cells.nunique() == count >= 1.5 * auctions
    restarts = _is_in_runs(groups) and not _is_in_runs(sample["auction"])  # lot 1 of each sale
    if (
        (restarts or (is_nested and column.is_text))
        and count >= 1.5 * auctions > 1.5
        and not are_revisions
        and _are_separate(groups, sample, column)
    ):
        return "parts them into groups with other bidders and other prices"
    if column.is_time:
        return None
    if is_object and is_nested:
        return "names several things for sale"
    if is_nested and count >= 3 * auctions and _explains_bids(groups, sample):
        return "parts them into groups whose bids are far apart"
    if is_cautious:
        return None
    if "bidder" not in evidence.rows.layout and _is_in_runs(groups):
        for other in evidence.columns:  # which may be the bidder, under an unknown header
            if (
                other.is_text
                and other.cells.nunique() > 2
                and _parts_repeats(other.cells, groups, sample)
            ):
                return f"parts them into groups, and the same {other.title!r} returns in several"
    if count >= 50 and (_is_in_runs(groups) or len(evidence.bids) > 5000):
        return "parts them into many groups"
    return None


def _names_an_object(column: Profile) -> bool:
    others = (vocabulary.ATTRIBUTE, vocabulary.MONEY, "qty|quantity|size|round|days|weeks")
    return column.says(vocabulary.OBJECT) and not (column.is_time or column.says("|".join(others)))


def _parts_repeats(
    bidders: pd.Series, groups: pd.Series, sample: pd.DataFrame, least: int = 2
) -> bool:
    """Whether bidders repeat within auctions, and hardly within the groups."""
    table = pd.DataFrame({"auction": sample["auction"], "group": groups, "bidder": bidders})
    table = table[bidders != ""]
    before, after = (table.duplicated([key, "bidder"]).sum() for key in ("auction", "group"))
    return bool(before >= least and after <= before / 5 * (before >= len(table) / 20))


def _are_revisions(evidence: FileEvidence, column: Profile, groups: pd.Series) -> bool:
    """Whether bidders' later bids all move one way, as from one round or day to the next."""
    sample = evidence.sample
    bids = sample[(sample["bidder"] != "") & (sample["value"] > 0)]
    logs = np.log(bids["value"])
    steps = logs.groupby([bids["auction"], bids["bidder"]]).diff().dropna()
    if column.says(f"{vocabulary.STATUS}|{vocabulary.ATTRIBUTE}") and len(steps) < len(bids) / 3:
        return True
    if column.is_time or not _is_one_way(steps):
        return _is_one_way(steps)
    # A smaller second lot also moves every bid one way, so a few regular groups prove nothing.
    moves = sample["value"].groupby(sample["auction"]).diff().dropna()
    is_history = (moves < 0 if evidence.reading.lowest_wins else moves > 0).all()
    counts = sample.assign(group=groups).groupby("auction")[["group", "bidder"]].nunique()
    is_regular = _is_in_runs(groups) or counts.prod(axis=1).sum() == len(sample)  # all bid in each
    is_few = is_regular and (counts["group"] - 1).sum() < 5
    is_credible = is_history or not is_few or column.says(f"{vocabulary.ROUND}|{vocabulary.BID}")
    return bool(is_credible and steps.abs().median() < np.log(2))


def _is_one_way(steps: pd.Series) -> bool:
    return bool(max((steps >= 0).mean(), (steps <= 0).mean()) >= 0.9)


def _are_separate(groups: pd.Series, sample: pd.DataFrame, column: Profile) -> bool:
    """Whether each group has rivals, and its own level of bids that time does not explain."""
    by_group = sample.groupby(groups)
    steps = by_group["value"].mean().groupby(by_group["auction"].first()).diff().dropna()
    is_one_bidder = (by_group["bidder"].nunique() == 1) & (by_group["bidder"].first() != "")
    total, within = _sums_of_squares(groups, sample)
    return bool(
        within < total / 4
        and is_one_bidder.mean() < 0.4
        and not ((column.is_time or column.says(vocabulary.ROUND)) and _is_one_way(steps))
    )


def _is_in_runs(groups: pd.Series) -> bool:
    return bool(groups.is_monotonic_increasing)  # they are numbered as they first appear


def _sums_of_squares(groups: pd.Series, sample: pd.DataFrame) -> tuple[float, float]:
    """Of log bids, within auctions and within their groups."""
    logs = np.log(sample["value"].where(sample["value"] > 0))
    total, within = (
        ((logs - logs.groupby(key).transform("mean")) ** 2).sum()
        for key in (sample["auction"], groups)
    )
    return total, within


def _explains_bids(groups: pd.Series, sample: pd.DataFrame) -> bool:
    """Whether log bids differ far more between groups than within, by analysis of variance."""
    (total, within), count = _sums_of_squares(groups, sample), groups.nunique()
    between = (total - within) / (count - sample["auction"].nunique())
    # The least F statistic and standard deviation. A few rows must show far more than many.
    ratio, spread = (10, 0.2) if len(groups) >= 30 else (30, 0.5)
    is_wide = total / len(groups) > spread**2
    return bool(is_wide and within < total / 4 and between > ratio * within / (len(groups) - count))
