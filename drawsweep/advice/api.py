"""`advise`, for the command and for Python."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Literal

from drawsweep.advice.assessment import assess
from drawsweep.advice.options import AdviceOptions, Progress
from drawsweep.advice.output.advice import Advice
from drawsweep.advice.output.trial import TrialAdvice
from drawsweep.auctions.auction import flag
from drawsweep.bidfiles.bid_file import BidFile, Source, read_log
from drawsweep.bidfiles.options import Kind, Reading
from drawsweep.errors import InputError, checked_keywords

# A role, how its cells are read, and whether it describes the auction and not the bid.
_FURTHER_COLUMNS: tuple[tuple[str, Kind, bool], ...] = (
    ("group", "label", False),
    ("price", "amount", True),
    ("arm", "label", True),
)


@checked_keywords
def advise(
    frame_or_path: Source,
    *,
    format: Literal["sealed", "ascending", "first-price", "top-two", "closing"] = "sealed",
    bidders: int | None = None,
    seller_value: float | None = None,
    floor: float | None = None,
    floor_column: str | None = None,
    lowest_wins: bool = False,
    scale_by: str | None = None,
    by: str | None = None,
    time_column: str | None = None,
    count_column: str | None = None,
    trust_outliers: bool = False,
    alike: bool = False,
    entry_cost: float | None = None,
    risk_aversion: float | None = None,
    covariates: str | Sequence[str] | None = None,
    group_column: str | None = None,
    past_rule: str | Path | Mapping[str, Any] | None = None,
    price_column: str | None = None,
    arm_column: str | None = None,
    seed: int = 0,
    save_config: str | Path | None = None,
    plot: str | Path | None = None,
    no_plot: bool = False,
    bid_column: str | Sequence[str] | None = None,
    auction_column: str | Sequence[str] | None = None,
    bidder_column: str | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    no_header: bool = False,
    latest: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Advice:
    """Recommend an auction from past bids.

    Parameters
    ----------
    frame_or_path : DataFrame or path
        The past bids, in any layout that `drawsweep advise` reads.
    format : {"sealed", "ascending", "first-price", "top-two", "closing"}, default "sealed"
        How the past sales were held and logged. In a sealed log each bid is a value.
    bidders : int, optional
        Advise for this many bidders. By default their number varies as in the log.
    seller_value : float, optional
        What an unsold object is worth, or in procurement what going without costs.
    floor, floor_column : float and str, optional
        The past reserve of all sales, with 0 for none, or a column with each sale's own.
    lowest_wins : bool, default False
        Procurement: revenues are costs, gains are savings, and reserves are ceilings.
    scale_by : str, optional
        A column of appraisals. All amounts are then multiples of it.
    by : str, optional
        A column of categories, each of which gets advice of its own in `segments`.
    time_column, count_column : str, optional
        When each sale was held, and how many bidders it had.
    trust_outliers : bool, default False
        Bids that look like typos are real.
    alike : bool, default False
        The objects are alike, though the log cannot show it.
    entry_cost : float, optional
        What taking part costs a bidder. Under a new rule today's turnout thins until a bidder
        expects this much, or what they expect today if that is less.
    risk_aversion : float, optional
        The bidders' ρ, from 0 to below 1, if it is known: a gain x is worth x^(1 − ρ) to them.
    covariates : str or list of str, optional
        Columns that describe the lot, as numbers or categories. An appraisal is fitted to them.
    group_column : str, optional
        A column that says which kind each bidder is, such as near or far.
    past_rule : mapping or path, optional
        The rule that the log was made under, as `clear` takes it.
    price_column : str, optional
        What each sale really fetched.
    arm_column : str, optional
        A column of the rules to which the sales were assigned at random.
    seed : int, default 0
        For cross-validation and the bootstrap.
    save_config, plot : path, optional
        Where to write the fitted market as a study, and a plot of the fit. Neither is written
        unless it is named.
    no_plot : bool, default False
        Write no plot, even if one is named.
    bid_column, auction_column, bidder_column, where, no_header, latest, decimal, encoding, sheet
        How to read the bids, as in `clear`.

    Returns
    -------
    Advice
        A dictionary with the keys of `drawsweep advise --json`, which are attributes too. It
        prints as the command does, and `clear` takes it as a rule.

    Examples
    --------
    Two bidders with values from 0 to 100 are best met with a reserve of 50.

    >>> import numpy as np
    >>> import pandas as pd
    >>> import drawsweep as ds
    >>> bids = np.random.default_rng(0).uniform(0, 100, 2000)
    >>> advice = ds.advise(pd.DataFrame({"auction": np.arange(2000) // 2, "bid": bids}))
    >>> advice.auction, round(advice.rule.v_star)
    ('reserve', 50)
    """
    reading, options = split_options(locals())
    check_outputs(frame_or_path, save_config, plot)
    advice = advice_on(read(frame_or_path, reading, options), options)
    if save_config:
        advice.save_config(save_config)
    if plot and not no_plot:
        advice.save_plot(plot)
    return advice


def split_options(given: Mapping[str, Any]) -> tuple[Reading, AdviceOptions]:
    reading = Reading.split(given)[0]
    if reading.floor_column and given["floor"] is not None:
        raise InputError("--floor and --floor-column both give the past reserve. Remove one.")
    return reading, AdviceOptions(
        **{field.name: given[field.name] for field in fields(AdviceOptions)}
    )


def read(source: Source, reading: Reading, options: AdviceOptions) -> BidFile:
    """The log, with the further columns that the options name among its details."""
    file = read_log(source, reading)
    for role, kind, of_auction in _FURTHER_COLUMNS:
        if (title := getattr(options, f"{role}_column")) is not None:
            file = file.with_detail(role, str(title), kind, of_auction=of_auction)
    return replace(file, warnings=[*_doubtful_amounts(file, options), *file.warnings])


def _doubtful_amounts(file: BidFile, options: AdviceOptions) -> Iterator[str]:
    """An amount in the wrong unit would pass for a vast gain."""
    least, most, scale = file.values.min(), file.values.max(), file.titles.get("appraisal")
    plausible = most * (10 if options.lowest_wins else 2)  # a buyer's limits lie above the bids
    for name in ("floor", "seller_value", "entry_cost") if scale else ():
        if (given := getattr(options, name) or 0) > plausible:
            yield (
                f"--{flag(name)}: with --scale-by, amounts are multiples of {scale!r}, "
                f"and no bid is over {most:.4g} times that. If {given:g} is money, this advice is "
                "wrong. Give a multiple instead"
                f"{', or floors in money with --floor-column' * (name == 'floor')}."
            )
    if options.floor and (options.floor < least if options.lowest_wins else options.floor > most):
        yield (
            f"--floor: no bid meets {options.floor:g}, as they run from {least:.6g} to {most:.6g}. "
            "So every past auction is taken to have failed. If they did not, give the limit that "
            "they had, or 0 for none."
        )


def check_outputs(source: Source, config: str | Path | None, plot: str | Path | None) -> None:
    """Before the work, and not after it."""
    if plot and Path(plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: name a .png, .pdf or .svg file, not {plot}.")
    bids = Path(source).expanduser().resolve() if isinstance(source, str | Path) else None
    if config and (Path(config).is_dir() or Path(config).resolve() == bids):
        raise InputError("--save-config: that is a folder or the bid file. Name a new .yaml file.")


def advice_on(
    file: BidFile, options: AdviceOptions, progress: Progress = lambda step: None
) -> Advice:
    if "arm" in file.details:
        return TrialAdvice(file, options)
    whole, segments = assess(file, options, progress), {}
    parts = file.by_category() if "category" in file.titles else {}
    for number, (name, part) in enumerate(parts.items(), 1):

        def in_part(step: str, number: int = number) -> None:
            progress(f"Category {number} of {len(parts)}. {step}")

        segments[name] = assess(part, options, in_part)
    return Advice(whole, segments)
