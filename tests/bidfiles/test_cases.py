"""The files in cases/, decided from the command line."""

import re
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
WIDE = "--bid-column bid1 --bid-column bid2 --bid-column bid3"


def case(name):
    return (CASES / name).read_bytes()


@pytest.mark.parametrize(
    "name, options, sales",
    [
        ("rare_unit.csv", "", [("A", 0.27)]),
        ("wide.csv", WIDE, [("bid2", 25), ("bid1", 5)]),
        (
            "wide_repeated.csv",
            "--bid-column bid --bid-column bid.1 --bid-column bid.2",
            [("bid.1", 25), ("bid.1", 8)],
        ),
        (
            "two_keys.csv",
            "--auction-column auction --auction-column slot",
            [("A", 3), ("C", 0.5), ("B", 1.5)],
        ),
        ("retracted.csv", "--where status!=retracted", [("B", 30)]),
        ("lowered.csv", "--latest", [("B", 30)]),
        ("no_header.csv", "--no-header --bidder-column 1 --bid-column 2", [("B", 25)]),
        ("floors.csv", "--auction reserve --floor-column reserve", [("A", 70), (None, None)]),
        ("procurement.csv", "--lowest-wins", [("B", 905)]),
        (
            "serial_bid.csv",
            "--lowest-wins --bid-column Bid_value",
            [("Birch", 48200), ("Cedar", 77300)],
        ),
        ("product_id.csv", "", [("u2", 40), ("u1", 700), ("u3", 12)]),
        ("late_bid.csv", "--where 'bid_time<=2026-03-01T11:30:00Z'", [("ann", 100)]),
        ("late_bid.csv", "--where 'bid_time<=end_time'", [("ann", 100)]),
        ("zero_tender.csv", "--lowest-wins --where 'bid>0'", [("Alder", 43850), ("Alder", 9100)]),
    ],
)
def test_the_right_result_with_no_warning(decided, command, name, options, sales):
    assert decided(case(name), options) == sales
    assert "Warning" not in command.messages


@pytest.mark.parametrize(
    "name, message",
    [
        ("stray_quotes.csv", "row 2: .*quotation mark.* 4 lines"),
        ("currency_column.csv", "Row 3.* USD.* KES"),
        ("currency_formats.xlsx", "Row 3.* EUR.* SEK"),
        ("uncalculated.xlsx", "cell B2"),
        ("wide.csv", WIDE),
        ("wide_repeated.csv", "--bid-column bid --bid-column bid.1 --bid-column bid.2"),
        ("no_header.csv", "--no-header"),
        ("serial_bid.csv", "'Bid'.* 'Bid_value'.* --bid-column"),
        ("rank_no_title.csv", r"row 2, \['Bidder', 'Total Base Price'"),
    ],
)
def test_refusals(decided, name, message):
    with pytest.raises(SystemExit, match=message):
        decided(case(name))


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("quantities.csv", "", "'quantity'"),
        ("two_keys.csv", "", "'slot'.* --auction-column"),
        ("retracted.csv", "", "--where 'status!=retracted'"),
        ("no_header.csv", "--bid-column 12", "'12'.* --no-header"),
        ("procurement.csv", "", "1 of 1 .*--lowest-wins"),
        (
            "late_bid.csv",
            "",
            "row 4.* --where 'bid_time<=end_time'",
        ),
        (
            "estimate_row.csv",
            "--lowest-wins --bid-column 'Total Price'",
            "Engineer's Estimate.* row 4",
        ),
        ("zero_tender.csv", "--lowest-wins", "rows 4, 6, 7.* 'bid>0'"),
        (
            "nonresponsive.csv",
            "--lowest-wins",
            "'status!=non-responsive' --where 'status!=irregular'",
        ),
        ("lot_case.csv", "", "'Lamp'.*row 2.* 'lamp'.*row 3"),
        ("bidder_case.csv", "", "'ann@example.org'.*row 2.* 'Ann@example.org'.*row 3"),
        ("middle_winner.csv", "", "lowest.* 1 of 3"),
        (
            "middle_winner.csv",
            "--lowest-wins",
            "'winner'.* lowest.* 1 of 3",
        ),
    ],
)
def test_what_is_doubtful_is_said(decided, name, options, message):
    decided(case(name), options)
    assert any(re.search(message, warning) for warning in decided.warnings)


def test_an_unused_column_of_reserves_is_pointed_out(decided, command):
    decided(case("floors.csv"))
    assert "--floor-column reserve" in command.messages


def test_a_bound_is_no_equality(decided):
    assert decided(case("late_bid.csv"), "--where 'bid>=120'") == [("cy", 120)]


def test_unix_time_is_told_as_a_date(command):
    command("advise", case("unix_dates.csv"), "--no-plot")
    assert "changed around 2024-01-13" in command.messages
