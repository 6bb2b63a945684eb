"""Bid files as people save them."""
