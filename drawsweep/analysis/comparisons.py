"""The tables that compare any auctions, each pooled over n and for each n.

To pool is to add up each auction's revenue over n, and over the variants, before dividing.
"""

from collections.abc import Callable, Mapping

import pandas as pd
import xarray as xr

from drawsweep.analysis.optima import Optima, regret
from drawsweep.auctions.catalogue import CEILING, TUNED_MYERSON

Builder = Callable[[Optima, list[str]], pd.DataFrame]  # with the axes to pool over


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
    regrets = regret(cases["revenue"], cases[CEILING.key], sign)
    return xr.Dataset(
        {
            "base_cost": regret(base, base.sel(tuning="base", drop=True), sign),
            "average_regret": regret(means["revenue"], means[CEILING.key], sign),
            "greatest_regret": regrets.max("variant", skipna=False),
        }
    )


def _robust_parameters(optima: Optima) -> pd.DataFrame:
    data = optima.by_auction([alternative.name for alternative in optima.tunable])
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
    over, parts = pooled + optima.axes[1:], []
    for names in optima.names, [TUNED_MYERSON]:  # whose rows come after all the others
        losses = _losses(optima.pooled(optima.by_auction(names), over), optima.sign)
        parts.append(optima.frame(losses).dropna())
    return pd.concat(parts, ignore_index=True)


def _variants(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    """Base-tuned auctions under each variant, in percent of the ceiling."""
    revenue = optima.data[[*optima.names, CEILING.key]]
    table = optima.percent(revenue, CEILING.key, pooled + optima.axes[1:])
    labels = optima.data["variant_label"].values[table["variant"]]
    table.insert(table.columns.get_loc("variant") + 1, "change", labels)
    return table.drop(columns=CEILING.key)
