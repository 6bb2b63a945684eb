"""Deciding a sale from its bids."""
