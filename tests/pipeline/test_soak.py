"""A few rounds of the benchmark's soak, whose clean results come from `run_study`."""

from benchmarks.soak import Soak
from tests.studies import SMALL, Study


def test_a_run_that_finishes_after_random_kills_equals_a_clean_one(tmp_path, small):
    configs = [SMALL, SMALL | {"grid": SMALL["grid"] | {"n": [4, 5]}}]
    other = Study(tmp_path / "clean", configs[1])
    other.in_process()
    soak = Soak(tmp_path / "soaked", configs, [small.results, other.results], 3)
    soak.run(kills=2)
    assert soak.finished
    assert soak.faults == []
