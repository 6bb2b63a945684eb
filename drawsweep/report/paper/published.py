"""The paper's own figures, to show beside ours when a study is the paper's.

`published_tables.csv` holds Tables 1 to 3 of Castro, Espínola, Gutiérrez and Gómez, "Auctions: A
New Method for Selling Objects with Bimodal Density Functions", Computational Economics.
"""

from pathlib import Path

import pandas as pd

from drawsweep.config.study import Config

NUMBERS = {"efficiency": 1, "original": 2, "robustness": 3}
PRINTED = "_paper"
_KEYS = ["np", "a", "b"]


def is_the_papers_study(config: Config) -> bool:
    ours, papers = config.plain(), Config().plain()
    keys = "grid", "model", "search", "robustness", "surplus_weight"
    return all(ours[key] == papers[key] for key in keys)


def published() -> pd.DataFrame:
    return pd.read_csv(Path(__file__).with_name("published_tables.csv"), index_col=_KEYS)


def beside_published(table: pd.DataFrame, name: str) -> pd.DataFrame:
    """Our columns, each followed by `<column>_paper` if the paper prints it too."""
    ours, theirs = table.set_index(_KEYS), published()
    columns: dict[str, pd.Series] = {}
    for column in ours:
        columns[column] = ours[column]
        if (printed := f"table{NUMBERS[name]}_{column}") in theirs:
            columns[column + PRINTED] = theirs[printed]
    return pd.DataFrame(columns).reset_index()
