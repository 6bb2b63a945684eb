"""Guesses against contents, and rows that are no offer. ' / ' in a file's text is a line break."""

import re
import shlex
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import drawsweep as ds

LOW = "--lowest-wins"
TENDERS = "supplier,bid / Alder,41200 / Birch,43850"


@pytest.mark.parametrize(
    "text, other",
    [
        ("lot,bid,firm,Netto / 1,1,A,480.50 / 1,2,B,459.00 / 2,1,A,77.30 / 2,2,C,72.10", "Netto"),
        (
            "Offer;Name;Montant HT / 7041;A;48 200,00 € / 7042;B;45 900,00 € / 7043;C;4 €",
            "Montant HT",
        ),
        ("bid,bidder,value / 3,A,48200 / 1,B,45900 / 2,C,51750", "value"),
        ("lot,Bid,Total / 1,90412,510 / 1,90377,480 / 2,90590,75 / 2,90461,62", "Total"),
        ("lot,bids,kwota / 1,2,5100 / 1,2,4800 / 2,3,7500 / 2,3,6200 / 2,3,6900", "kwota"),
        ("lot,value,Angebot / 1,500,510 / 1,500,480 / 2,70,75 / 2,70,62", "Angebot"),
    ],
)
def test_a_column_that_fits_better_is_named(decided, text, other):
    with pytest.raises(SystemExit, match=f"{other!r}.* --bid-column"):
        decided(text)
    assert decided(text, f"--bid-column '{other}'")


