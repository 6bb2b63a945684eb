"""What a header's names mean, and which row is the header."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from statistics import median

from drawsweep.bidfiles.options import Reading
from drawsweep.errors import InputError, suggestion

ROWS_TO_SEARCH = 100
NUMBER = r"\W*(?:[A-Z]{1,3}\W*)?\d[\d.,' ]*\W*"  # loosely, with any currency

_LOTS = "lot lotid lotno lotnumber"
# For each role, groups of usual headers: a later group counts only if no earlier one is there.
_USUAL = {
    "bid": (
        "bid",
        "bidamount actualbid bidprice bidvalue maxbid maximumbid proxybid amountbid",
        "amount offer",
        "bids offers price value",  # the plurals may be counts
        "quote quotation tenderprice tenderamount closingprice finalprice hammerprice",
        " ".join(
            f"{extent}{offer}{money}"
            for extent in ("", "total", "base", "net")
            for offer in ("bid", "offer", "offered", "quote", "quoted", "tendered")
            for money in ("", "amount", "price", "total", "sum")
        ),
    ),
    "auction": (
        "auction auctionid",
        f"auctionno auctionnumber auctionname sale saleid saleno listing listingid tender {_LOTS}",
        "tenderid itemid itemno itemnumber",
        "item",
    ),
    "bidder": (
        "bidder bidderid",
        "biddername bidderno biddernumber buyer buyerid buyername user userid username participant",
        "name firm company customer client paddle paddleno",
    ),
    # In a sale these would be the seller's side, so they count only where the lowest bid wins.
    "tender": ("tenderno tendernumber contract contractid contractno project projectid rfq rfqid",),
    "tenderer": (
        "tenderer supplier supplierid suppliername vendor vendorid vendorname contractor "
        "contractorid contractorname firmid firmname companyid companyname",
    ),
    "floor": (
        "floor floorprice pricefloor bidfloor reserve reserveprice reservationprice",
        "openingbid openbid openingprice startingbid startbid startingprice startprice minimumbid "
        "minbid minimumprice minprice upsetprice",
    ),
    "ceiling": ("ceiling ceilingprice priceceiling reserve reserveprice maximumprice maxprice",),
    "time": (
        "auctiondate saledate tenderdate lettingdate enddate endtime closedate closingdate "
        "closetime closingtime dateofsale soldat soldon closedat endedat",
        "date datetime timestamp",
        "startdate biddate createdat time",
        "year",
    ),
    "bid time": ("bidtime biddate submitted submittedat createdat timestamp datetime time date",),
    "count": (
        "bidders nbidders numbidders nobidders noofbidders numberofbidders biddercount",
        "participants n",
    ),
    "lot": (_LOTS,),
    "part": ("slot item itemid product object round",),
    "currency": (
        "bidcurrency bidccy pricecurrency amountcurrency offercurrency",
        "currency currencies currencycode currencyid currencyiso currencyname currencyunit ccy "
        "ccycode curr currcode cur crncy währung waehrung devise moneda moeda divisa valuta waluta",
    ),
    "unit": ("unit units bidunit priceunit denomination denom token coin paymenttoken symbol",),
    "quantity": (
        "quantity quantities qty units unit volume vol shares size lotsize nunits numunits "
        "noofunits numberofunits bidsize bidvolume pieces pcs mw mwh menge",
    ),
    "winner": (
        "winner iswinner win wins won iswin winning iswinning awarded isawarded award awardedto "
        "winnerid winnername winningbidder winnerflag selected accepted result outcome",
        "rank bidrank ranking position",
        "winningbid winningprice awardamount awardprice",
        "status bidstatus",
    ),
}
_IN_PROCUREMENT = {"auction": "tender", "bidder": "tenderer", "floor": "ceiling"}
_UNIT = re.compile(r"[(\[].*[)\]]|[\s_](in[\s_])?(usd|eur|gbp|chf|jpy|cad|aud)\s*$")
# What tells one of a wide file's columns from the next: bid2, Bid B, 2nd bid, bidder_2_bid.
_TURN = re.compile(
    r"(?:(?:#|no\.?)\s*)?\d+(?:st|nd|rd|th)?|(?<=[\s_.-])[a-z]$"
    r"|^(?:first|second|third|fourth|fifth|top|best|highest|lowest)(?:[\s_-]*(?:highest|lowest))?"
)


def _plain(header: str) -> str:
    return re.sub(r"[\W_]", "", header.casefold().replace("#", "no"))


@lru_cache(maxsize=1024)
def _without_unit(header: str) -> str:
    return _plain(_UNIT.sub("", header.casefold()))


@lru_cache(maxsize=1024)
def _stem(header: str, role: str) -> str:
    stem = _plain(_TURN.sub("", _UNIT.sub("", header.casefold()).strip()))
    return stem.removeprefix("bidder").removesuffix("bidder") if role == "bid" else stem


def words(header: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header).casefold())


def usual(header: Sequence[str], role: str, lowest_wins: bool = False) -> list[int]:
    """The columns with the likeliest of a role's usual names."""
    groups = _USUAL.get(role, ())
    if lowest_wins and role in _IN_PROCUREMENT:
        theirs = _USUAL[_IN_PROCUREMENT[role]]
        groups = theirs if role == "floor" else groups + theirs
    names = list(map(_without_unit, header))
    found = ([i for i, name in enumerate(names) if name in group.split()] for group in groups)
    return next(filter(None, found), [])


