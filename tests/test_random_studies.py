"""Small studies from all over the config's space. The benchmark runs a few hundred more."""

import pandas as pd
import pytest

import drawsweep as ds
from benchmarks.random_studies import run
from drawsweep.cluster.local import local_client


@pytest.fixture(scope="module")
def client():
    with local_client(1, processes=False) as client:
        yield client


@pytest.mark.parametrize("seed", range(6))
def test_a_random_study_passes_its_self_check_and_has_a_report(seed, tmp_path, client):
    results = run(seed, tmp_path, client)
    assert pd.read_csv(results / "tables/self_check.csv")["agrees"].all()
    assert "Self-check" in (results / "report.html").read_text()


@pytest.mark.parametrize("factor", [{"uniform": [0.8, 1.2]}, {"uniform": [0, 2]}])
def test_a_common_factor_with_a_flat_density_passes_the_self_check(factor, tmp_path, client):
    settings = {"grid": {"n": 5, "np": 0.3, "a": 0.2, "b": 0.8}, "robustness": {"splits": []}}
    results = ds.run_study(
        settings | {"model": {"common": factor}, "results": str(tmp_path)}, client
    )
    assert pd.read_csv(results / "tables/self_check.csv")["z"].abs().max() < 4
