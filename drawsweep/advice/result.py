"""The advice as Python users get it."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from drawsweep.advice import export, wording
from drawsweep.advice.advise import Case
from drawsweep.advice.summary import summarize
from drawsweep.advice.wording import Line
from drawsweep.text import shown


class _Fields(dict[str, Any]):
    """A dictionary whose keys are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"There is no {name!r} here, only: {', '.join(self)}.")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*self, *super().__dir__()]


def _as_fields(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    return _Fields({key: _as_fields(value) for key, value in data.items()})


class Advice(_Fields):
    """The keys of `drawsweep advise --json`, as attributes. It prints as the command does."""

    def __init__(self, case: Case, segments: dict[str, Case] | None = None) -> None:
        super().__init__(_as_fields(summarize(case)))
        self._case = case
        self["rule"].lowest_wins = case.history.money.lowest_wins  # though absent as a key if false
        self["segments"] = {name: Advice(part) for name, part in (segments or {}).items()}

    def lines(self) -> Iterator[Line]:
        if self["segments"]:
            for name, part in self["segments"].items():
                yield Line(f"== {self._case.file.titles['category']}: {name} ==")
                yield from wording.as_lines(part._case, part, category=name)
                yield Line("")
            yield Line(f"With one rule for all categories: {wording.verdict(self._case, self)}")
            yield Line(
                "Each command above is for one category's sales. To hold all in one file, save "
                "this advice with --json, and give it to `drawsweep clear FILE --rule`."
            )
        else:
            yield from wording.as_lines(self._case, self)
        yield from wording.assumed(self)

    def __repr__(self) -> str:
        return "\n".join(shown(line.text) for line in self.lines())

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))  # or a notebook would show the dictionary

    def save_config(self, path: str | Path) -> list[Path]:
        """Write the fitted market as a study, and one for each category. Gives the paths."""
        written = []
        for case, place in self._files(Path(path)):
            if case.findings:
                export.save_config(case, case.findings, place)
                written.append(place)
        return written

    def config_caveats(self) -> list[str]:
        """What a reader of the saved studies must know. Each file opens with its own."""
        cases = [self._case, *(part._case for part in self["segments"].values())]
        notes = (note for case in cases for note in export.caveats(case))
        return list(dict.fromkeys(notes))

    def save_plot(self, path: str | Path) -> list[Path]:
        """Write the plot as .png, .pdf or .svg, and one for each category. Gives the paths."""
        from drawsweep.advice import plot  # Matplotlib is slow to import

        written = []
        for case, place in self._files(Path(path)):
            if case.findings:
                plot.save_plot(case, case.findings, place)
                written.append(place)
        return written

    def _files(self, path: Path) -> list[tuple[Case, Path]]:
        """Categories are numbered, since their names may be alike once fit for a file's name."""
        files = [(self._case, path)]
        for number, (name, part) in enumerate(self["segments"].items(), 1):
            words = re.sub(r"\W+", "-", name)[:40].strip("-")
            files.append((part._case, path.with_stem(f"{path.stem}.{number}-{words}")))
        return files
