"""What the report says of bidders who respond to the rule: by staying away, or by cheating."""

from collections.abc import Iterator
from itertools import groupby

import pandas as pd

from drawsweep.auctions.catalogue import DRAW, MYERSON, SECOND_PRICE
from drawsweep.report import words
from drawsweep.report.results import Results
from drawsweep.report.standings import SAME, percent, quoted

CHEATS = {"false_names": "one bidder with several names", "ring": "a ring of bidders"}


def findings(results: Results) -> Iterator[str]:
    w = words.wording(results.plan)
    yield _fragility(results) + _where_entry_is_solved(results)
    if any(market.risk_aversion for market in words.markets(results.plan)):
        yield (
            "With risk-averse bidders Draw means its clock form, since in the sealed form they "
            "would not bid sincerely. Myerson's figures are for neutral bidders, and other "
            f"auctions can {w.earn} {w.more}."
        )
    if results.has("cheating"):
        yield _cheating(results)


def break_even(results: Results) -> pd.DataFrame:
    """For each auction: in how many scenarios it leads, and the costs that end the lead."""
    table = _with_shares(results).query("auction != @SECOND_PRICE", engine="python")
    by_auction = table.groupby("auction", sort=False)
    shares = by_auction["share"].agg(leads="count", median="median", least="min", greatest="max")
    return shares.reset_index()


def cheating(results: Results) -> pd.DataFrame:
    """What each way of cheating takes off an auction's revenue or adds to its cost, in percent."""
    table = results.table("cheating")
    ways = [way for way in CHEATS if way in table and table[way].notna().any()]
    totals = table.groupby("auction", sort=False)[["honest", *ways]].sum(skipna=False)
    lost = 100 - 100 * totals[ways].div(totals["honest"], axis=0)
    lost = lost.mask(totals[ways].eq(totals["honest"], axis=0), 0.0)  # even of nothing
    return (results.plan.compared[0].sign * lost).reset_index()


def along(results: Results, axis: str, column: str) -> pd.DataFrame:
    """A measure of welfare at each point of an axis, with a column for each auction."""
    table = results.table("welfare")
    axis = f"grid_{axis}" if f"grid_{axis}" in table else axis
    return table.groupby([axis, "auction"])[column].mean().unstack()[list(results.labels)]


def leaders(results: Results, axis: str) -> pd.Series:
    """The auction that earns most at each entry cost. Of those that tie, the simplest."""
    plan, revenue = results.plan, along(results, axis, "revenue")
    revenue *= plan.compared[0].sign
    names = [alternative.name for alternative in results.standings.rivals()]
    noise, most = 2 * max(results.base_error(x).mean() for x in names), revenue[names].max(axis=1)
    return revenue[names].ge(most - most.abs() * SAME / 100 - noise, axis=0).idxmax(axis=1)


def _with_shares(results: Results) -> pd.DataFrame:
    """Each break-even cost, also in percent of the mean price under second price."""
    table, axes = results.table("break_even"), list(results.plan.axes)
    keys = list(table.columns[: len(axes)])
    prices = results.table("optima")[[*axes, SECOND_PRICE]].set_axis([*keys, "_price"], axis=1)
    table = table.merge(prices, on=keys)
    return table.assign(
        share=100 * table["entry_cost"] / table["_price"].where(table["_price"] > 0)
    )


def _fragility(results: Results) -> str:
    market = results.plan.market(results.plan.possible[-1])
    assumed = (
        "" if results.plan.config.model.entry else "Bidders are assumed to come whatever the rule. "
    )
    if not results.has("break_even"):
        return (
            f"{assumed}A rule that leaves them less may drive some away, and this study cannot "
            f"tell at what cost of taking part that would matter, since {market.why_no_entry}."
        )
    if not assumed and not results.table("welfare")["entry"].any():
        return "Taking part costs so much that nobody does, under any of the auctions."
    table = _with_shares(results).dropna(subset="share")
    rivals = [a for a in results.plan.compared if not results.standings.lying_pays(a)]
    rivals.sort(key=lambda a: (a.name != DRAW, a.name == MYERSON))
    leader = next((a for a in rivals if a.name in set(table["auction"])), None)
    if leader is None:
        return f"{assumed}No auction leads second price, so there is no lead for entry to end."
    rows, entry = table[table["auction"] == leader.name], results.plan.config.model.entry
    share, when = rows["share"], "after" if entry and entry.informed else "before"
    if share.max() - share.min() < 1e-3 * share.max():
        size = f"({words.amount(rows['entry_cost'].median(), 3)})"
    else:
        size = (
            f"(the median of the scenarios in which it leads, which run from "
            f"{percent(share.min())} to {percent(share.max())})"
        )
    price, effect = "the price that second price fetches", "revenue falls"
    if results.plan.config.lowest_wins:
        price, effect = "what the buyer pays under second price", "the buyer's cost rises"
    return (
        f"{assumed}The lead of {quoted(leader)} over second price is gone if taking part costs "
        f"each bidder {percent(share.median())} of {price} {size}, paid {when} they learn "
        f"their {words.wording(results.plan).value}. So many then stay away that {effect}."
    )


def _where_entry_is_solved(results: Results) -> str:
    count = results.plan.count
    solved = len(results.table("break_even")) if results.has("break_even") else 0
    if not 0 < (solved := solved // len(results.labels)) < count:
        return ""
    return (
        f" That covers only {solved:,} of the {count:,} scenarios: entry is unsolved in the rest."
    )


def best_by_cost(results: Results) -> str:
    plan, axis = results.plan, results.plan.config.entry_cost_axis
    stretches = []
    for name, points in groupby(leaders(results, axis).items(), lambda point: point[1]):
        first, *_, last = [words.amount(cost) for cost, _ in points] * 2
        where = f"at {first}" if first == last else f"from {first} to {last}"
        stretches.append(f"{quoted(plan.alternative(name))} {where}")
    w = words.wording(plan)
    mean = " on average" * (plan.count > len(plan.axes[axis]))
    return (
        f"Myerson's auction aside, and with each tuned for the entry cost, these {w.earn} "
        f"{w.most}{mean}: {words.listed(stretches)}."
    )


def _cheating(results: Results) -> str:
    losses = cheating(results).set_index("auction")

    def loss(name: str, way: str) -> str:
        return f"{losses.loc[name, way]:z.1f}%"

    ways = [
        f"{loss(DRAW, way)} to {CHEATS[way]} (second price {loss(SECOND_PRICE, way)})"
        for way in losses
    ]
    loser = "a buyer who runs Draw" if results.plan.config.lowest_wins else "Draw"
    return f"If bidders cheat, {loser} loses {words.listed(ways)}."
