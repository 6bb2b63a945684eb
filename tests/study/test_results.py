"""Stores from released versions keep opening. Add an archive here for each format version."""

import json
import shutil

import pytest
import xarray as xr

import drawsweep as ds
from drawsweep.release import digest
from drawsweep.store.receipts import FORMAT_VERSION
from tests.studies import CHECKOUT


@pytest.fixture
def format_1(tmp_path):
    shutil.unpack_archive(CHECKOUT / "tests/data/format-1.zip", tmp_path)
    return tmp_path


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_opens_whole(tmp_path, version):
    shutil.unpack_archive(CHECKOUT / f"tests/data/format-{version}.zip", tmp_path)
    cube, optima = (ds.open_results(tmp_path, store).load() for store in ("revenue", "optima"))
    assert cube.attrs["format_version"] == version
    assert cube.second_price.sel(variant=0).values == pytest.approx([1 / 3, 2 / 4])
    assert (cube.draw.isnull() == (cube.k >= cube.n)).all()
    assert optima.v_star.values.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("store", ["revenue", "optima"])
def test_a_table_from_a_store_has_its_columns_and_levels_as_in_format_2(tmp_path, store):
    for version in 2, FORMAT_VERSION:
        shutil.unpack_archive(
            CHECKOUT / f"tests/data/format-{version}.zip", tmp_path / f"{version}"
        )
    released = xr.open_zarr(tmp_path / f"2/{store}.zarr")
    for version in 2, FORMAT_VERSION:
        opened = ds.open_results(tmp_path / f"{version}", store)
        assert list(opened.variables) == list(released.variables)
        assert list(opened.sizes) == list(released.sizes)


def test_a_later_format_is_refused(format_1):
    path = format_1 / "revenue.zarr/receipts/layout.json"
    receipt = json.loads(path.read_text()) | {"format_version": 99}
    del receipt["seal"]
    path.write_text(json.dumps(receipt | {"seal": digest(receipt)}))
    with pytest.raises(ds.DrawsweepError, match="from a later drawsweep"):
        ds.open_results(format_1)


def test_altered_coordinates_are_refused(format_1):
    shutil.copy(format_1 / "revenue.zarr/k/c.0", format_1 / "revenue.zarr/n/c.0")
    with pytest.raises(ds.DrawsweepError, match=r"n/c\.0 is truncated or altered"):
        ds.open_results(format_1)


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("store", ["revenue", "optima"])
def test_results_can_be_saved_again_in_other_chunks(format_1, store):
    ours = ds.open_results(format_1, store)
    ours.chunk({"n": 2, "variant": 1}).to_zarr(format_1 / "mine.zarr")
    assert xr.open_zarr(format_1 / "mine.zarr").load().equals(ours.load())
