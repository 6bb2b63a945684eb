"""Quotes, units, wide files and filters. ' / ' in a file's text is a line break."""

import pytest

from tests.bidfiles.workbooks import workbook

TWO = "--bid-column bid1 --bid-column bid2"


@pytest.mark.parametrize(
    "text, options, sales",
    [
        ('bidder,bid,note / A,10,"one / two, three" / B,5,', "", [("A", 5)]),
        ('bidder,bid,note / A,10,"boxed / worn, torn, old" / B,5,', "", [("A", 5)]),
        ('note,bidder,bid / "one / two",A,10 / ,B,5', "", [("A", 5)]),
        ('bidder,"bid / (USD)" / "A / Ltd",10 / B,5', "", [("A\nLtd", 5)]),
        ('bidder,bid,note / A,10,12" / B,5,14"', "", [("A", 5)]),
        ("bidder,bid,condition / A,10,good / B,5,average", "", [("A", 5)]),
        ("bidder,bid / A,2 credits / B,1 credit", "", [("A", 1)]),
        ("bidder,bid / A,Rs.500 / B,Rs. 40", "", [("A", 40)]),
        ("bidder,bid / A,Ξ0.31 / B,Ξ0.27", "", [("A", 0.27)]),
        ("bidder;bid / A;31,5 €/MWh / B;27,5 €/MWh", "", [("A", 27.5)]),
        ("bidder,bid / A,１２００円 / B,９００．５円", "", [("A", 900.5)]),
        ("bidder,bid / A,١٢ / B,٩", "", [("A", 9)]),
        ("bidder,bid,ccy / A,$9,cad / B,5,CAD / C,4,", "", [("A", 5)]),
        ("bidder,bid,currency / A,9,€ / B,5,eur", "", [("A", 5)]),
        ("bidder,bid_usd,currency / A,9,KES / B,5,USD", "", [("A", 5)]),
        ("lot,bidder,bid / 1,A,$9 / 1,B,$5 / 2,A,€3 / 2,B,€4", "", [("A", 5), ("B", 3)]),
        ("auction,bidder,bid / 1,A,9 / 1.0,B,5", "", [("A", 5)]),
        ("auction,bidder,bid / 1.1,A,9 / 1.10,B,5", "", [("A", 0), ("B", 0)]),
        ("bidder,bid / 7,9 / 7.0,8 / 8,5", "", [("7", 5)]),
        ("bid1,bid2 / 9,5 / 3,4", TWO, [("bid1", 5), ("bid2", 3)]),
        ("lot,bid1,bid2 / x,, / y,NA,4", TWO, [("bid2", 0), (None, None)]),
        ("bidder2,bid2,bidder1,bid1 / B,5,A,9", TWO, [("A", 5)]),
        ("bidder,bid1,bid2 / A,9,8 / B,5,", f"{TWO} --bidder-column bidder", [("A", 5)]),
        ("lot,bid,bid / 1,5,9", "--bid-column bid --bid-column bid", [("#2", 5)]),
        ("bidder,bid,price1,price2 / A,9,1,1 / B,5,1,1", "", [("A", 5)]),
        ("A;12,5 / B;3,5", "--no-header --bid-column 2 --bidder-column 1", [("A", 3.5)]),
        ("12,5 / 3,5", "--no-header --decimal comma", [("#1", 3.5)]),
        ("2 / 1", "--no-header", [("#1", 1)]),
        ("bid,s / 9,a / 8,b / 7,c / 6,d", "--where s!=a --where s!=c", [("#1", 6)]),
        ("bid,s / 9,a / 8,b / 7,c / 6,d", "--where s=a --where s=c", [("#1", 7)]),
        ("bid,s / 9,1.0 / 8,2 / 7,1", "--where s=1", [("#1", 7)]),
        ("lot,bidder,bid / 1,A,9 / 2,A,7 / 1,B,5 / 1,A,4", "--latest", [("B", 4), ("A", 0)]),
        ("lot,bid,min / 1,,7 / 1,9, / 1,2,", "--floor-column min", [("#1", 7)]),
        ("bid,ccy / 9,ＥＵＲ / 5,EUR", "", [("#1", 5)]),
        ("bidder,bid / ,9 / ,5", "--latest", [("#1", 5)]),
        ("lot,bid,min / 1,9, / 1,2,3.5 / 2,4,", "--floor-column min", [("#1", 3.5), ("#1", 0)]),
    ],
)
def test_read(decided, text, options, sales):
    assert decided(text, options) == sales


