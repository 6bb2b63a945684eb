"""A few rounds of the benchmark's soak."""

from benchmarks.soak import Soak, start
from tests.studies import SMALL


def test_runs_that_finish_after_random_kills_equal_clean_ones(tmp_path, small):
    other = SMALL | {"grid": SMALL["grid"] | {"n": [4, 5]}}
    process, output = start(tmp_path / "clean", other)
    assert process.wait() == 0, output.read_text()
    soak = Soak(tmp_path / "soaked", [SMALL, other], [small.results, output.parent / "results"], 3)
    soak.run(kills=4)
    assert soak.finished
    assert soak.faults == []
