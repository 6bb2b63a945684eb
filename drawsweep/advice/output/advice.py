"""The advice as Python users get it."""

import html
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from drawsweep.advice.assessment import Assessment
from drawsweep.advice.evaluate.evidence import Evidence
from drawsweep.advice.output import at_most, config, first_price, past, risk, text
from drawsweep.advice.output.appraisal import appraisal_section
from drawsweep.advice.output.section import OutputSection
from drawsweep.advice.output.summary import Summary, summarize
from drawsweep.advice.output.text import Line
from drawsweep.advice.output.trial_plan import trial_section
from drawsweep.bidfiles.bid_file import Source
from drawsweep.clearing.api import clear
from drawsweep.errors import InputError
from drawsweep.listing import Public
from drawsweep.text import shown

# Each is given the assessment and the keys so far. They are printed in this order.
SECTIONS: tuple[Callable[[Assessment, Summary], OutputSection], ...] = (
    first_price.section,
    at_most.section,
    risk.section,
    past.section,
    appraisal_section,
    trial_section,
)


class _Fields(dict[str, Any]):
    """A dictionary whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no {name!r} here, only: {', '.join(map(str, self))}.")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]

    def clear(self, frame_or_path: Any = None) -> Any:
        raise InputError("To decide sales, call advice.clear(bids) or drawsweep.clear(bids, rule).")


def _as_fields(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return _Fields({key: _as_fields(value) for key, value in data.items()})


class Advice(_Fields, Public):
    """What `advise` recommends, and why. It prints as the command does.

    It is a dictionary with the keys of `drawsweep advise --json`, which are attributes too.
    `compare` takes it as the fitted market, and `clear` as a rule.

    Attributes
    ----------
    change : bool
        Whether the evidence supports another rule than today's.
    rule : dict
        The rule to use, as data.
    gain : dict
        Its gain in a sale: the `mean`, and an interval from `low` to `high`.
    status_quo : dict
        Today's `rule` and `revenue`.
    warnings, assumptions : list of str
        What to read before acting on it.
    segments : dict
        With `by`, the advice for each category.

    Examples
    --------
    >>> import drawsweep as ds
    >>> advice = ds.advise("examples/synthetic_past_bids.csv")
    >>> advice.change, advice.rule.auction, bool(advice.gain.low > 0)
    (True, 'draw', True)
    """

    _unlisted = ("lines", "config_caveats")  # the command's, and no part of the reference

    def __init__(self, result: Assessment, segments: dict[str, Assessment] | None = None) -> None:
        summary, self._sections = summarize(result), list[OutputSection]()
        for make in SECTIONS:
            self._sections.append(section := make(result, summary))
            summary |= {**section.keys, "warnings": [*summary["warnings"], *section.warnings]}
        super().__init__(_as_fields(summary))
        self._result = result
        if self["rule"]:  # an attribute even when it is no key
            self["rule"].lowest_wins = result.mirror.lowest_wins
        self["segments"] = {name: Advice(part) for name, part in (segments or {}).items()}

    def lines(self) -> Iterator[Line]:
        if self["segments"]:
            for name, part in self["segments"].items():
                yield Line(f"== {self._result.file.titles['category']}: {name} ==")
                yield from text.as_lines(part._result, part, part._sections, category=name)
                yield Line("")
            yield Line(f"With one rule for all categories: {text.verdict(self._result, self)}")
            yield Line(
                "Each command above is for one category's sales. To hold all in one file, save "
                "this advice with --json, and give it to `drawsweep clear FILE --rule`."
            )
        else:
            yield from text.as_lines(self._result, self, self._sections)
        yield from text.assumed(self)

    def __repr__(self) -> str:
        return "\n".join(shown(line.text) for line in self.lines())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or a notebook would show the dictionary

    def _repr_html_(self) -> str:
        verdict, *others = (
            f"<b>{text}</b>" if line.is_warning else text
            for line in self.lines()
            for text in [html.escape(shown(line.text))]
        )
        body = "\n".join([f"<b>{verdict}</b>", *others])
        return f'<pre style="white-space: pre-wrap">{body}</pre>'

    def clear(
        self, frame_or_path: "Source | None" = None, *, seed: int | None = None
    ) -> pd.DataFrame:
        """Decide sales by the advised rule. `drawsweep.clear` takes the advice with more options.

        Parameters
        ----------
        frame_or_path : DataFrame or path
            The bids.
        seed : int, optional
            Repeats the lots of an earlier run. By default it is random.

        Returns
        -------
        DataFrame
            A row for each `auction`, with its `winner` and `price`.

        Examples
        --------
        >>> import pandas as pd
        >>> import drawsweep as ds
        >>> advice = ds.advise("examples/synthetic_past_bids.csv")
        >>> advice.clear(pd.DataFrame({"bidder": ["A", "B"], "bid": [900, 800]})).price.item()
        800.0
        """
        if frame_or_path is None:
            raise InputError("clear decides sales by this advice. Give it their bids.")
        return clear(frame_or_path, self, seed=seed)

    def _fitted_study(self) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
        """For `compare`: the config, the keys of a rule in its units, and the caveats."""
        if self["segments"]:
            raise InputError("Each category has its own market. Give one of advice.segments.")
        if self["model"] is None or not (evidence := self._result.evidence):
            raise InputError("No market was fitted to this log. Describe the values yourself.")
        formula = self._result.appraised.formula
        units = {"scale_by": self["scaled_by"], "appraisal": formula and formula.as_data()}
        return config.study_settings(self._result, evidence), units, self.config_caveats()

    def save_config(self, path: str | Path) -> list[Path]:
        """Write the fitted market as a study's config.

        Parameters
        ----------
        path : str or Path
            A .yaml file. Each category gets a further file beside it.

        Returns
        -------
        list of Path
            The files written: none if there were too few sales to fit.

        Examples
        --------
        >>> import drawsweep as ds
        >>> advice = ds.advise("examples/synthetic_past_bids.csv")
        >>> [path.name for path in advice.save_config("fitted.yaml")]
        ['fitted.yaml']
        """
        return self._save(config.save_config, Path(path))

    def config_caveats(self) -> list[str]:
        """What a reader of the saved studies must know. Each file opens with its own."""
        results = [self._result, *(part._result for part in self["segments"].values())]
        return list(dict.fromkeys(note for result in results for note in config.caveats(result)))

    def save_plot(self, path: str | Path) -> list[Path]:
        """Draw the fit over the bids, and the revenue against the advised price.

        Parameters
        ----------
        path : str or Path
            A .png, .pdf or .svg file. Each category gets a further file beside it.

        Returns
        -------
        list of Path
            The files written: none if there were too few sales to fit.

        Examples
        --------
        >>> import drawsweep as ds
        >>> advice = ds.advise("examples/synthetic_past_bids.csv")
        >>> [path.name for path in advice.save_plot("fit.png")]
        ['fit.png']
        """
        from drawsweep.advice.output import plot  # Matplotlib is slow to import

        return self._save(plot.save_plot, Path(path))

    def _save(self, save: Callable[[Assessment, Evidence, Path], None], path: Path) -> list[Path]:
        """Categories are numbered, since their names may be alike once fit for a file's name."""
        files = {path: self._result}
        for number, (name, part) in enumerate(self["segments"].items(), 1):
            words = re.sub(r"\W+", "-", name)[:40].strip("-")
            files[path.with_stem(f"{path.stem}.{number}-{words}")] = part._result
        for place, result in files.items():
            if result.evidence:
                save(result, result.evidence, place)
        return [place for place, result in files.items() if result.evidence]