WARNED = [
    # A second column of money.
    ("firm,bid,corrected bid / A,412000,440100 / B,438500,438500", LOW, "'corrected bid' may"),
    ("firm,amount,Total Price / A,12,4120.50 / B,15,3985.00", LOW, "'Total Price' may"),
    ("firm,price,Total Bid / A,41.20,4120 / B,39.85,3985", LOW, "'Total Bid' may"),
    ("firm,bid,Endsumme / A,41200,44900 / B,43850,43850", LOW, "'Endsumme' may"),
    ("firm,offer,tarjous / A,412.00,449.10 / B,438.50,438.50", LOW, "'tarjous' may"),
    ("bid / " + " / ".join(map(str, range(101, 131))), "", "looks like serial numbers"),
    ("firm,bid,corrected total / A,900,990 / B,950, / C,999,", LOW, "in row 2, which would rank"),
    # A column that parts the rows into sales.
    ("line,firm,bid / 10,A,80 / 20,A,50 / 10,B,85 / 20,B,44", LOW, "--auction-column line"),
    ("tender,area,firm,bid / 1,N,A,60 / 1,N,B,62 / 1,S,A,56 / 1,S,B,51", LOW, "column area"),
    (
        "sale,imp,user,bid / 1,1,a,9 / 1,1,b,7 / 1,2,a,5 / 2,1,a,8 / 2,1,b,6 / 3,1,a,4 / 3,1,b,5",
        "",
        "column imp",
    ),
    *(
        (
            f"held,lot,user,bid / {one},1,a,100 / {one},1,b,120 / {one},2,c,300 / {one},2,b,320 / "
            f"{two},1,d,150 / {two},1,e,170 / {two},2,f,200 / {two},2,g,210",
            "",
            "lot --auction-column held",
        )
        for one, two in [("spring", "autumn"), ("2026-01-10", "2026-02-14")]
    ),
    (
        "kohde,bidder,bid / a,u1,40 / a,u2,55 / b,u1,90 / b,u3,70 / c,u2,12 / c,u3,15",
        "",
        "column kohde",
    ),
    ("ref,user,bid / 1,u1,4 / 2,u1,90 / 1,u2,5 / 2,u2,70", "", "--auction-column ref"),
    ("sale,nr,user,bid / S,1,a,4 / S,1,b,5 / S,2,a,90 / S,2,b,70", "", "sale --auction-column nr"),
    (
        "lot,year,user,bid / 1,2024,a,40 / 1,2024,b,50 / 1,2025,a,45 / 1,2025,b,42",
        "",
        "lot --auction-column year",
    ),
    ("sku,amount / 1,40 / 1,55 / 2,45 / 2,70", "", "--auction-column sku"),
    ("x,amount / p,40 / p,55 / q,900 / q,700 / r,12 / r,15", "", "--auction-column x"),
    (
        "Osa;Tarjoaja;Hinta / 1;Aho;40 / 1;Bro;55 / 2;Aho;50 / 2;Cy;47 / 3;Bro;42 / 3;Cy;45",
        "--bid-column Hinta",
        "--auction-column Osa",
    ),
    (
        "item,ref,firm,bid / 1,x,A,40 / 2,x,B,55 / 3,y,A,900 / 4,y,B,700",
        "",
        "rows, give --auction-column ref",
    ),
    (
        "tender,buyer,org,bid / 1,Town,A,40 / 1,Town,B,55 / 2,Port,A,9 / 2,Port,C,7",
        LOW,
        "--bidder-column org",
    ),
    # Estimates and totals.
    *(
        (f"{TENDERS} / {name},39500", LOW, f"{re.escape(name)}. counts as a bid, in row 4")
        for name in [
            *("ENGINEERS ESTIMATE", "Owner’s Budget", "Eng. Est.", "County DOT estimate", "EE"),
            *("Kostenschätzung", "Estimation du maître d’ouvrage", "Presupuesto base", "Raming"),
            *("Average bid", "Summe", "Total for lot 1", "ИТОГО", "Low Bid"),
        ]
    ),
    ("Entreprise,bid / Aulne,412 / Estimation,395 / Bouleau,438", LOW, "row 3"),
    ("firm,type,bid / A,bid,412 / Town,estimate,395 / B,bid,438", LOW, "type!=estimate"),
    (
        "tender,rank,firm,bid / 1,,ELY,5 / 1,1,A,4 / 1,2,B,6 / 2,,ELY,8 / 2,1,C,7 / 2,2,B,9",
        LOW,
        "'ELY' counts as a bid, in rows 2, 5",
    ),
    (f"{TENDERS} / Yhteensä,85050", "", "row 4 is the sum"),
    ("lot,bid / 1,41 / 1,52 / 1,93 / 2,17 / 2,18 / 2,35", "", "rows 4, 7 is the sum"),
    ("lot,bid / 1,93 / 1,41 / 1,52 / 2,35 / 2,17 / 2,18", "", "rows 2, 5 is the sum"),
    ("lot,bid / a,41 / a,52 / a yht.,93 / b,17 / b,18 / b yht.,35", "", "rows 4, 7 is the sum"),
    ("lot,firm,bid / 1,,88 / 1,A,90 / 1,B,95 / 2,,48 / 2,C,50 / 2,B,55", LOW, "no bidder.* 2, 5"),
    # Tenders that stand for none.
    (f"{TENDERS} / Cedar,$0.00", LOW, "of 0 beats all others, in row 4"),
    (f"{TENDERS} / Cedar,0.01", LOW, "row 4.* 'bid>0.01'"),
    ("bid1,bid2 / 9,0", f"{LOW} --bid-column bid1 --bid-column bid2", "row 2.* empty those cells"),
    # Void bids.
    *(
        (f"supplier,bid,{title} / A,412,{good} / B,438,{good} / C,395,{bad}", LOW, "void.*row 4")
        for title, good, bad in [
            ("Bid Status", "Responsive", "NON RESPONSIVE"),
            ("status", "active", "invalid.pre-qualification"),
            ("status", "valid", "hylätty"),
            ("Wertung", "gültig", "ausgeschlossen"),
            ("Statut", "Conforme", "Offre irrégulière"),
            ("Situação", "Classificada", "Desclassificada"),
            ("remarks", "", "Withdrawn by letter"),
            ("notes", "", "Late"),
            ("result", "", "rejected"),
            ("Responsive?", "Y", "N"),
            ("is_valid", "1", "0"),
            ("disqualified", "false", "true"),
            ("rejection reason", "", "no bond"),
            ("Technical evaluation", "Pass", "Fail"),
            ("status", "submitted", "superseded"),
            ("retracted_at", "", "2026-03-01 10:00"),
        ]
    ),
    ("lot,bid,outcome / 1,9,cancelled / 1,5,cancelled / 2,7,won / 2,4,lost", "", "rows 2, 3"),
    (f"{TENDERS} / Cedar (withdrawn),39500", LOW, "row 4, but seems to be marked as void"),
    # Bids after the close.
    *(
        (
            f"bid,{titles} / 9,{first},{close} / 5,{first},{close} / 12,{late},{close}",
            "",
            r"after.*\(row 4",
        )
        for titles, first, late, close in [
            ("placed,deadline", "3/1/2026 9:00 AM", "3/1/2026 1:00 PM", "3/1/2026 12:00 PM"),
            ("Eingang,Frist", "27.02.2026 10:00", "02.03.2026 08:00", "01.03.2026"),
            ("a,b", "2026-03-01T12:30+01:00", "2026-03-01T07:30-05:00", "2026-03-01T12:00Z"),
            ("created_at,ends_at", "1772360000", "1772370000", "1772366400"),
            ("time,close", "11:00", "12:01", "12:00"),
        ]
    ),
    (
        "bid,day,clock,due day,due time / 9,2026-03-01,4:05 PM,2026-03-02,2:00 PM / "
        "5,2026-03-02,9:00 AM,2026-03-02,2:00 PM / 12,2026-03-02,2:05 PM,2026-03-02,2:00 PM",
        "",
        r"count: 1 \(row 4",
    ),
    ("bid,time,close / 9,11:00,12:00 / 5,11:30, / 12,12:01,", "", r"count: 1 \(row 4"),
    ("bid,a,b,end / 9,8:00,9:00,12:00 / 5,8:10,9:30,12:00 / 7,8:20,12:01,12:00", "", "'b<=end'"),
    ("firm,bid,version / A,90,1 / B,95,1 / A,99,2", LOW, "later asked more, in row 4"),
    # One name in two spellings.
    ("lot,bid / Lot 1,9 / Lot  1,5", "", "'Lot 1' .* and 'Lot  1'"),
    ("lot,bid / A 12,9 / a12,5", "", "'A 12' .* and 'a12'"),
    ("bidder,bid / Ärla AB,9 / ÄRLA\u00a0AB,8 / Cy,1", "", "count as two bidders"),
    ("bidder,bid / Alder Ltd.,9 / Alder Ltd,8", "", "count as two bidders"),
    ('bidder,bid / "Alder, Inc.",9 / Alder Inc,8', "", "count as two bidders"),
    # One name for two things.
    ("lot,bid / 1.23457E+15,9 / 1.23457E+15,5", "", "rounded ids"),
    ("name,mail,bid / Jo,j@a.example,9 / Jo,jo@b.example,8 / Cy,c@a.example,1", "", "column mail"),
    ("bidder,paddle,bid / Jo,12,90 / Jo,47,80 / Cy,5,10", "", "--bidder-column paddle"),
    # The file's own winners.
    ("bidder,bid,rank / A,9,2 / B,7,1 / C,5,3", "", "differ from ours.* 0 of 1 .* row 3"),
    ("lot,bidder,bid,winner / 1,A,9,A / 1,B,5,A / 2,A,9,B / 2,B,5,B", "", "1 of 2"),
]


