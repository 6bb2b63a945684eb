"""The built-in auctions, and the parts that the paper's own play in a comparison."""

from drawsweep.auctions.auction import Auction
from drawsweep.auctions.bin_tac import BinTacAuction
from drawsweep.auctions.draw import DrawAuction
from drawsweep.auctions.first_price import FirstPriceAuction
from drawsweep.auctions.ironed import IronedAuction
from drawsweep.auctions.myerson import MyersonAuction, MyersonRefit
from drawsweep.auctions.posted_price import PostedPriceAuction
from drawsweep.auctions.reserve import ReserveAuction, SecondPriceAuction

BUILT_IN: dict[str, Auction] = {
    auction.key: auction
    for auction in (
        SecondPriceAuction(),
        ReserveAuction(),
        MyersonAuction(),
        DrawAuction(),
        BinTacAuction(),
        PostedPriceAuction(),
        FirstPriceAuction(),
        IronedAuction(),
    )
}

CEILING = MyersonRefit()  # no seller could run it; regret is measured from it

# Every study has these four. Each takes these of its parameters from the config's `search`.
ALWAYS = {"second_price": (), "reserve": ("v_star",), "myerson": (), "draw": ("k", "c")}
SECOND_PRICE, RESERVE, MYERSON, DRAW = ALWAYS

IRONED = IronedAuction.key
TUNED_MYERSON = f"tuned_{MYERSON}"  # the better of Myerson's auction and the best of that family