@pytest.mark.parametrize(
    "text, options, message",
    [
        ('note,bidder,bid / "12 inch,A,10 / 14",B,50 / ,C,5', "", "row 2: .*quotation mark"),
        ('bidder,bid / "A,10 / B,50 / C",40', "", "row 2: .*quotation mark"),
        ('bidder,bid,note / C,1, / A,,"12 / B,$50,14"', "", "row 3: .*quotation mark"),
        ('bidder;bid;note / A;1;"12 / B;50 / C;4;14"', "", "row 2: .*quotation mark"),
        ('bidder,bid,note / A,1,"12 / B,50,"x" / C,4,14"', "", "row 2: a quotation mark"),
        ('bidder,bid,"note / A,50,14" / B,4,', "", "row 1: .*quotation mark"),
        *(
            (f"bid,{name} / 9,SEK / 5,EUR", "", "Row 3.* EUR.* SEK")
            for name in ["CCY", "curr", "Currency Code", "unit", "local_currency", "paid in"]
        ),
        ("bid,token / 9,ETH / 5,APE", "", "Row 3.* APE.* ETH"),
        ("bid,currency / €9,USD / 5,USD", "", "Row 2.* EUR.* 'currency'.* USD"),
        ("a_usd,b_eur / 9,5", "--bid-column a_usd --bid-column b_eur", "Row 2.* EUR.* USD"),
        ("bid / 3 ETH / 2 ETH / 1 BTC", "", "Row 4.* 'ETH'"),
        ("bid / 3 or best / 2 / 1", "", "Row 2, column 'bid': '3 or best'"),
        ("bid / $3k / $2k", "", "Row 2, column 'bid': '.3k'"),
        ("bid / 3 million EUR / 2 million EUR", "", "Row 2, column 'bid': '3 million EUR'"),
        ("bid / -3 ETH / -2 ETH", "", "is negative"),
        ("bid / 2² / 1", "", "is not an amount"),
        *(
            (f"lot,{names} / 1,9,5", "", "several bids in a row.* --bid-column")
            for names in [
                "bid_1,bid_2",
                "Bid 1 ($),Bid 2 ($)",
                "offer1,offer2",
                "Bid A,Bid B",
                "1st bid,2nd bid",
                "bid,second_bid",
                "bidder1_bid,bidder2_bid",
                "bid,bid",
            ]
        ),
        ("price,bid1,bid2 / 5,9,5", "", "several bids in a row"),
        ("bid1,bid2 / 9,5 / 3,x", TWO, "Row 3, column 'bid2': 'x'"),
        ("lot,bid1,bid2 / 1,9,5 / 1,3,4", TWO, "Row 3.* an earlier row has this auction"),
        ("bidder,bid1,bid2 / A,9,5", TWO, "--bidder-column bidder"),
        ("bid1,bid2 / 9,5", f"{TWO} --bid-column bid3", "no column 'bid3'"),
        ("bid / 9 / 5", "--latest", "--bidder-column"),
        ("bid,r / 9,1 / 5,2", "--floor-column r", "Row 3, column 'r': this auction has 1"),
        ("bid,r / $9,€1", "--floor-column r", "Row 2, column 'r': .*currency"),
    ],
)
def test_refused(decided, text, options, message):
    with pytest.raises(SystemExit, match=message):
        decided(text, options)


@pytest.mark.parametrize(
    "text, options, warning",
    [
        *((f"bid,{name} / 9,1 / 5,2", "", "quantities") for name in ["Qty", "units", "Volume (t)"]),
        ("bid,qty / 9,1 / 5,1.0 / 4,", "", None),
        ("bid,unit / 9,kg / 5,tonne", "", "differ in 'unit'"),
        ("bid,s / 9,a", "--where s!=b", "no row has 'b'"),
        ("supplier,bid / A,9 / B,5", "", "--lowest-wins"),
        ("bid,won / 9,no / 5,yes", "", "--lowest-wins"),
        ("bid,rank / 9,2 / 5,1", "", "--lowest-wins"),
        ("bidder,bid,winner / A,9,B / B,5,B", "", "--lowest-wins"),
        ("bid,winning bid / 9,5 / 5,5", "", "--lowest-wins"),
        ("tender,bid,winner / 1,9,1 / 1,5,0", "", None),
        ("bid,winner / 9,True / 5,False", "--lowest-wins", "the highest bid won 1 of 1"),
        ("bidder,bid,date / A,9,2026-02-01 / A,5,2026-01-01", "--latest", "Sort by time"),
    ],
)
def test_warned(decided, command, text, options, warning):
    decided(text, options)
    assert warning in command.messages if warning else "Warning" not in command.messages


def test_lines_above_the_header_are_counted(decided, command):
    decided("A,12 / B,9 / bidder,bid / C,5")
    assert "Left out 2 rows above the header" in command.messages


@pytest.mark.parametrize("option", ["--bidder-column", "--sheet", "--floor-column", "--seed"])
def test_a_repeated_option_is_refused(decided, capsys, option):
    with pytest.raises(SystemExit):
        decided("bid / 1", f"{option} 0 {option} 1")
    assert f"{option}: is given twice" in capsys.readouterr().err


def beside_francs(number_format):
    return workbook([["bid"], [9], [5]], formats=[number_format, '0" CHF"'])


@pytest.mark.parametrize(
    "number_format, unit",
    [
        (r"#,##0\ [$kr-41D];[Red]\-#,##0\ [$kr-41D]", "KR"),
        (r"#,##0\ \z\ł", "PLN"),
        ('0.00" ETH"', "ETH"),
        ('_("$"* #,##0.00_);_("$"* (#,##0.00)', "USD"),
        ('£0.0,"k"', "GBP"),
    ],
)
def test_the_unit_in_an_excel_format_is_the_bids_currency(decided, number_format, unit):
    with pytest.raises(SystemExit, match=rf"Row 3.* CHF\b.* {unit}\b"):
        decided(beside_francs(number_format))


@pytest.mark.parametrize(
    "number_format", ["[$-409]#,##0.00", "0.00E+00", "General", r"_-* #,##0.00\ _€_-"]
)
def test_an_excel_format_that_shows_no_unit_goes_with_any_currency(decided, number_format):
    assert decided(beside_francs(number_format)) == [("#1", 5)]
