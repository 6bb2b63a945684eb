"""Advice on the benchmark's logs, made once for all the tests that read it."""

from functools import cache

import pytest

import drawsweep as ds
from benchmarks.logs import KINDS

# Keeps the tests that share advice in one of pytest's processes.
shares_advice = pytest.mark.xdist_group("advice")


@cache
def advice_on(name):
    """On that kind's log with seed 0, under its own options. A test must not change it."""
    kind = KINDS[name]
    return ds.advise(kind.log(seed=0), **kind.options)
