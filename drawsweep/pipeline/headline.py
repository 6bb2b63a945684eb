"""The finding that a run ends with. Snakemake's process prints it, so nothing heavy is imported."""

from drawsweep.auctions.catalogue import DRAW, TUNED_MYERSON
from drawsweep.report.standings import Standings
from drawsweep.report.words import CASES, TUNED_LABEL
from drawsweep.store.folder import Folder
from drawsweep.study.plan import Plan

STEP = "tabulate"  # the headline is shown once this step is up to date
_MOST_ROWS, _LONGEST_NAME = 8, 24


def headline(plan: Plan, folder: Folder) -> str:
    standings = Standings(plan, folder.tables)
    lines = [standings.efficiency()]
    if any(alternative.is_added for alternative in plan.compared):
        lines += [standings.leader(), *standings.warnings()]
    lines += standings.off_grid()
    title = "Draw's mean gain over each auction, in percent of Draw's revenue:"
    if plan.config.lowest_wins:
        title = "Draw's mean saving over each auction, in percent of that auction's cost:"
    lines += ["", title]
    return "\n".join(lines + _gains(standings))


def _gains(standings: Standings) -> list[str]:
    """The paper's auctions, then Draw's strongest honest rivals."""
    gains = standings.gains
    rivals = [alternative for alternative in standings.plan.compared if alternative.name != DRAW]
    rivals.sort(
        key=lambda e: (
            e.is_added,
            standings.lying_pays(e),
            e.is_added and gains["original"][e.name],
        )
    )
    labels = {each.name: standings.label(each, _LONGEST_NAME) for each in rivals[:_MOST_ROWS]}
    if "fair" in gains:
        labels[TUNED_MYERSON] = TUNED_LABEL
    rows = [["", *(CASES[case] for case in gains)]]
    for name, label in labels.items():
        rows.append([label, *(_figure(by_auction.get(name)) for by_auction in gains.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "   ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in rows
    ]
    if more := len(rivals[_MOST_ROWS:]):
        lines.append(f"{more} more are in tables/summary.csv.")
    return lines


def _figure(gain: float | None) -> str:
    return "" if gain is None else f"{gain:z.2f}".replace("nan", "cannot tell")
