"""A trial's log as one row for each sale, with or without a bid."""

import numpy as np
import pandas as pd

from drawsweep.advice.options import AdviceOptions
from drawsweep.bidfiles.bid_file import BidFile
from drawsweep.bidfiles.covariates import comparable
from drawsweep.errors import InputError

_OF_A_SALE = ("arm", "price", "floor", "count", "time", "appraisal")


def sales_of(file: BidFile, options: AdviceOptions) -> pd.DataFrame:
    """By auction: `arm`, `bidders`, `floor` (0 for none), `plain_price`, and what the log has of
    `price`, `time` and `appraisal`.

    `plain_price` is what the log's format gives under that floor. A price is NaN if unsold.
    """
    if file.auctions is None:
        raise InputError("--arm-column needs an auction column. Name it with --auction-column.")
    _refuse_split_sales(file)
    roles = [role for role in _OF_A_SALE if role in file.details]
    by_auction = file.details[roles].groupby(file.auctions, sort=False)
    # A price may stand on the winner's row alone, with 0 on the others.
    sales = by_auction.agg({role: "max" if role == "price" else "first" for role in roles})
    if len(file.unbid):
        sales = pd.concat([sales, file.unbid[roles]])
    sales["arm"] = sales["arm"].groupby(comparable(sales["arm"])).transform("first")
    is_stated = options.floor is not None or "floor" not in sales
    sales["floor"] = float(options.floor or 0) if is_stated else sales["floor"].fillna(0)

    sign = -1 if options.lowest_wins else 1
    bids = pd.DataFrame(
        {"auction": file.auctions, "bidder": file.bidder_codes(), "bid": file.values}
    )
    bids = bids.iloc[np.argsort(-sign * file.values)].drop_duplicates(["auction", "bidder"])
    floors = sales["floor"].loc[bids["auction"]].to_numpy()
    bids = bids[(floors == 0) | (sign * (bids["bid"] - floors) >= -1e-12 * floors)]
    place = bids.groupby("auction").cumcount()
    best, second = (
        bids[place == i].set_index("auction")["bid"].reindex(sales.index) for i in (0, 1)
    )
    sales["bidders"] = bids["auction"].value_counts().reindex(sales.index, fill_value=0)
    if options.format in ("top-two", "closing"):
        sales["bidders"] = sales["count"].where(best.notna(), 0) if "count" in sales else np.nan
    if options.format in ("sealed", "top-two"):
        alone = sales["floor"].mask(options.lowest_wins & (sales["floor"] == 0), best)
        sales["plain_price"] = second.fillna(alone).where(best.notna())
    else:
        sales["plain_price"] = best
    if "price" in sales:
        # A sale may fetch 0 from a lone bidder. Anywhere else, 0 means that there was no sale.
        is_sold = (sales["price"] > 0) | ((sales["price"] == 0) & (sales["plain_price"] == 0))
        sales["price"] = (sales["price"] / sales.get("appraisal", 1)).where(is_sold)
    return sales


def _refuse_split_sales(file: BidFile) -> None:
    arms = comparable(file.details["arm"])
    if (differs := (arms != arms.groupby(file.auctions).transform("first")).to_numpy()).any():
        raise InputError(
            f"Row {file.rows[differs][0]}, column {file.titles['arm']!r}: this auction has another "
            "arm on an earlier row. A trial assigns whole sales, so give each auction one arm."
        )
