"""The files in cases/, decided from the command line."""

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
        ("stray_quotes.csv", "row 2: a quotation mark opens a cell of 4 lines"),
        ("currency_column.csv", "Row 3.* in USD, another currency than KES"),
        ("currency_formats.xlsx", "Row 3.* in EUR, another currency than SEK"),
        ("uncalculated.xlsx", "cell B2 was never calculated"),
        ("wide.csv", WIDE),
        ("wide_repeated.csv", "--bid-column bid --bid-column bid.1 --bid-column bid.2"),
        ("no_header.csv", "--no-header"),
        ("serial_bid.csv", "'Bid' looks like serial numbers.* 'Bid_value' looks more like"),
        ("rank_no_title.csv", r"seems to be row 2, \['Bidder', 'Total Base Price'"),
    ],
)
def test_refusals(decided, name, message):
    with pytest.raises(SystemExit, match=message):
        decided(case(name))


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("quantities.csv", "", "Warning: The quantities in the column 'quantity' are not used"),
        ("two_keys.csv", "", "several values of 'slot'. Give --auction-column"),
        ("retracted.csv", "", "--where 'status!=retracted'"),
        ("no_header.csv", "--bid-column 12", "Warning: The header '12' looks like a bid"),
        ("floors.csv", "", "--floor-column reserve"),
        ("procurement.csv", "", "the lowest bid won 1 of 1 auctions. If the lowest bid wins, give"),
        (
            "late_bid.csv",
            "",
            "still count: 1 (row 4). To leave them out, give --where 'bid_time<=end_time'",
        ),
        (
            "estimate_row.csv",
            "--lowest-wins --bid-column 'Total Price'",
            """"Engineer's Estimate" counts as a bid, in row 4""",
        ),
        ("zero_tender.csv", "--lowest-wins", "A tender of 0 beats all others, in rows 4, 6, 7"),
        (
            "nonresponsive.csv",
            "--lowest-wins",
            "'status!=non-responsive' --where 'status!=irregular'",
        ),
        ("lot_case.csv", "", "'Lamp' (row 2) and 'lamp' (row 3) count as two auctions"),
        ("bidder_case.csv", "", "'ann@example.org' (row 2) and 'Ann@example.org' (row 3)"),
        ("middle_winner.csv", "", "the lowest bid won 1 of 3 auctions"),
        (
            "middle_winner.csv",
            "--lowest-wins",
            "differ from ours: by the column 'winner', the lowest bid won 1 of 3",
        ),
    ],
)
def test_what_is_doubtful_is_said(decided, command, name, options, message):
    decided(case(name), options)
    assert message in command.messages


def test_a_bound_is_no_equality(decided):
    assert decided(case("late_bid.csv"), "--where 'bid>=120'") == [("cy", 120)]


def test_unix_time_is_told_as_a_date(command):
    command("advise", case("unix_dates.csv"), "--no-plot")
    assert "changed around 2024-01-13" in command.messages
