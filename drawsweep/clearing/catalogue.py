"""The choices that `clear` offers."""

from drawsweep.auctions.catalogue import BUILT_IN

AUCTIONS = BUILT_IN
TIES = ("lot", "earliest")
