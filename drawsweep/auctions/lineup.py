from drawsweep.auctions.alternatives import Alternative as Entry
from drawsweep.auctions.alternatives import SearchRange as Reach
from drawsweep.auctions.alternatives import alternatives_of as lineup

__all__ = ["Entry", "Reach", "lineup"]
