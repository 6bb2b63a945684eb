"""The bids, and what kind of thing each other column holds, judged from a sample."""

import re
import shlex
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pandas as pd

from drawsweep.bidfiles.amounts import Amounts, read_amounts
from drawsweep.bidfiles.cells import MISSING, Column, among, picked, stripped, uses_only
from drawsweep.bidfiles.checks import vocabulary
from drawsweep.bidfiles.columns import words
from drawsweep.bidfiles.currencies import CURRENCY
from drawsweep.bidfiles.options import Reading
from drawsweep.bidfiles.rows import Rows
from drawsweep.bidfiles.times import looks_like_time
from drawsweep.errors import InputError

_SAMPLED_AUCTIONS = 300
_SAMPLED_BIDS = 5000
_PUNCTUATION = r"!-/:-@\[-`{-~’–—"
_AMOUNT = f"(?:{CURRENCY} *)?[0-9][0-9.,'’ \u00a0\u202f]*[-–]?(?:{CURRENCY})?"


@dataclass(frozen=True)
class Profile:
    """A column, as it is beside the sampled bids."""

    index: int
    title: str
    cells: pd.Series  # "" where blank
    varies: bool  # within some auction
    is_time: bool
    amounts: pd.Series | None  # None unless nearly all its filled cells are numbers
    has_currency: bool

    @property
    def is_text(self) -> bool:
        return not self.is_time and self.amounts is None

    def says(self, pattern: str) -> bool:
        return title_says(self.title, pattern)


@dataclass(frozen=True)
class FileEvidence:
    rows: Rows
    bids: pd.DataFrame  # each bid's row, auction, bidder and value
    reading: Reading

    @cached_property
    def sample(self) -> pd.DataFrame:
        """The first auctions, by number. They are whole if there is another column to test."""
        bids = self.bids
        if len(bids) > _SAMPLED_BIDS and self._others:
            firsts = bids["auction"].iloc[:_SAMPLED_BIDS].unique()[:_SAMPLED_AUCTIONS]
            bids = bids[bids["auction"].isin(firsts)]
        bids = bids.iloc[:_SAMPLED_BIDS]
        return bids.assign(auction=pd.factorize(bids["auction"])[0])

    @cached_property
    def columns(self) -> list[Profile]:
        """Every column but the bid, the auction, the bidder and the currency."""
        return list(map(self._profile, self._others))

    @cached_property
    def auction_codes(self) -> pd.Series:
        """A number for each bid's auction, which is far quicker to group by than its name."""
        return pd.Series(pd.factorize(self.bids["auction"])[0], self.bids.index)

    @cached_property
    def bidders(self) -> pd.Series:
        """Each name, once."""
        columns = self.rows.layout.get("bidder", [])
        cells = self.rows.text(columns[0]) if len(columns) == 1 else pd.Series()
        if len(cells) == len(self.bids) and (cells.array == self.bids["bidder"].array).all():
            return self.rows.distinct(columns[0])
        return pd.Series(self.bids["bidder"].unique())

    def beside_bids(self, column: int) -> pd.Series:
        cells = self.rows.text(column)
        if not cells.index.equals(pd.Index(self.bids["row"])):
            cells = cells.loc[self.bids["row"]]
        return cells.set_axis(self.bids.index)

    def is_best(self) -> pd.Series:
        """Which bids no other in their auction beats."""
        values, end = self.bids["value"], "min" if self.reading.lowest_wins else "max"
        return values == values.groupby(self.auction_codes).transform(end)

    def listed_rows(self, which: pd.Series) -> str:
        """As in "rows 4, 6 and 12 more"."""
        rows = sorted(set(self.bids["row"][which]))
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"{'rows' if len(rows) > 1 else 'row'} {', '.join(map(str, rows[:5]))}{more}"

    @property
    def _others(self) -> list[int]:
        layout = self.rows.layout
        used = {
            i for role in ("bid", "auction", "bidder", "currency") for i in layout.get(role, [])
        }
        return [i for i in range(len(self.rows.table.header)) if i not in used]

    def _profile(self, i: int) -> Profile:
        table, sample = self.rows.table, self.sample
        cells = stripped(picked(table.cells[i], pd.Index(sample["row"]))).set_axis(sample.index)
        cells = cells.mask(among(cells, MISSING), "")
        filled, title = cells[cells != ""], table.header[i] or f"column {i + 1}"
        is_time = bool(len(filled)) and looks_like_time(filled.iloc[:100]).mean() > 0.5
        amounts = None if is_time else _amounts(filled)
        if amounts is not None and amounts.units is None and title_says(title, vocabulary.TIME):
            is_time, amounts = True, None
        return Profile(
            index=i,
            title=title,
            cells=cells,
            varies=varies(filled, sample["auction"]),
            is_time=is_time,
            amounts=amounts and pd.Series(amounts.values, amounts.plain.index).reindex(cells.index),
            has_currency=amounts is not None and amounts.units is not None,
        )


def varies(cells: pd.Series, groups: pd.Series) -> bool:
    return bool((cells.groupby(groups).nunique() > 1).any())


def folded(texts: pd.Series) -> pd.Series:
    """Words in lower case, without accents or punctuation, as the vocabulary has them."""
    if not uses_only(texts, " ", "~"):
        texts = texts.str.normalize("NFKD").str.replace("[\u0300-\u036f]", "", regex=True)
    texts = texts.str.lower()
    if (is_marked := texts.str.contains(f"[{_PUNCTUATION}]|  ")).any():
        spaced = texts[is_marked].str.replace(f"[ {_PUNCTUATION}]+", " ", regex=True)
        texts = texts.mask(is_marked, spaced.str.strip())
    return texts


def title_says(title: str, pattern: str) -> bool:
    """Whether a header has a word, or a run of words, that the pattern matches."""
    return bool(re.search(f"(?:^| )(?:{pattern})(?: |$)", _folded_title(title)))


def where(title: str, operator: str, value: str) -> str:
    """The option, as it is typed in a shell."""
    return f"--where {shlex.quote(title + operator + value)}"


@lru_cache(maxsize=1024)
def _folded_title(title: str) -> str:
    return folded(pd.Series([" ".join(words(title.replace("#", " no ")))], dtype="str")).iloc[0]


def _amounts(filled: pd.Series) -> Amounts | None:
    """Either decimal mark will do, since these amounts are only evidence."""
    numeric = filled[filled.str.fullmatch(_AMOUNT)]
    if len(numeric) and len(numeric) >= 0.75 * len(filled):
        thousands = "." if numeric.str.contains(",", regex=False).any() else ","
        for mark in (None, thousands):
            with suppress(InputError):
                return read_amounts(Column(numeric, ()), mark)
    return None
