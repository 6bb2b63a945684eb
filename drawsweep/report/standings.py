"""Which auction earns most, for the report and for a run's last lines. It imports nothing heavy."""

import csv
import math
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Any

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import DRAW, MYERSON
from drawsweep.report.words import capital, listed, short_label, wording
from drawsweep.study.plan import Plan
from drawsweep.text import gain_in_words

SAME = 0.005  # percentage points that round to nothing
_CLOSE = 1.0  # a lead that a continuous search could take away
_MOST_NOISE = 1000  # percent in one sale: two standard errors each, if sd is 2.5 times the mean
_MOST_NAMED, _LONGEST_NAME = 3, 40


class Standings:
    def __init__(self, plan: Plan, tables: Path) -> None:
        self.plan, self._tables, self._words = plan, tables, wording(plan)
        self.verdicts = {row["auction"]: row for row in self._rows("auctions")}
        self.gains: dict[str, dict[str, float]] = {}  # Draw's mean gain, by case and auction
        for row in self._rows("summary"):
            gains = self.gains.setdefault(row["table"], {DRAW: 0.0})
            gains[row["auction"]] = float(row["mean"] or "nan")

    def lying_pays(self, alternative: Alternative) -> bool:
        is_truthful = self.verdicts[alternative.name]["truthful"] != "False"
        return alternative.auction.assumes_sincere_bids and not is_truthful

    def is_unsolved(self, alternative: Alternative) -> bool:
        """In some market as assumed, so that it has no mean gain."""
        return math.isnan(self.gains["original"][alternative.name])

    def label(self, alternative: Alternative, most: int) -> str:
        """With a warning that goes wherever the auction's revenue does."""
        return short_label(alternative, most) + " (lying pays)" * self.lying_pays(alternative)

    def efficiency(self) -> str:
        percent = fmean(float(row[DRAW] or "nan") for row in self._rows("efficiency"))
        optimum, earns = "Myerson's optimum", f"{self._words.earn}s"
        if self.plan.config.model.common is not None:  # it is then optimal no more
            optimum = f"what Myerson's auction {earns} without seeing the common factor"
        if self.plan.config.model.entry:
            optimum = f"what Myerson's auction {earns}, which is not designed for entry"
        if any(self.plan.market(index).risk_aversion for index in self.plan.spread(2)):
            among = "with" if self.plan.config.lowest_wins else "from"
            optimum = f"what Myerson's auction {earns} {among} neutral bidders"
        draw = "Draw, tuned for the bidders too," if self.plan.config.surplus_weight else "Draw"
        return f"If the market is as assumed, {draw} {earns} {percent:.1f}% of {optimum}."

    def rivals(self) -> list[Alternative]:
        """Myerson's auction aside, those that have a figure and cannot be gamed."""
        honest = [e for e in self.plan.compared if e.name != MYERSON and not self.lying_pays(e)]
        return [e for e in honest if not self.is_unsolved(e)]

    def leader(self, errors: Mapping[str, float] | None = None) -> str:
        """Of the auctions that cannot be gamed. `errors` are standard errors, in % of revenue."""
        gains, w, honest = self.gains["original"], self._words, self.rivals()
        best = min(gains[alternative.name] for alternative in honest)
        tied = [alternative for alternative in honest if gains[alternative.name] < best + SAME]
        verb = f"{w.earn}s the {w.most}" if len(tied) == 1 else f"tie for the {w.most} {w.revenue}"
        among = " of the auctions that reward sincere bids" * bool(self._liars())
        sentence = f"Myerson's auction aside, {self._named(tied)} {verb}{among}"
        if not (others := [alternative for alternative in honest if alternative not in tied]):
            return f"{sentence}."
        first, second = tied[0], min(others, key=lambda alternative: gains[alternative.name])
        lead = (
            100
            * (gains[second.name] - best)
            / (100 - gains[(second if self.plan.config.lowest_wins else first).name])
        )
        mean = " on average" * (self.plan.count > 1)
        sentence += f". {quoted(second)} {w.earn}s {percent(lead)} {w.less}{mean}."
        if errors is None and any(map(self._is_simulated, (first, second))):
            if lead < _MOST_NOISE / self.plan.config.simulations**0.5:
                return (
                    f"Myerson's auction aside, {quoted(first)} and {quoted(second)} lead{among}, "
                    f"{percent(lead)} apart. The report says whether that is simulation noise."
                )
            return f"{sentence} That is from simulation."
        if errors and lead < 2 * (errors.get(first.name, 0) + errors.get(second.name, 0)):
            return (
                f"{quoted(first)} and {quoted(second)} are too close to call. "
                f"Myerson's auction aside they {w.earn} the {w.most}{among}, and the gap of "
                f"{percent(lead)} is within the simulation's noise."
            )
        is_close = lead < _CLOSE and not self.plan.config.search.continuous
        return sentence + " A continuous search could turn so close a race." * is_close

    def warnings(self) -> list[str]:
        sentences = []
        if liars := self._liars():
            sentences.append(
                f"Lying pays under {self._named(liars)}, so {self._words.revenue} from sincere "
                "bids is no forecast there."
            )
        if unsure := [e for e in self.plan.compared if not self.verdicts[e.name]["truthful"]]:
            sentences.append(
                f"{capital(self._words.revenue)} under {self._named(unsure)} rests on an "
                "assumption about how bidders act."
            )
        cases = ["original", *["robustness"] * (len(self.plan.variants) > 1)]
        for alternative in self.plan.compared:
            if any(math.isnan(self.gains[case][alternative.name]) for case in cases):
                why = alternative.auction.why_unsolved
                sentences += [
                    f"We cannot tell what {quoted(alternative)} {self._words.earn}s everywhere: "
                    f"{why}."
                ] * bool(why)
        return sentences

    def off_grid(self) -> list[str]:
        """For each auction whose grid the self-check found wanting, the worst case."""
        sentences, rows = [], self._rows("off_grid")
        for alternative in self.plan.compared:
            looked = [row for row in rows if row["auction"] == alternative.name]
            if missed := [row for row in looked if row["gain"]]:
                worst = max(missed, key=lambda row: float(row["gain"]))
                where = ""
                if self.plan.count > 1:
                    point = ", ".join(f"{a} = {float(x):g}" for a, x in list(worst.items())[:-3])
                    where = f" in {len(missed)} of {len(looked)} scenarios checked, most at {point}"
                sentences.append(
                    f"The grid for {quoted(alternative)} misses a better rule{where}: "
                    f"{worst['better_rule']} does {gain_in_words(float(worst['gain']) / 100)} "
                    "better. Add it to the search, or leave the grid out."
                )
        return sentences

    def _is_simulated(self, alternative: Alternative) -> bool:
        """In the market as assumed."""
        scenarios = map(self.plan.scenario, self.plan.spread(2))
        return any(scenario.is_simulated(alternative, scenario.base) for scenario in scenarios)

    def _liars(self) -> list[Alternative]:
        return list(filter(self.lying_pays, self.plan.compared))

    def _named(self, alternatives: list[Alternative]) -> str:
        names = list(map(quoted, alternatives[:_MOST_NAMED]))
        return listed(
            names + [f"{len(alternatives) - _MOST_NAMED} more"] * (len(alternatives) > _MOST_NAMED)
        )

    def _rows(self, table: str) -> list[dict[str, str]]:
        with (self._tables / f"{table}.csv").open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def draws_gain(percent_of_draw: Any, lowest_wins: bool) -> Any:
    """In percent of Draw's revenue, or as a saving in percent of the other auction's cost."""
    return 100 - (1e4 / percent_of_draw if lowest_wins else percent_of_draw)


def quoted(alternative: Alternative) -> str:
    """Within a sentence, where a name that the user chose could pass for an ordinary word."""
    label = short_label(alternative, _LONGEST_NAME)
    return f"“{label}”" if alternative.label.startswith(alternative.name) else label


def percent(points: float) -> str:
    return f"{points:.{1 if points >= 0.5 else 2}f}%"
