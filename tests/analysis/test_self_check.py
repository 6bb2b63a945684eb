"""The self-check on a right engine. Faults are planted in `tests/test_from_inside.py`."""

import numpy as np

from tests.studies import read_table


def test_a_right_engine_gives_standard_normal_z_scores(paper):
    table = read_table(paper.results / "tables", "self_check")
    z = table.query("scope == 'market' and auction == 'draw'")["z"]
    assert table["agrees"].all()
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert abs(z.std() - 1) < 4 / np.sqrt(2 * len(z))
