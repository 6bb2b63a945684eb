"""The report's opening sentences, drawn from the tables."""

import pandas as pd

from drawsweep.sweep.plan import Plan

_SAME = 0.005  # percentage points that round to nothing


def findings(plan: Plan, tables: dict[str, pd.DataFrame]) -> list[str]:
    sentences = [_verdict(tables["optima"]), _as_assumed(tables), _parameters(tables["optima"])]
    if len(tables["robustness"]):
        sentences += [_when_wrong(tables["regret"]), _weak_spot(tables["variants"])]
    for name, tried in {
        "c": plan.entry("draw").axes["c"],
        "v_star": plan.entry("reserve").axes["v_star"],
    }.items():
        if len(tried) > 1 and (tables["optima"][name] == tried[-1]).any():
            sentences.append(f"The highest {name} tried did best: a wider search.{name} may gain.")
    if plan.config.engine == "monte_carlo":
        sentences.append("These figures are simulated, so small differences may be noise.")
    return sentences


def _verdict(optima: pd.DataFrame) -> str:
    wins = (optima["draw"] > optima[["second_price", "reserve"]].max(axis=1) * (1 + 1e-9)).sum()
    if len(optima) == 1:
        simple = "Draw" if wins else "Second price with a reserve"
        if not wins and optima["reserve"][0] <= optima["second_price"][0] * (1 + 1e-9):
            simple = "Plain second price"
        return f"{simple} earns the most of the simple auctions in this market."
    return (
        f"Draw beats second price, with or without a reserve, in {wins:,} of {len(optima):,} "
        "scenarios."
    )


def _as_assumed(tables: dict[str, pd.DataFrame]) -> str:
    percent = tables["original"].mean()
    return (
        f"If the market is as assumed, Draw earns {tables['efficiency']['draw'].mean():.1f}% of "
        f"Myerson's optimum on average. Second price earns {_against_draw(percent['second_price'])}"
        f", and with the best reserve {_against_draw(percent['reserve'])}."
    )


def _against_draw(percent: float) -> str:
    if abs(percent - 100) < _SAME:
        return "the same as Draw"
    digits = 1 if abs(percent - 100) >= 0.1 else 2
    return f"{abs(percent - 100):.{digits}f}% {'less' if percent < 100 else 'more'} than Draw"


def _parameters(optima: pd.DataFrame) -> str:
    def span(column: pd.Series) -> str:
        low, high = f"{column.min():,.6g}", f"{column.max():,.6g}"
        return low if low == high else f"{low} to {high}"

    reserve = f"The best reserve is {span(optima['v_star'])}."
    if (drawn := optima.query("k > 1")).empty:
        return f"The best Draw has k = 1, which is second price. {reserve}"
    where = "" if len(drawn) == len(optima) else "Where a lottery pays, "
    return (
        f"{where}Draw does best with k = {span(drawn['k'])} and c = {span(drawn['c'])}. {reserve}"
    )


def _when_wrong(regret: pd.DataFrame) -> str:
    loss = regret.set_index(["auction", "tuning"])["average_regret"]
    return (
        "If the market differs as in the variants, Draw falls short of the best possible auction "
        f"by {loss['draw', 'base']:.1f}% on average, against {loss['second_price', 'base']:.1f}% "
        f"for second price, {loss['reserve', 'base']:.1f}% for the reserve and "
        f"{loss['myerson', 'base']:.1f}% for Myerson's auction. Tuned for the variants, Draw falls "
        f"short by {loss['draw', 'average']:.1f}% and the reserve by "
        f"{loss['reserve', 'average']:.1f}%."
    )


def _weak_spot(variants: pd.DataFrame) -> str:
    worst = variants.loc[variants["draw"][1:].idxmin()]
    return (
        f"Draw's weakest variant is “{worst['change']}”, where it earns {worst['draw']:.1f}% of "
        "the best possible."
    )
