"""The Draw auction as an ascending clock (the paper's §4), for a platform to drive step by step."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Literal

from drawsweep.auctions.draw import Draw, share_of_bidders
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery
from drawsweep.auctions.rule import money
from drawsweep.errors import InputError

Stage = Literal["clock", "offer", "final", "closed"]


class ClockAuction:
    """Draw as an ascending auction, for a platform to drive step by step.

    The price rises until k bidders remain. Each is then asked in private whether they would pay the
    fixed price. If two or more would, the price rises on from there among them.

    Parameters
    ----------
    bidders : iterable
        Their names.
    q : number
        The share of them who remain for the offer: k is ⌊qn⌋, at least 1 and at most n − 1.
    c : number, or function of the losers' prices
        The fixed price. A function is given the prices at which they left, highest first.

    Attributes
    ----------
    stage : {"clock", "offer", "final", "closed"}
        What to do next. In "clock" and "final", call `drop_out` as bidders leave. In "offer", call
        `answer` for each active bidder. When it is "closed", read `outcome`.
    k : int
        How many remain for the offer.
    active : tuple
        The bidders who are still in.
    price : Fraction
        Where the clock stands. During the offer it is the lottery's price.
    offer : Fraction
        The fixed price, but never less than the clock has reached.
    outcome : Outcome
        The price, and chances in the order of `bidders`. Those still active draw lots.

    Examples
    --------
    >>> import drawsweep as ds
    >>> auction = ds.ClockAuction(["A", "B", "C", "D"], q=0.5, c=40)
    >>> auction.drop_out("D", 10)
    >>> auction.drop_out("C", 30)
    >>> auction.answer("A", True)
    >>> auction.answer("B", False)
    >>> auction.outcome
    Outcome(chances=(1.0, 0.0, 0.0, 0.0), price=40.0)
    """

    def __init__(
        self,
        bidders: Iterable[Hashable],
        *,
        q: Amount,
        c: Amount | Callable[[Sequence[Fraction]], Amount],
    ) -> None:
        self.bidders = tuple(bidders)
        if len(set(self.bidders)) != len(self.bidders) or not self.bidders:
            raise InputError("Name at least one bidder, and each bidder once.")
        self._rule = Draw(share_of_bidders(q), c)
        self._k = max(self._rule.lottery_size(len(self.bidders)), 1)
        self._active = list(self.bidders)
        self._exits: list[Fraction] = []
        self._answers: dict[Hashable, bool] = {}
        self._price = Fraction(0)
        self._stage: Stage = "clock" if len(self.bidders) > 1 else "closed"

    def __repr__(self) -> str:
        where = f"the stage {self.stage!r} and the price {money(self.price)}"
        return f"<ClockAuction at {where}, with {self.active} active>"

    @property
    def k(self) -> int:
        return self._k

    @property
    def stage(self) -> Stage:
        return self._stage

    @property
    def price(self) -> Fraction:
        return self._price

    @property
    def active(self) -> tuple[Hashable, ...]:
        return tuple(self._active)

    @property
    def offer(self) -> Fraction:
        self._expect("offer")
        return max(self._rule.fixed_price(self._exits[::-1]), self._price)

    @property
    def outcome(self) -> Outcome:
        self._expect("closed")
        standing = [Fraction(bidder in self._active) for bidder in self.bidders]
        return lottery(standing, len(self._active), self._price)

    def drop_out(self, bidder: Hashable, price: Amount) -> None:
        """Record that a bidder leaves.

        Parameters
        ----------
        bidder : hashable
            An active bidder. Report those who leave together in random order, as long as the
            stage lasts.
        price : number
            Where the clock stood. It cannot go back.

        Examples
        --------
        >>> import drawsweep as ds
        >>> auction = ds.ClockAuction(["A", "B", "C"], q=0.7, c=40)
        >>> auction.drop_out("C", 10)
        >>> auction
        <ClockAuction at the stage 'offer' and the price 10, with ('A', 'B') active>
        """
        self._expect("clock", "final")
        self._expect_active(bidder)
        if (at := exact(price, "The price")) < self._price:
            raise InputError(
                f"The clock is at {float(self._price):g} and cannot go back to {price}."
            )
        self._active.remove(bidder)
        self._exits.append(at)
        self._price = at
        if len(self._active) == 1:  # with k = 1 there is no lottery to avoid, so no offer
            self._stage = "closed"
        elif self._stage == "clock" and len(self._active) == self._k:
            self._stage = "offer"

    def answer(self, bidder: Hashable, accepts: bool) -> None:
        """Record an answer to the offer. Nothing that bidders can see changes until the last is in.

        Parameters
        ----------
        bidder : hashable
            An active bidder who has not answered.
        accepts : bool
            Whether they would pay `offer`.

        Examples
        --------
        >>> import drawsweep as ds
        >>> auction = ds.ClockAuction(["A", "B", "C"], q=0.7, c=40)
        >>> auction.drop_out("C", 10)
        >>> auction.answer("A", False)
        >>> auction.answer("B", False)
        >>> auction.outcome
        Outcome(chances=(0.5, 0.5, 0.0), price=10.0)
        """
        self._expect("offer")
        self._expect_active(bidder)
        if bidder in self._answers:
            raise InputError(f"Bidder {bidder!r} has already answered.")
        self._answers[bidder] = accepts
        if len(self._answers) < self._k:
            return
        if willing := [name for name in self._active if self._answers[name]]:
            self._active, self._price = willing, self.offer
        self._stage = "final" if len(willing) > 1 else "closed"

    def _expect(self, *stages: Stage) -> None:
        if self._stage not in stages:
            wanted = " or ".join(f"'{stage}'" for stage in stages)
            raise InputError(f"That needs the stage {wanted}; the auction is at '{self._stage}'.")

    def _expect_active(self, bidder: Hashable) -> None:
        if bidder not in self._active:
            raise InputError(f"{bidder!r} is not among the active bidders, {self.active}.")
