"""Every public name says how to call it, with an example that runs and types that mypy checks."""

import doctest
import inspect
import pydoc
import re
import subprocess
import sys

import pytest

import drawsweep as ds
from drawsweep.advice.output.advice import Advice
from drawsweep.api.comparison import Best
from drawsweep.api.table import Comparison
from drawsweep.auctions.first_price_bids import BidFunction
from drawsweep.auctions.myerson import BUMyerson
from tests.studies import CHECKOUT

RETURNED = Advice, Best, BidFunction, BUMyerson, Comparison


def public_objects():
    """Functions and classes, and the methods of ours that `help` shows."""
    found = {}
    for top in filter(callable, [*(getattr(ds, name) for name in ds.__all__), *RETURNED]):
        found[top.__name__] = top
        for name, member in inspect.getmembers(top, inspect.isfunction):
            is_shown = name == "__call__" or not name.startswith("_")
            if is_shown and member.__module__.startswith("drawsweep"):
                found[member.__qualname__] = member
    return found


PUBLIC = public_objects()


def section(text, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(?=^\w+\n-+$|\Z)", text, re.MULTILINE | re.DOTALL)
    return found[1] if found else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_is_enough_to_call_it(name):
    public = PUBLIC[name]
    text = inspect.cleandoc(public.__doc__ or "")
    assert ">>>" in section(text, "Examples")
    if public in RETURNED or (inspect.isclass(public) and issubclass(public, Exception)):
        return
    signature = inspect.signature(public)
    headings = re.findall(
        r"^\*?(\w[\w, ]*)", section(text, "Parameters") or section(text, "Attributes"), re.MULTILINE
    )
    described = set(re.findall(r"\w+", " ".join(headings)))
    for parameter in signature.parameters.values():
        if parameter.name not in ("self", *getattr(public, "_unlisted", ())):
            assert parameter.name in described
            assert parameter.kind is not parameter.VAR_KEYWORD
            assert str(parameter.annotation) not in (str(parameter.empty), "typing.Any")
    if inspect.isfunction(public) and signature.return_annotation is not None:
        assert section(text, "Returns")


@pytest.mark.parametrize("name", ["drawsweep", *PUBLIC])
def test_the_examples_run(name, tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(CHECKOUT / "examples")
    monkeypatch.chdir(tmp_path)
    public = PUBLIC.get(name, ds)
    names = dict(vars(inspect.getmodule(public)))
    test = doctest.DocTestParser().get_doctest(public.__doc__, names, name, None, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(test)
    assert tried
    assert not failed


def test_the_engines_methods_work_but_are_not_listed():
    shown = pydoc.render_doc(ds.Draw, renderer=pydoc.plaintext)
    assert "outcome(self" in shown
    assert "prices_in" not in shown
    assert "lottery_size" not in dir(rule := ds.Draw(5, 0.5))
    assert rule.lottery_size(3) == 2


def test_the_three_functions_agree_on_their_options():
    every = inspect.signature(ds.compare).parameters
    for function in ds.best_parameters, ds.revenue_cube:
        assert all(every[p.name] == p for p in inspect.signature(function).parameters.values())


SCRIPT = """
import numpy as np
import drawsweep as ds

values = ds.mixture({"weight": 0.9, "uniform": [0, 300]}, (0.1, [800, 900]))
k: int = ds.best_parameters(values, np.int64(5), c=np.arange(9.0), turnout="poisson").k
c: float = ds.best_parameters(values, [3, 5])[5].c
spread: float = values.mean + values.mean() + values.std()
advice = ds.advise("bids.csv")
ds.compare(advice, auctions=[ds.Draw(2, 0.5), advice.rule, "bin_tac", ds.BinTac])
price: float | None = ds.Draw(2, 50).outcome({"A": 90, "B": None}).price
ds.compare(values, 5, vstar=1)  # wrong
ds.compare(values, 5, engine="quick")  # wrong
ds.best_parameters(values, [3, 5]).k  # wrong
ds.compair  # wrong
"""


def test_mypy_checks_a_users_script(tmp_path):
    (script := tmp_path / "script.py").write_text(SCRIPT)
    command = [sys.executable, "-m", "mypy", script]
    output = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True).stdout
    wrong = {place for place, line in enumerate(SCRIPT.split("\n"), 1) if "# wrong" in line}
    assert set(map(int, re.findall(r"script.py:(\d+): error", output))) == wrong, output
