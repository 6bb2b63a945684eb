"""The tables whose numbers are percentages. The Snakefile reads this, so it imports nothing."""

_COMPARISONS = ("efficiency", "original", "robustness", "fair", "regret", "variants", "summary")
IN_PERCENT = (*_COMPARISONS, *(f"{name}_by_n" for name in _COMPARISONS))