@pytest.mark.parametrize("text, options, warning", WARNED)
def test_warned_and_the_remedy_works(decided, text, options, warning):
    decided(text, options)
    (told,) = [each for each in decided.warnings if re.search(warning, each)]
    if remedy := re.search(r"(?:give|Try|with) (--\w+(?:-column)? .*?)(?: or --.*)?\.$", told):
        assert shlex.split(remedy[1])
        decided(text, f"{options} {remedy[1]}")
        assert told not in decided.warnings


@pytest.mark.parametrize("title", ["product_id", "Item Code", "SKU", "Artikelnummer", "lot_ref"])
def test_a_column_of_objects_in_which_bidders_return_is_the_auction(decided, title):
    text = f"{title},bidder,bid / 1,u1,40 / 2,u1,45 / 1,u2,55 / 2,u2,60"
    assert decided(text) == [("u2", 40), ("u2", 45)]
    assert not decided.warnings


@pytest.mark.parametrize(
    "text, options",
    [
        ("bidder,bid / A,1 / B,2 / C,3", ""),
        ("bidder,bid / A,10 / B,20 / C,30", ""),
        ("bidder,bid / A,100 / B,200 / C,150", ""),
        ("bidder,bid / A,0 / B,20", ""),
        ("bidder,bid,age / A,300,41 / B,300,52 / C,300,38", ""),
        ("bidder,bid,budget / A,1,500 / B,2,400 / C,3,900", ""),
        ("bidder,bid,value / A,41.50,60.25 / B,45.00,52.75", ""),
        ("bid_id,bidder_no,amount,zip / 9001,412,410,90210 / 9002,388,450,10001", ""),
        ("bidder,amount,deposit,fee / A,4100.00,500.00,41.00 / B,4500.00,400.00,45.00", ""),
        ("firm,price,price incl. VAT / A,100.00,120.00 / B,90.00,108.00", LOW),
        ("firm,bid,technical score,days / A,88,71.25,90 / B,79,92.50,120", LOW),
        ("lot,bid,estimate,hammer price / 1,9,8,9 / 1,5,8,9 / 2,40,50,45 / 2,45,50,45", ""),
        ("bidder,bid,winning price / A,9,7 / B,7,7 / C,5,7", ""),
        ("round,bidder,bid / 1,A,10 / 1,B,12 / 2,A,14 / 2,B,15", ""),
        ("date,bidder,bid / 2026-01-01,A,1 / 2026-01-01,B,2 / 2026-01-02,A,8 / 2026-01-02,B,9", ""),
        ("bidder,bid,via / A,10,web / B,12,phone / A,14,phone / B,15,web / C,11,web", ""),
        ("bidder,bid,kind / A,90,dealer / B,82,dealer / C,14,private / D,15,private", ""),
        ("firm,bid / Total Paving Ltd,412 / Budget Roofing,438 / Estimate Pros LLC,395", LOW),
        ("firm,bid / Acme Engineers,412 / Late & Sons,438 / Void Works (UK),395", LOW),
        ("lot,firm,bid,position / 1,A,95,L1 / 1,B,99,L2 / 2,C,50,L1 / 2,A,55,L2", LOW),
        ("stage,firm,bid / first,A,100 / first,B,99 / final,A,94 / final,B,96", LOW),
        ("lot,firm,bid,contract sum / 1,A,95,114 / 1,B,99, / 2,C,50,60 / 2,A,55,", LOW),
        ("name,mail,bid / Jo,j@a.example,9 / Jo,J@a.example,8 / Cy,c@a.example,1", ""),
        ("firm,bid,notes / A,90,fail-safe valve / B,95,draft lager", LOW),
        ("lot,bid,status / 1,9,failed / 1,5,failed / 2,7,sold / 2,4,sold", ""),
        ("bidder,bid,status / A,5,superseded / B,7,superseded / A,9,leading", ""),
        ("bidder,bid / DD,9 / EE,5", ""),
        (
            "firm,bid,note / A,412,4% above estimate / B,380,below estimate / C,390,VAT excluded",
            LOW,
        ),
        ("bidder,bid,result / A,9,accepted / B,7,rejected / C,5,rejected", ""),
        ("bidder,bid,status / A,9,Won / B,7,Outbid / C,5,not awarded", ""),
        ("firm,bid,status / A,5,awarded / B,7,valid / C,9,unsuccessful", LOW),
        ("firm,bid,responsive,small firm / A,5,Y,N / B,7,Y,Y", LOW),
        ("lot,shape,bid / 1,irregular,9 / 1,irregular,5 / 2,round,4 / 2,round,3", ""),
        (
            "bid,time,start / 9,2026-03-01 11:00,2026-03-01 10:00 / "
            "5,2026-03-01 12:00,2026-03-01 10:00",
            "",
        ),
        ("bid,time,end date / 9,2026-02-27 11:00,2026-03-01 / 5,2026-03-01 16:00,2026-03-01", ""),
        (
            "bid,time,end / 9,2026-03-01T12:30+01:00,2026-03-01T12:00Z / "
            "5,2026-03-01T12:00Z,2026-03-01T12:00Z",
            "",
        ),
        ("bid,time,end / 9,02/03/2026,01/04/2026 / 5,01/03/2026,01/04/2026", ""),
        ("bid,paid on,end / 9,2026-03-04,2026-03-01 / 5,2026-03-01,2026-03-01", ""),
        ("lot,bid / 007,9 / 7,5 / 1.1,4 / 11,3 / 11,2", ""),
    ],
)
def test_ordinary_files_get_no_warning(decided, text, options):
    decided(text, options)
    assert not decided.warnings


