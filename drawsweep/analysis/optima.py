"""Reading `optima.zarr`: a study's chosen parameters, their revenue, and the findings."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import CEILING, TUNED_MYERSON
from drawsweep.config.grid import Index
from drawsweep.store.datasets import read_store
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan


class Optima:
    """A study's chosen parameters and their revenue. An impossible scenario is NaN throughout."""

    def __init__(self, plan: Plan, stored: xr.Dataset) -> None:
        self.data, self.axes, self.alternatives = (
            stored.reset_coords(),
            list(plan.axes),
            plan.compared,
        )
        self.names = [alternative.name for alternative in self.alternatives]
        self.sign = plan.compared[0].sign  # −1 if revenue is a cost
        self.revenue = self.data[self.names]
        # The paper's own come first, with Draw before the reserve.
        usual = [
            alternative
            for alternative in reversed(self.alternatives)
            if alternative.axes and not alternative.is_added
        ]
        self.tunable = usual + [
            alternative
            for alternative in self.alternatives
            if alternative.axes and alternative.is_added
        ]

    def frame(self, data: xr.Dataset) -> pd.DataFrame:
        order = [name for name in [*self.axes, "variant", "auction", "tuning"] if name in data.dims]
        if not order:
            return pd.DataFrame({name: [array.item()] for name, array in data.items()})
        return data.reset_coords(drop=True).to_dataframe(order).reset_index()

    def percent(self, revenue: xr.Dataset, of: str, pooled: list[str]) -> pd.DataFrame:
        total = self.pooled(revenue, pooled)
        return self.frame(share_of(total, total[of]) * 100).dropna(subset=of)

    def pooled(self, revenue: xr.Dataset, over: list[str]) -> xr.Dataset:
        """The sum without the impossible scenarios. An unsolved auction's is NaN."""
        is_possible = self.data[CEILING.key].isel(variant=0, drop=True).notnull()
        total = revenue.where(is_possible, 0.0).sum(over, skipna=False) if over else revenue
        return total.where(is_possible.any([axis for axis in over if axis in is_possible.dims]))

    def worst(self, revenue: Any) -> Any:
        """Over the variants."""
        return self.sign * (self.sign * revenue).min("variant", skipna=False)

    def by_auction(self, names: list[str]) -> xr.Dataset:
        """Revenue by auction and tuning, beside the ceiling. NaN where there is nothing to tune."""
        base_only = self.data["tuning"] == "base"
        revenue = {name: self.data[name].where(base_only) for name in self.names}
        revenue |= {each.name: self.data[f"tuned_{each.name}"] for each in self.tunable}
        revenue[TUNED_MYERSON] = self.data[TUNED_MYERSON]
        stacked = xr.Dataset(revenue)[names].to_dataarray("auction")
        return xr.Dataset({"revenue": stacked, CEILING.key: self.data[CEILING.key]})


def read_optima(plan: Plan, folder: Folder) -> xr.Dataset:
    return read_store(folder.optima, plan.config.fingerprint)


def read_finding(plan: Plan, folder: Folder, finding: str) -> pd.DataFrame:
    """The table of one of `FINDINGS`."""
    stored = read_store(folder.optima, plan.config.fingerprint, f"_{finding}")
    table = pd.DataFrame({name: stored[name].values.tolist() for name in stored.attrs["columns"]})
    return table.astype({"sales": "Int64"}) if "sales" in table else table


def chosen_parameters(
    optima: xr.Dataset, alternative: Alternative, index: Index, tuning: int = 0
) -> dict[str, Any]:
    return {
        name: optima[f"tuned_{stored}"]
        .values[*index, tuning]
        .astype(alternative.axes[name].dtype)
        .item()
        for name, stored in alternative.dimensions.items()
    }


def share_of(part: Any, whole: Any) -> Any:
    """A market in which nothing can be earned leaves every auction equal."""
    is_nothing = (part == 0) & (whole == 0)
    with np.errstate(divide="ignore"):
        return (part + is_nothing) / (whole + is_nothing)


def regret(revenue: Any, best: Any, sign: int) -> Any:
    """The shortfall or the extra cost, in percent."""
    return 100 * (sign - sign * share_of(revenue, best))
