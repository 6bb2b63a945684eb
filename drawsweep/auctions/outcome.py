"""One auction's outcome in exact arithmetic, and bids as people pass them to a rule: in any order
and container, with NaN for an absent bidder."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from drawsweep.arrays import Floats
from drawsweep.errors import InputError
from drawsweep.listing import Public

Amount = int | float | Decimal | Fraction
Bids: TypeAlias = Iterable[Amount | None] | Mapping[Any, Amount | None] | ArrayLike

_NO_BID = re.compile(r"(?i)(auction|bidder|lot|sale|item|unnamed:)?[ _]?(id|no|number|0)?")


@dataclass(frozen=True, repr=False)
class Outcome(Public):
    """Who may win one auction, and what the winner pays. A rule's `outcome` returns it.

    Attributes
    ----------
    chances : tuple of float
        Each bidder's chance of winning, in the order of the bids.
    price : float or None
        What the winner pays. None if the object is not sold.
    payments : tuple of float
        Each bidder's expected payment: their chance times the price.
    exact_chances, exact_price : tuple of Fraction, and Fraction or None
        The same with no rounding.

    Examples
    --------
    >>> import drawsweep as ds
    >>> outcome = ds.Draw(k=2, c=0.4).outcome([0.45, 0.4, 0.3, 0.1])
    >>> outcome.price, outcome.payments
    (0.3, (0.15, 0.15, 0.0, 0.0))
    """

    exact_chances: tuple[Fraction, ...]
    exact_price: Fraction | None  # None if the object is not sold
    places: int = field(default=0, compare=False)  # top ranks that share the win

    _unlisted = ("places",)

    def __repr__(self) -> str:
        return f"Outcome(chances={self.chances}, price={self.price})"

    @property
    def chances(self) -> tuple[float, ...]:
        return tuple(map(float, self.exact_chances))

    @property
    def price(self) -> float | None:
        return None if self.exact_price is None else float(self.exact_price)

    @property
    def payments(self) -> tuple[float, ...]:
        return tuple(float(chance * (self.exact_price or 0)) for chance in self.exact_chances)


def exact(amount: Amount, name: str = "A bid") -> Fraction:
    """The amount as written: the float 0.3 is 3/10, not the nearest binary fraction."""
    try:
        value = amount if isinstance(amount, Fraction) else Fraction(str(amount))
    except (ValueError, ZeroDivisionError):
        value = Fraction(-1)
    if value < 0:
        raise InputError(f"{name} must be a finite amount of 0 or more, not {amount!r}.")
    return value


def unsold(bids: Sequence[Fraction]) -> Outcome:
    return Outcome((Fraction(0),) * len(bids), None)


def lottery(bids: Sequence[Fraction], places: int, price: Fraction) -> Outcome:
    """One of the `places` highest bidders wins. Those tied for the last places share them."""
    last = sorted(bids, reverse=True)[places - 1]
    above = sum(bid > last for bid in bids)
    shared = Fraction(places - above, places * bids.count(last))
    chances = [Fraction(1, places) if bid > last else shared * (bid == last) for bid in bids]
    return Outcome(tuple(chances), price, places)


def one_auction(bids: Any) -> list[Fraction | None]:
    """Each bidder's amount, in the order given; None if absent."""
    if getattr(bids, "ndim", 1) == 2:
        if 1 not in bids.shape:
            raise InputError(
                f"outcome decides one auction, and this is a table of shape {bids.shape}. "
                "Pass one row or column of bids, or use prices."
            )
        bids = np.ma.asarray(_unlabelled(bids)).ravel()
    amounts = [None if _is_absent(bid) else exact(bid) for bid in _items(bids)]
    if all(amount is None for amount in amounts):
        raise InputError("An auction needs at least one bid.")
    return amounts


def many_auctions(bids: Any) -> Floats:
    """A row for each auction, with NaN for an absent bidder. A flat sequence is one auction."""
    table = _unlabelled(bids)
    if not (isinstance(table, np.ndarray) and table.dtype.kind in "fiu"):
        items = _items(table)
        is_nested = any(map(_is_many, items))
        if is_nested and isinstance(bids, Mapping):
            raise InputError(
                "A mapping of lists could be by bidder or by auction. "
                "Pass a table with a row for each auction."
            )
        rows = [list(map(_amount, _items(row))) for row in (items if is_nested else [items])]
        width = max(map(len, rows))
        table = np.array([row + [np.nan] * (width - len(row)) for row in rows])
    table = np.ma.filled(table.astype(float, copy=False), np.nan)
    if table.ndim not in (1, 2) or not table.shape[-1]:
        raise InputError(f"Give a row of bids for each auction, not an array of {table.shape}.")
    if (wrong := (table < 0) | np.isinf(table)).any():
        raise InputError(f"A bid must be a finite amount of 0 or more, not {table[wrong][0]}.")
    return np.atleast_2d(np.asarray(table))


def _unlabelled(bids: Any) -> Any:
    for name in getattr(bids, "columns", ()):
        if isinstance(name, str) and name not in ("", "0") and _NO_BID.fullmatch(name):
            raise InputError(
                f"The column {name!r} holds no bids. Pass a row for each auction and a column "
                "for each bidder, or use drawsweep.clear for a table with a row for each bid."
            )
    return bids.to_numpy() if hasattr(bids, "to_numpy") else bids


def _is_many(given: Any) -> bool:
    is_text = isinstance(given, str | bytes)
    return isinstance(given, Iterable) and not is_text and getattr(given, "ndim", 1) > 0


def _items(bids: Any) -> list[Any]:
    if not _is_many(bids) or isinstance(bids, Set):  # a set has no order, and drops equal bids
        raise InputError(f"Give the bids as a list, an array or a mapping, not {bids!r:.60}.")
    return list(bids.values() if isinstance(bids, Mapping) else _unlabelled(bids))


def _is_absent(bid: Any) -> bool:
    if isinstance(bid, Decimal):
        return bid.is_nan()
    if isinstance(bid, float | np.floating):
        return bool(np.isnan(bid))
    return bid is None or bid is np.ma.masked or type(bid).__name__ == "NAType"


def _amount(bid: Any) -> float:
    if type(bid) is float:
        return bid
    return np.nan if _is_absent(bid) else float(exact(bid))
