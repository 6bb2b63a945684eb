"""Comparisons in --where. ' / ' in a file's text is a line break."""

import warnings

import pytest

import drawsweep as ds

ZONED = "2026-03-01T11:00:00Z / 2026-03-01T12:30:00+01:00 / 2026-03-01T07:00:00-05:00"
LOCAL = "2026-03-01 11:00 / 2026-03-01 23:30 / 2026-03-02 00:00"


@pytest.fixture
def kept(tmp_path):
    """Which of these cells of the column x, counting from 1, meet the conditions.

    Each row is a sale of its own, so the sales that are decided are the rows that were kept.
    """

    def kept(cells, *where, title="x"):
        rows = [f"{i}\t{i}0\t{cell}" for i, cell in enumerate(cells.split(" / "), 1)]
        path = tmp_path / "bids"
        path.write_text("\n".join([f"sale\tbid\t{title}", *rows]), "utf-8")
        with warnings.catch_warnings(record=True, action="always") as caught:
            sales = ds.clear(path, "first_price", auction_column="sale", where=where)
        kept.warnings = [str(warning.message) for warning in caught]
        return [int(sale) for sale in sales["auction"]]

    return kept


@pytest.mark.parametrize(
    "cells, condition, rows",
    [
        ("9 / 10 / 100", "x>10", [3]),
        ("9 / 10 / 100", "x >= 10", [2, 3]),
        ("9 / 10 / 100", "X<10.0", [1]),
        ("9 / 10 / 100", "x<=1e1", [1, 2]),
        ("$999.50 / $1,200.00", "x>=$1,000", [2]),
        ("999,50 € / 1.200,00 €", "x>=1.000", [2]),
        ("999,50 € / 1.200,00 €", "x<999.75", [1]),
        ("0.5 / 1.25", "x>1.000", [2]),
        ("CHF 1'200 / CHF 900", "x>1'000", [1]),
        ("0.3 ETH / 2 ETH", "x<1 ETH", [1]),
        ("-3 / 0 / 2.5", "x>-1", [2, 3]),
        ("15 / 15 / 15", "bid>x", [2, 3]),
        (ZONED, "x<=2026-03-01T11:30:00Z", [1, 2]),
        (ZONED, "x>2026-03-01 12:15+01:00", [2, 3]),
        (ZONED, "x<2026-03-01 06:30 EST", [1]),
        ("2026-03-01T00:30+01:00 / 2026-02-28T23:45+01:00", "x>=2026-03-01", [1]),
        ("2026-03-01T11:00+01:00 / 2026-03-01T12:00+01:00", "x<2026-03-01 11:30", [1]),
        (LOCAL, "x<=2026-03-01", [1, 2]),
        (LOCAL, "x>1 March 2026", [3]),
        (LOCAL, "x<2026-03-01T23:30", [1]),
        ("13/01/2026 / 02/03/2026", "x>2026-02-15", [2]),
        ("13/01/2026 / 02/03/2026", "x<01/02/2026", [1]),
        ("3/13/2026 11:00 AM / 3/13/2026 1:00 PM", "x>2026-03-13 12:00", [2]),
        ("1772362800 / 1772366400", "x<=2026-03-01T11:30:00Z", [1]),
        ("46082.25 / 46082.75", "x<2026-03-01 12:00", [1]),
        ("20260228 / 20260301", "x<2026-03-01", [1]),
        ("9:30 / 11:00", "x<10:00", [1]),
        ("<10 / >65", "x=>65", [2]),
    ],
)
def test_rows_kept(kept, cells, condition, rows):
    assert kept(cells, condition) == rows
    assert not kept.warnings


def test_all_bounds_hold_together(kept):
    assert kept("1 / 2 / 3 / no bid", "x>1", "x<3", "x!=no bid") == [2]


@pytest.mark.parametrize("title", ["x ($)", "x>5", "Lot #", "x %"])
def test_a_header_may_hold_a_sign(kept, title):
    assert kept("1 / 2", f"{title}=1", title=title) == [1]
    assert kept("1 / 2", f"{title}>1", title=title) == [2]


def test_a_bid_with_nothing_to_compare_is_reported(kept):
    assert kept("1 /  / 3", "x>0") == [1, 3]
    assert "nothing to compare: 1 (first: row 3)" in kept.warnings[0]


@pytest.mark.parametrize(
    "sign",
    ["==", "=>", "=<", "<>", "~=", "=~", "^=", "*=", "!==", ">>", "<=>", "!>", "≥", "~", " in "],
)
def test_other_operators_are_refused(kept, sign):
    with pytest.raises(ds.DrawsweepError, match=r"--where.* != < <= > >="):
        kept("1 / 2", f"x{sign}1")


@pytest.mark.parametrize(
    "cells, condition, message",
    [
        ("a / b", "x>1", "Row 2, column 'x': 'a' is not an amount"),
        ("1 / 2", "x>a", "'a' is not plainly an amount, a time or a column"),
        ("1 / 2", "x>", "not plainly"),
        ("1 / 2000", "x>1,000", "not plainly"),
        ("1 / 2", "x>1&x<3", "not plainly"),
        ("1 / 2", "x>5", "no row has x>5"),
        ("$1 / $2", "x>€1", "in USD, not EUR"),
        ("1 / 2", "x>2026-03-01", "'1' is not a date"),
        (LOCAL, "x>5", "'5' is not a date"),
        (LOCAL, "x<12:00", "a time of day cannot be compared"),
        (LOCAL, "x<2026-03-01T12:00Z", "depends on a time zone"),
        (ZONED, "x<2026-03-01T12:00", "depends on a time zone"),
        ("01/03/2026 / 02/03/2026", "x>2026-02-15", "day or month"),
    ],
)
def test_refused(kept, cells, condition, message):
    with pytest.raises(ds.DrawsweepError, match=message):
        kept(cells, condition)


def test_a_near_spelling_of_a_value_is_reported(kept):
    assert kept("valid / Valid. / void", "x=valid") == [1]
    assert "'Valid.' in row 3" in kept.warnings[0]
