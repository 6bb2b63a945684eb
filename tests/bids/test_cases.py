"""The files in cases/, decided from the command line."""

from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
WIDE = "--bid-column bid1 --bid-column bid2 --bid-column bid3"


@pytest.fixture
def decided(command):
    def decided(name, options=""):
        rule = "" if "--auction " in options else "--auction second-price"
        sales = command("clear", (CASES / name).read_bytes(), f"{rule} {options} --json")
        return [(sale["winner"], sale["price"]) for sale in sales]

    return decided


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
    ],
)
def test_the_right_result_with_no_warning(decided, command, name, options, sales):
    assert decided(name, options) == sales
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
    ],
)
def test_refusals(decided, name, message):
    with pytest.raises(SystemExit, match=message):
        decided(name)


@pytest.mark.parametrize(
    "name, options, message",
    [
        ("quantities.csv", "", "Warning: The quantities in the column 'quantity' are not used"),
        ("two_keys.csv", "", "several values of 'slot'. Give --auction-column"),
        ("retracted.csv", "", "--where 'status!=retracted'"),
        ("no_header.csv", "--bid-column 12", "Warning: The header '12' looks like a bid"),
        ("floors.csv", "", "--floor-column reserve"),
        ("procurement.csv", "", "the lowest bid won 1 of 1 auctions. If the lowest bid wins, give"),
    ],
)
def test_what_is_doubtful_is_said(decided, command, name, options, message):
    decided(name, options)
    assert message in command.messages
