"""The Draw auction as an ascending clock (the paper's §4), for a platform to drive step by step."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from fractions import Fraction
from typing import Literal

from drawsweep.auctions.draw.rule import Draw, share_of_bidders
from drawsweep.auctions.outcome import Amount, Outcome, exact, lottery
from drawsweep.errors import InputError

Stage = Literal["clock", "offer", "final", "closed"]


class ClockAuction:
    """The price rises until k = ⌊qn⌋ bidders remain (at least 1, at most n − 1).

    `stage` says what to call next:

    - "clock": `drop_out` as bidders leave.
    - "offer": `answer` for each of the k, who are asked in private whether they would pay `offer`.
    - "final": `drop_out` again, among those who said yes, until one is left.
    - "closed": read `outcome`.

    `c` may be a function of the prices at which the losers left, highest first.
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

    @property
    def k(self) -> int:
        return self._k

    @property
    def stage(self) -> Stage:
        return self._stage

    @property
    def price(self) -> Fraction:
        """Where the clock stands. During the offer it is y, the lottery's price."""
        return self._price

    @property
    def active(self) -> tuple[Hashable, ...]:
        return tuple(self._active)

    @property
    def offer(self) -> Fraction:
        """The fixed price c, but never less than the clock has reached."""
        self._expect("offer")
        return max(self._rule.fixed_price(self._exits[::-1]), self._price)

    @property
    def outcome(self) -> Outcome:
        """Chances in the order of `bidders`, and the price. Those still active draw lots."""
        self._expect("closed")
        standing = [Fraction(bidder in self._active) for bidder in self.bidders]
        return lottery(standing, len(self._active), self._price)

    def drop_out(self, bidder: Hashable, price: Amount) -> None:
        """Report bidders who leave at the same price in random order, while the stage lasts."""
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
        """Record one answer. Nothing that bidders can see changes until the last is in."""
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
