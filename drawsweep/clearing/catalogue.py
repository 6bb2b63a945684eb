"""The choices that `clear` offers."""

from drawsweep.auctions.catalogue import BUILT_IN
from drawsweep.auctions.first_price import FirstPriceAuction

AUCTIONS = BUILT_IN | {FirstPriceAuction.key: FirstPriceAuction()}
TIES = ("lot", "earliest")
