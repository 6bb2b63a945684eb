"""The auctions side by side in one market, each with the parameters that earn it most."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np
import pandas as pd

from drawsweep.analysis.optima import regret
from drawsweep.api.arguments import (
    Auctions,
    Count,
    Engine,
    Factor,
    Groups,
    Places,
    Points,
    Question,
    Several,
    Turnout,
    ValuesOrAdvice,
    in_keywords,
    question_of,
)
from drawsweep.api.cube import warn_if_unsolved
from drawsweep.api.table import Comparison
from drawsweep.arrays import Floats
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.catalogue import CEILING, MYERSON, SECOND_PRICE
from drawsweep.auctions.procurement import offered
from drawsweep.auctions.rule import Rule
from drawsweep.errors import InputError, NotTruthfulWarning, checked_keywords, suggestion, warn
from drawsweep.revenue.cheating import revenue_with_cheats
from drawsweep.revenue.choice import TUNINGS, Chosen, Tuning
from drawsweep.revenue.cube import compute
from drawsweep.revenue.misreports import search_for_false_names, search_for_lies
from drawsweep.revenue.scenario import Scenario
from drawsweep.revenue.search import better_off_the_grid, choose
from drawsweep.revenue.welfare import welfare
from drawsweep.text import gain_in_words


@dataclass(frozen=True)
class Best:
    """The best parameters, and each auction's revenue with them. `best_parameters` returns it.

    Attributes
    ----------
    k, c : int and float
        Draw's lottery size and fixed price.
    v_star : float
        The reserve, or in procurement the ceiling.
    revenue : dict
        From each auction's name to its expected revenue, or in procurement its cost.
    parameters : dict
        From the name of each of `auctions` to its parameters.
    standard_error : dict
        That of each revenue that was simulated.
    entry : dict
        With an entry cost, the chance that a bidder enters under each auction.

    Examples
    --------
    >>> from scipy import stats
    >>> import drawsweep as ds
    >>> best = ds.best_parameters(stats.uniform(0, 120), n=2)
    >>> best.v_star, round(best.revenue["reserve"], 6)
    (60.0, 50.0)
    """

    k: int
    c: float
    v_star: float
    revenue: dict[str, float]
    parameters: dict[str, dict[str, Any]] = field(default_factory=dict)
    standard_error: dict[str, float] = field(default_factory=dict)
    entry: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class _AtBest:
    cell: dict[str, Any]
    rule: Rule  # as the engines take it
    shown: Any  # and as users do
    revenue: float
    error: float | None
    truthful: bool | None
    choice: Chosen


@checked_keywords
@in_keywords()
def compare(
    values: ValuesOrAdvice | None = None,
    n: Count | Several | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    tuning: Tuning = "base",
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    robustness: Mapping[str, Any] | None = None,
    cheats: Mapping[str, int] | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> Comparison:
    """Compare auctions in one market, each with the parameters that earn it most.

    Second price, second price with a reserve, Myerson's optimum and Draw are always there. Revenue
    is exact wherever a formula is known, and is otherwise simulated and given a standard error.

    Parameters
    ----------
    values : Values, SciPy distribution, observed values or advice
        The distribution of a bidder's value. Observed values are each equally likely. The result
        of `advise` stands for the whole market that it fitted, which any option here overrides.
    n : int or list of int
        The number of bidders. With a Poisson `turnout` it is their mean, which need not be whole.
        With advice, leave it out to keep the turnout of the log.
    k : "all", int or list of int, default "all"
        The sizes of Draw's lottery to try.
    c, v_star : number, list or range, optional
        The fixed prices of Draw to try, and the reserves. A range is a mapping such as
        ``{"start": 0, "stop": 500, "step": 5}``. By default they span the values, and the best
        leaves that grid if another price earns over 1% more. Your own grid is kept to.
    auctions : list or mapping, optional
        Further auctions. To search for its best parameters, give "bin_tac", "posted_price",
        "first_price", "ironed", a class of your own, or ``{"name": …, "rule": …, "search": {…}}``.
        To score a rule as it stands, give an object such as ``Draw(2, 0.5)`` or one of your own,
        or data such as ``advice.rule``. Its row is then named as "given_draw" is, unless
        `auctions` is a mapping such as ``{"today": rule}``. Bidders answer it in this market:
        they shade under first price, and find their own threshold under BIN-TAC.
    continuous : bool, default False
        Each price of each built-in auction is the best of all, and not only of those tried. Where
        revenue jumps at that price, it is just short of the jump: round a seller's down, and a
        buyer's up.
    tuning : {"base", "average", "worst"}, default "base"
        With `robustness`, what the parameters are best for: the market as it was described, the
        mean of its variants, or the worst of them. The last two leave the base out.
    surplus_weight : float, default 0
        The parameters maximise revenue plus this times the bidders' surplus. 1 is total welfare.
    seller_value : float, optional
        What the object is worth to the seller if it is not sold. By default, nothing.
    lowest_wins : bool, optional
        Procurement. The values and the revenues are then costs, reserves are ceilings, and
        `seller_value`, which must be given, is what going without costs.
    turnout : "fixed", "poisson" or mapping, optional
        How many bidders come. By default all n do. With ``{"binomial": 0.8}`` each comes with that
        chance, and ``{"counts": {2: 0.4, 6: 0.6}}`` gives the chance of each number.
    common : distribution, optional
        A factor that multiplies all the values in a sale, and that the seller does not see, as
        in ``{"lognormal": [0, 0.2]}``.
    known_high : int, optional
        So many of the bidders are known to draw from the last component of `values`.
    groups : mapping, optional
        Bidders who are unlike the rest, as in ``{"dealer": {"count": 1, "mixture": theirs}}``.
        `values` then describe the bidders who are left over.
    entry : mapping, optional
        With ``{"cost": 0.01}`` a bidder pays that to take part, and then learns their value. With
        ``"informed": True`` too, they know it first. n is then the number who might enter.
    risk_aversion : float, optional
        ρ, from 0 to under 1. A gain x is worth x^(1 − ρ) to a bidder. By default it is 0.
    robustness : mapping, optional
        Variants of the market, in which the rules keep the parameters that `tuning` chose. The
        keys are those of a config: `splits`, `high_shifts`, `np_factors` and
        `models`. ``{}`` gives the paper's 20 variants, which stay unless `splits` is ``[]``.
    cheats : mapping, optional
        With ``{"names": 3, "ring": 3}``, the revenue too if one bidder may use three names, and
        if three bidders collude.
    engine : {"exact", "monte_carlo"}, default "exact"
        The second simulates even where a formula is known.
    simulations : int, default 1,000,000
        The number of sales to simulate.
    seed : int, default 0
        For those simulations.

    Returns
    -------
    DataFrame
        A row for each auction, and for each n if there are several. The columns are `revenue`,
        `percent_of_myerson`, the `sale_chance`, the chance that the `highest_wins`, the
        `bidder_surplus`, the price's standard deviation `price_sd`, and the `rule`, which decides
        sales. Simulation adds the standard error `se`. `auctions` adds `truthful`,
        `parameters` and `false_name_proof`. Procurement adds the `saving` on second price, and
        `entry` and `cheats` add columns of their own.

        `robustness` adds the `average` and the `worst` revenue over the variants, and the
        `worst_variant`. These leave the base out, so `worst` can be better than `revenue`. It also
        adds the `average_regret` and the `greatest_regret`: the shortfall, in percent, from
        Myerson's auction designed for each variant.

        Unless exactly n alike bidders with independent values come, `sale_chance`, `highest_wins`
        and `price_sd` are simulated, as they are for some added auctions. Among unlike bidders so
        is `bidder_surplus`. `se` does not cover them.

    Warns
    -----
    UserWarning
        If a rule off your own grid earns over 1% more, or a multiple or a parameter of your own
        rule is best at the last value tried.
    NotTruthfulWarning
        If a bidder can gain by lying, under a rule whose revenue assumes sincere bids.

    Examples
    --------
    >>> import drawsweep as ds
    >>> values = ds.bimodal(p=0.03, a=0.2, b=0.8)
    >>> table = ds.compare(values, n=10, auctions=[ds.Draw(2, 0.5)])
    >>> table[["revenue", "percent_of_myerson"]].round(2)
                   revenue  percent_of_myerson
    auction
    second_price      0.19               72.33
    reserve           0.21               80.16
    myerson           0.27              100.00
    draw              0.25               95.50
    given_draw        0.23               87.85
    >>> table.rule["draw"]
    Draw(k=3, c=0.57)
    """
    options = {name: x for name, x in locals().items() if name not in ("tuning", "cheats")}
    if cheats is not None and isinstance(robustness, Mapping | None):
        variants = {"splits": []} if robustness is None else robustness
        if "cheats" in variants:
            raise InputError("cheats: it is also a key of robustness. Give it once.")
        options["robustness"] = {**variants, "cheats": cheats}
    asked = question_of(**options)
    tables = [_table(asked, scenario, tuning) for scenario in asked.scenarios]
    return Comparison(
        pd.concat(tables, keys=asked.bidders, names=["n"]) if asked.has_several else tables[0]
    )


@overload
def best_parameters(
    values: ValuesOrAdvice | None = None,
    n: Count | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    tuning: Tuning = "base",
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    robustness: Mapping[str, Any] | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> Best: ...


@overload
def best_parameters(
    values: ValuesOrAdvice | None = None,
    n: Several = ...,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    tuning: Tuning = "base",
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    robustness: Mapping[str, Any] | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> dict[float, Best]: ...


@checked_keywords
@in_keywords()
def best_parameters(
    values: ValuesOrAdvice | None = None,
    n: Count | Several | None = None,
    *,
    k: Places = "all",
    c: Points | None = None,
    v_star: Points | None = None,
    auctions: Auctions = (),
    continuous: bool = False,
    tuning: Tuning = "base",
    surplus_weight: float = 0.0,
    seller_value: float | None = None,
    lowest_wins: bool | None = None,
    turnout: Turnout | None = None,
    common: Factor | None = None,
    known_high: int | None = None,
    groups: Groups | None = None,
    entry: Mapping[str, float | bool] | None = None,
    risk_aversion: float | None = None,
    robustness: Mapping[str, Any] | None = None,
    engine: Engine = "exact",
    simulations: int = 1_000_000,
    seed: int = 0,
) -> Best | dict[float, Best]:
    """The parameters that earn most in each auction.

    Parameters
    ----------
    values : Values, SciPy distribution, observed values or advice
        The distribution of a bidder's value, or the market that `advise` fitted.
    n : int or list of int
        The number of bidders.
    k, c, v_star, auctions, continuous, tuning, surplus_weight
        What to try, as in `compare`, which describes every option.
    seller_value, lowest_wins, turnout, common, known_high, groups, entry, risk_aversion
        The market, as in `compare`.
    robustness : mapping, optional
        Variants of the market for `tuning` to allow for, as in `compare`. Revenue is the base's.
    engine, simulations, seed
        How revenue is computed, as in `compare`.

    Returns
    -------
    Best or dict
        For a list of n, a dictionary from each to its `Best`.

    Examples
    --------
    >>> import drawsweep as ds
    >>> values = ds.bimodal(p=0.03, a=0.2, b=0.8)
    >>> best = ds.best_parameters(values, n=10)
    >>> best.k, best.c, best.v_star
    (3, 0.57, 0.8)
    >>> list(ds.best_parameters(values, n=[5, 10]))
    [5, 10]
    """
    options = {name: given for name, given in locals().items() if name != "tuning"}
    asked, found = question_of(**options), {}
    for count, scenario in zip(asked.bidders, asked.scenarios, strict=True):
        chosen, _ = _at_their_best(scenario, asked.simulated, tuning)
        usual = {p: x for e, best in chosen.items() if not e.is_added for p, x in best.cell.items()}
        found[count] = Best(
            **usual,
            revenue={e.name: best.revenue for e, best in chosen.items()},
            parameters={e.name: best.cell for e, best in chosen.items() if e.is_added},
            standard_error={e.name: b.error for e, b in chosen.items() if b.error is not None},
            entry={
                e.name: best.choice.entry for e, best in chosen.items() if "entry" in e.quantities
            },
        )
    return found if asked.has_several else found[asked.bidders[0]]


def _at_their_best(
    scenario: Scenario, simulated: set[str], tuning: Tuning
) -> tuple[dict[Alternative, _AtBest], Floats]:
    """With the warnings that a caller should hear; and the ceiling under each variant."""
    if tuning not in TUNINGS:
        raise InputError(f"tuning: {tuning!r} is unknown. {suggestion(str(tuning), TUNINGS)}")
    if tuning != "base" and len(scenario.variants) == 1:
        raise InputError(f"tuning: {tuning!r} needs variants. Give robustness, such as {{}}.")
    base, cube, found = scenario.base, compute(scenario, simulated), {}
    warn_if_unsolved(scenario, cube)
    chosen = choose(scenario, cube, scenario.stated[0].span[1], [tuning])
    for alternative in scenario.alternatives[:-1]:
        choice = chosen[alternative]
        cell, revenue = choice.parameters[0], choice.revenue[0, 0].item()
        error = None if choice.error is None else choice.error[0, 0].item()
        _warn_of_the_grid(scenario, alternative, cell, tuning)
        rule = choice.rule(scenario, alternative)
        shown = rule.shown
        if base.lowest_wins:
            shown = offered(alternative.auction, rule, cell, base)
        verdict = alternative.auction.verdict([base])
        verdict = verdict or search_for_lies([("", rule, base)], scenario.seed)
        if verdict.holds is False and alternative.auction.assumes_sincere_bids:
            what = f"The {alternative.word_for_revenue} of {alternative.name}"
            warn(f"{what} assumes sincere bids. {verdict.why}", NotTruthfulWarning)
        found[alternative] = _AtBest(cell, rule, shown, revenue, error, verdict.holds, choice)
    return found, cube[CEILING.key]


def _warn_of_the_grid(
    scenario: Scenario, alternative: Alternative, cell: dict[str, Any], tuning: Tuning
) -> None:
    for name in alternative.axes.keys() - alternative.movable:
        tried = alternative.axes[name]
        if len(tried) > 2 and cell[name] == tried[-1]:
            warn(f"The best {alternative.dimensions[name]} is the last one tried. Try higher ones.")
    if alternative.has_own_grid(scenario.method.search.continuous):
        better = better_off_the_grid(scenario, alternative, cell, tuning)
        if better:
            warn(
                f"For {alternative.name}, a rule off your grid does {gain_in_words(better.gain)} "
                f"better: {better.rule_in_words}. Add it to the grid, or leave the grid out."
            )


def _table(asked: Question, scenario: Scenario, tuning: Tuning) -> pd.DataFrame:
    found, ceiling = _at_their_best(scenario, asked.simulated, tuning)
    chosen = {e.name: best for e, best in found.items()}
    measures = welfare(scenario, {e: best.choice for e, best in found.items()})
    rows = {}
    for name, best in chosen.items():
        row: dict[str, Any] = {"revenue": best.revenue}
        if asked.simulated:
            row["se"] = best.error or 0.0
        row["percent_of_myerson"] = 100 * best.revenue / (chosen[MYERSON].revenue or np.nan)
        if scenario.lowest_wins:
            row["saving"] = chosen[SECOND_PRICE].revenue - best.revenue
        if scenario.base.entry:
            row["entry"] = best.choice.entry
        row |= {key: x for key, x in measures[name].items() if key != "sales"}
        row |= _over_variants(scenario, best)
        if scenario.method.auctions:
            row |= {"truthful": best.truthful, "parameters": best.cell}
        row |= revenue_with_cheats(
            scenario, best.rule, best.revenue, best.error or 0.0, best.choice.entry
        )
        row["rule"] = best.shown
        if scenario.method.auctions:  # last, since programs may take the others by position
            names = search_for_false_names([("", best.rule, scenario.base)], scenario.seed)
            row["false_name_proof"] = names.holds
        rows[name] = row | _regrets(scenario, best.choice.revenue[0, 1:], ceiling[1:])
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("auction")


def _over_variants(scenario: Scenario, best: _AtBest) -> dict[str, Any]:
    if not len(revenues := best.choice.revenue[0, 1:]):
        return {}
    worst = int(np.argmax(revenues) if scenario.lowest_wins else np.argmin(revenues))
    label = scenario.variants[1 + worst].label
    return {"average": revenues.mean(), "worst": revenues[worst], "worst_variant": label}


def _regrets(scenario: Scenario, revenues: Floats, ceilings: Floats) -> dict[str, float]:
    """Over the variants, in percent."""
    if not len(revenues):
        return {}
    sign = scenario.alternatives[0].sign
    average = regret(revenues.mean(), ceilings.mean(), sign)
    return {
        "average_regret": float(average),
        "greatest_regret": regret(revenues, ceilings, sign).max(),
    }