def series(header: Sequence[str], role: str) -> list[int]:
    """Columns such as bid_1 and bid_2, unless one column has a likelier name for the role."""
    stems = [_stem(name, role) for name in header]
    if len(set(worded := list(filter(None, stems)))) == len(worded):
        return []
    for group in map(str.split, _USUAL[role]):
        for stem in group:
            if len(alike := [i for i, other in enumerate(stems) if other == stem]) > 1:
                is_numbered = any(_without_unit(header[i]) != stem for i in alike)
                if is_numbered or len({header[i] for i in alike}) == 1:
                    return alike
        if any(_without_unit(name) in group for name in header):
            break
    return []


def called(header: Sequence[str], given: str) -> list[int]:
    exact = [i for i, cell in enumerate(header) if cell.strip() == given.strip()]
    return exact or [i for i, cell in enumerate(header) if _plain(cell) == _plain(given) != ""]


def named(header: Sequence[str], names: Sequence[str], option: str) -> list[int]:
    """The columns that an option names. A name that several have must be given for each."""
    columns: list[int] = []
    for name in dict.fromkeys(names):
        if not (found := called(header, name)):
            raise InputError(f"{option}: there is no column {name!r}. {suggestion(name, header)}")
        if len(found) > names.count(name):
            raise InputError(f"{option}: {listed(header, found)} share a name. Rename one.")
        columns += found
    return list(dict.fromkeys(columns))


def listed(header: Sequence[str], columns: Sequence[int]) -> str:
    return "Columns " + " and ".join(f"{i + 1} ({header[i]!r})" for i in columns)


def candidates(header: Sequence[str], role: str, reading: Reading) -> list[int]:
    """The columns that may have a role, whether or not the choice is sound."""
    if given := reading.columns(role):
        return [i for name in given for i in called(header, name)]
    found = usual(header, role, reading.lowest_wins)
    return (series(header, role) or found) if role == "bid" else found


def header_score(row: Sequence[str], reading: Reading) -> int:
    """How many roles a row names, or 0 if it does not name the bid."""
    if not candidates(row, "bid", reading):
        return 0
    return 1 + sum(bool(candidates(row, role, reading)) for role in ("auction", "bidder"))


def find_header(rows: Sequence[Sequence[str]], reading: Reading) -> int | None:
    """The first row that names the most roles. A title such as "Bids" may sit just above it."""
    filled = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    scores = [header_score(rows[i], reading) for i in filled]
    if not any(scores):
        return None
    place = scores.index(max(scores))
    while scores[place + 1 : place + 2] == [scores[place]]:
        place += 1
    return filled[place]


def no_bid_column(
    name: object, tables: Iterable[Sequence[Sequence[str]]], reading: Reading
) -> InputError:
    """`tables` are the first rows of each worksheet, or as each delimiter splits them."""
    headers = [(rows[at], at) for rows in tables if (at := _likeliest_header(rows)) is not None]
    if not headers:
        return InputError(f"{name} is empty. It needs a header row with a 'bid' column, and bids.")
    header, at = max(headers, key=lambda found: _count_words(found[0]))
    return InputError(
        f"{name} has no '{(*reading.bid_column, 'bid')[0]}' column; its header seems to be "
        f"{f'row {at + 1}, ' if at else ''}{[cell[:30] for cell in header[:12]]}. Name the column "
        "of amounts with --bid-column, once for each if a row holds several bids. With "
        "--no-header the columns are 1, 2, …"
    )


def _likeliest_header(rows: Sequence[Sequence[str]]) -> int | None:
    """The row with most words above the data, which is the first full row with a number."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    if not any(filled):
        return None
    usual_width = median(filter(None, filled))
    data = (i for i, row in enumerate(rows) if _count_words(row) < filled[i] >= usual_width)
    above = [i for i in range(next(data, 1)) if filled[i]]
    first = next(i for i, count in enumerate(filled) if count)
    return max(reversed(above), key=lambda i: _count_words(rows[i]), default=first)


def _count_words(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) and not re.fullmatch(NUMBER, cell[:80]) for cell in row)
