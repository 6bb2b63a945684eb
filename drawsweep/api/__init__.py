"""Revenue, best parameters and comparisons for one market, with no workflow or cluster."""

from drawsweep.api.best import Best, best_parameters
from drawsweep.api.comparison import compare
from drawsweep.api.cube import revenue_cube

__all__ = ["Best", "best_parameters", "compare", "revenue_cube"]
