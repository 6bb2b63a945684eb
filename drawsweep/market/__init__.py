"""Who bids and what they value, and averages over the plain markets that any market mixes."""