@pytest.mark.parametrize("title", ["Total Bid", "Base Bid ($)", "Quoted Amount"])
def test_a_tabulation_with_a_firm_that_did_not_bid(decided, title):
    assert decided(f"firm,{title} / A,950 / B,No Bid / C,900", LOW) == [("C", 950)]
    assert not decided.warnings


def export(seed, sales, lowest_wins=False):
    """A clean export, with the columns that such files have."""
    rng = np.random.default_rng(seed)
    lot = np.repeat(np.arange(sales), rng.integers(2, 7, sales))
    worth, count = rng.lognormal(6, 1, sales).round(), len(lot)
    bid = pd.Series(worth[lot] * rng.lognormal(0, 0.2, count)).round(seed % 3)
    rank = bid.groupby(lot).rank(method="first", ascending=lowest_wins).astype(int)
    close = pd.Timestamp("2026-01-01") + pd.to_timedelta(lot // 3, "D")
    firm = np.concatenate([rng.permutation(9)[:n] for n in np.bincount(lot)])
    columns = {
        "bid_id": 5000 + np.arange(count),
        "auction": lot + 1,
        "bidder": [f"Firm {i}" for i in firm],
        ["bid", "amount", "price"][seed % 3]: bid,
        "estimate": worth[lot],
        "reserve": (worth[lot] / 2).round(),
        "quantity": 1,
        "category": rng.choice(["oil", "print", "clock"], sales)[lot],
        "region": np.array(["north", "south", "east"])[firm % 3],
        "rating": rng.integers(0, 900, 9)[firm],
        "bid_time": close - pd.to_timedelta(rng.integers(1, 10**5, count), "s"),
        "end_time": close,
        "rank": rank,
        "status": np.where(rank == 1, "won", "lost"),
        "deposit": (bid / 10).round(2),
    }
    return pd.DataFrame(columns)


def warnings_of_clear(table, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ds.clear(table, "first_price", **options)
    return [str(warning.message) for warning in caught]


def warnings_of_advise(table, **options):
    """Read as a trial, since that takes a log of any size and fits nothing."""
    return ds.advise(table, arm_column="category", **options).warnings


@pytest.mark.parametrize("seed", range(12))
def test_clean_exports_of_any_size_get_no_warning(seed):
    lowest_wins = seed % 2 == 1
    table = export(seed, [1, 2, 5, 2000][seed // 3], lowest_wins)
    assert warnings_of_clear(table, lowest_wins=lowest_wins) == []
    assert warnings_of_advise(table, lowest_wins=lowest_wins) == []


@pytest.mark.parametrize("name", ["synthetic_sale.csv", "synthetic_past_bids.csv"])
def test_the_examples_get_no_warning(name):
    assert warnings_of_clear(Path(__file__).parents[2] / "examples" / name) == []


@pytest.mark.parametrize(
    "column, cell, named",
    [
        ("bidder", "Engineer's estimate", "Engineer's estimate"),
        ("bidder", "FIRM 1", "'FIRM 1'"),
        ("status", "withdrawn", "status!=withdrawn"),
        ("bid", 0, "bid>0"),
        ("bid_time", pd.Timestamp("2030-01-01"), "bid_time<=end_time"),
    ],
)
def test_one_row_is_found_far_beyond_the_sample(column, cell, named):
    table = export(0, 2000, lowest_wins=True).drop(columns="rank")
    table.loc[7000, column] = cell
    told = warnings_of_advise(table, lowest_wins=True)
    assert any(named in each and "row 7001" in each for each in told)


def test_guesses_are_tested_in_a_large_shuffled_file():
    table = export(1, 2000).sample(frac=1, random_state=0)
    (told, *_) = warnings_of_clear(table.rename(columns={"auction": "kohde"}))
    assert "--auction-column kohde" in told
    with pytest.raises(ds.DrawsweepError, match=r"'amount'.* --bid-column"):
        ds.advise(table.rename(columns={"bid_id": "bid"}))
