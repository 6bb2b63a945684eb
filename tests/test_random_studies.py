"""Small studies from all over the config's space. The benchmark runs a few hundred more."""

import pandas as pd
import pytest

import drawsweep as ds
from benchmarks.random_studies import run


@pytest.mark.parametrize("seed", range(6))
def test_a_random_study_passes_its_self_check_and_has_a_report(seed, tmp_path):
    results = run(seed, tmp_path)
    assert pd.read_csv(results / "tables/self_check.csv")["agrees"].all()
    assert "Self-check" in (results / "report.html").read_text()


@pytest.mark.parametrize("factor", [{"uniform": [0.8, 1.2]}, {"beta": [1, 1], "range": [0, 2]}])
def test_a_common_factor_with_a_flat_density_passes_the_self_check(factor, tmp_path):
    settings = {"grid": {"n": 5, "np": 0.3, "a": 0.2, "b": 0.8}, "robustness": {"splits": []}}
    results = ds.run_study(settings | {"model": {"common": factor}, "results": str(tmp_path)})
    assert pd.read_csv(results / "tables/self_check.csv")["z"].abs().max() < 4
