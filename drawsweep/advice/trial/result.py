"""What a trial showed: its arms' means, compared with no model of the bidders."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import kruskal

from drawsweep.advice.appraise import appraise
from drawsweep.advice.options import AdviceOptions
from drawsweep.advice.screen.covariates import is_named_like_an_outcome
from drawsweep.advice.screen.screening import lacks_empty_sales
from drawsweep.advice.trial.difference import FEWEST_SALES, Difference, difference
from drawsweep.advice.trial.sales import sales_of
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.errors import InputError

_MOST_ARMS = 20
_UNLIKELY = 0.001  # a p-value
_OFTEN_ALONE = 0.05  # where so many sales have one bidder, some would have none


@dataclass(frozen=True)
class Trial:
    file: BidFile
    options: AdviceOptions
    arms: dict[str, pd.DataFrame]  # as `sales_of`, with `revenue`; the first is the control
    unassigned: int  # sales with no arm
    is_appraised: bool

    @staticmethod
    def of(file: BidFile, options: AdviceOptions) -> "Trial":
        sales, appraised = sales_of(file, options), appraise(file, options)
        for title, rows in appraised.left_out.items():
            raise InputError(
                f"Row {rows[0]}, column {title!r}: the value is missing, and a trial must count "
                "every sale. Fill it in, or leave this column out of --covariates."
            )
        worths = 1.0 if appraised.worths is None else appraised.worths.loc[sales.index]
        prices = sales["price" if "price" in sales else "plain_price"]
        sales["is_sold"] = prices.notna()
        sales["revenue"] = (prices / worths).fillna(options.seller_value or 0.0)
        worths = (worths * sales.get("appraisal", pd.Series(1.0, sales.index))).replace(0, np.nan)
        worths, excess = worths.fillna(worths.mean()), sales["revenue"] - sales["revenue"].mean()
        # Arms differ in these by their lead in money, and by how their lead grows with worth.
        sales["in_money"] = excess * worths / worths.mean()
        sales["by_worth"] = excess * (worths.rank() - worths.rank().mean())
        arms = {str(name): part for name, part in sales.groupby("arm")}
        unassigned = len(arms.pop("(blank)", ()))
        if not arms or len(arms) > _MOST_ARMS:
            raise InputError(
                f"--arm-column: {file.titles['arm']!r} names {len(arms):,} arms, and a trial has 2 "
                f"to {_MOST_ARMS}. Name the column that says which rule each sale was given."
            )
        if pd.to_numeric(pd.Series([*arms]), errors="coerce").notna().all():
            arms = {name: arms[name] for name in sorted(arms, key=float)}
        return Trial(file, options, arms, unassigned, appraised.formula is not None)

    @property
    def control(self) -> str:
        return next(iter(self.arms))

    @cached_property
    def sales(self) -> pd.DataFrame:
        return pd.concat(self.arms.values())

    def difference(self, arm: str, other: str, column: str = "revenue") -> Difference:
        """Wide enough for those of all pairs of arms to hold together."""
        pairs = max(len(self.arms) * (len(self.arms) - 1) // 2, 1)
        first, second = (self.arms[name][column].to_numpy(float) for name in (arm, other))
        return difference(first, second, pairs)

    def beats(self, arm: str, other: str, column: str = "revenue") -> bool:
        return self.difference(arm, other, column).sign == (-1 if self.options.lowest_wins else 1)

    @cached_property
    def leader(self) -> str:
        means = {name: float(sales["revenue"].mean()) for name, sales in self.arms.items()}
        return (min if self.options.lowest_wins else max)(means, key=lambda name: means[name])

    @cached_property
    def winner(self) -> str | None:
        """The arm that clearly beats every other."""
        others = [name for name in self.arms if name != self.leader]
        is_clear = not self.obstacle and all(self.beats(self.leader, name) for name in others)
        return self.leader if is_clear else None

    @cached_property
    def why_no_revenue(self) -> str | None:
        if "price" not in self.sales and self.options.format in ("sealed", "top-two"):
            likely = [title for title in self.file.other_columns if _may_be_prices(title)]
            if likely or not self._floors_tell_arms_apart():
                return (
                    "Sealed bids do not show what each arm's rule charged. Name the column of "
                    f"prices with --price-column{f' (perhaps {likely[0]!r})' if likely else ''}."
                )
        is_unlet = self.options.lowest_wins and not self.sales["is_sold"].all()
        if is_unlet and self.options.seller_value is None:
            return "Some contracts were not let. Give the cost of going without as --seller-value."
        return None

    @cached_property
    def obstacle(self) -> str | None:
        """Why no arm can be said to have won, whatever the means."""
        return self.why_no_revenue or next(self._flaws(), None)

    @cached_property
    def may_lack_empty_sales(self) -> bool:
        alone = max((sales["bidders"] == 1).mean() for sales in self.arms.values())
        empty, lone = ((self.sales["bidders"] == count).sum() for count in (0, 1))
        return bool(alone >= _OFTEN_ALONE and lacks_empty_sales(empty, lone))

    def rule(self, arm: str) -> dict[str, Any] | None:
        """The log's format with the arm's one floor, if that is all that the arm's rule was."""
        sales, file = self.arms[arm], self.file
        floor = float(f"{sales['floor'].median():.10g}")
        prices = sales.get("price", sales["plain_price"])
        is_plain = np.allclose(prices, sales["plain_price"], 1e-3, equal_nan=True)
        is_known = self._floors_tell_arms_apart() and not self.why_no_revenue
        if not (is_plain and is_known and np.allclose(sales["floor"], floor, 1e-3)):
            return None
        auction = "reserve" if floor else "second-price"
        rule = {
            "auction": "first-price" if self.options.format == "first-price" else auction,
            "v_star": floor,
            "scale_by": file.titles.get("appraisal"),
            "lowest_wins": self.options.lowest_wins,
        }
        return {key: value for key, value in rule.items() if value}

    def _floors_tell_arms_apart(self) -> bool:
        floors = [sales["floor"].to_numpy() for sales in self.arms.values()]
        return all(
            one.max() < other.min() or other.max() < one.min() or _differ([one, other])
            for i, one in enumerate(floors)
            for other in floors[:i]
        )

    def _flaws(self) -> Iterator[str]:
        if len(self.arms) < 2:
            yield f"Every sale is in the arm {self.control!r}. Hold some under another rule."
        for name, sales in self.arms.items():
            if len(sales) < FEWEST_SALES:
                yield f"Each arm needs {FEWEST_SALES} sales, and {name!r} has {len(sales)}."
        for role in ("time", "appraisal"):
            if role in self.sales:
                ranks = self.sales[role].rank().dropna()
                if _differ([part.to_numpy() for _, part in ranks.groupby(self.sales["arm"])]):
                    yield (
                        f"The arms differ in {self.file.titles[role]!r} by more than chance would "
                        "give, so the rule may not be why their revenues differ. Assign the "
                        "sales at random, or keep with --where only those that were."
                    )
        for name in self.arms:
            fades = self.beats(name, self.leader, "by_worth")
            if fades and not self.beats(self.leader, name, "in_money"):
                yield (
                    f"The arm {self.leader!r} leads if each sale counts equally, but does worse on "
                    f"dear lots than on cheap ones, and does not clearly beat {name!r} in money. "
                    "Compare cheap and dear lots apart, with --where or --by."
                )
        thinner = (self.difference(self.leader, name, "bidders").sign < 0 for name in self.arms)
        if self.may_lack_empty_sales and any(thinner):
            yield (
                f"The arm {self.leader!r} leads, but drew fewer bidders, and the log seems to lack "
                "the sales with no bid. Add a row with an empty bid for each."
            )


def _may_be_prices(title: str) -> bool:
    return is_named_like_an_outcome(title) and any(
        word in title.casefold() for word in ("price", "paid", "revenue", "amount")
    )


def _differ(groups: list[np.ndarray]) -> bool:
    varies = len(groups) > 1 and np.ptp(np.concatenate(groups))
    return bool(varies and kruskal(*groups).pvalue < _UNLIKELY)
