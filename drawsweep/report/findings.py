"""The report's opening sentences, drawn from the tables."""

from collections.abc import Iterator

import numpy as np

from drawsweep.auctions.catalogue import DRAW, MYERSON, RESERVE, SECOND_PRICE, TUNED_MYERSON
from drawsweep.report import response, words
from drawsweep.report.results import Results
from drawsweep.report.standings import SAME, percent, quoted


def findings(results: Results) -> list[str]:
    """The first is the verdict."""
    plan, standings = results.plan, results.standings
    sentences = [_against_second_price(results), _as_assumed(results)]
    is_outdone = plan.count > 1 and standings.gains["original"][RESERVE] < SAME
    if is_outdone or any(alternative.is_added for alternative in plan.compared):
        errors = _errors_in_percent(results)
        verdict = standings.leader(errors) + _by_mean_revenue(results, errors)
        sentences = [verdict, *standings.warnings()]
        sentences += [_as_assumed(results)] + [_against_second_price(results)] * (plan.count > 1)
    if plan.config.entry_cost_axis:  # a mean over the costs would hide that the winner changes
        sentences.insert(0, response.best_by_cost(results))
    if plan.config.surplus_weight:
        w, aim = words.wording(plan), "savings" if plan.config.lowest_wins else "revenue"
        sentences[0] += (
            f" But parameters are chosen for {aim} plus a weight on the bidders' surplus, and "
            f"others may {w.earn} {w.more}."
        )
    sentences += [*response.findings(results), _parameters(results)]
    if results.has_variants:
        sentences += [_when_wrong(results), _against_tuned_myerson(results), _weak_spot(results)]
    sentences += [*standings.off_grid(), *_at_the_edge(results)]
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


def _by_mean_revenue(results: Results, errors: dict[str, float]) -> str:
    """The verdict averages percentages, and the auctions' cards amounts. They can disagree."""
    standings, rivals = results.standings, results.standings.rivals()
    means = {a: a.sign * results.table("optima")[a.name].mean() for a in rivals}
    first = min(rivals, key=lambda a: standings.gains["original"][a.name])
    best = max(rivals, key=means.__getitem__)
    noise = SAME + 2 * (errors[first.name] + errors[best.name])
    if means[best] - means[first] <= abs(means[first]) * noise / 100:
        return ""
    w = words.wording(results.plan)
    return f" That is in percent: by mean {w.revenue}, {quoted(best)} does best."


def _against_second_price(results: Results) -> str:
    optima, w = results.table("optima"), words.wording(results.plan)

    def lead(first: str, second: str) -> np.ndarray:
        """1 or −1, or 0 within rounding and noise."""
        gap = results.plan.compared[0].sign * (optima[first] - optima[second]).to_numpy()
        noise = 2 * np.hypot(results.base_error(first), results.base_error(second))
        return np.sign(gap) * (np.abs(gap) > noise + 1e-9 * optima[second].to_numpy())

    leads = np.minimum(lead(DRAW, SECOND_PRICE), lead(DRAW, RESERVE))
    is_simulated = results.base_error(DRAW).any()
    if len(optima) > 1:
        return (
            f"Draw beats second price, with or without a {w.reserve}, in {(leads > 0).sum():,} of "
            f"{len(optima):,} scenarios{', by more than simulation noise' * int(is_simulated)}."
        )
    if is_simulated and not leads[0]:
        return (
            f"Draw and second price with its best {w.reserve} are too close to call by simulation."
        )
    simple = (
        f"Second price with a {w.reserve}"
        if lead(RESERVE, SECOND_PRICE)[0]
        else "Plain second price"
    )
    winner = "Draw" if leads[0] > 0 else simple
    return f"{winner} {w.earn}s the {w.most} of the simple auctions in this market."


def _as_assumed(results: Results) -> str:
    errors = _errors_in_percent(results)

    def against_draw(name: str) -> str:
        if abs(gain := results.standings.gains["original"][name]) < SAME:
            return "the same as Draw"
        if abs(gain) < 2 * (errors[name] + errors[DRAW]):
            return "what Draw does, to within the simulation's noise"
        if results.plan.config.lowest_wins and gain > 0:
            return f"more, so that Draw saves {percent(gain)}"
        if results.plan.config.lowest_wins:
            return f"less, so that Draw costs {percent(-gain)} more"
        return f"{percent(abs(gain))} {'less' if gain > 0 else 'more'} than Draw"

    plain, best = against_draw(SECOND_PRICE), against_draw(RESERVE)
    rivals = f"Second price earns {plain}, and with the best reserve {best}."
    if results.plan.config.lowest_wins:
        rivals = f"Second price costs {plain}. With the best ceiling it costs {best}."
    return f"{results.standings.efficiency()} {rivals}" + " These are means over the scenarios." * (
        results.plan.count > 1
    )


def _parameters(results: Results) -> str:
    (k, c), (v_star,) = (results.plan.alternative(name).axes for name in (DRAW, RESERVE))
    reserve = f"The best {words.wording(results.plan).reserve} is {span(results, v_star)}."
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
    w = words.wording(results.plan)
    usual = {
        SECOND_PRICE: "second price",
        RESERVE: f"the {w.reserve}",
        MYERSON: "Myerson's auction",
    }
    against = [f"{loss[name, 'base']:z.1f}% for {what}" for name, what in usual.items()]
    return (
        f"The study also tries {words.counted(len(results.plan.variants) - 1, 'variant')}, in "
        f"which the market is not as the {w.seller} assumed. There Draw falls short of "
        f"{words.ceiling(results.plan)} by {loss[DRAW, 'base']:z.1f}% on average, against "
        f"{words.listed(against + others)}. With parameters that allow for the variants, Draw "
        f"falls short by {loss[DRAW, 'average']:z.1f}% and the {w.reserve} by "
        f"{loss[RESERVE, 'average']:z.1f}%."
    )


def _against_tuned_myerson(results: Results) -> str:
    gains, w = results.standings.gains["fair"], words.wording(results.plan)
    return (
        f"Myerson's kind of rule, a {w.reserve} and a lottery, can allow for the variants too. "
        f"With both tuned for their average, Draw's mean {w.gain} over it is "
        f"{gains[TUNED_MYERSON]:z.1f}%, against {gains[MYERSON]:z.1f}% over Myerson's auction as "
        "designed."
    )


def _weak_spot(results: Results) -> str:
    earned = results.table("variants").set_index("variant")[DRAW].drop(0)
    weakest = (results.plan.compared[0].sign * earned).idxmin()
    return (
        f"Draw's weakest variant is “{words.variant(results.plan.variants[weakest])}”, "
        f"where it {words.wording(results.plan).earn}s {earned[weakest]:.1f}% of "
        f"{words.ceiling(results.plan)}."
    )


def _at_the_edge(results: Results) -> Iterator[str]:
    """Of the parameters that no search takes off their grid."""
    plan, optima, w = results.plan, results.table("optima"), words.wording(results.plan)
    for alternative in plan.compared:
        meanings = words.parameters(alternative)
        for name, column in alternative.dimensions.items():
            tried = alternative.axes[name]
            if name in alternative.movable or len(tried) == 1:
                continue
            is_there = np.isclose(optima[column], tried[-1], rtol=1e-12, atol=0)  # read from text
            if count := int(is_there.sum()):
                where = f" in {words.counted(count, 'scenario')}" * (plan.count > 1)
                yield (
                    f"For {quoted(alternative)}, the highest {meanings[column]} that was tried, "
                    f"{words.amount(tried[-1])}, did best{where}. A higher one may {w.earn} "
                    f"{w.more}."
                )
