"""The paper's own figures, to show beside ours when a study is the paper's.

`published_tables.csv` holds Tables 1 to 3 of Castro, Espínola, Gutiérrez and Gómez, "Auctions: A
New Method for Selling Objects with Bimodal Density Functions", Computational Economics.
"""

from pathlib import Path

import pandas as pd

from drawsweep.config.study import Config

NUMBERS = {"efficiency": 1, "original": 2, "robustness": 3}
_KEYS = ["np", "a", "b"]


def is_the_papers_study(config: Config) -> bool:
    ours, papers = config.plain(), Config().plain()
    return all(ours[key] == papers[key] for key in ("grid", "model", "search", "robustness"))


def beside_published(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Each of our columns that the paper also prints, followed by `<column>_paper`."""
    published = pd.read_csv(Path(__file__).with_name("published_tables.csv"), index_col=_KEYS)
    ours = table.set_index(_KEYS)
    columns: dict[str, pd.Series] = {}
    for column in ours:
        if (theirs := f"table{NUMBERS[name]}_{column}") in published:
            columns |= {column: ours[column], f"{column}_paper": published[theirs]}
    return pd.DataFrame(columns).reset_index()
