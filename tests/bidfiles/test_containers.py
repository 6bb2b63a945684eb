import bz2
import gzip
import io
import pickle
import tarfile
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import drawsweep as ds

OPTIONS = "--auction second-price --seed 1 --json"
CSV = b"auction,bidder,bid\n1,7,2.345\n1,8,1.234\n1,9,\n12345678901,,5\n12345678901,7,4\n"
FRAME = pd.read_csv(io.BytesIO(CSV)).astype(float)  # as ids become once one is missing


def saved(write, **options):
    write(buffer := io.BytesIO(), **options)
    return buffer.getvalue()


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred(buffer):
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        member = tarfile.TarInfo("bids.csv")
        member.size = len(CSV)
        archive.addfile(member, io.BytesIO(CSV))


POINTED = CSV.replace(b"2.345", b"2.3450")
DECIMALS = [Decimal("2.345"), Decimal("1.234"), None, Decimal(5), Decimal(4)]
FORMS = {
    "gzip": gzip.compress(POINTED),
    "zip": zipped({"a/bids.csv": POINTED, "__MACOSX/a/._bids.csv": "x", "README.txt": "x"}),
    "nested": gzip.compress(zipped({"bids.csv.gz": gzip.compress(POINTED)})),
    "zipped xlsx": zipped({"bids.xlsx": saved(FRAME.to_excel, index=False)}),
    "json lines": FRAME.to_json(orient="records", lines=True).encode(),
    "json array": FRAME.to_json(orient="records", indent=1).encode(),
    "parquet": saved(FRAME.to_parquet),
    "parquet with an index": saved(FRAME.set_index("auction").to_parquet),
    "nullable parquet": saved(FRAME.convert_dtypes().to_parquet),
    "decimal parquet": saved(FRAME.assign(bid=DECIMALS).to_parquet),
    "stata": saved(FRAME.astype({"bid": "float32"}).to_stata, write_index=False),
    "new stata": gzip.compress(saved(FRAME.to_stata, version=118)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_container_gives_the_same_sales(command, form):
    sales = command("clear", FORMS[form], OPTIONS)
    assert [(s["auction"], s["winner"], s["price"]) for s in sales] == [
        ("1", "7", 1.234),
        ("12345678901", "#1", 4),
    ]
    assert "Left out 1 row with no amount" in command.messages


def test_json_keeps_ids_and_digits(command):
    lines = '{"lot":"007","bid":9007199254740993.02}\n\n{"lot":"007","bid":9007199254740993.01}'
    output = command("clear", lines + '\n{"lot":7,"bid":NaN}', "--auction second-price")
    assert "007: #1 wins and pays 9007199254740993.01." in output
    assert "Auction 7: unsold" in output


REFUSED = {
    "two files": (zipped({"a.csv": CSV, "b.csv": CSV}), r"2 data files \['a.csv', 'b.csv'\]"),
    "endless": (gzip.compress(gzip.compress(FORMS["nested"])), "packed more than 3 times"),
    "cut gzip": (FORMS["gzip"][:-9], "not a readable gzip"),
    "cut parquet": (FORMS["parquet"][:-9], "not a readable Parquet"),
    "cut stata": (FORMS["stata"][:200], "not a readable Stata"),
    "cut json": (b'{"bid": 1}\n{"bid": 2', "row 2: not one whole JSON object"),
    "infinity": (saved(pd.DataFrame({"bid": [1, np.inf]}).to_parquet), "Row 2.* not an amount"),
    **{
        name: (content, "CSV, TSV, xlsx, JSON Lines, Parquet or Stata")
        for name, content in {
            "tar": saved(tarred),
            "bzip2": bz2.compress(CSV),
            "feather": saved(FRAME.to_feather),
            "pickle": pickle.dumps(FRAME),
            "ods": zipped({"mimetype": "x", "content.xml": "x"}),
            "pdf": b"%PDF-1.4\nbid\n1",
            "noise": np.random.default_rng(0).bytes(500),
            "zeros": bytes(500),
        }.items()
    },
}


@pytest.mark.parametrize("form", REFUSED)
def test_what_cannot_be_read_is_refused(command, form):
    content, message = REFUSED[form]
    with pytest.raises(SystemExit, match=message):
        command("clear", content, OPTIONS)


MEGABYTE = b"1\n" * 500_000


def test_a_file_over_500_mb_is_refused(tmp_path):
    path = tmp_path / "bids.csv"
    with path.open("wb") as file:
        file.write(CSV)
        file.truncate(500_000_001)  # a hole, which takes no room on the disk
    with pytest.raises(ds.DrawsweepError, match="500 MB"):
        ds.clear(path, "second_price")


def large_gzip():
    return gzip.compress(b"bid\n") + 501 * gzip.compress(MEGABYTE)


def large_zip():
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("bids.csv", "w") as file,
    ):
        file.write(b"bid\n")
        for _ in range(501):
            file.write(MEGABYTE)
    return buffer.getvalue()


def large_parquet():
    """Its one note is stored once, and is read as plain text in every row."""
    rows = 51_000
    notes = pa.DictionaryArray.from_arrays(np.zeros(rows, "int32"), ["x" * 10_000])
    buffer = io.BytesIO()
    pq.write_table(pa.table({"bid": np.ones(rows), "note": notes}), buffer, store_schema=False)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [large_gzip, large_zip, large_parquet])
def test_the_limit_is_on_unpacked_data(command, pack):
    packed = pack()
    assert len(packed) < 5_000_000
    with pytest.raises(SystemExit, match="500 MB"):
        command("clear", packed, OPTIONS)


def with_formula(result, settings):
    """A workbook whose bids are 5, 3 and a formula with this stored result."""
    book = openpyxl.Workbook()
    for value in ["bid", 5, 3, "=A2-1"]:
        book.active.append([value])
    archive = zipfile.ZipFile(io.BytesIO(saved(book.save)))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    page = parts["xl/worksheets/sheet1.xml"].replace("<v />", "<v/>").replace("<v></v>", "<v/>")
    parts["xl/worksheets/sheet1.xml"] = page.replace("<v/>", f"<v>{result}</v>")
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace('fullCalcOnLoad="1"', settings)
    return zipped(parts)


def test_only_a_calculated_formula_is_a_bid(command):
    assert command("clear", with_formula(4, 'fullCalcOnLoad="1"'), OPTIONS)[0]["price"] == 4
    assert len(command("clear", with_formula(0, ""), OPTIONS)[0]["chances"]) == 3
    for result in (0, ""):
        with pytest.raises(SystemExit, match="cell A4 was never calculated"):
            command("clear", with_formula(result, 'fullCalcOnLoad="1"'), OPTIONS)


def test_an_uncalculated_formula_names_no_auction(command):
    frame = pd.DataFrame({"lot": [1, "=A2"], "bid": [5, 3]})
    with pytest.raises(SystemExit, match="Row 3, column 'lot': the formula in cell A3"):
        command("clear", saved(frame.to_excel, index=False), OPTIONS)
