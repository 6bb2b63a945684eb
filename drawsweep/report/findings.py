"""The report's opening sentences, drawn from the tables."""

from collections.abc import Iterator

import numpy as np

from drawsweep.auctions.catalogue import DRAW, MYERSON, RESERVE, SECOND_PRICE
from drawsweep.report import response, words
from drawsweep.report.results import Results
from drawsweep.report.standings import SAME, percent, quoted
from drawsweep.study.plan import Plan


def findings(results: Results) -> list[str]:
    """The first is the verdict."""
    plan, standings = results.plan, results.standings
    sentences = [_against_second_price(results), _as_assumed(results)]
    is_outdone = plan.count > 1 and standings.gains["original"][RESERVE] < SAME
    if is_outdone or any(alternative.is_added for alternative in plan.compared):
        sentences = [standings.leader(_errors_in_percent(results)), *standings.warnings()]
        sentences += [_as_assumed(results)] + [_against_second_price(results)] * (plan.count > 1)
    sentences += [*response.findings(results), _parameters(results)]
    if results.has_variants:
        sentences += [_when_wrong(results), _weak_spot(results)]
    sentences += _at_the_edge(results)
    if any(results.base_error(alternative.name).any() for alternative in plan.compared):
        sentences.append("Some of these figures are simulated, so small differences may be noise.")
    return sentences


def span(results: Results, column: str, where: object = slice(None)) -> str:
    chosen = results.table("optima")[column][where]
    if chosen.isna().all():
        return "cannot tell"
    low, high = words.amount(chosen.min()), words.amount(chosen.max())
    return low if low == high else f"{low} to {high}"


def _errors_in_percent(results: Results) -> dict[str, float]:
    """Of each auction's mean revenue, at most: scenarios may share their draws."""
    totals = results.table("optima").sum()
    return {
        name: 100 * float(results.base_error(name).sum()) / (totals[name] or 1)
        for name in results.labels
    }


def _against_second_price(results: Results) -> str:
    optima = results.table("optima")

    def lead(first: str, second: str) -> np.ndarray:
        """1 or −1, or 0 within rounding and noise."""
        gap = (optima[first] - optima[second]).to_numpy()
        noise = 2 * np.hypot(results.base_error(first), results.base_error(second))
        return np.sign(gap) * (np.abs(gap) > noise + 1e-9 * optima[second].to_numpy())

    leads = np.minimum(lead(DRAW, SECOND_PRICE), lead(DRAW, RESERVE))
    is_simulated = results.base_error(DRAW).any()
    if len(optima) > 1:
        return (
            f"Draw beats second price, with or without a reserve, in {(leads > 0).sum():,} of "
            f"{len(optima):,} scenarios{', by more than simulation noise' * int(is_simulated)}."
        )
    if is_simulated and not leads[0]:
        return "Draw and second price with its best reserve are too close to call by simulation."
    simple = (
        "Second price with a reserve" if lead(RESERVE, SECOND_PRICE)[0] else "Plain second price"
    )
    winner = "Draw" if leads[0] > 0 else simple
    return f"{winner} earns the most of the simple auctions in this market."


def _as_assumed(results: Results) -> str:
    errors = _errors_in_percent(results)

    def against_draw(name: str) -> str:
        if abs(gain := results.standings.gains["original"][name]) < SAME:
            return "the same as Draw"
        if abs(gain) < 2 * (errors[name] + errors[DRAW]):
            return "what Draw does, to within the simulation's noise"
        return f"{percent(abs(gain))} {'less' if gain > 0 else 'more'} than Draw"

    return (
        f"{results.standings.efficiency()} Second price earns {against_draw(SECOND_PRICE)}, "
        f"and with the best reserve {against_draw(RESERVE)}."
        + " These are means over the scenarios."
        * (results.plan.count > 1)
    )


def _parameters(results: Results) -> str:
    (k, c), (v_star,) = (results.plan.alternative(name).axes for name in (DRAW, RESERVE))
    reserve = f"The best reserve is {span(results, v_star)}."
    if not (draws_lots := results.table("optima")[k] > 1).any():
        return f"The best Draw has a lottery of one, which is second price. {reserve}"
    return (
        f"{'' if draws_lots.all() else 'Where a lottery pays, '}Draw does best with a lottery "
        f"among k = {span(results, k, draws_lots)} bidders and a fixed price of "
        f"c = {span(results, c, draws_lots)}. {reserve}"
    )


def _when_wrong(results: Results) -> str:
    loss = results.table("regret").set_index(["auction", "tuning"])["average_regret"]
    others = [
        f"{loss[alternative.name, 'base']:z.1f}% for {quoted(alternative)}"
        for alternative in results.plan.compared
        if alternative.is_added and not results.standings.lying_pays(alternative)
        if (alternative.name, "base") in loss
    ]
    usual = {SECOND_PRICE: "second price", RESERVE: "the reserve", MYERSON: "Myerson's auction"}
    against = [f"{loss[name, 'base']:z.1f}% for {what}" for name, what in usual.items()]
    return (
        f"The study also tries {words.counted(len(results.plan.variants) - 1, 'variant')}, in "
        "which the market is not as the seller assumed. There Draw falls short of "
        f"{words.ceiling(results.plan)} by {loss[DRAW, 'base']:z.1f}% on average, against "
        f"{words.listed(against + others)}. With parameters that allow for the variants, Draw "
        f"falls short by {loss[DRAW, 'average']:z.1f}% and the reserve by "
        f"{loss[RESERVE, 'average']:z.1f}%."
    )


def _weak_spot(results: Results) -> str:
    earned = results.table("variants").set_index("variant")[DRAW].drop(0)
    return (
        f"Draw's weakest variant is “{words.variant(results.plan.variants[earned.idxmin()])}”, "
        f"where it earns {earned.min():.1f}% of {words.ceiling(results.plan)}."
    )


def _at_the_edge(results: Results) -> Iterator[str]:
    plan, optima = results.plan, results.table("optima")
    for alternative in plan.compared:
        for parameter, (column, what) in zip(
            alternative.parameters, words.parameters(alternative).items(), strict=True
        ):
            tried = alternative.axes[parameter.name]
            if parameter.kind == "places" or len(tried) == 1:
                continue
            count = int((optima[column] == tried[-1]).sum())
            if count and not (parameter.kind == "price" and _tops_all_values(plan, tried[-1])):
                where = f" in {words.counted(count, 'scenario')}" * (plan.count > 1)
                yield (
                    f"For {quoted(alternative)}, the highest {what} that was tried, "
                    f"{words.amount(tried[-1])}, did best{where}. A higher one may earn more."
                )


def _tops_all_values(plan: Plan, price: float) -> bool:
    market = plan.market(plan.possible[-1])
    greatest = max(part.support[1] for part in market.values.present)
    return market.common is None and price >= max(greatest, plan.scale)
