"""The paper's Tables 1 to 3, and two more in their manner: each auction against Draw."""

import pandas as pd
import xarray as xr

from drawsweep.analysis.comparisons import both_ways, varied
from drawsweep.analysis.optima import Optima
from drawsweep.auctions.catalogue import CEILING, DRAW, MYERSON, TUNED_MYERSON
from drawsweep.report.standings import draws_gain


def paper_tables(optima: Optima) -> dict[str, pd.DataFrame]:
    builders = {"efficiency": _efficiency, "original": _original, "robustness": _robustness}
    tables = both_ways(optima, builders | {"fair": _fair})
    return tables | {f"summary{by}": _summary(optima, tables, by) for by in ("", "_by_n")}


def _efficiency(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    base = optima.revenue[[DRAW, MYERSON]].isel(variant=0)
    return optima.percent(base, MYERSON, pooled).drop(columns=MYERSON)


def _original(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    return optima.percent(optima.revenue.isel(variant=0), DRAW, pooled)


def _robustness(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    return optima.percent(varied(optima.revenue), DRAW, [*pooled, "variant"])


def _fair(optima: Optima, pooled: list[str]) -> pd.DataFrame:
    """Every auction that has parameters is tuned for the variants, and judged as it was tuned."""
    tuned = optima.data.assign({e.name: optima.data[f"tuned_{e.name}"] for e in optima.tunable})
    usual = [alternative.name for alternative in optima.alternatives if not alternative.is_added]
    revenue = varied(tuned[[*usual, CEILING.key, *optima.names[len(usual) :], TUNED_MYERSON]])
    judged = [
        revenue.sel(tuning=["average"]).mean("variant", skipna=False),
        optima.worst(revenue.sel(tuning=["worst"])),
    ]
    return optima.percent(xr.concat(judged, "tuning", data_vars="all"), DRAW, pooled)


def _summary(optima: Optima, tables: dict[str, pd.DataFrame], suffix: str) -> pd.DataFrame:
    """Draw's gain as the paper counts it: 100 less the other auction's percent of Draw.

    In procurement it is Draw's saving, in percent of what the other auction costs.
    """
    compared = {name: tables[name + suffix] for name in ("original", "robustness", "fair")}
    compared["fair"] = compared["fair"][compared["fair"]["tuning"] == "average"]
    keys, rivals = ["n"] if suffix else [], [name for name in optima.names if name != DRAW]
    gains = _gains(optima, compared, rivals, keys)
    of_tuned = _gains(optima, {"fair": compared["fair"]}, [TUNED_MYERSON], keys)
    return pd.concat([gains, of_tuned])


def _gains(
    optima: Optima, tables: dict[str, pd.DataFrame], rivals: list[str], keys: list[str]
) -> pd.DataFrame:
    percent = pd.concat(
        table[keys + rivals].melt(keys, rivals, "auction", "revenue").assign(table=name)
        for name, table in tables.items()
    )
    gain = draws_gain(percent["revenue"], optima.sign < 0).groupby(
        [percent[key] for key in (*keys, "table", "auction")], sort=False
    )
    summary = gain.agg(mean="mean", least="min", greatest="max")
    summary = summary.mask(gain.count() < gain.size()).reset_index()  # if ever unsolved
    return summary.sort_values(keys, kind="stable") if keys else summary
