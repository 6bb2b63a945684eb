"""Randomised trials of rules: how long one must run, and what it showed."""
