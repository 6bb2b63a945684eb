"""The values behind the bids, and the market that they come from."""
