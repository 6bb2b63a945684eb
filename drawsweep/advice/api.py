"""`advise`, for the command and for Python."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from drawsweep.advice.advise import work_out
from drawsweep.advice.question import Question
from drawsweep.advice.result import Advice
from drawsweep.advice.trial import Progress
from drawsweep.bidfiles.bid_file import BidFile, Source, read_log
from drawsweep.bidfiles.options import Reading
from drawsweep.errors import InputError, suggestion

OPTIONS = [field.name for kind in (Question, Reading) for field in fields(kind)]


def advise(
    frame_or_path: Source,
    *,
    save_config: str | Path | None = None,
    plot: str | Path | None = None,
    no_plot: bool = False,
    **options: Any,
) -> Advice:
    """Recommend an auction from past bids, in a DataFrame or a file.

    The options are those of `drawsweep advise`, with underscores: `format="ascending"`,
    `bidders=12`, `floor=50`, `by="category"`. No file is written unless `save_config` or `plot`
    names one. The result has the keys of `--json` as attributes, and prints as the command does.
    """
    reading, question = split_options(options)
    check_outputs(frame_or_path, save_config, plot)
    advice = advice_on(read_log(frame_or_path, reading), reading, question)
    if save_config:
        advice.save_config(save_config)
    if plot and not no_plot:
        advice.save_plot(plot)
    return advice


def split_options(options: dict[str, Any]) -> tuple[Reading, Question]:
    if unknown := [name for name in options if name not in OPTIONS]:
        raise InputError(f"advise has no option {unknown[0]!r}. {suggestion(unknown[0], OPTIONS)}")
    reading, rest = Reading.split(options)
    if reading.floor_column and rest.get("floor") is not None:
        raise InputError("--floor and --floor-column both give the past reserve. Remove one.")
    return reading, Question(**rest)


def check_outputs(source: Source, config: str | Path | None, plot: str | Path | None) -> None:
    """Before the work, and not after it."""
    if plot and Path(plot).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"--plot: name a .png, .pdf or .svg file, not {plot}.")
    bids = Path(source).expanduser().resolve() if isinstance(source, str | Path) else None
    if config and (Path(config).is_dir() or Path(config).resolve() == bids):
        raise InputError("--save-config: that is a folder or the bid file. Name a new .yaml file.")


def advice_on(
    file: BidFile, reading: Reading, question: Question, progress: Progress = lambda step: None
) -> Advice:
    mirrored = reading.lowest_wins
    whole = work_out(file, question, progress, lowest_wins=mirrored, is_part=bool(reading.by))
    if not reading.by:
        return Advice(whole)
    parts, segments = file.by_category(), {}
    for number, (name, part) in enumerate(parts.items(), 1):

        def in_part(step: str, number: int = number) -> None:
            progress(f"Category {number} of {len(parts)}. {step}")

        segments[name] = work_out(part, question, in_part, lowest_wins=mirrored, is_part=True)
    return Advice(whole, segments)
