"""The tables that compare any auctions, each pooled over n and for each n.

To pool is to add up each auction's revenue over n, and over the variants, before dividing.
"""

from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from drawsweep.auctions.catalogue import CEILING
from drawsweep.study.plan import Plan

Builder = Callable[["Optima", list[str]], pd.DataFrame]  # with the axes to pool over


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
        return self.frame(_share(total, total[of]) * 100).dropna(subset=of)

    def pooled(self, revenue: xr.Dataset, over: list[str]) -> xr.Dataset:
        """The sum without the impossible scenarios. An unsolved auction's is NaN."""
        is_possible = self.data[CEILING.key].isel(variant=0, drop=True).notnull()
        total = revenue.where(is_possible, 0.0).sum(over, skipna=False) if over else revenue
        return total.where(is_possible.any([axis for axis in over if axis in is_possible.dims]))

    def worst(self, revenue: Any) -> Any:
        """Over the variants."""
        return self.sign * (self.sign * revenue).min("variant", skipna=False)

    def by_auction(self) -> xr.Dataset:
        """Revenue by auction and tuning, beside the ceiling. NaN where there is nothing to tune."""
        base_only = self.data["tuning"] == "base"
        revenue = {
            name: self.data.get(f"tuned_{name}", self.data[name].where(base_only))
            for name in self.names
        }
        stacked = xr.Dataset(revenue).to_dataarray("auction")
        return xr.Dataset({"revenue": stacked, CEILING.key: self.data[CEILING.key]})


def both_ways(optima: Optima, builders: Mapping[str, Builder]) -> dict[str, pd.DataFrame]:
    return {
        name + suffix: build(optima, pooled)
        for suffix, pooled in (("", ["n"]), ("_by_n", []))
        for name, build in builders.items()
    }


def comparison_tables(optima: Optima) -> dict[str, pd.DataFrame]:
    tables = {"optima": _optima(optima), "robust_parameters": _robust_parameters(optima)}
    return tables | both_ways(optima, {"regret": _regret, "variants": _variants})


def varied(data: xr.Dataset) -> xr.Dataset:
    """The variants without the base; a study with none has NaN in their place."""
    return data.isel(variant=slice(1, None)) if data.sizes["variant"] > 1 else data * float("nan")


def _share(part: Any, whole: xr.DataArray) -> Any:
    """A market in which nothing can be earned leaves every auction equal."""
    return (part / whole).where((part != 0) | (whole != 0), 1.0)


def _whole_numbers(optima: Optima, table: pd.DataFrame) -> pd.DataFrame:
    whole = [
        stored
        for alternative in optima.tunable
        for name, stored in alternative.dimensions.items()
        if alternative.axes[name].dtype.kind == "i"
    ]
    return table.astype(dict.fromkeys(whole, "Int64"))


def _optima(optima: Optima) -> pd.DataFrame:
    base = optima.revenue.isel(variant=0, drop=True)
    robust = varied(optima.revenue).mean("variant", skipna=False)
    columns: dict[str, xr.DataArray] = {}
    for group in (
        [a for a in optima.alternatives if not a.is_added],
        *([a] for a in optima.alternatives if a.is_added),
    ):
        parameters = [p for a in optima.tunable if a in group for p in a.dimensions.values()]
        columns |= {name: optima.data[name] for name in parameters}
        columns |= {alternative.name: base[alternative.name] for alternative in group}
        columns |= {f"robust_{alternative.name}": robust[alternative.name] for alternative in group}
    return _whole_numbers(
        optima, optima.frame(xr.Dataset(columns)).dropna(subset=optima.names, how="all")
    )


def _losses(data: xr.Dataset, sign: int) -> xr.Dataset:
    """In percent: what a tuning gives up on the base, and its shortfall from the ceiling."""
    base, cases = data["revenue"].isel(variant=0, drop=True), varied(data)
    means = cases.mean("variant", skipna=False)

    def loss(part: xr.DataArray, best: xr.DataArray) -> xr.DataArray:
        return sign - sign * _share(part, best)

    regret = loss(cases["revenue"], cases[CEILING.key])
    return 100 * xr.Dataset(
        {
            "base_cost": loss(base, base.sel(tuning="base", drop=True)),
            "average_regret": loss(means["revenue"], means[CEILING.key]),
            "greatest_regret": regret.max("variant", skipna=False),
        }
    )


def _robust_parameters(optima: Optima) -> pd.DataFrame:
    data = optima.by_auction().sel(auction=[alternative.name for alternative in optima.tunable])
    cases = varied(data)["revenue"]
    columns = {
        name: optima.data[f"tuned_{name}"].where(data["auction"] == alternative.name)
        for alternative in optima.tunable
        for name in alternative.dimensions.values()
    } | {
        "base": data["revenue"].isel(variant=0, drop=True),
        "average": cases.mean("variant", skipna=False),
        "worst": optima.worst(cases),
    }
    table = optima.frame(xr.Dataset(columns).merge(_losses(data, optima.sign)))
    return _whole_numbers(optima, table.dropna(subset="base"))


def _regret(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    over = pooled + optima.axes[1:]
    data = optima.by_auction()
    return optima.frame(_losses(optima.pooled(data, over), optima.sign)).dropna()


def _variants(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    """Base-tuned auctions under each variant, in percent of the ceiling."""
    revenue = optima.data[[*optima.names, CEILING.key]]
    table = optima.percent(revenue, CEILING.key, pooled + optima.axes[1:])
    labels = optima.data["variant_label"].values[table["variant"]]
    table.insert(table.columns.get_loc("variant") + 1, "change", labels)
    return table.drop(columns=CEILING.key)
