"""The tables that a study writes. The Snakefile reads this, so it imports nothing."""

_COMPARISONS = ("efficiency", "original", "robustness", "fair", "regret", "variants", "summary")
IN_PERCENT = (*_COMPARISONS, *(f"{name}_by_n" for name in _COMPARISONS))

BY_STEP: dict[str, tuple[str, ...]] = {
    "self_check": ("self_check", "auctions"),
    "tabulate": ("optima", "robust_parameters", *IN_PERCENT),
    "measure_welfare": ("welfare",),
}
