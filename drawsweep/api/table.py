"""The table that `compare` returns."""

import json
import re
from collections.abc import Callable
from functools import wraps
from typing import Any

import pandas as pd

_LONG_DECIMAL = re.compile(r"\d+\.\d{7,}")


def _with_text(write: Callable[..., Any]) -> Callable[..., Any]:
    """For a format that cannot hold Python's objects."""

    @wraps(write)
    def written(table: "Comparison", *args: Any, **keywords: Any) -> Any:
        return write(table._plain(rule=repr, parameters=json.dumps), *args, **keywords)

    return written


class Comparison(pd.DataFrame):
    """A DataFrame of auctions, from `compare`, which describes its columns.

    It prints every column. `to_parquet`, `to_feather` and `to_stata` write each rule as text, and
    its parameters as JSON.

    Examples
    --------
    >>> import pandas as pd
    >>> import drawsweep as ds
    >>> ds.compare([10, 20, 60], n=2).to_parquet("table.parquet")
    >>> pd.read_parquet("table.parquet").rule["reserve"]
    'Reserve(60.0)'
    """

    to_parquet = _with_text(pd.DataFrame.to_parquet)
    to_feather = _with_text(pd.DataFrame.to_feather)
    to_stata = _with_text(pd.DataFrame.to_stata)

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    def __repr__(self) -> str:
        with _every_column():
            return repr(self._plain(rule=_shortened))

    def _repr_html_(self) -> str | None:
        with _every_column():
            return self._plain(rule=_shortened)._repr_html_()

    def _plain(self, **as_text: Callable[[Any], str]) -> pd.DataFrame:
        table = pd.DataFrame(self).copy()
        for place, name in enumerate(table.columns):
            column = table.iloc[:, place]
            if name in as_text and column.dtype == object:
                table.isetitem(place, column.map(as_text[name], na_action="ignore"))
        return table


def _every_column() -> Any:
    return pd.option_context("display.max_columns", None, "display.max_colwidth", 80)


def _shortened(rule: Any) -> str:
    """Myerson's thresholds, to six digits. A fixed price may lie just under a round one."""
    if not getattr(rule, "lotteries", None):
        return str(rule)
    return _LONG_DECIMAL.sub(lambda found: f"{float(found[0]):.6g}", str(rule))
