"""A study with a rule of the user's own, named axes, and markets as variants."""

import numpy as np
import pytest

import drawsweep as ds
from tests.studies import OWN, Study, read_table, write_own_rule


def test_it_is_stored_under_the_promised_names(own):
    cube, optima = (ds.open_results(own.results, store) for store in ("revenue", "optima"))
    assert cube.mine.dims == cube.mine_se.dims == ("n", "top", "variant", "mine_v")
    assert "draw_se" not in cube
    table = read_table(own.results / "tables", "optima")
    assert {"top", "mine", "mine_v", "robust_mine"} <= set(table)
    assert table["mine_v"].tolist() == optima.mine_v.values.ravel().tolist()
    auctions = read_table(own.results / "tables", "auctions").set_index("auction")
    assert auctions.loc[["draw", "mine"], "engine"].tolist() == ["exact", "monte_carlo"]
    assert auctions["truthful"].all()


def test_the_simulated_rule_agrees_with_its_exact_twin_in_every_market(own):
    cube = ds.open_results(own.results)
    exact = cube.reserve.sel(v_star=cube.mine_v)
    assert np.abs((cube.mine - exact) / cube.mine_se).max() < 4.5
    # Two values uniform on [0, top]: second price earns top/3, and 2·top/e² under Poisson turnout.
    assert cube.second_price.sel(n=2, top=3, variant=[0, 1]).values == pytest.approx(
        [1, 6 / np.e**2]
    )


def test_a_new_point_reuses_the_rest_and_an_edit_to_the_rule_reuses_nothing(own, tmp_path):
    study = own.copied_to(tmp_path / "study")
    study.configure(OWN | {"grid": OWN["grid"] | {"top": [2, 2.5, 3]}})
    assert "1 computed, 2 reused" in study.sweep()
    write_own_rule(study.folder, share=0.5)
    assert "3 computed, 0 reused" in study.sweep()
    before, after = (ds.open_results(each.results).mine.sel(top=3) for each in (own, study))
    assert np.array_equal(after, before / 2)


def test_a_rule_that_fails_late_gives_one_message(tmp_path):
    (tmp_path / "mine.py").write_text(
        "class Mine:\n"
        "    def __init__(self, v): self.v = v\n"
        "    def prices(self, ranked): return ranked[:, -1] * (1 / (self.v != 1))\n"
    )
    with pytest.raises(ds.DrawsweepError) as error:
        Study(tmp_path, OWN).in_process()
    message = str(error.value)
    assert message.count("with v = 1, failed in prices") == message.count("mine.py, line 3") == 1
