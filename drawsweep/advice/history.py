"""Past sales as arrays."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from drawsweep.advice.mirror import Mirror
from drawsweep.advice.past_rule import PastRule
from drawsweep.arrays import Floats, Integers

Flags = NDArray[np.bool_]

_OF_A_BID = ("values", "rows", "bidders", "regular", "groups")
_OF_A_SALE = ("shown", "sizes", "floors", "reserves", "times", "recorded")


@dataclass(frozen=True)
class History:
    """The bids stand sale by sale, highest first, one for each bidder whom the log shows.

    A closing price stands twice: as the runner-up's value, and as a bound on the winner's.
    """

    values: Floats
    rows: Integers  # in the file
    bidders: NDArray[Any]  # names, or ""
    regular: Flags  # whether the bidder is one of the keen regulars

    shown: Integers  # how many of a sale's bids are here
    sizes: Integers  # how many bidders it had
    floors: Floats  # the log hides bids below this
    reserves: Floats  # what applied: the floor, or more if the log shows bids that failed
    times: NDArray[Any] | None  # ascending

    format: str
    mirror: Mirror
    seller_value: float = 0.0  # what an unsold sale counts as
    groups: NDArray[Any] | None = None  # the label of each bid's group
    risk_aversion: float = 0.0  # with which first-price bids are read
    knew_turnout: bool = True  # whether first-price bidders knew how many would bid
    past: PastRule | None = None  # if the format and the reserves do not say all of it
    recorded: Floats | None = None  # each sale's price, if the log has one; NaN where blank
    # The reserves and times of the logged sales that drew no bid. `taken` leaves them as they are.
    unbid: Floats = field(default_factory=lambda: np.empty(0))
    unbid_times: NDArray[Any] | None = None

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def starts(self) -> Integers:
        return np.cumsum(self.shown) - self.shown

    @cached_property
    def sale(self) -> Integers:
        """Each bid's sale."""
        return np.repeat(np.arange(len(self)), self.shown)

    @cached_property
    def place(self) -> Integers:
        """Each bid's place in its sale, from 0."""
        return np.arange(len(self.values)) - self.starts[self.sale]

    @property
    def tops(self) -> Floats:
        return self.values[self.starts]

    @property
    def seconds(self) -> Floats:
        """The runner-up's bid, or 0."""
        return self.values[self.starts + (self.shown > 1)] * (self.shown > 1)

    @property
    def lone_pays_bid(self) -> Flags:
        """The sales whose only bid is the price, and so shows what minimum applied."""
        is_price = self.format not in ("sealed", "top-two") or self.mirror.lowest_wins
        return (self.sizes == 1) & is_price

    @cached_property
    def is_bound(self) -> Flags:
        """The bids that only say that the value was higher."""
        if self.format == "first-price":
            return (self.sizes[self.sale] == 1) & self.knew_turnout
        return (self.place == 0) & (self.format in ("ascending", "closing"))

    @property
    def share_with_bids(self) -> float:
        return len(self) / (len(self) + len(self.unbid))

    def paid(self) -> Floats:
        """What each sale fetched under the past rule."""
        if self.past is None:
            return self.standard_prices()
        ranked = np.full((len(self), self.shown.max(initial=0)), np.nan)
        ranked[self.sale, self.place] = self.values
        prices = self.past.revenue(ranked, self.reserves, self.mirror, self.seller_value)
        return np.where(self.lone_pays_bid & (prices == 0), self.tops, prices)

    def standard_prices(self) -> Floats:
        """The same if that rule is the format's own, with each sale's reserve."""
        if self.format in ("sealed", "top-two"):
            price = np.where(self.lone_pays_bid & (self.reserves == 0), self.tops, self.seconds)
        else:
            price = self.tops
        unsold = self.tops < self.reserves
        return np.where(unsold, self.seller_value, np.maximum(price, self.reserves))

    def taken(self, which: Integers | Flags) -> "History":
        """These sales, by number or where true."""
        sales = np.arange(len(self))[which]
        shown = self.shown[sales]
        bids = np.repeat(self.starts[sales] - np.cumsum(shown) + shown, shown)
        return self.picked(bids + np.arange(len(bids)), sales)

    def keeping(self, bids: Flags) -> "History":
        """As if the other bidders had not come."""
        shown = np.bincount(self.sale[bids], minlength=len(self))
        fewer = replace(self, shown=shown, sizes=self.sizes - self.shown + shown)
        return fewer.picked(bids, shown > 0)

    def shifted(self, shifts: Floats) -> "History":
        """Each sale's amounts multiplied by a factor of its own."""
        return replace(
            self,
            values=self.mirror.shifted(self.values, shifts[self.sale]),
            floors=np.where(self.floors > 0, self.mirror.shifted(self.floors, shifts), 0.0),
        )

    def remirrored(self, at_least: float) -> "History":
        """Tenders, in a mirror that suits the amounts that are here and one of `at_least`."""
        old, limits = self.mirror, self.reserves[self.reserves > 0]
        new = Mirror.above(max(old.reflected(np.append(self.values, limits).min()), at_least))
        moved: dict[str, Any] = {
            name: np.where(each != 0, new.reflected(old.reflected(each)), 0.0)
            for name in ("values", "floors", "reserves", "recorded", "unbid")
            if (each := getattr(self, name)) is not None
        }
        return replace(self, mirror=new, **moved)

    def picked(self, bids: Any, sales: Any) -> "History":
        parts = {
            name: column[which]
            for names, which in ((_OF_A_BID, bids), (_OF_A_SALE, sales))
            for name in names
            if (column := getattr(self, name)) is not None
        }
        return replace(self, **parts)


def ranking(sale: Integers, values: Floats) -> Integers:
    """The order that puts bids sale by sale, highest first."""
    by_value = np.argsort(-values)
    return by_value[np.argsort(sale[by_value], kind="stable")]
