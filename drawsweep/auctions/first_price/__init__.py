"""The first-price auction. It decides sales, but studies cannot take it: its bidders shade."""

from drawsweep.auctions.auction import Auction, Parameter
from drawsweep.auctions.first_price.rule import FirstPrice


class FirstPriceAuction(Auction):
    key, label, meaning = "first_price", "First price", "the first-price auction"
    rule_class = FirstPrice
    parameters = (Parameter("v_star", "reserve price v*", has_default=True),)
