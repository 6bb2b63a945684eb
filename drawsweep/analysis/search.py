"""The tasks that reduce a revenue store: search its blocks, score afresh, choose and measure."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from drawsweep.analysis.measures import measures_of
from drawsweep.auctions.alternatives import Alternative
from drawsweep.auctions.choice import TUNINGS
from drawsweep.config.grid import Index
from drawsweep.revenue.chosen import Chosen, Shortlist, best_of, fresh_requests, rescore, shortlist
from drawsweep.revenue.monte_carlo import Sums, share_sizes, share_sums
from drawsweep.revenue.scenario import Piece
from drawsweep.store import receipts
from drawsweep.study.labels import Labelled
from drawsweep.study.plan import Plan
from drawsweep.study.store import Cubes
from drawsweep.study.tasks import chunking, slices


@dataclass(frozen=True)
class Shortlists:
    """The cells that could be the best: by scenario, by auction, and for each block searched."""

    found: dict[Index, dict[str, list[Shortlist]]]


@dataclass(frozen=True)
class Reduced:
    """All that is kept of some scenarios."""

    scenarios: list[Index]
    optima: Labelled  # with a first axis over the scenarios, beside the dimensions named
    tables: dict[str, list[tuple[Index, dict[str, Any]]]]  # each measure's rows


def search(plan: Plan, store: Path, scenarios: list[Index], blocks: range) -> Shortlists:
    """With one block in memory at a time."""
    receipts.awaited(store, receipts.LAYOUT, plan.config.fingerprint)
    cubes, variants = Cubes(store, plan.config.fingerprint), range(len(plan.variants))
    found: dict[Index, dict[str, list[Shortlist]]] = {i: defaultdict(list) for i in scenarios}
    for index in scenarios:
        weight = plan.surplus_weight(index)
        for block in blocks:
            piece = Piece(variants, range(block, block + 1))
            cube = cubes.read(plan, index, plan.axes["n"][index[0]], piece, plan.arrays)
            for alternative, rows in plan.block_rows.items():
                if alternative.name in cube:
                    cells = shortlist(alternative, cube, plan.scale, TUNINGS, weight, block * rows)
                    found[index][alternative.name].append(cells)
    return Shortlists(found)


def fresh_draws(plan: Plan) -> list[tuple[range, int]]:
    """The variants and the share of each task that scores the chosen cells afresh, if any must."""
    shares = len(share_sizes(plan.config.simulations)) if plan.is_rescored else 0
    by_variants = slices(len(plan.variants), chunking(plan).variants)
    return [(variants, share) for variants in by_variants for share in range(shares)]


def score_afresh(
    plan: Plan, searches: list[Shortlists], variants: range, share: int
) -> dict[Index, Sums]:
    sums = {}
    for index in searches[0].found:
        scenario = plan.scenario(index)
        requests = fresh_requests(scenario, _best(plan, searches, index), variants)
        sums[index] = share_sums(scenario, requests, share, is_fresh=True)
    return sums


def choose(plan: Plan, searches: list[Shortlists], fresh: list[dict[Index, Sums]]) -> Reduced:
    """`fresh` is in the order of `fresh_draws`."""
    scenarios, count, optima = list(searches[0].found), plan.config.simulations, []
    tables: dict[str, list[tuple[Index, dict[str, Any]]]] = defaultdict(list)
    for index in scenarios:
        scenario, choices = plan.scenario(index), _best(plan, searches, index)
        sums = (each[index] for each in fresh)
        for variants in slices(len(plan.variants), chunking(plan).variants) if fresh else []:
            requests = fresh_requests(scenario, choices, variants)
            rescore(scenario, choices, requests, islice(sums, len(share_sizes(count))))
        optima.append({k: v for pair in choices.items() for k, v in _labelled(*pair).items()})
        for table, measure in measures_of(plan.config).items():
            rows = measure.rows(
                scenario, {alternative: choices[alternative] for alternative in plan.compared}
            )
            # An axis may have a column's name, as one that holds the entry cost is likely to.
            columns = {column for row in rows.values() for column in row}
            point = {"grid_" * (a in columns) + a: x for a, x in plan.point(index).items()}
            tables[table] += [
                (index, point | {"auction": name} | row) for name, row in rows.items()
            ]
    stacked = {
        name: (dimensions, np.array([each[name][1] for each in optima]))
        for name, (dimensions, _) in optima[0].items()
    }
    return Reduced(scenarios, stacked, tables)


def _best(plan: Plan, searches: list[Shortlists], index: Index) -> dict[Alternative, Chosen]:
    return {
        alternative: best_of(
            [s for each in searches for s in each.found[index][alternative.name]], plan.scale
        )
        for alternative in plan.alternatives
    }


def _labelled(alternative: Alternative, chosen: Chosen) -> Labelled:
    by_tuning: Labelled = {
        stored: ((), np.array([cell[name] for cell in chosen.parameters]))
        for name, stored in alternative.dimensions.items()
    }
    by_tuning[alternative.name] = ("variant",), chosen.revenue
    labelled = {name: (dimensions, array[0]) for name, (dimensions, array) in by_tuning.items()}
    if alternative.axes:
        labelled |= {
            f"tuned_{name}": (("tuning", *d), array) for name, (d, array) in by_tuning.items()
        }
    others = {alternative.name + suffix: x for suffix, x in chosen.arrays.items() if suffix}
    return labelled | {name: (("variant",), array[0]) for name, array in others.items()}
