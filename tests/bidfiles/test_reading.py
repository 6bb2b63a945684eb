import pytest

from tests.bidfiles.workbooks import workbook

CLEAN = (
    "auction,bidder,bid\n007,Zoë,1234.5\n007,b,1200.25\n12345678901234567890,c,7\n7,c,3\n7,d,2\n"
)
OPTIONS = "--auction second-price --seed 1 --json"


def rewritten(delimiter, first, second):
    return CLEAN.replace(",", delimiter).replace("1234.5", first).replace("1200.25", second)


FORMS = {
    **{name: CLEAN.encode(name) for name in ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"]},
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": rewritten(";", "1234,5", "1200,25"),
    "euros": "sep=;\n" + rewritten(";", "1.234,50 €", "1\u00a0200,25 EUR"),
    "dollars": rewritten(",", '"$1,234.50"', '"USD 1,200.25"'),
    "francs": rewritten(",", "CHF 1'234.50", "1’200.25"),
    "spaces and quotes": rewritten(", ", '"1,234.5" ', "1200.25"),
    "other headers": CLEAN.replace("auction,bidder,bid", " Lot No. ,BUYER_NAME,Bid Amount ($)"),
    "a title": "Bids\nSpring sale, 2026\n\n" + CLEAN,
    "gaps": CLEAN.replace("\n7,c", "\n\n,,\n7,e,NA\n7,f\nauction,bidder,bid\n7,c")
    + "Total,,2446.75",
    "xlsx": workbook(
        [
            ["Spring sale"],
            [],
            ["Auction", "Bidder", "Bid"],
            ["007", "Zoë", 1234.5],
            ["007", "b", "1.200,25"],
            ["12345678901234567890", "c", 7],
            [7, "c", 3.0],
            [7, "d", 2],
        ]
    ),
}


def test_every_form_gives_the_clean_files_result(command):
    clean = command("clear", CLEAN, OPTIONS)
    assert [(s["auction"], s["price"]) for s in clean] == [
        ("007", 1200.25),
        ("12345678901234567890", 0),
        ("7", 2),
    ]
    results = {name: command("clear", content, OPTIONS) for name, content in FORMS.items()}
    assert results == dict.fromkeys(FORMS, clean)


def test_rows_left_out_are_counted(command):
    command("clear", FORMS["gaps"], OPTIONS + " --where auction=7")
    for note in [
        "2 rows with nothing in any cell (first: row 5)",
        "5 rows where",
        "2 rows with no amount",
    ]:
        assert f"Left out {note}" in command.messages


@pytest.mark.parametrize(
    "content, message",
    [
        ("bid\n5\n1.000.00", r"Row 3, column 'bid': '1.000.00'"),
        ("bid\n5\n1.234", r"Row 3, column 'bid': '1.234'.* --decimal"),
        ("bid\n5\n1,234", r"Row 3.* --decimal"),
        ("x\n\nBid\n\n-5", r"Row 5, column 'Bid': '-5'.* negative"),
        ("bid\n($5.00)", "Row 2, column 'bid'.* negative"),
        ("bid\ninf", "Row 2, column 'bid': 'inf'"),
        ("bid\n$5\n6\n7 €", "Row 4.* EUR.* USD"),
        ("bid\n1.5\n2,5", "Row 3.* comma.* row 2.* point"),
        ("bidder,bid\nA,1,5", "Row 2, column 3:"),
        ('bidder,bid\n"A,1\nB,2', "row 2: .*quotation mark"),
        ("auction,bid\n1,5\n,6", "Row 3, column 'auction':"),
        ("bid,BID\n1,2", "Columns 1 .* and 2 .* --bid-column"),
        ("who,much\nA,2", r"no 'bid' column; .*'who', 'much'.* --bid-column"),
        ("", "is empty"),
        ("bid\nNA", "has no bids"),
        ("bidder,bid\nпервый,5".encode("cp1251"), "--encoding cp1251"),
        ("bidder,bid\nx,1\nTotal,1\ny,2", "Row 3, column 'bidder': .*total"),
        ("auction,lot,bid\nA,1,5\nA,2,6", "Row 3.* 'lot'.* --auction-column"),
        ("bid\n1 MIL", "Row 2, column 'bid': '1 MIL'"),
        (workbook([["bid"], [1], [2]], formats=['"$"0', "0 [$€-407]"]), "Row 3.* EUR.* USD"),
        (b"PK\x03\x04junk", "not a readable .xlsx"),
        (b"\xef\xbb\xbfbid\n\xff", "--encoding"),
        (workbook([["bid"], [1]], [["bid"], [2]]), "--sheet"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_what_is_ambiguous_is_refused(command, content, message):
    with pytest.raises(SystemExit, match=message):
        command("clear", content, OPTIONS)


@pytest.mark.parametrize(
    "content, options, price",
    [
        ("bid\n2.345\n1.234", "--decimal point", 1.234),
        ("bid\n2.345\n1.234", "--decimal comma", 1234),
        ("bid\n2.5\n1.234", "", 1.234),
        ("bid\n1.000.000\n1.234", "", 1234),
        ("Bid #,Bids,Amount\n1,7,500\n2,8,300", "", 300),
        ("bid,bidder\n10,a\n20,b\n30,Total\n15,Average", "", 10),
        ("bid\n12,5\n11,25", "", 11.25),
        (workbook([["bid"], [2.345], [1.234]]), "", 1.234),
        ("кто,сколько\nа,2\nб,3".encode("cp1251"), "--encoding cp1251 --bid-column сколько", 2),
    ],
    ids=range(9),
)
def test_a_clue_or_an_option_settles_it(command, content, options, price):
    assert command("clear", content, f"{OPTIONS} {options}")[0]["price"] == price


def test_a_formula_as_a_name_stays_text(command):
    content = workbook([["bidder", "bid"], ["=1+1", 5], ["<b>", 4]])
    assert command("clear", content, OPTIONS)[0]["winner"] == "=1+1"
