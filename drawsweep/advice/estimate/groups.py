"""Unlike bidders in a first-price log, as two groups: the strong and the ordinary."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from drawsweep.advice.estimate.first_price import lineups_in
from drawsweep.advice.history import History

FEWEST_IN_A_LINEUP = 10  # sales
_FEWEST_BIDS = 20  # from which to judge a name. Rarer ones are judged together.
_UNLIKELY, _LEAST_LEAD = 1e-4, 0.05  # a p-value, and a difference in standing


class Groups(NamedTuple):
    strong: list[str]  # the labels, with "" for the unnamed and the rarely seen
    ordinary: list[str]
    left_out: int  # sales whose lineup is too rare to recover values from


def with_groups(history: History) -> tuple[History, Groups | None]:
    """The strong bidders marked `regular`: by their group if it is given, or else by name.

    A bid's standing is the share of its sale that it beats. The labels are split where their mean
    standings differ most. Names are split only if they clearly differ.
    """
    sizes = history.sizes[history.sale]
    labels = pd.Series(history.bidders if history.groups is None else history.groups)
    if history.groups is None:
        labels = labels.where(labels.map(labels[sizes > 1].value_counts()) >= _FEWEST_BIDS, "")
    places = pd.Series(history.values).groupby(history.sale).rank()
    standings = ((places - 0.5) / sizes - 0.5)[sizes > 1]
    table = standings.groupby(labels).agg(["mean", "size"]).sort_values("mean", kind="stable")
    if len(table) < 2:
        return history, None
    means, bids = table["mean"].to_numpy(), table["size"].to_numpy()
    total, below = np.cumsum(means * bids)[:-1], np.cumsum(bids)[:-1]
    leads = -total / below - total / (bids.sum() - below)  # standings add up to 0
    cut = int(np.argmax(-total * leads))
    # Two names that always meet mirror each other, which doubles the statistic.
    statistic = bids @ means**2 / (2 * standings.var() or np.inf)
    differ = chdtrc(len(table) - 1, statistic) < _UNLIKELY and leads[cut] >= _LEAST_LEAD
    if history.groups is None and not differ:
        return history, None
    ordinary, strong = (sorted(part) for part in np.split(table.index.to_numpy(), [cut + 1]))
    marked = replace(history, regular=labels.isin(strong).to_numpy())
    usable = np.ones(len(history), bool)
    for counts, sales in lineups_in(marked).items():
        usable[sales] = sum(counts) == 1 or sales.sum() >= FEWEST_IN_A_LINEUP
    groups = Groups(strong, ordinary, int((~usable).sum()))
    return (marked.taken(usable) if usable.mean() >= 0.5 else history), groups
