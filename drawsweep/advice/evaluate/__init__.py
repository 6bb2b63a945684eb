"""Tuning rules in the fitted market, and judging them on held-out sales."""
